"""`audiofx effects`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from audiofx.views.terminal import print_table

if TYPE_CHECKING:
    from audiofx.host.settings import Setting

_FORMS = dict(
    switch="true, false", text="text", texts="A,B,...", table="A=1,B=2", file="a file",
    preset="a preset", numbers="a list", rows="rows", integer="a whole number", number="a number",
    branches="lists of effects",
)  # fmt: skip


def register(app: typer.Typer) -> None:
    app.command()(effects)


def effects(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show this effect's settings.")
    ] = None,
) -> None:
    """List the effects that `audiofx apply` can chain, or the settings of one.

    Example: audiofx effects compressor
    """
    from audiofx.host.effect import meters_of
    from audiofx.host.parameters import all_settings
    from audiofx.host.registry import installed

    if name is None:
        rows = [[each.name, each.summary] for each in installed().effects.values()]
        print_table(["Effect", "Is"], rows)
        return
    effect = installed().effect(name)
    print(f"{effect.name}: {effect.summary}.\n")
    settings = all_settings(effect).values()
    rows = [
        [each.name, "needed" if each.required else _typed(each.default), _takes(each), each.help]
        for each in settings
    ]
    print_table(["Setting", "Default", "Takes", "Is"], rows)
    if any(each.kind in ("number", "numbers") for each in settings):
        print("\nA number may be a ramp of values at seconds, as in wet=0@0 1@2.5, unless the")
        print("effect must be built anew for each value.")
    if meters := meters_of(effect):
        print()
        rows = [[m.name, f"{m.low:g} to {m.high:g} {m.unit}".strip(), m.help] for m in meters]
        print_table(["Meter", "Scale", "Is"], rows)


def _typed(value: Any) -> str:
    """Write a value as `-e` takes it."""
    if isinstance(value, tuple):
        return (";" if isinstance(value[0], tuple) else ",").join(map(_typed, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _takes(setting: "Setting") -> str:
    form, unit = _FORMS.get(str(setting.kind), ""), f" {setting.unit}".rstrip()
    if math.isfinite(setting.low) and math.isfinite(setting.high):
        span = f"{setting.low:.10g} to {setting.high:.10g}{unit}"
        form = span if setting.kind in ("number", "integer") else f"{form} of {span}"
    elif unit:
        form += f" of{unit}"
    return ", ".join(filter(None, [*setting.choices, form]))

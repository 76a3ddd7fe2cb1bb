"""An effect's settings and meters as tables, for `audiofx effects` and the reference page."""

import math

from audiofx.host.effect import Effect, meters_of
from audiofx.host.parameters import all_settings
from audiofx.presets.setting import Setting, as_text

SETTING_COLUMNS = ("Setting", "Default", "Takes", "Is")
METER_COLUMNS = ("Meter", "Scale", "Is")

_FORMS = dict(
    switch="true, false", text="text", texts="A,B,...", table="A=1,B=2", file="a file",
    preset="a preset", numbers="a list", rows="rows", integer="a whole number", number="a number",
    branches="lists of effects",
)  # fmt: skip


def setting_tables(effect: Effect) -> dict[str, list[list[str]]]:
    """Return the rows of each group. The everyday settings come first, under no heading."""
    tables: dict[str, list[list[str]]] = {"": []}
    for each in all_settings(effect).values():
        default = "needed" if each.required else as_text(each.default)
        tables.setdefault(each.group, []).append([each.name, default, _takes(each), each.help])
    return tables


def meter_rows(effect: Effect) -> list[list[str]]:
    return [
        [m.name, f"{m.low:g} to {m.high:g} {m.unit}".strip(), m.help] for m in meters_of(effect)
    ]


def _takes(setting: Setting) -> str:
    form, unit = _FORMS.get(str(setting.kind), ""), f" {setting.unit}".rstrip()
    if math.isfinite(setting.low) and math.isfinite(setting.high):
        span = f"{setting.low:.10g} to {setting.high:.10g}{unit}"
        form = span if setting.kind in ("number", "integer") else f"{form} of {span}"
    elif unit:
        form += f" of{unit}"
    return ", ".join(filter(None, [*setting.choices, form]))

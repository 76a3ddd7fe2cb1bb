"""`audiofx effects`."""

from typing import Annotated

import typer

from audiofx.common.text import printable
from audiofx.views.terminal import print_table, say

_WIDEST_NAME = 60


def register(app: typer.Typer) -> None:
    app.command()(effects)


def effects(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show this effect's settings.")
    ] = None,
    native: Annotated[
        bool,
        typer.Option(
            "--native",
            help="List the installed LADSPA, LV2, CLAP and VST3 effects. With NAME, only those "
            "that have this word in their name or summary.",
        ),
    ] = False,
) -> None:
    """List the effects that `audiofx apply` can chain, or the settings of one.

    Example: audiofx effects compressor
    """
    from audiofx.host.parameters import all_settings
    from audiofx.host.registry import installed
    from audiofx.views import effect_tables as tables

    if native:
        _list_native(name or "")
        return
    if name is None:
        rows = [[each.name, each.summary] for each in installed().effects.values()]
        print_table(["Effect", "Is"], rows)
        return
    effect = installed().effect(name)
    print(f"{effect.name}: {effect.summary}.\n")
    for group, rows in tables.setting_tables(effect).items():
        if group:
            print(f"\n{group}:\n")
        print_table(tables.SETTING_COLUMNS, rows)
    if any(each.kind in ("number", "numbers") for each in all_settings(effect).values()):
        print("\nA number may be a ramp of values at seconds, as in wet=0@0 1@2.5, unless the")
        print("effect must be built anew for each value.")
    if rows := tables.meter_rows(effect):
        print()
        print_table(tables.METER_COLUMNS, rows)


def _list_native(words: str) -> None:
    from audiofx.host.registry import installed

    found = installed().findable_effects()
    rows = [
        (printable(name), printable(summary))
        for name, summary in found.items()
        if all(word in f"{name} {summary}".casefold() for word in words.casefold().split())
    ]
    if not found:
        say("No native effect is installed; docs/native-plugins.md says where they are sought.")
    elif not rows:
        say(f"None of the {len(found)} native effects matches {words!r}.")
    # Not a table, which takes a second for a thousand rows and would fold the names.
    width = max((len(name) for name, _ in rows), default=0)
    for name, summary in rows:
        print(f"{name:{min(width, _WIDEST_NAME)}}  {summary}")

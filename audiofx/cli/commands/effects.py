"""`audiofx effects`."""

from typing import Annotated

import typer

from audiofx.views.terminal import print_table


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
    from audiofx.host.parameters import all_settings
    from audiofx.host.registry import installed
    from audiofx.views import effect_tables as tables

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

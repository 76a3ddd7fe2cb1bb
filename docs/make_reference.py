"""Writes reference.md and fx.pyi from the effects' declarations. Run it with `make reference`."""

import runpy
from pathlib import Path

from audiofx.cli.naming import flag_of
from audiofx.host.parameters import CHANNELS, WET
from audiofx.host.registry import installed
from audiofx.presets.setting import as_text
from audiofx.views.effect_tables import METER_COLUMNS, SETTING_COLUMNS, meter_rows, setting_tables

PAGE = Path(__file__).with_name("reference.md")
# The effects whose settings are also the options of a command, and the settings that are not.
COMMANDS = {"filter": ("design", ()), "vocoder": ("vocode", ("stereo", "carrier_channels"))}
INTRODUCTION = f"""\
# Reference of effects

The settings and meters of every effect that comes with audiofx, as `audiofx effects NAME` shows
them. [Effects and chains](effects.md) says how to use them, and
[Built-in effects](builtin-effects.md) how they work. `make reference` writes this page.

Every effect also takes `wet` ({as_text(WET.default)} unless its table says otherwise), `channels`
and `bypass`: see [Effects and chains](effects.md).
"""


def table(columns, rows):
    lines = [columns, *([f"`{name}`", *cells] for name, *cells in rows)]
    texts = ["| " + " | ".join(map(escaped, line)) + " |" for line in lines]
    return "\n".join([texts[0], "|---" * len(columns) + "|", *texts[1:]])


def escaped(cell):
    return cell.replace("|", "\\|").replace("*", "\\*")


def is_common(name, default, takes, text):
    return text == CHANNELS.help or (text, default) == (WET.help, as_text(WET.default))


def section(effect):
    parts = [f"## {effect.name}", f"{effect.summary}."]
    command, without_option = COMMANDS.get(effect.name, (None, ()))
    columns = [*SETTING_COLUMNS, f"Option of `{command}`"] if command else SETTING_COLUMNS
    for group, rows in setting_tables(effect).items():
        rows = [row for row in rows if not is_common(*row)]
        if command:
            rows = [[*r, "" if r[0] in without_option else f"`{flag_of(r[0])}`"] for r in rows]
        if group:
            parts.append(f"{group}:")
        if rows:
            parts.append(table(columns, rows))
    if rows := meter_rows(effect):
        parts.append(table(METER_COLUMNS, rows))
    return "\n\n".join(parts)


def page():
    """Return the page's text. The effects of other people's plugins are left out."""
    own = ("audiofx", "audiofx_effects")
    effects = [e for e in installed().effects.values() if e.__module__.partition(".")[0] in own]
    effects.sort(key=lambda effect: effect.name)
    contents = ", ".join(f"[`{each.name}`](#{each.name})" for each in effects)
    return "\n\n".join([f"{INTRODUCTION}\n{contents}", *map(section, effects)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
    runpy.run_path(str(PAGE.with_name("make_stub.py")), run_name="__main__")

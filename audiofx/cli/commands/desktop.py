"""`audiofx desktop tie|untie|enable|disable`."""

from typing import TYPE_CHECKING, Annotated

import typer

from audiofx.cli.presets import AllEffects
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.views.terminal import print_table, say

if TYPE_CHECKING:
    from audiofx.desktop.ties import Tie

Output = Annotated[
    str | None,
    typer.Option(
        metavar="DEVICE",
        help="A number or part of a name from `audiofx devices`. Default: the one in use.",
    ),
]
VirtualMic = Annotated[
    bool, typer.Option("--virtual-mic", help="The virtual microphone, and not the desktop's sound.")
]


def register(app: typer.Typer) -> None:
    desktop = typer.Typer(
        help="Give each output its own preset for `live eq --desktop`, and start that at login."
        "\n\nAlone, it lists the outputs and their presets."
        "\n\nExample: audiofx desktop tie hd650.txt --output headphones"
    )
    desktop.callback(invoke_without_command=True)(_list)
    for command in tie, untie, enable, disable:
        desktop.command()(command)
    app.add_typer(desktop, name="desktop")


def _list(context: typer.Context) -> None:
    from audiofx.desktop import places
    from audiofx.desktop.ties import label_of, read_ties, tie_for

    if context.invoked_subcommand:
        return
    ties, here = read_ties(), [*dict.fromkeys(map(places.endpoint_of, places.outputs()))]
    found = [tie_for(output, ties) for output in here]
    rows = [[label_of(e), _shown(t), "yes"] for e, t in zip(here, found, strict=True)]
    rows += [[each.label or each.output, _shown(each), "no"] for each in ties if each not in found]
    print_table(["Output", "Preset", "Connected"], rows)


def _shown(tie: "Tie | None") -> str:
    if tie is None:
        return ""
    return f"{tie.preset} (all effects)" if tie.all_effects else tie.preset


def tie(
    preset: Annotated[
        str, typer.Argument(metavar="NAME|FILE", help="A preset, with effects or without.")
    ],
    output: Output = None,
    all_effects: AllEffects = False,
) -> None:
    """Give an output a preset that no other output gets. A running desktop follows at once.

    Example: audiofx desktop tie hd650.txt --output headphones
    """
    from audiofx.desktop import places, ties

    made = ties.tie(places.endpoint_of(places.output_named(output)), preset, all_effects)
    say(f"{made.label!r} now has the preset {_shown(made)}.")


def untie(output: Output = None) -> None:
    """Take an output's own preset away. The output need not be connected.

    Example: audiofx desktop untie --output headphones
    """
    from audiofx.desktop import places, ties

    every, words = ties.read_ties(), (output or "").casefold().split()
    found = [e for e in every if all(w in f"{e.label} {e.output}".casefold() for w in words)]
    found = [e for e in found if words in (e.label.casefold().split(), [e.output])] or found
    if len(found) != 1 or not words or words[0].isdecimal():
        try:
            connected = places.endpoint_of(places.output_named(output))
            found = [each] if (each := ties.tie_for(connected, every)) else []
        except AudiofxError:
            if not words:
                raise
    if len(found) != 1:
        problem = "Several outputs match" if found else "No preset is tied to that output"
        raise SettingError(f"{problem}; give --output a name that `audiofx desktop` lists.")
    ties.untie(found[0])
    say(f"{found[0].label or found[0].output!r} no longer has the preset {found[0].preset}.")


def enable(
    preset: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="For the outputs that have none (default: flat), or for the virtual microphone "
            "(default: call).",
        ),
    ] = None,
    virtual_mic: VirtualMic = False,
    input: Annotated[
        str | None,
        typer.Option(metavar="DEVICE", help="The real microphone. Default: the one in use."),
    ] = None,
    all_effects: AllEffects = False,
) -> None:
    """Run the desktop's sound through its presets from now on, and at each login.

    Example: audiofx desktop enable

    Example: audiofx desktop enable --virtual-mic --preset call
    """
    from audiofx.desktop import autostart, microphone, places, ties

    if virtual_mic:
        unit, arguments = autostart.MICROPHONE, ["live", "apply", "--virtual-mic"]
        preset = preset or "call"
        microphone.check_server()
        if input is not None:  # by a name that lasts from one login to the next
            arguments.append(
                f"--input={places.endpoint_of(microphone.real_microphone(input)).name}"
            )
    else:
        unit, arguments = autostart.DESKTOP, ["live", "eq", "--desktop"]
        if input is not None:
            raise SettingError("--input is for the virtual microphone; add --virtual-mic.")
    if preset is not None:
        if all_effects:  # before the preset, which `autostart.enabled_preset` expects last
            arguments.append("--all-effects")
        arguments.append(f"--preset={ties.lasting_name(preset, all_effects)}")
    elif all_effects:
        raise SettingError("--all-effects says how to read a file; name the file with --preset.")
    if not virtual_mic:
        ties.read_ties()
        if not places.cable():
            places.check_server(places.output_named(None))
    path, undo = (
        autostart.enable(unit, arguments),
        "disable --virtual-mic" if virtual_mic else "disable",
    )
    say(f"audiofx runs now and at each login, by {path}. `audiofx desktop {undo}` undoes that.")


def disable(virtual_mic: VirtualMic = False) -> None:
    """Stop what `enable` started, and leave it out of later logins. The ties are kept.

    Example: audiofx desktop disable
    """
    from audiofx.desktop import autostart

    was_enabled = autostart.disable(autostart.MICROPHONE if virtual_mic else autostart.DESKTOP)
    say("audiofx no longer starts at login." if was_enabled else "It was not enabled.")

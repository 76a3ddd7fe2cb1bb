"""`audiofx devices`."""

from contextlib import suppress

import typer

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import notice
from audiofx.views.terminal import print_table


def register(app: typer.Typer) -> None:
    app.command()(devices)


def devices() -> None:
    """List the sound devices and MIDI inputs that `live` and `panel` can use.

    Give --input and --output a number from this list, or part of a name.

    Example: audiofx devices
    """
    from audiofx.live.midi import midi_ports
    from audiofx.soundcard import devices as card

    found = [e for e in card.devices("input") + card.devices("output") if not e.is_alias]
    rows = []
    for number in sorted({each.number for each in found}):
        sides = [each for each in found if each.number == number]
        channels = {"input": 0, "output": 0} | {each.kind: each.channels for each in sides}
        default = " and ".join(each.kind for each in sides if each.default)
        first = sides[0]
        rate_hz = int((first.endpoint or first).rate_hz)
        rows.append([number, first.name, first.system, *channels.values(), rate_hz, default])
    if rows:
        print_table([">No.", "Device", "System", ">Inputs", ">Outputs", ">Hz", "Default"], rows)
    else:
        notice("No sound device was found; connect one, or start the sound server.")
    with suppress(AudiofxError):  # MIDI is an extra
        if ports := midi_ports():
            print()
            print_table([">No.", "MIDI input"], enumerate(port.name for port in ports))

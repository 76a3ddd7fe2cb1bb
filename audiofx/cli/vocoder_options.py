"""The options that set up a vocoder, shared by `vocode` and `live vocode`."""

from dataclasses import replace
from typing import Annotated

from audiofx.cli.groups import Given, under
from audiofx.presets.parameters import TOPOLOGY
from audiofx.presets.vocoder import BANDS, CARRIER, CHANNELS, CONTROLS, MIDI, NOTES, PRESET

SOURCES = "Voice and carrier"

_CONTROLS = [
    replace(each, help=f"{each.help}. From {each.low:g} to {each.high:g}")
    for each in CONTROLS.values()
]
# The arguments of `make_patch`.
VocoderOptions = Annotated[
    Given,
    under(SOURCES, [CARRIER, NOTES, *CHANNELS])
    + under("Vocoder", [PRESET, BANDS, *_CONTROLS, TOPOLOGY]),
]
# Live, `--midi` may name a keyboard too, so that command declares it itself.
MidiFileOption = Annotated[Given, under(SOURCES, [MIDI])]

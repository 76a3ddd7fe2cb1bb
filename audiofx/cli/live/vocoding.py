"""Runs `live vocode`: connects the voice, the carrier and a MIDI keyboard to the vocoder."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from typing import cast

import msgspec

from audiofx.cli.live.console import Console
from audiofx.cli.live.running import run
from audiofx.cli.live.watching import Watcher
from audiofx.cli.tone import ToneOptions
from audiofx.cli.vocoder_options import VocoderOptions
from audiofx.common.errors import SettingError
from audiofx.jobs.vocoding import make_patch
from audiofx.live.live import Live
from audiofx.live.midi import choose_port, playing
from audiofx.vocoder import Vocoder
from audiofx.vocoder.score import is_midi_name


def run_vocoder(
    options: VocoderOptions,
    midi: str | None,
    make_live: Callable[..., Live],
    input_channels: list[int] | None,
) -> None:
    """Run `audiofx live vocode`."""
    watcher = Watcher(
        ToneOptions(preset=[options["preset"]] if "preset" in options else None).paths()
    )
    is_file = midi is not None and (os.path.isfile(midi) or is_midi_name(midi))
    patch = make_patch(**options, midi=midi if is_file else None)
    if midi is not None and (patch.carrier_file or patch.carrier_channel):
        raise SettingError("--midi plays the built-in carrier; leave out one of the two carriers.")
    if patch.voice_channel and input_channels:
        raise SettingError("--voice-channel and --input-channels both choose the voice; give one.")
    port = None if midi is None or is_file else choose_port(midi)
    carrier_channel = patch.carrier_channel
    if patch.shared and not port:
        carrier_channel = carrier_channel or (2 if patch.voice_channel == 1 else 1)
    external = bool(patch.carrier_file or carrier_channel)

    live = make_live(
        lambda rate_hz, channels: patch.vocoder(rate_hz, channels - 1 if external else 0),
        input_channels=[patch.voice_channel] if patch.voice_channel else input_channels,
        carrier=patch.carrier_file,
        carrier_channel=carrier_channel,
    )
    vocoder = cast(Vocoder, live.pipeline)
    if port and "notes" not in options:
        vocoder.set(notes=())
        vocoder.reset()

    def reload() -> None:
        settings = msgspec.structs.asdict(make_patch(**options).settings)
        vocoder.set(**settings | ({"notes": None} if port else {}))

    keyboard = playing(port, vocoder) if port else nullcontext()
    run(Console(live, "Vocoder"), keyboard, watcher.calling(reload))

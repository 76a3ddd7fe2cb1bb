"""`audiofx demo`."""

import os
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from audiofx.cli.options import Force
from audiofx.common.text import printable

if TYPE_CHECKING:
    from audiofx.common.arrays import Floats

_RATE_HZ = 48_000
_PRESET = "loudness"


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Your own recording, to equalize.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Default: a new folder, audiofx-demo."),
    ] = None,
    force: Force = False,
) -> None:
    """Equalize music, vocode and clean up speech, and correct a simulated room, with plots.

    Example: audiofx demo song.flac
    """
    from audiofx.demo.music import play

    names = (Path(f"audiofx-demo{f'-{n}' if n > 1 else ''}") for n in count(1))
    folder = output or next(name for name in names if not os.path.lexists(name))
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        music = play(_RATE_HZ)
        made = _equalize(file, music, folder, force) | _vocode(folder, force)
        made |= _clean(folder, force) | _correct(music, folder, force)
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only if it is still empty
    for what, path in made.items():
        print(f"{what + ':':<24}{printable(path.resolve())}")


def _equalize(file: Path | None, music: "Floats", folder: Path, force: bool) -> dict[str, Path]:
    from audiofx.equalizer import Equalizer
    from audiofx.host.presets import find_stored
    from audiofx.rendering.render import OutputOptions, render_file, write_audio
    from audiofx.views.equalization.response_plot import plot_equalizer

    options, preset = OutputOptions(force=force), find_stored(_PRESET).load()
    source, target, plot = (
        file or folder / "music.wav",
        folder / "equalized.wav",
        folder / "curve.png",
    )
    if file is None:
        write_audio(source, music, _RATE_HZ, OutputOptions(subtype="PCM_16", force=force))
    result = render_file(source, target, partial(Equalizer, preset=preset), options)
    plot_equalizer(plot, force, preset, None, result.rate_hz, result.channels)
    return {"Original": source, f"Equalized ({_PRESET})": target, "Plot": plot}


def _vocode(folder: Path, force: bool) -> dict[str, Path]:
    from audiofx.demo.voice import speak
    from audiofx.jobs.vocoding import vocode_file
    from audiofx.rendering.render import OutputOptions, write_audio

    voice, robot = folder / "voice.wav", folder / "vocoded.wav"
    write_audio(voice, speak(_RATE_HZ), _RATE_HZ, OutputOptions(subtype="PCM_16", force=force))
    vocode_file(voice, robot, force=force)
    return {"Voice": voice, "Vocoded": robot}


def _clean(folder: Path, force: bool) -> dict[str, Path]:
    from audiofx.demo.voice import rough_talk
    from audiofx.host.presets import find_stored
    from audiofx.pipelines.chain import Chain
    from audiofx.rendering.render import OutputOptions, render_file, write_audio

    rough, clean = folder / "rough-talk.wav", folder / "clean-talk.wav"
    write_audio(rough, rough_talk(_RATE_HZ), _RATE_HZ, OutputOptions(subtype="PCM_16", force=force))
    make_chain = partial(Chain, effects=find_stored("clean-voice").load())
    render_file(rough, clean, make_chain, OutputOptions(force=force))
    return {"Rough talk": rough, "Cleaned (clean-voice)": clean}


def _correct(music: "Floats", folder: Path, force: bool) -> dict[str, Path]:
    from audiofx.common.notices import quietly
    from audiofx.common.output import replacing
    from audiofx.demo import room
    from audiofx.equalizer import equalize
    from audiofx.host.presets import write_preset
    from audiofx.jobs.correcting import correction_of
    from audiofx.rendering.render import OutputOptions, write_audio
    from audiofx.views.equalization.correction import plot_correction

    text, preset, plot = (folder / n for n in ("room.txt", "correction.toml", "correction.png"))
    response = room.impulse_response(_RATE_HZ)
    with replacing(text, force) as temporary:
        temporary.write_text(room.measurement(response, _RATE_HZ), "ascii")
    correction = correction_of(text)
    write_preset(correction.preset, preset, force)
    plot_correction(plot, force, correction)

    before, after = folder / "room.wav", folder / "corrected.wav"
    with quietly():  # how closely the curve is fitted would mean nothing to a newcomer
        corrected = equalize(music, _RATE_HZ, preset=correction.preset)
    options = OutputOptions(subtype="PCM_16", force=force)
    for path, played in (before, music), (after, corrected):
        write_audio(path, room.heard(played, response, _RATE_HZ), _RATE_HZ, options)
    return {
        "Room's response": text,
        "Correction": preset,
        "Plot of the correction": plot,
        "Music in the room": before,
        "Corrected": after,
    }

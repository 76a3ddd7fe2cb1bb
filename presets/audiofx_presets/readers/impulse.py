"""Reads an impulse response file as a convolver preset, and loads responses for other readers."""

import re
import struct
from pathlib import Path, PurePath

import numpy as np
from numpy.typing import NDArray

from audiofx.plugin import InputError, Preset, PresetFile, db_to_gain, gain_to_db

Taps = NDArray[np.float64]

MAX_SECONDS = 20
_MAX_SAMPLES = 1 << 25
_LOUD_DB = 12
_ENDING = re.compile(r"\.(wav|irs|flac|aif[fc]?|w64)$", re.IGNORECASE)


def recognizes(file: PresetFile) -> bool:
    return file.is_audio


def read(file: PresetFile) -> list[Preset]:
    name = PurePath(file.name).name
    path = file.path and file.find(file.path.name)
    path = path or file.attach(name if _ENDING.search(name) else f"{name}.wav", file.data)
    taps, _ = load(path)
    size = 1 << max(len(taps), 1024).bit_length()
    peak = max(abs(np.fft.rfft(column, size)).max() for column in taps.T)
    if peak > db_to_gain(_LOUD_DB):
        peak_db = gain_to_db(peak)
        file.notice(
            f"This is taken for an impulse response, and boosts by up to {peak_db:.0f} dB; "
            f"a preamp of {-peak_db:.0f} dB would undo that."
        )
    return [Preset(effects=[{"effect": "convolver", "file": path}])]


def load(path: Path) -> tuple[Taps, int]:
    """Return a file's (frames, channels) and its rate."""
    import soundfile

    try:
        with (
            open(path, "rb") as stream,
            soundfile.SoundFile(stream.fileno(), closefd=False) as audio,
        ):
            most = min(MAX_SECONDS * audio.samplerate, _MAX_SAMPLES // audio.channels)
            if audio.frames > most:
                raise InputError(
                    f"{path.name} is audio of over {most / audio.samplerate:.3g} s, too long for "
                    "an impulse response; give a preset, or a shorter response."
                )
            return checked(audio.read(always_2d=True), path.name), audio.samplerate
    except (OSError, soundfile.SoundFileError):
        raise InputError(
            f"{path.name} cannot be read as an impulse response; give a WAV file."
        ) from None


def checked(taps: Taps, name: str) -> Taps:
    if not len(taps):
        raise InputError(f"{name} holds no samples; give an impulse response.")
    if not (abs(taps) < 1e6).all():
        raise InputError(f"{name} holds samples past all reason; check its sample format.")
    return taps


def attach_wav(file: PresetFile, name: str, taps: Taps, rate_hz: int) -> Path:
    """Save taps as a WAV asset. libsndfile would add a timestamp, which defeats the cache."""
    data, channels = taps.astype("<f8").tobytes(), taps.size // len(taps)
    form = struct.pack(
        "<IHHIIHH", 16, 3, channels, rate_hz, 8 * channels * rate_hz, 8 * channels, 64
    )
    body = b"WAVEfmt %bdata%b%b" % (form, struct.pack("<I", len(data)), data)
    return file.attach(f"{name}.wav", b"RIFF" + struct.pack("<I", len(body)) + body)


def locate(file: PresetFile, name: str, where: int | str) -> Path | None:
    """Find a file. If its path is from another machine, look beside the preset too."""
    if found := file.find(name):
        return found
    *_, folder, base = re.split(r"[\\/]", f"/{name}")
    if folder and (found := file.find(f"{folder}/{base}") or file.find(base)):
        file.notice(f"There is no file {name[:200]!r}, so {found} is used.", where)
    return found

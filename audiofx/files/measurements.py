"""Loads the measurement files for a correction, text or audio, and groups them by loudspeaker."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError, InputError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice, quietly, status
from audiofx.common.text import decode, read_bytes
from audiofx.correction.measurements import recordings
from audiofx.correction.measurements.impulse_text import (
    ImpulseText,
    is_impulse_text,
    read_impulse_text,
)
from audiofx.correction.measurements.responses import MAX_BYTES, Response, read_responses
from audiofx.files.reader import AudioReader, open_audio, read_from, unreadable
from audiofx.presets.channels import canonical, layout, split_channel_file
from audiofx.presets.file import PresetFile
from audiofx.presets.tables import columns

MAX_FILES = 256
_MAX_SAMPLES = 1 << 24  # of all channels: nearly 3 minutes in stereo
_SILENT = 1e-4  # of the loudest channel's power: an input with nothing plugged in
_HEAD_BYTES = 4096
_SIDES = {"1": "L", "2": "R"}
_TO_EXPORT = {
    ".mdat": "in REW, export the measurement as text",
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "save the sheet as CSV"),
    **dict.fromkeys((".png", ".jpg", ".pdf"), "give the numbers behind the picture"),
}
_FORM = "give the response that was measured"


@dataclass(frozen=True)
class UploadedMeasurement:
    """A measurement file's content, uploaded and not on disk. No other file is opened for it."""

    name: str
    data: bytes
    channel: str | None = None


Source = str | os.PathLike[str] | UploadedMeasurement | Response
Measured = list[tuple[str | None, Response]]


def read_measurements(sources: Sequence[Source], together: bool) -> dict[str, list[Response]]:
    """Return the responses by channel, or under "" for all channels. A path may be `L:FILE`."""
    if not 0 < len(sources) <= MAX_FILES:
        raise SettingError(f"A correction takes 1 to {MAX_FILES} measurements, not {len(sources)}.")
    found = [each for source in sources for each in _read(source)]
    if together:
        return {"": [response for _, response in found]}
    if not any(channel for channel, _ in found):
        found = _by_names(found)
    bare = [response.name for channel, response in found if not channel]
    if 0 < len(bare) < len(found):
        raise SettingError(
            f"Some measurements are of one channel, but {bare[0]} names none; give it one, as in "
            f"L:FILE, or choose {named('together')}."
        )
    grouped: dict[str, list[Response]] = {}
    for channel, response in found:
        for name in (channel or "").split() or [""]:
            grouped.setdefault(_SIDES.get(name, name), []).append(response)
    return grouped


def header(response: Response, key: str) -> str | None:
    """Return the value in a comment such as `Channel: 2`."""
    pairs = (line.partition(":") for line in response.comments)
    return next((v.strip() for k, _, v in pairs if k.strip().lower() == key and v.strip()), None)


def _read(source: Source) -> Measured:
    if isinstance(source, Response):
        return [(_stated_channel(source), source)]
    if isinstance(source, UploadedMeasurement):
        channel = source.channel and canonical(source.channel)
        found = _from_file(source.name, source.data)
    elif isinstance(source, str | os.PathLike):
        channel, path = split_channel_file(os.fspath(source))
        found = _from_file(path, None)
        found = (not channel and _loudspeakers(Path(path), found[0][1])) or found
    else:
        raise SettingError(f"A measurement must be a file's name, not {type(source).__name__}.")
    return [(channel or own, response) for own, response in found]


def _from_file(name: str, data: bytes | None) -> Measured:
    if remedy := _TO_EXPORT.get(os.path.splitext(name)[1].lower()):
        raise InputError(f"Cannot read {name} as a measurement; {remedy}.")
    if data is None and not _is_text(_head(name)):
        with open_audio(name) as audio:
            return _from_audio(audio)
    if data is not None and not _is_text(data[:_HEAD_BYTES]):
        with read_from(io.BytesIO(data), name) as audio:
            return _from_audio(audio)
    data = read_bytes(name, MAX_BYTES) if data is None else data
    if is_impulse_text(data):
        response = recordings.from_impulse_text(name, read_impulse_text(name, data))
        return [(_stated_channel(response), response)]
    try:
        found = read_responses(name, data)
    except InputError:
        if _is_preset(name, data):
            raise InputError(f"{name} is a preset, not a measurement; {_FORM}.") from None
        raise
    for each in found:
        if each.kind == "microphone":
            raise InputError(
                f"{name} is a microphone's response: {each.sign}. Give it with "
                f"{named('microphone')}, beside the measurement."
            )
        if each.kind == "correction":
            raise InputError(
                f"{name} is a preset, not a measurement: {each.sign}. If it was measured, name "
                "that column `SPL`."
            )
    return [(_stated_channel(each), each) for each in found]


def impulse_text_at(path: str | os.PathLike[str]) -> ImpulseText | None:
    """Return the impulse response in a text that REW exported, or None for any other file."""
    head = _head(name := os.fspath(path))
    if not (_is_text(head) and is_impulse_text(head)):
        return None
    return read_impulse_text(name, read_bytes(name, MAX_BYTES))


def _head(path: str) -> bytes:
    if not os.path.isfile(path):
        return b""  # a pipe can be read only once, and the reader reports a missing file
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise unreadable(path, error) from None
    return head


def _is_text(head: bytes) -> bool:
    text = decode(head[: len(head) // 4 * 4])
    is_audio = head.startswith((b"RIFF", b"RF64", b"FORM", b"fLaC", b"OggS", b"ID3", b"caff"))
    return not is_audio and len(re.findall(r"[\0-\x08\x0e-\x1f]", text)) <= len(text) // 100 + 1


def _is_preset(name: str, data: bytes) -> bool:
    """Whether this is a preset file. Tables do not count: most bad responses would pass as one."""
    from audiofx.host.presets import read_presets
    from audiofx.presets.tables.table import Table

    with suppress(AudiofxError), quietly():
        file = PresetFile(name, data)
        return not Table.is_in(file) and bool(read_presets(file))
    return False


def _stated_channel(response: Response) -> str | None:
    with suppress(SettingError):
        return canonical(header(response, "channel") or response.title)
    return None


def _loudspeakers(path: Path, average: Response) -> Measured:
    """Read the files for each loudspeaker that an average written by `measure` names."""
    lines = (re.fullmatch(r"Loudspeaker (\w+): (.+)", line) for line in average.comments)
    files = {
        canonical(line[1]): path.with_name(Path(line[2]).name or "-") for line in lines if line
    }
    if missing := [file for file in files.values() if not file.is_file()]:
        notice(f"{missing[0]} is missing, so all channels are corrected by the average in {path}.")
        return []
    return [(n, each) for n, file in files.items() for _, each in _from_file(str(file), None)]


def _by_names(found: Measured) -> Measured:
    """Assign channels by file name: `left` and `right` are two; with `middle`, three positions."""
    sides = [_side(response) for _, response in found]
    if {*sides} == {"L", "R"}:
        notice(
            "By their names, these are a left and a right channel, and are corrected apart; if "
            f"they are positions of the microphone, add {named('together', True)}."
        )
        return [(side, response) for side, (_, response) in zip(sides, found, strict=True)]
    return found


def _side(response: Response) -> str | None:
    names = response.title, Path(response.name).stem, header(response, "measurement") or ""
    sides = (columns.speaker(re.sub(r"[\d.-]+", " ", name)) for name in names)
    return next(filter(None, sides), None)


def _from_audio(audio: AudioReader) -> Measured:
    """Return each channel's response: loudspeakers for an impulse, microphones for noise."""
    name, rate_hz = audio.name, audio.rate_hz
    samples = audio.read(_MAX_SAMPLES // audio.channels)
    if len(audio.read(1)):
        notice(f"Only the first {len(samples) / rate_hz:.0f} s of {name} are used.")
    used = dict(_sounding(name, samples))
    labels = {c: name if len(used) == 1 else f"{name} ({c + 1})" for c in used}
    if all(recordings.is_impulse(each, rate_hz) for each in used.values()):
        status(f"{name} is taken for an impulse response.")
        speakers = layout(audio.channels)
        if len(used) > 1:
            notice(
                f"The channels of {name} are taken for loudspeakers; if they are microphones, add "
                f"{named('together', True)}."
            )
        return [
            (speakers[c] if len(used) > 1 else None, recordings.from_impulse(labels[c], x, rate_hz))
            for c, x in used.items()
        ]
    found = [recordings.from_noise(labels[c], x, rate_hz) for c, x in used.items()]
    status(f"{name} is taken for a recording of pink noise.")
    if any(np.mean(abs(x) >= 0.999) > 1e-3 and abs(x).max() <= 1 for x in used.values()):
        notice(f"{name} is clipped, which fills in its weak bands; record it at a lower level.")
    return [(None, each) for each in found]


def _sounding(name: str, samples: Floats) -> Iterator[tuple[int, Floats]]:
    """Yield the channels that are neither silent nor copies of the first."""
    power = (samples**2).mean(axis=0)
    if not power.any():
        raise InputError(f"{name} is silent; check the microphone, and measure again.")
    for c, channel in enumerate(samples.T):
        if power[c] <= _SILENT * power.max():
            notice(f"Channel {c + 1} of {name} is silent, and is left out.")
        elif not (c and np.array_equal(channel, samples[:, 0])):
            yield c, channel


def without_microphone(response: Response, microphone: Response) -> Response:
    """Subtract a microphone's own response, unless the file says that this has been done."""
    if (applied := header(response, "microphone")) and applied.lower() != "none":
        notice(f"{response.name} already allows for {applied}, so {microphone.name} is not used.")
        return response
    return replace(response, level_db=response.level_db - microphone.at(response.freq_hz))

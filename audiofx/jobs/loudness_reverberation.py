"""`loudness_file` and `reverberation_file`: a file's loudness, and a room's reverberation time."""

import math
import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from audiofx.analyzer.bank import BandChoice
from audiofx.analyzer.loudness import Loudness
from audiofx.analyzer.programme import RUN_UP_S, PartMeter
from audiofx.analyzer.reverberation import ROOM_HZ, Reverberation, measure_room
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.times import check_part
from audiofx.files.reader import PathName, name_of, open_audio
from audiofx.jobs.joining import open_joined

_Paths: TypeAlias = PathName | Sequence[PathName]
_MOST_SAMPLES = 30_000_000  # a room's recording is held in memory


@explaining
def loudness_file(
    path: _Paths,
    *,
    start_s: float = 0,
    end_s: float | None = None,
    weights: Sequence[float] | None = None,
) -> Loudness:
    """Return the loudness of a file, or of a list of files joined, from `start_s` to `end_s`.

    By default the `weights` of its channels are those of the loudspeakers that it names.
    """
    start_s, end_s = check_part(start_s, end_s)
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    with open_joined(paths) as audio:
        part = PartMeter(audio.rate_hz, audio.speakers, audio.name, start_s, end_s, weights)
        place = max(round((start_s - RUN_UP_S) * audio.rate_hz), 0)
        found = part.loudness(part.hearing(audio.beside(audio.blocks(place)), place))
    if end_s is not None and round(found.end_s * audio.rate_hz) < round(end_s * audio.rate_hz):
        notice(f"{audio.name} ends at {found.end_s:g} s, so the measurement ends there.")
    return found


@explaining
def reverberation_file(
    path: PathName,
    bands: BandChoice = "octave",
    *,
    range_hz: Sequence[float] = ROOM_HZ,
    start_s: float = 0,
    end_s: float | None = None,
) -> Reverberation:
    """Measure the loudest impulse from `start_s` to `end_s`, each channel by itself."""
    from audiofx.files.measurements import impulse_text_at  # which loudness need not import

    start_s, end_s = check_part(start_s, end_s)
    if isinstance(path, str | os.PathLike) and (text := impulse_text_at(path)):
        name, rate_hz = name_of(path), text.rate_hz
        end = None if end_s is None else round(end_s * rate_hz)
        samples = text.samples[round(start_s * rate_hz) : end, None]
    else:
        name, rate_hz, samples = _read_part(path, start_s, end_s)
    if not len(samples):
        raise InputError(f"{name} has no samples from {start_s:g} s on; start earlier.")
    return measure_room(samples, rate_hz, bands, range_hz, name, start_s)


def _read_part(path: PathName, start_s: float, end_s: float | None) -> tuple[str, int, Floats]:
    """Return the file's name, its rate and these samples."""
    with open_audio(path) as audio:
        first, most = round(start_s * audio.rate_hz), _MOST_SAMPLES // audio.channels
        wanted = math.inf if end_s is None else round(end_s * audio.rate_hz) - first
        audio.seek(first)
        is_long = min(wanted, (audio.frames or 0) - first) > most
        samples = np.empty((0, 1)) if is_long else audio.read(int(min(wanted, most + 1)))
    if is_long or len(samples) > most:
        raise InputError(
            f"{audio.name} is too long to search for an impulse; choose up to "
            f"{most // audio.rate_hz} s of it with {named('start_s')} and {named('end_s')}."
        )
    return audio.name, audio.rate_hz, samples

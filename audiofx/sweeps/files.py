"""Sweep measurement without a sound card: writes a sweep file, and analyzes a recording of it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from audiofx.common.arguments import explaining
from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.errors import InputError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range, check_sample_rate
from audiofx.files.options import OutputOptions, Rendered
from audiofx.files.reader import PathName, name_of, open_audio
from audiofx.pipelines.base import MAX_CHANNELS
from audiofx.presets.channels import layout
from audiofx.rendering.render import write_audio
from audiofx.soundcard.routing import checked
from audiofx.sweeps.faults import Refused
from audiofx.sweeps.levels import USUAL_LIMIT_DB, pause_s
from audiofx.sweeps.results import hearing
from audiofx.sweeps.signal import FULL_RANGE_HZ, Sweep
from audiofx.sweeps.takes import Take, analyze_sweep

USUAL_SECONDS = 5.0

_MAX_SAMPLES, _MAX_FRAMES = 1 << 26, 1 << 24
_WAKING_S = 1.0  # a player may swallow the start of a file
# The level (relative to the peak) and duration that count as silence between two sweeps.
_SILENT, _SILENCE_S = 1e-3, 0.1


class _Played(NamedTuple):
    sweep: Sweep
    speaker: str | None


def check_sweep(seconds: float, range_hz: Sequence[float], level_db: float | None) -> None:
    """Refuse settings that no sweep can have."""
    check_range("The sweep's length", seconds, 1, 60, "s")
    check_range("The range's low end", range_hz[0], 10, 20_000, "Hz")
    check_range("The range's high end", range_hz[-1], 2 * range_hz[0], 96_000, "Hz")
    if level_db is not None:
        check_range("The level", level_db, -80, 0, "dBFS")


@explaining
def write_sweep(
    target: PathName,
    *,
    output_channels: Sequence[int] | None = None,
    level_db: float | None = None,
    seconds: float = USUAL_SECONDS,
    range_hz: tuple[float, float] = FULL_RANGE_HZ,
    rate_hz: float | None = None,
    force: bool = False,
) -> Rendered:
    """Write a file that sweeps each loudspeaker in turn: left and right, unless others are named.

    Play it anywhere, record it, and give both files to `measure`, whose arguments these are.
    """
    check_sweep(seconds, range_hz, level_db)
    rate_hz = check_sample_rate(rate_hz or 48_000)
    wanted = (1, 2) if output_channels is None else output_channels
    speakers = list(dict.fromkeys(checked(wanted, MAX_CHANNELS, "a sweep's file")))
    gain = db_to_gain(USUAL_LIMIT_DB if level_db is None else level_db)
    sweep, width = gain * Sweep.make(rate_hz, seconds, range_hz).samples, max(*speakers, 2)
    turn = np.pad(sweep, (0, round(pause_s(seconds) * rate_hz)))
    blocks = [np.zeros((round(_WAKING_S * rate_hz), width))]
    blocks += [np.outer(turn, np.eye(width)[speaker - 1]) for speaker in speakers]
    return write_audio(target, blocks, rate_hz, OutputOptions(force=force))


def recorded_takes(
    recording: PathName,
    stimulus: PathName,
    inputs: Sequence[int] | None,
    range_hz: tuple[float, float],
) -> tuple[list[Take], int]:
    """Return the takes in a recording, and its channel count. The stimulus may be repeated."""
    name, (audio, rate_hz) = name_of(recording), _read(recording)
    played = _sweeps_in(stimulus, rate_hz)
    count, length = audio.shape[1], len(played[0].sweep.samples)
    if len(audio) < 0.9 * length:
        raise Refused(
            f"{name} is shorter than the sweep in {name_of(stimulus)}; record it whole, and check "
            f"that {named('recording')} and {named('stimulus')} are not swapped."
        )
    numbers = [1, 2][:count] if inputs is None else checked(inputs, count, name)
    tracks = {number: audio[:, number - 1] for number in numbers}
    if inputs is None and count > 1 and np.array_equal(tracks[1], tracks[2]):
        del tracks[2]
    found = {number: played[0].sweep.arrivals(track) for number, track in tracks.items()}
    starts: list[int] = []
    for start in sorted(start for each in found.values() for start in each):
        starts += [start] if not starts or start - starts[-1] > length // 2 else []
    _check_count(len(starts), len(played), name, name_of(stimulus))
    takes = []
    for index, (start, stop) in enumerate(zip(starts, [*starts[1:], len(audio)], strict=True)):
        sweep, speaker = played[index % len(played)]
        part = slice(max(start - length // 8, 0), min(stop, start + 5 * length))
        powers = {
            number: float(tracks[number][max(start, 0) : start + length].var())
            for number, each in found.items()
            if any(abs(other - start) <= length // 2 for other in each)
        }
        for number in hearing(powers, chosen=inputs is not None):
            try:
                take = analyze_sweep(tracks[number][part], sweep, range_hz)
            except Refused as fault:
                where = f"{name}, sweep {index + 1}" if len(starts) > 1 else name
                raise Refused(f"{where}: {fault}") from None
            takes.append(replace(take, speaker=speaker, input_channel=number, delay_s=None))
    if inputs is None and (sum(map(bool, found.values())) > 1 or count > 2):
        used = " and ".join(map(str, sorted({take.input_channel for take in takes})))
        notice(
            f"{name} has {count} channels, and {used} is used; {named('input_channels')} picks "
            "others."
        )
    return takes, count


def _check_count(found: int, played: int, recording: str, stimulus: str) -> None:
    if not found:
        raise Refused(
            f"The sweep of {stimulus} is not in {recording}, or is lost in noise; check that this "
            "is the file that was played, or play it louder."
        )
    if found % played:
        raise Refused(
            f"{stimulus} has {played} sweeps, but {found} can be heard in {recording}; record it "
            "whole, or write a sweep for the loudspeakers that play with "
            f"{named('output_channels')}."
        )


def _read(path: PathName) -> tuple[Floats, int]:
    with open_audio(path) as audio:
        most = min(_MAX_SAMPLES // audio.channels, _MAX_FRAMES)
        if (audio.frames or 0) > most or len(samples := audio.read(most + 1)) > most:
            raise InputError(
                f"{audio.name} lasts over {most // audio.rate_hz} s; cut it into shorter files."
            )
    if not samples.any():
        raise InputError(f"{audio.name} is silent; give a file that holds a sweep.")
    return samples, audio.rate_hz


def _sweeps_in(path: PathName, rate_hz: int) -> list[_Played]:
    """Return the sweeps in a stimulus file. Short sounds are other programs' timing marks."""
    name, (audio, own_hz) = name_of(path), _read(path)
    size = abs(audio).max(axis=1)
    loud = np.flatnonzero(size > _SILENT * size.max())
    breaks = np.flatnonzero(np.diff(loud) > _SILENCE_S * own_hz)
    starts, stops = loud[np.r_[0, breaks + 1]], loud[np.r_[breaks, -1]] + 1
    is_long, margin = stops - starts > 0.7 * (stops - starts).max(), int(_SILENCE_S / 2 * own_hz)
    found = []
    for start, stop in zip(starts[is_long], stops[is_long], strict=True):
        part = audio[max(start - margin, 0) : stop + margin]
        peaks = abs(part).max(axis=0)
        samples, playing = part[:, peaks.argmax()], np.flatnonzero(peaks > 0.1 * peaks.max())
        if own_hz != rate_hz:
            import soxr

            samples = soxr.resample(np.ascontiguousarray(samples), own_hz, rate_hz, "VHQ")
        is_own = len(playing) == 1 < len(peaks)
        speaker = layout(len(peaks))[playing[0]] if is_own else None
        padded = np.pad(samples, (0, max(math.ceil(0.01 * rate_hz) - len(samples), 0)))
        found.append(_Played(Sweep.recognize(padded, rate_hz, name), speaker))
    return found

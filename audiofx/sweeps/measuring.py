"""`measure`: measures loudspeakers or headphones with sine sweeps, and writes their responses."""

import os
import threading
from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from audiofx.analyzer.scale import for_each_channel
from audiofx.common.arguments import explaining
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range
from audiofx.files.reader import PathName, name_of
from audiofx.host.steps import Effects, checked_steps
from audiofx.jobs.analyzing import loaded_microphones
from audiofx.pipelines.base import MAX_CHANNELS
from audiofx.sweeps.files import USUAL_SECONDS, check_sweep, recorded_takes
from audiofx.sweeps.levels import Sweeper, longest_s
from audiofx.sweeps.outputs import Outputs
from audiofx.sweeps.playback import MeasuringCard
from audiofx.sweeps.results import Measurement, tell_of_doubts, without_microphone
from audiofx.sweeps.signal import FULL_RANGE_HZ
from audiofx.sweeps.takes import Take

_MAX_POSITIONS = 32

# The takes of one position, or of one recording, and how many channels their input has.
_Rounds = Generator[tuple[list[Take], int], None, None]


class MeasurementStopped(AudiofxError):
    """The error raised if `stop` is set before one position is complete."""


@explaining
def measure(
    target: PathName | None = None,
    *,
    input: int | str | None = None,
    output: int | str | None = None,
    input_channels: Sequence[int] | None = None,
    output_channels: Sequence[int] | None = None,
    positions: int = 1,
    level_db: float | None = None,
    seconds: float = USUAL_SECONDS,
    range_hz: tuple[float, float] = FULL_RANGE_HZ,
    preset: Effects | None = None,
    microphone: Any = None,
    recording: PathName | Sequence[PathName] | None = None,
    stimulus: PathName | None = None,
    impulse: PathName | None = None,
    force: bool = False,
    rate_hz: float | None = None,
    blocksize: int | None = None,
    latency_ms: float | None = None,
    progress: Callable[[str, float], None] | None = None,
    ready: Callable[[int], bool] | None = None,
    stop: threading.Event | None = None,
) -> Measurement:
    """Sweep each loudspeaker in turn, and write the response to `target` if there is one.

    output_channels: the loudspeakers; by default the first two. input_channels: the microphones,
        each of which counts as a position; by default the first input that hears the sweep.
    level_db: the peak in dBFS to rise to. By default, only as far as needed, and to -18 at most.
    preset: measure through this, as `Chain` takes it. microphone: as `Analyzer` takes it.
    recording, stimulus: files in place of the card: what was heard, and what was played.
    impulse: an audio file for the impulse response.
    progress: is told, many times a second, what is going on and the share of that which is done.
    ready: is called with the number of each further position, and returns once the microphone is
        there; or returns False, to finish with those so far.
    stop: set it from any thread to fade out at once.

    However it ends, the positions that are complete are written.
    """
    check_sweep(seconds, range_hz, level_db)
    positions = int(check_range("The number of positions", positions, 1, _MAX_POSITIONS))
    recordings = [recording] if isinstance(recording, str | os.PathLike) else [*(recording or ())]
    paths = microphone.values() if isinstance(microphone, Mapping) else [microphone]
    outputs = Outputs(target, impulse, force, [*recordings, stimulus, preset, *paths])
    microphone = loaded_microphones(microphone)
    inputs = _inputs_of(microphone) if input_channels is None else input_channels

    def watch(doing: str, share: float) -> None:
        if stop and stop.is_set():
            raise MeasurementStopped("The measurement was stopped.")
        if progress:
            progress(doing, share)

    if recordings or stimulus is not None:
        unused: dict[str, Any] = dict(input=input, output=output, output_channels=output_channels)
        unused |= dict(level_db=level_db, rate_hz=rate_hz)
        unused |= dict(blocksize=blocksize, latency_ms=latency_ms)
        unused |= dict(positions=positions > 1 or None, seconds=seconds != USUAL_SECONDS or None)
        played = _check_files(recordings, stimulus, preset, unused)
        source = f"{', '.join(map(name_of, recordings))}, of {name_of(played)}"
        rounds = _from_files(recordings, played, inputs, range_hz, watch)
    else:
        effects = checked_steps(() if preset is None else preset)
        stream = dict(rate_hz=rate_hz, blocksize=blocksize, latency_ms=latency_ms)
        card = MeasuringCard(input, output, output_channels, inputs, longest_s(seconds), **stream)
        sweeper = Sweeper(card, seconds, range_hz, level_db, effects, inputs is not None, watch)
        outputs.check([*card.speakers.values()], positions * (len(card.inputs) if inputs else 1))
        source = f"{card.output} to {card.input}, {card.rate_hz:g} Hz, {seconds:g} s sweep"
        rounds = _from_card(card, sweeper, positions, ready)
    return _gather(rounds, Measurement((), source, _name_of(preset)), microphone, outputs)


def _inputs_of(microphone: Any) -> list[int] | None:
    """Return the input channels that have their own calibration file, or None if none is named."""
    if not isinstance(microphone, Mapping) or None in microphone:
        return None
    given = for_each_channel(microphone, MAX_CHANNELS, None)
    return [number for number, each in enumerate(given, 1) if each] or None


def _name_of(preset: Any) -> str | None:
    if isinstance(preset, str | os.PathLike):
        return os.fspath(preset)
    return None if preset is None else getattr(preset, "name", None) or "unnamed"


def _check_files(
    recordings: list[PathName], stimulus: PathName | None, preset: object, unused: dict[str, Any]
) -> PathName:
    if stimulus is None or not recordings:
        raise SettingError(
            f"{named('recording')} and {named('stimulus')} go together: what was heard, and the "
            "sweep that was played."
        )
    if preset is not None:
        raise SettingError(
            f"A recording cannot be measured through {named('preset')} afterwards; play the result "
            "of `audiofx apply SWEEP -o FILE --preset NAME`, and give the plain sweep as "
            f"{named('stimulus')}."
        )
    if names := [named(key) for key, value in unused.items() if value is not None]:
        notice(
            f"Nothing is played with {named('recording')}, so there is no use for "
            f"{', '.join(names)}."
        )
    return stimulus


def _from_files(
    recordings: list[PathName],
    stimulus: PathName,
    inputs: Sequence[int] | None,
    range_hz: tuple[float, float],
    watch: Callable[[str, float], None],
) -> _Rounds:
    """Yield each recording's takes, once all are read: a bad file then leaves no partial result."""
    rounds = []
    for index, path in enumerate(recordings):
        watch(f"Reading {name_of(path)}", index / len(recordings))
        rounds.append(recorded_takes(path, stimulus, inputs, range_hz))
    yield from rounds


def _from_card(
    card: MeasuringCard, sweeper: Sweeper, positions: int, ready: Callable[[int], bool] | None
) -> _Rounds:
    with card:
        for position in range(1, positions + 1):
            if position > 1 and ready and ready(position) is False:
                return
            takes = [take for speaker in card.speakers for take in sweeper.takes(speaker)]
            yield takes, card.input_count


def _gather(rounds: _Rounds, empty: Measurement, microphone: Any, outputs: Outputs) -> Measurement:
    takes: list[Take] = []
    counts: Counter[str | None] = Counter()
    try:
        with closing(rounds):
            for found, channels in rounds:
                own = for_each_channel(microphone, channels, None)
                for take in found:
                    counts[take.speaker] += 1
                    placed = replace(take, position=counts[take.speaker])
                    takes.append(without_microphone(placed, own[take.input_channel - 1]))
    except (AudiofxError, KeyboardInterrupt) as error:
        if not takes:
            raise
        if not isinstance(error, MeasurementStopped):
            if files := outputs.write(replace(empty, takes=tuple(takes))):
                notice(f"The positions that were complete are kept in {files[0]}.")
            raise
    result = replace(empty, takes=tuple(takes))
    if microphone and (bare := sorted({t.input_channel for t in takes if not t.microphone})):
        notice(
            f"No {named('microphone')} is for input {bare[0]}, so that microphone's response is "
            "still in it."
        )
    tell_of_doubts(result)
    return replace(result, files=outputs.write(result))

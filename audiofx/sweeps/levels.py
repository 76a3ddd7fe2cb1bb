"""Runs a sweep measurement on a sound card: sets each speaker's level, and repeats bad takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain, gain_to_db, power_to_db
from audiofx.common.naming import named
from audiofx.common.notices import status
from audiofx.host.steps import Effects
from audiofx.pipelines.chain import Chain
from audiofx.sweeps import faults as faults
from audiofx.sweeps.playback import MeasuringCard
from audiofx.sweeps.results import hearing
from audiofx.sweeps.signal import Sweep
from audiofx.sweeps.takes import Take, analyze_sweep

USUAL_LIMIT_DB = -18.0

_FIRST_DB, _STEP_DB = -48.0, 10.0
_ENOUGH_DB = 35.0  # over a living room's noise, that is about 75 dB SPL
_INPUT_PEAK_DB = -10.0  # room modes build up further in the long sweep than in a probe
_PROBE_S, _LEAD_S, _SPARE_S = 0.8, 0.2, 0.3
_LONGEST_DELAY_S = 2.2  # a wireless loudspeaker can take two seconds
_TRIES = 3

Watch = Callable[[str, float], None]


def pause_s(sweep_s: float) -> float:
    """Return how long to listen after a sweep. A long sweep is for a hall, which rings long."""
    return max(1.0, 0.4 * sweep_s)


def longest_s(sweep_s: float) -> float:
    return _LEAD_S + max(sweep_s, _PROBE_S) + _LONGEST_DELAY_S + _SPARE_S + pause_s(sweep_s)


@dataclass
class _Setting:
    level_db: float
    inputs: list[int]  # indices into the card's `inputs`


class Sweeper:
    """Measures one loudspeaker at a time.

    limit_db: the highest peak to play. With None it is `USUAL_LIMIT_DB`, and the level stops
        rising as soon as the sweep is well above the noise.
    chosen: whether the user named the card's inputs, so that each is a microphone to be used.
    watch: is given the current activity and the fraction done, and may raise to abort.
    """

    def __init__(
        self,
        card: MeasuringCard,
        seconds: float,
        range_hz: tuple[float, float],
        limit_db: float | None,
        effects: Effects | None,
        chosen: bool,
        watch: Watch,
    ) -> None:
        self._card, self._range_hz, self._chosen, self._watch = card, range_hz, chosen, watch
        self._limit_db = USUAL_LIMIT_DB if limit_db is None else limit_db
        self._enough_db = _ENOUGH_DB if limit_db is None else math.inf
        rate_hz, width = card.rate_hz, card.width
        self._sweep, self._probe = (Sweep.make(rate_hz, s, range_hz) for s in (seconds, _PROBE_S))
        self._chain = Chain(rate_hz, width, effects or (), out_channels=width)
        self._lead = round(_LEAD_S * rate_hz)
        self._delay_s: float | None = None
        self._settings: dict[int, _Setting] = {}

    def takes(self, speaker: int) -> list[Take]:
        """Return a take for each microphone. A clipped, noisy or broken sweep is repeated."""
        name = self._card.speakers[speaker]
        label = f"loudspeaker {name}" if name else "the loudspeaker"
        if speaker not in self._settings:
            self._settings[speaker] = self._check_level(speaker, label)
        setting, tries = self._settings[speaker], _TRIES
        while True:
            tries, dropouts = tries - 1, self._card.dropouts
            try:
                return [replace(t, speaker=name) for t in self._take(speaker, label, setting)]
            except faults.Refused as fault:
                step_db = {faults.Clipped: -_STEP_DB, faults.Noisy: _STEP_DB}.get(type(fault), 0)
                is_loudest = step_db > 0 and setting.level_db >= self._limit_db
                if not tries or is_loudest:
                    more = (
                        f" A higher {named('level_db')} allows more than {self._limit_db:g} dBFS."
                        if is_loudest
                        else ""
                    )
                    if not step_db and self._card.dropouts > dropouts:
                        more = (
                            f" The sound card lost samples, which {named('latency_ms', 100)} may "
                            "cure."
                        )
                    raise faults.Refused(f"{label[0].upper()}{label[1:]}: {fault}{more}") from None
                status(f"{str(fault).partition(';')[0]}, so {label} is measured again.")
                setting.level_db = min(setting.level_db + step_db, self._limit_db)

    def _take(self, speaker: int, label: str, setting: _Setting) -> list[Take]:
        sweep, pause = self._sweep, pause_s(self._sweep.seconds)
        heard, gain = self._play(sweep, speaker, setting.level_db, pause, f"Sweeping {label}")
        played, takes = replace(sweep, samples=gain * sweep.samples), []
        for place in setting.inputs:
            if _peak_db(heard[:, place]) > faults.FULL_SCALE_DB:
                raise faults.Clipped
            if not heard[:, place].any():
                raise faults.Broken("The input has fallen silent; check the microphone's cable.")
            take = analyze_sweep(heard[self._lead :, place], played, self._range_hz)
            number = self._card.inputs[place]
            takes.append(replace(take, played_db=setting.level_db, input_channel=number))
        return takes

    def _check_level(self, speaker: int, label: str) -> _Setting:
        """Find the playback level with short sweeps, rising only while the input has headroom."""
        level_db, doing = (
            min(_FIRST_DB, self._limit_db - _STEP_DB),
            f"Checking the level of {label}",
        )
        while True:
            heard, _ = self._play(self._probe, speaker, level_db, 0, doing)
            found = {c: self._listen(heard[:, c]) for c in range(heard.shape[1])}
            sweeps = {c: each for c, each in found.items() if each}
            inputs = hearing({c: power for c, (_, power, _) in sweeps.items()}, self._chosen)
            is_last = level_db >= self._limit_db - _STEP_DB
            if not inputs and is_last:  # the microphone may be off while the loudspeaker blares
                raise faults.Refused(self._unheard(heard, label, level_db))
            if inputs:
                self._delay_s = max(sweeps[c][0] for c in inputs)
                rise_db = min(
                    self._enough_db - min(sweeps[c][2] for c in inputs),
                    _INPUT_PEAK_DB - _peak_db(heard[:, inputs]),
                )
                if rise_db <= _STEP_DB or is_last:
                    level_db += min(max(rise_db, -_STEP_DB), _STEP_DB)
                    return _Setting(min(math.floor(level_db), self._limit_db), inputs)
            level_db = min(level_db + _STEP_DB, self._limit_db - _STEP_DB)

    def _listen(self, heard: Floats) -> tuple[float, float, float] | None:
        """Return a probe's delay, its power, and how many dB that is above the noise."""
        lead, length = self._lead, len(self._probe.samples)
        starts = [start for start in self._probe.arrivals(heard) if start > lead - length // 8]
        if not starts:
            return None
        power, noise = heard[max(starts[0], 0) :][:length].var(), heard[:lead].var()
        delay_s = min(max(starts[0] - lead, 0) / self._card.rate_hz, _LONGEST_DELAY_S)
        return delay_s, float(power), power_to_db((power + 1e-30) / (noise + 1e-30))

    def _unheard(self, heard: Floats, label: str, level_db: float) -> str:
        card = self._card
        if not heard.any():
            return (
                f"The input {card.input!r} is dead silent; unmute it, allow this program to use "
                f"the microphone, or choose another {named('input')}."
            )
        if _peak_db(heard) > faults.FULL_SCALE_DB:
            return f"The input {card.input!r} is overloaded; lower the microphone's gain."
        return (
            f"The input {card.input!r} does not hear {label} of {card.output!r} at "
            f"{level_db:g} dBFS; check both, turn the volume up, or name those that play with "
            f"{named('output_channels')}."
        )

    def _play(
        self, sweep: Sweep, speaker: int, level_db: float, pause_s: float, doing: str
    ) -> tuple[Floats, float]:
        """Play a sweep through the effects. Return the recording, and the sweep's gain before them.

        The level limit applies after the effects, whatever they boost.
        """
        rate_hz, peak, late = self._card.rate_hz, db_to_gain(level_db), self._chain.delay_frames
        length = self._lead + len(sweep.samples) + round((pause_s + _SPARE_S) * rate_hz)
        samples: Floats = np.zeros((length + late, self._card.width))
        samples[self._lead :, speaker - 1][: len(sweep.samples)] = peak * sweep.samples
        self._chain.reset()
        samples = self._chain.process(samples)[late:]
        lowered = (1 - 1e-6) * peak / max(abs(samples).max(), peak)  # float32 may round up
        delay_s = _LONGEST_DELAY_S if self._delay_s is None else self._delay_s
        frames = length + int(delay_s * rate_hz)
        watch = partial(self._watch, doing)
        return self._card.exchange(lowered * samples, frames, watch), lowered * peak


def _peak_db(samples: Floats) -> float:
    return gain_to_db(float(abs(samples).max() + 1e-30))

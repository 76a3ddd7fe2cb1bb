"""The feedback guard: detects acoustic feedback (howl) in a live run, and mutes the output.

Each of its steps is more certain, and more audible, than the one before:

1. The input's level makes a sound suspect (`howl_detector`). Until then no sample is changed.
2. Probe noise shows whether the output reaches the input at all (`echo`).
3. If it does, the output is ducked. A howl dies with it; a sound in the room plays on.
4. If the input died, a test tone measures the loop gain (`loop_gain`).

The guard mutes only if the input is a plain copy of the output, or the loop gain is enough to howl.
After any other outcome the output comes back by itself.

Time is counted in frames of audio, so a simulated loop is judged as a real one is.
"""

import math
from collections import defaultdict

from audiofx.common.arrays import Floats
from audiofx.live.feedback import howl_detector
from audiofx.live.feedback.echo import (
    WINDOW_S,
    EchoPath,
    find_echo,
    is_clipped,
    is_periodic,
    noise_depth,
)
from audiofx.live.feedback.howl_detector import Suspicion, Symptom
from audiofx.live.feedback.loop_gain import (
    QUIET_TONE,
    STEP_S,
    LoopGainTest,
    LoopVerdict,
    Steps,
    gain_credibility,
)
from audiofx.live.feedback.probe import FULL_DEPTH, FeedbackProbe
from audiofx.live.gain import Fader, SafetyLimiter

_IDLE_S, _WATCH_S = 0.1, 0.04
_NOISE_S, _CLIPPED_NOISE_S, _LONGEST_SEARCH_S = 0.2, 1.0, 1.2
_MAX_NOISE_DEPTH = {
    Symptom.FULL_SCALE: 0.5,
    Symptom.BUILT_UP: 0.3,
    Symptom.BUILT_UP_FAST: 0.05,
    Symptom.RISING: 0.2,
    Symptom.SUSTAINED: 0.2,
}
_SHORTEST_HOLD_OFF_S = 0.3
_LONGEST_HOLD_OFF_S = {
    Symptom.FULL_SCALE: 20,
    Symptom.BUILT_UP: 3,
    Symptom.BUILT_UP_FAST: 3,
    Symptom.RISING: 1,
    Symptom.SUSTAINED: 30,
}
_LOUDER_DB, _URGENT_DB_S = 3, 50
_SYLLABLE_S, _NOTE_S = 0.16, 0.6  # most syllables and notes are over by then
_RESPONDING_DB, _DEAD_DB = 2, 9  # how far the input has fallen since the output was ducked
_LONGEST_DUCK_S = 0.6
_CREDIBLE = 0.8
_TRUST_S = 30  # after a loop is measured as stable, the guard is slower to duck for this long
# A suspect sound that returns this soon gets a louder test tone, or a quieter one if the input
# overloaded.
_RETRY_S, _RETRY_GAIN = 5, 4


class FeedbackGuard:
    """Watches a live run for feedback, and mutes the output when that is confirmed.

    Bind `probe.kernel` into an engine, and call `look` from one other thread.

    `reason` says in a sentence why the output is muted, or is None.
    """

    def __init__(
        self, rate_hz: float, voices: int, channels: int, limiter: SafetyLimiter, volume: Fader
    ) -> None:
        self.probe, self._rate_hz = FeedbackProbe(rate_hz, voices, channels), rate_hz
        self._limiter, self._volume = limiter, volume
        self.reason: str | None = None
        self._hold_offs: defaultdict[Symptom, _HoldOff] = defaultdict(_HoldOff)
        self._retry_tone, self._retry_until_s, self._trust_until_s = QUIET_TONE, 0.0, 0.0
        self._steps = self._watch()

    def look(self) -> float:
        """Take the next step, and return the seconds until the next call is due."""
        return next(self._steps)

    def resume(self) -> None:
        """End the mute, from any thread."""
        self.reason = None

    @property
    def _time_s(self) -> float:
        return self.probe.time_s

    def _input(self, seconds: float = 2 * WINDOW_S) -> Floats:
        return self.probe.history(self.probe.latest(seconds))["heard"].astype(float)

    def _level_db(self, parts: int = 1) -> float:
        return howl_detector.level_db(self.probe.hops(), parts)

    def _suspicion(self) -> Suspicion | None:
        return howl_detector.detect_howl(self.probe.hops(), self._limiter.reduction_db > 0.1)

    def _watch(self) -> Steps[None]:
        seen = 0
        while True:
            is_idle = seen == self.probe.frames or howl_detector.is_quiet(self.probe.hops())
            seen = self.probe.frames
            if not is_idle and (suspicion := self._suspicion()) and self._needs_test(suspicion):
                yield from self._examine(suspicion)
                self.probe.attenuate(0)
            yield _IDLE_S if is_idle else _WATCH_S

    def _needs_test(self, suspicion: Suspicion) -> bool:
        if not self._hold_offs[suspicion.symptom].is_over(self._time_s, self._level_db()):
            return False
        if suspicion.symptom is Symptom.RISING or is_clipped(self._input()):
            return True
        return is_periodic(self._input(0.5), self._rate_hz)

    def _examine(self, suspicion: Suspicion) -> Steps[None]:
        """Test a suspect sound. If it is feedback, stay muted until the user resumes."""
        hold_off, first_db = self._hold_offs[suspicion.symptom], self._level_db()
        hold_off_s: float = _LONGEST_HOLD_OFF_S[suspicion.symptom]
        echo = yield from self._seek_echo(suspicion)
        self.probe.add_noise(0)
        if echo and self._is_conclusive(echo):
            return (yield from self._mute(echo))
        if echo:
            test = LoopGainTest(self.probe, echo, self._limiter.reduction_db)
            top_db = yield from self._duck(self._suspicion() or suspicion, echo)
            if top_db is not None:
                if (yield from self._confirm(test, top_db)) is LoopVerdict.HOWLS:
                    return (yield from self._mute(echo))
                hold_off_s = _SHORTEST_HOLD_OFF_S  # if it was a howl after all, it is back soon
        return hold_off.begin(self._time_s, first_db, hold_off_s)

    def _seek_echo(self, suspicion: Suspicion) -> Steps[EchoPath | None]:
        """Add probe noise to the output, and seek it in the input while the sound stays up."""
        start_s, top_db, echo, due_s = self._time_s, -math.inf, None, 2 * WINDOW_S
        has_built_up = (
            suspicion.symptom is Symptom.RISING
            or howl_detector.detect_build_up(self.probe.hops()) is Symptom.BUILT_UP
        )
        while (passed_s := self._time_s - start_s) < _LONGEST_SEARCH_S:
            # The level is held over two or three parts, as a click that circles has gaps.
            now_db, latest = self._level_db(3 if has_built_up else 2), self._suspicion()
            top_db, suspicion = max(top_db, now_db), latest or suspicion
            if not echo and passed_s >= due_s:
                history = self.probe.history(self.probe.latest(passed_s))
                echo, due_s = find_echo(history, self._rate_hz), passed_s * 1.2
            if echo and self._is_conclusive(echo):
                return echo
            if now_db < top_db - (9 if latest else 4):
                return None
            if echo and passed_s >= self._grace_s(suspicion, has_built_up):
                return echo
            is_rising = suspicion.symptom is Symptom.RISING and now_db == top_db
            depth = 0 if echo else self._noise_depth(suspicion, passed_s, bool(latest), is_rising)
            self.probe.add_noise(depth)
            yield STEP_S
        return None

    def _is_conclusive(self, echo: EchoPath) -> bool:
        """Whether the input is a plain copy of the output, and no effect's tail explains that."""
        return echo.is_cable_loop and gain_credibility(self.probe.hops()) > _CREDIBLE

    def _grace_s(self, suspicion: Suspicion, has_built_up: bool) -> float:
        """Return how long a suspect sound may last before it is ducked."""
        if self._time_s < self._trust_until_s:
            return _NOTE_S
        if has_built_up:
            return 0
        return 2 * _SYLLABLE_S if suspicion.symptom is Symptom.BUILT_UP_FAST else _SYLLABLE_S

    def _noise_depth(
        self, suspicion: Suspicion, passed_s: float, is_suspect: bool, is_rising: bool
    ) -> float:
        """Return how deep the probe noise should be by now, or 0 once it has had its time."""
        heard = self._input()
        if suspicion.symptom is not Symptom.SUSTAINED and is_clipped(heard):
            return FULL_DEPTH if passed_s < _CLIPPED_NOISE_S else 0
        if passed_s < (2 * _NOISE_S if is_suspect else _NOISE_S) or is_rising:
            return noise_depth(heard, self._rate_hz, _MAX_NOISE_DEPTH[suspicion.symptom], passed_s)
        return 0

    def _duck(self, suspicion: Suspicion, echo: EchoPath) -> Steps[float | None]:
        """Turn the output down, and further as the input follows.

        If the input dies, return the level in decibels from which it fell.
        """
        is_saturated = suspicion.symptom in (Symptom.FULL_SCALE, Symptom.BUILT_UP)
        if is_clipped(self._input(_NOTE_S)):  # it stays up until the room's tail is under the clip
            first_db, patience_s = math.inf, _LONGEST_DUCK_S
        elif is_saturated or suspicion.rate_db_s >= _URGENT_DB_S or is_clipped(self._input()):
            first_db, patience_s = math.inf, 0.12  # such a loop may have any gain in reserve
        else:  # 4 dB more than it gains in a pass through a room, which takes about 0.12 s
            first_db, patience_s = 4 + 0.12 * suspicion.rate_db_s, 0.2
        start_s, top_db, fall_db = self._time_s + echo.delay_s, self._level_db(), 0.0
        while fall_db < _DEAD_DB:
            self.probe.attenuate(max(first_db, fall_db / 0.7))
            yield STEP_S
            now_db = self._level_db()
            top_db = max(top_db, now_db)
            fall_db = top_db - now_db
            limit_s = 3 * patience_s if fall_db > _RESPONDING_DB else patience_s
            if self._time_s - start_s > min(limit_s, _LONGEST_DUCK_S):
                return None
        return top_db

    def _confirm(self, test: LoopGainTest, top_db: float) -> Steps[LoopVerdict]:
        """Cut the output and measure the loop gain, unless the sound comes back by itself."""
        self.probe.attenuate(math.inf)
        tone = self._retry_tone if self._time_s < self._retry_until_s else QUIET_TONE
        steps, verdict = test.run(tone), LoopVerdict.UNKNOWN
        try:
            while self._volume.up:
                yield next(steps)
                now_db = self._level_db()
                if now_db > top_db - _LOUDER_DB and not test.could_return(now_db):
                    break
            self._retry_tone = max(tone, QUIET_TONE / _RETRY_GAIN) / _RETRY_GAIN
        except StopIteration as end:
            verdict, self._retry_tone = end.value, min(tone * _RETRY_GAIN, 1)
        steps.close()
        self._retry_until_s = self._time_s + _RETRY_S
        if verdict is LoopVerdict.STABLE:
            self._trust_until_s = self._time_s + _TRUST_S
        return verdict

    def _mute(self, echo: EchoPath) -> Steps[None]:
        self.probe.attenuate(math.inf)
        self._hold_offs.clear()
        self._retry_until_s = self._trust_until_s = 0.0
        remedy = (
            "choose another input or output, or undo the routing between them"
            if echo.is_cable_loop
            else "use headphones, turn the volume down, or undo any routing between the two"
        )
        self.reason = (
            f"Muted because of feedback: the output comes back into the input and builds up; "
            f"{remedy}."
        )
        while self.reason:
            yield _WATCH_S


class _HoldOff:
    """The pause before a cleared sound is retested. It grows each time; a louder sound ends it."""

    def __init__(self) -> None:
        self._length_s, self._end_s, self._cleared_db = 0.0, 0.0, -math.inf

    def is_over(self, time_s: float, now_db: float) -> bool:
        return time_s >= self._end_s or now_db > self._cleared_db + _LOUDER_DB

    def begin(self, time_s: float, now_db: float, longest_s: float) -> None:
        if time_s > self._end_s + longest_s:
            self._length_s, self._cleared_db = 0.0, -math.inf
        self._length_s = min(max(3 * self._length_s, _SHORTEST_HOLD_OFF_S), longest_s)
        self._end_s, self._cleared_db = time_s + self._length_s, max(now_db, self._cleared_db)

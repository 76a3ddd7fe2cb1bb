"""Notices feedback, in three steps of which each is more certain and more audible than the last.

1. Levels make a sound suspect (`howl_detector`). Until then, no sample is changed.
2. Faint noise shows whether the output reaches the input at all (`echo`).
3. If it does, the output is turned down. A howl dies with it; a sound in the room plays on.

Time is that of the sound, so a simulated loop is judged as a real one is.
"""

import math
from collections import defaultdict
from collections.abc import Generator
from typing import TypeAlias, TypeVar

from audiofx.common.arrays import Floats
from audiofx.io.card.feedback.echo import (
    FRAME_S,
    Echo,
    find_echo,
    is_clipped,
    is_periodic,
    noise_depth,
)
from audiofx.io.card.feedback.howl_detector import (
    Suspicion,
    Symptom,
    detect_build_up,
    detect_howl,
    is_quiet,
    level_db,
)
from audiofx.io.card.feedback.probe import FeedbackProbe
from audiofx.io.card.gain import Limiter

T = TypeVar("T")
_Steps: TypeAlias = Generator[float, None, T]  # yields the seconds until it wants to go on

_IDLE_S, _WATCH_S, _QUICK_S = 0.1, 0.04, 0.02
_NOISE_S, _LONGEST_SEARCH_S = 0.2, 1.2
_MAX_NOISE_DEPTH = {
    Symptom.FULL_SCALE: 0.5,
    Symptom.BUILT_UP: 0.3,
    Symptom.BUILT_UP_FAST: 0.05,
    Symptom.RISING: 0.2,
    Symptom.SUSTAINED: 0.2,
}
_LONGEST_HOLD_OFF_S = {
    Symptom.FULL_SCALE: 20,
    Symptom.BUILT_UP: 3,
    Symptom.BUILT_UP_FAST: 3,
    Symptom.RISING: 1,
    Symptom.SUSTAINED: 30,
}
_LOUDER_DB, _URGENT_DB_S = 3, 50
_SYLLABLE_S = 0.16  # most syllables are over by then
_ALL_ECHO = 0.85  # a share of the input
_RESPONDING_DB, _DEAD_DB = 2, 9
_AT_ONCE_S, _AGAIN_S = 0.07, 1.2


class FeedbackGuard:
    """Bind `probe.kernel` into an engine, and call `look` from one other thread.

    `reason` says in a sentence why the output is muted, or is None.
    """

    def __init__(self, rate_hz: float, voices: int, limiter: Limiter) -> None:
        self.probe, self._rate_hz, self._limiter = FeedbackProbe(rate_hz, voices), rate_hz, limiter
        self.reason: str | None = None
        self._steps = self._watch()

    def look(self) -> float:
        """Go on with the watch, and return the seconds until the next look."""
        return next(self._steps)

    def resume(self) -> None:
        """Let the sound through again, from any thread."""
        self.reason = None

    @property
    def _time_s(self) -> float:
        return self.probe.frames / self._rate_hz

    def _latest(self, seconds: float = 2 * FRAME_S) -> Floats:
        history = self.probe.history(self.probe.frames - round(seconds * self._rate_hz))
        return history["heard"].astype(float)

    def _suspicion(self) -> Suspicion | None:
        return detect_howl(self.probe.hops(), self._limiter.reduction_db > 0.1)

    def _watch(self) -> _Steps[None]:
        hold_offs: defaultdict[Symptom, _HoldOff] = defaultdict(_HoldOff)
        seen = 0
        while True:
            idle, seen = seen == self.probe.frames or is_quiet(self.probe.hops()), self.probe.frames
            if not idle and (suspicion := self._suspicion()):
                hold_off, now_db = hold_offs[suspicion.symptom], level_db(self.probe.hops())
                if hold_off.is_over(self._time_s, now_db) and self._could_howl(suspicion):
                    if (yield from self._examine(suspicion)):
                        hold_off.begin(self._time_s, now_db, _LONGEST_HOLD_OFF_S[suspicion.symptom])
                    else:
                        hold_offs.clear()
                    self.probe.attenuate(0)
            yield _IDLE_S if idle else _WATCH_S

    def _could_howl(self, suspicion: Suspicion) -> bool:
        if suspicion.symptom is Symptom.RISING or is_clipped(self._latest()):
            return True
        return is_periodic(self._latest(0.5), self._rate_hz)

    def _examine(self, suspicion: Suspicion, again: bool = False) -> _Steps[bool]:
        """Test a suspect sound, and mute it if it is feedback. Return whether it was cleared."""
        growth = (
            Symptom.BUILT_UP
            if suspicion.symptom is Symptom.RISING
            else detect_build_up(self.probe.hops())
        )
        echo = yield from self._seek_echo(
            suspicion, growth is Symptom.BUILT_UP, has_grown=bool(growth)
        )
        self.probe.add_noise(0)
        was_db, is_clipped_now = level_db(self.probe.hops()), is_clipped(self._latest())
        if not echo or (dying_s := (yield from self._duck(suspicion, echo))) is None:
            return True
        if again or growth is Symptom.BUILT_UP or is_clipped_now or dying_s < _AT_ONCE_S:
            yield from self._mute(echo)
            return False
        self.probe.attenuate(0)  # a note may have ended by chance; a howl will be back
        end_s = self._time_s + _AGAIN_S
        while self._time_s < end_s:
            yield _QUICK_S
            if level_db(self.probe.hops()) > was_db - _LOUDER_DB or self._suspicion():
                return (yield from self._examine(self._suspicion() or suspicion, again=True))
        return False

    def _seek_echo(
        self, suspicion: Suspicion, is_likely: bool, has_grown: bool
    ) -> _Steps[Echo | None]:
        """Mark the output, and listen for as long as the sound stays up."""
        probe, start, start_s, top_db = self.probe, self.probe.frames, self._time_s, -math.inf
        echo, due_s, stays = None, 2 * FRAME_S, True
        while stays and (passed_s := self._time_s - start_s) < _LONGEST_SEARCH_S:
            # A click that circles in a loop has gaps.
            now_db, latest = level_db(probe.hops(), 2 + is_likely), self._suspicion()
            top_db, suspicion = max(top_db, now_db), latest or suspicion
            stays, is_rising = (
                now_db > top_db - (9 if latest else 4),
                suspicion.symptom is Symptom.RISING,
            )
            if not echo and passed_s >= due_s:
                echo, due_s = find_echo(probe.history(start), self._rate_hz), passed_s * 1.2
            clipped = suspicion.symptom is not Symptom.SUSTAINED and is_clipped(self._latest())
            due = passed_s >= _SYLLABLE_S * (2 if suspicion.symptom is Symptom.BUILT_UP_FAST else 1)
            if echo and ((stays and (is_likely or due)) or echo.share > _ALL_ECHO):
                return echo
            if has_grown and clipped and passed_s > _SYLLABLE_S:
                return Echo(_QUICK_S, 0.0)  # too clipped to tell, and too loud to wait
            goes_on = passed_s < _NOISE_S * (2 if latest else 1) or (is_rising and now_db == top_db)
            if echo or not goes_on:
                probe.add_noise(0)
            else:
                depth = noise_depth(
                    self._latest(), self._rate_hz, _MAX_NOISE_DEPTH[suspicion.symptom], passed_s
                )
                probe.add_noise(1 if clipped else depth)
            yield _QUICK_S
        return None

    def _duck(self, suspicion: Suspicion, echo: Echo) -> _Steps[float | None]:
        """Turn the output down, and further as the input follows. Return how soon that died."""
        if echo.share > _ALL_ECHO:
            return 0.0
        suspicion = self._suspicion() or suspicion
        if (
            suspicion.symptom not in (Symptom.FULL_SCALE, Symptom.BUILT_UP)
            and suspicion.rate_db_s < _URGENT_DB_S
        ):
            # A pass through a room takes about 0.12 s.
            first_db, patience_s = 4 + 0.12 * suspicion.rate_db_s, 0.2
        else:  # a loop that clips may have any gain in hand
            first_db, patience_s = math.inf, 0.12
        start_s, top_db, fall_db = self._time_s + echo.delay_s, level_db(self.probe.hops()), 0.0
        while fall_db < _DEAD_DB:
            self.probe.attenuate(max(first_db, fall_db / 0.7))
            yield _QUICK_S
            now_db = level_db(self.probe.hops())
            top_db = max(top_db, now_db)
            fall_db, passed_s = top_db - now_db, self._time_s - start_s
            if passed_s > patience_s * (3 if fall_db > _RESPONDING_DB else 1):
                return None
        return passed_s

    def _mute(self, echo: Echo) -> _Steps[None]:
        self.probe.attenuate(math.inf)
        remedy = (
            "choose another input or output, or undo the routing between them"
            if echo.share > _ALL_ECHO
            else "use headphones, turn the volume down, or undo any routing between the two"
        )
        self.reason = (
            f"Muted because of feedback: the output comes back into the input and builds up; "
            f"{remedy}."
        )
        while self.reason:
            yield _WATCH_S


class _HoldOff:
    """Sound that was cleared is left alone for longer each time, unless it gets louder."""

    def __init__(self) -> None:
        self._length_s, self._end_s, self._cleared_db = 0.0, 0.0, -math.inf

    def is_over(self, time_s: float, now_db: float) -> bool:
        return time_s >= self._end_s or now_db > self._cleared_db + _LOUDER_DB

    def begin(self, time_s: float, now_db: float, longest_s: float) -> None:
        if time_s > self._end_s + longest_s:
            self._length_s, self._cleared_db = 0.0, -math.inf
        self._length_s = min(max(3 * self._length_s, 0.3), longest_s)
        self._end_s, self._cleared_db = time_s + self._length_s, max(now_db, self._cleared_db)

"""Notices feedback, in three steps of which each is more certain and more audible than the last.

1. Levels make a sound suspect (`signs`). Until then, no sample is changed.
2. Faint noise shows whether the output reaches the input at all (`echo`).
3. If it does, the output is turned down. A howl dies with it; a sound in the room plays on.

Time is that of the sound, so a simulated loop is judged as a real one is.
"""

import math
from collections import defaultdict
from collections.abc import Generator
from typing import TypeAlias, TypeVar

from audiofx.common.arrays import Floats
from audiofx.io.card.feedback.ear import Ear
from audiofx.io.card.feedback.echo import FRAME_S, Echo, depth_for, find_echo, is_square, repeats
from audiofx.io.card.feedback.signs import Kind, Sign, growth_of, is_quiet, level_db, sign_of
from audiofx.io.card.gain import Limiter

T = TypeVar("T")
_Steps: TypeAlias = Generator[float, None, T]  # yields the seconds until it wants to go on

_IDLE_S, _WATCH_S, _QUICK_S = 0.1, 0.04, 0.02
_MARK_S, _LONGEST_PROBE_S = 0.2, 1.2
_DEEPEST = {Kind.PINNED: 0.5, Kind.GROWN: 0.3, Kind.LEAPT: 0.05, Kind.RISING: 0.2, Kind.HELD: 0.2}
_LONGEST_REST_S = {Kind.PINNED: 20, Kind.GROWN: 3, Kind.LEAPT: 3, Kind.RISING: 1, Kind.HELD: 30}
_LOUDER_DB, _URGENT_DB_S = 3, 50
_SUSTAINED_S = 0.16  # most syllables are over by then
_ALL_ECHO = 0.85  # a share of the input
_STIRRED_DB, _DEAD_DB = 2, 9
_AT_ONCE_S, _AGAIN_S = 0.07, 1.2


class Guard:
    """Bind `ear.kernel` into an engine, and call `look` from one other thread.

    `reason` says in a sentence why the output is muted, or is None.
    """

    def __init__(self, rate_hz: float, voices: int, limiter: Limiter) -> None:
        self.ear, self._rate_hz, self._limiter = Ear(rate_hz, voices), rate_hz, limiter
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
        return self.ear.frames / self._rate_hz

    def _latest(self, seconds: float = 2 * FRAME_S) -> Floats:
        past = self.ear.past(self.ear.frames - round(seconds * self._rate_hz))
        return past["heard"].astype(float)

    def _sign(self) -> Sign | None:
        return sign_of(self.ear.hops(), self._limiter.reduction_db > 0.1)

    def _watch(self) -> _Steps[None]:
        rests: defaultdict[Kind, _Rest] = defaultdict(_Rest)
        seen = 0
        while True:
            idle, seen = seen == self.ear.frames or is_quiet(self.ear.hops()), self.ear.frames
            if not idle and (sign := self._sign()):
                rest, now_db = rests[sign.kind], level_db(self.ear.hops())
                if rest.is_over(self._time_s, now_db) and self._could_howl(sign):
                    if (yield from self._examine(sign)):
                        rest.begin(self._time_s, now_db, _LONGEST_REST_S[sign.kind])
                    else:
                        rests.clear()
                    self.ear.lower(0)
            yield _IDLE_S if idle else _WATCH_S

    def _could_howl(self, sign: Sign) -> bool:
        if sign.kind is Kind.RISING or is_square(self._latest()):
            return True
        return repeats(self._latest(0.5), self._rate_hz)

    def _examine(self, sign: Sign, again: bool = False) -> _Steps[bool]:
        """Test a suspect sound, and mute it if it is feedback. Return whether it was cleared."""
        growth = Kind.GROWN if sign.kind is Kind.RISING else growth_of(self.ear.hops())
        echo = yield from self._probe(sign, growth is Kind.GROWN, has_grown=bool(growth))
        self.ear.mark(0)
        was_db, is_square_now = level_db(self.ear.hops()), is_square(self._latest())
        if not echo or (dying_s := (yield from self._try(sign, echo))) is None:
            return True
        if again or growth is Kind.GROWN or is_square_now or dying_s < _AT_ONCE_S:
            yield from self._stay_silent(echo)
            return False
        self.ear.lower(0)  # a note may have ended by chance; a howl will be back
        end_s = self._time_s + _AGAIN_S
        while self._time_s < end_s:
            yield _QUICK_S
            if level_db(self.ear.hops()) > was_db - _LOUDER_DB or self._sign():
                return (yield from self._examine(self._sign() or sign, again=True))
        return False

    def _probe(self, sign: Sign, is_likely: bool, has_grown: bool) -> _Steps[Echo | None]:
        """Mark the output, and listen for as long as the sound stays up."""
        ear, start, start_s, top_db = self.ear, self.ear.frames, self._time_s, -math.inf
        echo, due_s, stays = None, 2 * FRAME_S, True
        while stays and (passed_s := self._time_s - start_s) < _LONGEST_PROBE_S:
            # A click that circles in a loop has gaps.
            now_db, latest = level_db(ear.hops(), 2 + is_likely), self._sign()
            top_db, sign = max(top_db, now_db), latest or sign
            stays, is_rising = now_db > top_db - (9 if latest else 4), sign.kind is Kind.RISING
            if not echo and passed_s >= due_s:
                echo, due_s = find_echo(ear.past(start), self._rate_hz), passed_s * 1.2
            square = sign.kind is not Kind.HELD and is_square(self._latest())
            due = passed_s >= _SUSTAINED_S * (2 if sign.kind is Kind.LEAPT else 1)
            if echo and ((stays and (is_likely or due)) or echo.share > _ALL_ECHO):
                return echo
            if has_grown and square and passed_s > _SUSTAINED_S:
                return Echo(_QUICK_S, 0.0)  # too clipped to tell, and too loud to wait
            goes_on = passed_s < _MARK_S * (2 if latest else 1) or (is_rising and now_db == top_db)
            if echo or not goes_on:
                ear.mark(0)
            else:
                depth = depth_for(self._latest(), self._rate_hz, _DEEPEST[sign.kind], passed_s)
                ear.mark(1 if square else depth)
            yield _QUICK_S
        return None

    def _try(self, sign: Sign, echo: Echo) -> _Steps[float | None]:
        """Turn the output down, and further as the input follows. Return how soon that died."""
        if echo.share > _ALL_ECHO:
            return 0.0
        sign = self._sign() or sign
        if sign.kind not in (Kind.PINNED, Kind.GROWN) and sign.rate_db_s < _URGENT_DB_S:
            first_db, patience_s = 4 + 0.12 * sign.rate_db_s, 0.2  # a room's pass is about 0.12 s
        else:  # a loop that clips may have any gain in hand
            first_db, patience_s = math.inf, 0.12
        start_s, top_db, fall_db = self._time_s + echo.delay_s, level_db(self.ear.hops()), 0.0
        while fall_db < _DEAD_DB:
            self.ear.lower(max(first_db, fall_db / 0.7))
            yield _QUICK_S
            now_db = level_db(self.ear.hops())
            top_db = max(top_db, now_db)
            fall_db, passed_s = top_db - now_db, self._time_s - start_s
            if passed_s > patience_s * (3 if fall_db > _STIRRED_DB else 1):
                return None
        return passed_s

    def _stay_silent(self, echo: Echo) -> _Steps[None]:
        self.ear.lower(math.inf)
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


class _Rest:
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

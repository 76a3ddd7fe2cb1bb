"""The numbers that a running kernel reads, and how they move: smoothed, or along a ramp."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Floats, record
from audiofx.kernels.component import Component
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.mailbox import Mailbox, collect, is_waiting
from audiofx.kernels.ops import call, inline
from audiofx.pipelines.automation import Segments
from audiofx.pipelines.fade import CHUNK_FRAMES, FADE_S, share_at

_NEVER = 1 << 62
_MOST_PER_FRAME_VALUES = 4096  # in one call, so that they stay in the processor's cache
_FEWEST_FRAMES = 16
_PRODUCTS = 16  # of an exponential ramp that do not wait for each other, and so fill vectors


class PerFrame(NamedTuple):
    """A control that the kernel gets for each of its frames, as `gain[t]` or `gains[t, c]`."""

    value: ArrayLike


class Unsmoothed(NamedTuple):
    """A control that jumps to a new value, for a kernel that smooths the change itself.

    With `per_frame`, the kernel gets it as it does a `PerFrame`.
    """

    value: ArrayLike
    per_frame: bool = False


def flattened(controls: Mapping[str, Any]) -> Floats:
    """Return the numbers of all controls in one row."""
    return np.concatenate([[], *(_numbers(each).ravel() for each in controls.values())])


def _numbers(control: Any) -> Floats:
    return np.asarray(
        control.value if isinstance(control, PerFrame | Unsmoothed) else control, float
    )


def _is_per_frame(control: Any) -> bool:
    return control.per_frame if isinstance(control, Unsmoothed) else isinstance(control, PerFrame)


@cache
def _fade(frames: int) -> Floats:
    """Return how far a change has come with each of its frames."""
    shares = np.array([share_at(done + 1, frames) for done in range(frames)])
    shares.flags.writeable = False
    return shares


class Controls(Component):
    """Keeps the arrays of `arguments` up to date, for the kernel that is bound to them.

    Each number is a lane, whose value for frame `t` of a call is at `starts + t * strides` in
    `buffer`. A lane with a stride of 0 changes only between calls, every `period` frames.
    """

    def __init__(self, controls: Mapping[str, Any], rate_hz: float, period: int) -> None:
        goal = flattened(controls)
        per_frame = sum(_numbers(c).size for c in controls.values() if _is_per_frame(c))
        rows = min(max(_MOST_PER_FRAME_VALUES // max(per_frame, 1), _FEWEST_FRAMES), CHUNK_FRAMES)
        self.buffer = np.zeros(len(goal) + per_frame * (rows - 1))
        self.arguments: dict[str, Array] = {}
        lanes, used = [], 0
        for name, control in controls.items():
            values, is_per_frame = _numbers(control), _is_per_frame(control)
            shape = (rows, *values.shape) if is_per_frame else values.shape
            view = self.arguments[name] = self.buffer[used : used + math.prod(shape)].reshape(shape)
            view[...] = values
            stride, is_smoothed = (
                values.size if is_per_frame else 0,
                type(control) is not Unsmoothed,
            )
            lanes += [(used + i, stride, is_smoothed) for i in range(values.size)]
            used += view.size
        self.starts, self.strides, self.smoothed = np.array(lanes, np.int64).reshape(-1, 3).T.copy()
        self.most_frames, self.period = rows if per_frame else _NEVER, period
        self.fade_frames = round(FADE_S * rate_hz)
        self._mail = Mailbox(len(goal) + 1)
        self.flag, self.letter = self._mail.flag, self._mail.letter
        self.goal = np.append(goal, 0)  # last, the handle of the kernel that loads a ramp's segment
        self.old, self.slopes, self.growths = np.zeros((3, len(goal)))
        self.active = np.zeros(len(goal), np.int64)
        self.shares = _fade(self.fade_frames)
        self.goals, self.nothing = np.zeros(rows), np.zeros((1, 1))  # one lane's, frame by frame
        self.state = record(
            started=0,  # whether a frame has been processed; until then, changes are not smoothed
            left=0,  # frames of smoothing
            frame=0,  # for which a segment is to be loaded
            origin=0.0,  # the frame at which the segment has the values of `goal`
            segment_end=_NEVER,
            ramping=0,  # whether a lane moves in this segment
            unsettled=0,  # whether `buffer` has yet to come to rest
            stepping=0,  # whether a lane with a stride of 0 is active
            row=0,  # the last that was written
        )
        self._loaders: tuple[Kernel | None, ...] = None, None  # the kernel's, and the latest

    def loader(self, ramps: Segments | None) -> Kernel | None:
        """Return what `post` takes for ramps. This is the part that may have to compile."""
        return ramps and Kernel(
            _load_segment, controls=self, at=np.zeros(1, int), **ramps._asdict()
        )

    def post(self, goal: Floats, loader: Kernel | None = None) -> None:
        """Move to other values. One thread at a time; the kernel may be running."""
        self._loaders = self._loaders[0 if self._mail.withdraw() else 1], loader
        self._mail.post(np.r_[goal, loader.handle if loader else 0])

    def hold(self, frames: int) -> None:
        """Act as if it had been running, and take no message for so long. It must be at rest."""
        self.state["started"], self.state["left"] = 1, frames

    def reset(self) -> None:
        """Let the next message take effect at once."""
        self.state["started"] = self.state["left"] = 0

    @inline
    def update(self, frame: int, frames: int) -> int:
        """Set the controls from `frame` on, and return for how many of `frames` they hold."""
        state = self.state[0]
        if not state.left and is_waiting(self.flag):
            self._take_message()
        if frame >= state.segment_end:
            state.frame = frame
            call(int(self.goal[-1]), self.nothing, self.nothing)
        count = min(frames, self.most_frames, state.segment_end - frame)
        if state.left or state.unsettled:
            count = self._move(frame, min(count, state.left) if state.left else count)
        state.started = 1
        return int(count)

    @inline
    def _take_message(self) -> None:
        state = self.state[0]
        if not collect(self.flag, self.letter, self.goal):
            return
        for lane in range(len(self.old)):
            self.old[lane] = self.buffer[self.starts[lane] + state.row * self.strides[lane]]
            self.slopes[lane] = self.growths[lane] = 0.0
            if self.old[lane] != self.goal[lane]:
                self.activate(lane)
        state.left = self.fade_frames if state.started else 0
        state.segment_end = -_NEVER if self.goal[-1] else _NEVER
        state.ramping = 0

    @inline
    def activate(self, lane: int) -> None:
        state = self.state[0]
        self.active[lane] = state.unsettled = 1
        if not self.strides[lane]:
            state.stepping = 1

    @inline
    def _move(self, frame: int, count: int) -> int:
        state = self.state[0]
        past_step = frame & self.period - 1
        may_step = not past_step or not state.started
        if state.stepping:
            count = min(count, self.period - past_step)
        is_moving = state.left or state.ramping
        rows = min(count, len(self.goals)) if is_moving else len(self.goals)
        for lane in range(len(self.active)):
            if self.active[lane] and (self.strides[lane] or may_step):
                self._write(lane, frame - state.origin, rows if self.strides[lane] else 1)
        state.left, state.row = max(state.left - count, 0), rows - 1
        if not is_moving and (may_step or not state.stepping):
            state.unsettled = state.stepping = 0
            for lane in range(len(self.active)):
                self.active[lane] = 0
        return count

    @inline
    def _write(self, lane: int, elapsed: float, rows: int) -> None:
        self._find_goals(lane, elapsed, rows)
        goals, left = self.goals, self.state[0].left
        if left and self.smoothed[lane]:
            old, shares = self.old[lane], self.shares[self.fade_frames - left :]
            for t in range(rows):
                goals[t] = old + shares[t] * (goals[t] - old)
        values, stride = self.buffer[self.starts[lane] :], self.strides[lane]
        if stride == 1:  # apart, so that it is compiled to vectors
            for t in range(rows):
                values[t] = goals[t]
        else:
            for t in range(rows):
                values[np.uint64(t * stride)] = goals[t]

    @inline
    def _find_goals(self, lane: int, elapsed: float, rows: int) -> None:
        goals = self.goals
        value, slope, growth = self.goal[lane], self.slopes[lane], self.growths[lane]
        if growth:
            value *= math.exp(growth * elapsed)
            ratio, leap = math.exp(growth) if rows > 1 else 1.0, 1.0
            for t in range(min(rows, _PRODUCTS)):
                goals[t] = value * leap
                leap *= ratio
            for t in range(rows - _PRODUCTS):
                goals[t + _PRODUCTS] = goals[t] * leap
        elif slope:
            for t in range(rows):
                goals[t] = value + slope * (elapsed + np.int32(t))
        else:
            for t in range(rows):
                goals[t] = value


def _load_segment(
    source: Array,
    sink: Array,
    controls: Controls,
    at: Array,
    lanes: Array,
    origins: Array,
    values: Array,
    slopes: Array,
    growths: Array,
) -> None:
    """`at` is the segment that was loaded last, from which the search starts."""
    state = controls.state[0]
    while at[0] and origins[at[0]] > state.frame:
        at[0] -= 1
    while at[0] + 1 < len(origins) and origins[at[0] + 1] <= state.frame:
        at[0] += 1
    segment = at[0]
    state.origin, state.ramping = origins[segment], 0
    state.segment_end = math.ceil(origins[segment + 1]) if segment + 1 < len(origins) else _NEVER
    for i in range(len(lanes)):
        lane = lanes[i]
        controls.goal[lane] = values[segment, i]
        controls.slopes[lane], controls.growths[lane] = slopes[segment, i], growths[segment, i]
        controls.activate(lane)
        if slopes[segment, i] or growths[segment, i]:
            state.ramping = 1

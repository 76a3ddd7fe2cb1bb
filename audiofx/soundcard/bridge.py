"""Clock drift compensation: an adaptive resampler between an input and an output device.

The input's callback fills a ring buffer. The output's reads it through a windowed sinc, at a ratio
that a slow control loop steers to keep the latency constant. No sample is dropped or repeated.
"""

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.kernels.callback import Callback
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import acquire, call, inline, release
from audiofx.kernels.ring import READ, SAMPLES, WRITTEN, Ring
from audiofx.pipelines.fade import CHUNK_FRAMES

MAX_DRIFT = 0.005  # crystals differ by a fiftieth of this
MAX_MARGIN_S = 0.1

_TAPS, _PHASES, _KAISER = 96, 256, 10.0
_CUTOFF = 0.93  # of Nyquist: flat to 0.86, and 100 dB down at 1
_MARGIN_S = 0.01  # safety margin for late callbacks; it doubles after each underrun
_SMOOTH_S, _LOOP_S = 0.5, 4.0
_RING_S = 2
_CALM_NS = 1_000_000_000  # after a stall, both streams catch up in bursts for this long
_BLOCK, _STAMP_NS = range(2)  # the input's longest block, and when its latest came
_REAL = ("in_hz", "out_hz", "margin_s", "kept_s", "fraction", "error_s", "drift", "delay_s")
_WHOLE = ("locked", "slips", "block", "then_ns", "calm_ns")
_STATE = np.dtype([*((n, float) for n in _REAL), *((n, np.int64) for n in _WHOLE)])


class Bridge:
    """Connects an input callback to an output callback, in which `engine` runs on the input.

    `state` has the latency that this adds, `delay_s`, the clocks' `drift`, and a count of `slips`:
    times that a stream stalled for so long that the latency had to be reset.
    """

    def __init__(self, listening: Callback, speaking: Callback, engine: Kernel) -> None:
        in_hz, out_hz = listening.tally["rate_hz"], speaking.tally["rate_hz"]
        channels = listening.channels[0]
        ring = Ring(round(_RING_S * in_hz), channels)
        state = np.zeros(1, _STATE)
        state["in_hz"], state["out_hz"], state["margin_s"] = in_hz, out_hz, _MARGIN_S
        state["kept_s"] = _MARGIN_S  # the margin when the delay was last set
        self.state = state[0]
        latest, heard_ns = np.zeros(2, np.int64), listening.began_ns
        push = Kernel(_push, SAMPLES, SAMPLES, writer=ring.writer, latest=latest, now_ns=heard_ns)
        listening.bind(push)
        sincs = _sincs(min(1, out_hz / in_hz))
        pull = Kernel(
            _pull,
            SAMPLES,
            SAMPLES,
            now_ns=speaking.began_ns,
            state=state,
            sincs=sincs,
            weights=np.zeros(sincs.shape[1]),
            heard=np.zeros((CHUNK_FRAMES, channels), np.float32),
            engine=engine,
            data=ring.data,
            marks=ring.marks,
            latest=latest,
        )
        speaking.bind(pull)


def _sincs(band: float) -> Floats:
    """Return the polyphase table. Row i interpolates i / _PHASES of a frame past the centre tap."""
    half = round(_TAPS / band / 2)
    t = np.arange(2 * half) - (half - 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    rows = np.sinc(_CUTOFF * band * t) * np.i0(_KAISER * np.sqrt(1 - (t / half) ** 2))
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def _push(source: Array, sink: Array, writer: Array, latest: Array, now_ns: Array) -> None:
    latest[_BLOCK], latest[_STAMP_NS] = max(latest[_BLOCK], len(source)), now_ns[0]
    call(writer[0], source, source)


@inline
def _steer(state: Array, marks: Array, latest: Array, now_ns: int, frames: int, taps: int) -> float:
    """Update the control loop. Return input frames per output frame, or 0 if too few are ready."""
    s, written = state[0], acquire(marks, WRITTEN)
    s.block = max(s.block, frames)
    seconds, in_block_s = frames / s.out_hz, latest[_BLOCK] / s.in_hz
    waiting_s = (written - marks[READ] - s.fraction - taps) / s.in_hz
    # What the input holds but has not yet delivered counts too, or the error would be a sawtooth.
    coming_s = min(max((now_ns - latest[_STAMP_NS]) * 1e-9, 0.0), in_block_s)
    wanted_s = in_block_s + s.block / s.out_hz + s.margin_s
    error_s = waiting_s + coming_s - wanted_s
    # No margin could have hidden a stall, so a stall must neither widen it nor leave a backlog.
    if s.then_ns and (now_ns - min(s.then_ns, latest[_STAMP_NS])) * 1e-9 > wanted_s + MAX_MARGIN_S:
        s.calm_ns, s.margin_s = now_ns + _CALM_NS, s.kept_s
    s.then_ns, stalled = now_ns, now_ns < s.calm_ns
    if s.locked and waiting_s < seconds * (1 + MAX_DRIFT):
        s.margin_s = s.margin_s if stalled else min(2 * s.margin_s, MAX_MARGIN_S)
        s.locked, s.slips = 0, s.slips + 1
        return 0.0
    if s.locked and error_s > (s.margin_s if stalled else wanted_s + MAX_MARGIN_S):
        s.locked, s.slips = 0, s.slips + 1
    if not s.locked:
        if error_s < 0:
            return 0.0
        release(marks, READ, marks[READ] + int(error_s * s.in_hz))
        s.locked, s.error_s, error_s, s.kept_s = 1, 0.0, 0.0, s.margin_s
    s.error_s += (error_s - s.error_s) * seconds / (seconds + _SMOOTH_S)
    s.drift = min(max(s.drift + s.error_s * seconds / _LOOP_S**2, -MAX_DRIFT), MAX_DRIFT)
    s.delay_s = wanted_s + s.error_s + taps / 2 / s.in_hz
    change = min(max(s.drift + 2 * s.error_s / _LOOP_S, -MAX_DRIFT), MAX_DRIFT)
    return float(s.in_hz / s.out_hz * (1 + change))


def _pull(
    source: Array,
    sink: Array,
    data: Array,
    marks: Array,
    latest: Array,
    now_ns: Array,
    state: Array,
    sincs: Array,
    weights: Array,
    heard: Array,
    engine: Array,
) -> None:
    step = _steer(state, marks, latest, now_ns[0], len(sink), len(weights))
    first, position, mask = marks[READ], state[0].fraction, len(data) - 1
    for start in range(0, len(sink), CHUNK_FRAMES):
        out = sink[start : start + CHUNK_FRAMES]
        for t in range(len(out)):
            frame = int(position)
            phase = (position - frame) * _PHASES
            row = int(phase)
            for i in range(len(weights)):
                weights[i] = sincs[row, i] + (phase - row) * (sincs[row + 1, i] - sincs[row, i])
            for c in range(heard.shape[1]):
                total = 0.0
                for i in range(len(weights) if step else 0):
                    total += weights[i] * data[(first + frame + i) & mask, c]
                heard[t, c] = total
            position += step
        call(engine[0], heard[: len(out)], out)
    state[0].fraction = position - int(position)
    release(marks, READ, first + int(position))

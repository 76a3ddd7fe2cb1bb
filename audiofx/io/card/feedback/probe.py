"""The guard's part of the callback: it keeps what comes in, and marks or lowers what goes out."""

import math

import numpy as np

from audiofx.common.arrays import Array, record
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import acquire, release

HOP_S = 0.005
HOPS = 2048  # that are kept
DIP_SHARE = 1 / 8  # of all frames
CHIP_RATE_HZ = 14_000  # a mark lasts a few frames, which keeps its noise where rooms carry it

_HOP = np.dtype([(name, float) for name in ("power", "peak", "out_peak")])
# As one channel: the input, the output, what marks added to that, and their bare pattern.
_FRAME = np.dtype([(name, np.float32) for name in ("heard", "sent", "noise", "code")])
_KEPT_S = 1.35
_SMOOTHING_S = 0.006


class FeedbackProbe:
    """`kernel` hears the pipeline's input as its source, and works on the output in place.

    At rest it changes no sample. `add_noise` lowers frames chosen at random, which adds noise in
    proportion to the sound; `attenuate` turns all of them down.
    """

    def __init__(self, rate_hz: float, voices: int) -> None:
        size = 1 << math.ceil(math.log2(_KEPT_S * rate_hz))
        self._history = np.full(size, 0, _FRAME)
        self._hops = np.full(2 * HOPS, 0, _HOP)  # each twice, so that the latest lie in a row
        self._hop_frames, self._count = round(HOP_S * rate_hz), np.zeros(1, np.int64)
        smoothing = -math.expm1(-1 / (_SMOOTHING_S * rate_hz))
        lengths = dict(hop=self._hop_frames, chip=max(round(rate_hz / CHIP_RATE_HZ), 1))
        state = record(depth=0.0, gain=1.0, wanted=1.0, smoothing=smoothing, random=1, **lengths)
        self._now = state[0]
        self.kernel = Kernel(
            _probe,
            state=state,
            count=self._count,
            weights=1 / np.arange(1.0, voices + 1),  # unequal: opposite channels must not cancel
            history=self._history,
            hop=np.zeros(1, _HOP),
            hops=self._hops,
        )

    @property
    def frames(self) -> int:
        return int(self._count[0])

    def hops(self) -> Array:
        """Return the levels of the input, and of the output before `attenuate`; the latest last."""
        next_place = self.frames // self._hop_frames % HOPS
        return self._hops[next_place + HOPS // 8 : next_place + HOPS]

    def history(self, start: int) -> Array:
        """Return the frames from that one until now."""
        return self._history.take(np.arange(start, self.frames), mode="wrap")

    def add_noise(self, depth: float) -> None:
        self._now["depth"] = depth

    def attenuate(self, by_db: float) -> None:
        self._now["wanted"] = 10 ** (-by_db / 20)


def _probe(
    source: Array,
    sink: Array,
    state: Array,
    count: Array,
    weights: Array,
    history: Array,
    hop: Array,
    hops: Array,
) -> None:
    now, sums, first = state[0], hop[0], acquire(count, 0)
    depth, wanted, left = now.depth, now.wanted, now.hop - first % max(now.hop, 1)
    for t in range(len(source)):
        heard = sent = 0.0
        for c in range(len(weights)):
            heard += weights[c] * source[t, c]
            sums.power += source[t, c] * source[t, c]
            sums.peak = max(sums.peak, abs(source[t, c]))
        for c in range(sink.shape[1]):
            sent = sent / 2 + sink[t, c]
            sums.out_peak = max(sums.out_peak, abs(sink[t, c]))
        frame = history[(first + t) & (len(history) - 1)]
        frame.heard, frame.sent, frame.noise, frame.code = heard, sent, 0, 0
        if depth or wanted < 1 or now.gain < 1:
            phase = (first + t) % max(now.chip, 1)
            if not phase:  # Knuth's generator for MMIX
                now.random = now.random * 6364136223846793005 + 1442695040888963407
            dips = (now.random >> 61) == 0
            if depth and sent and phase == now.chip // 2:
                frame.code = (DIP_SHARE - dips) * (1 if sent > 0 else -1)
            now.gain += now.smoothing * (wanted - now.gain)
            now.gain = wanted if abs(wanted - now.gain) < 1e-7 else now.gain
            gain, noisy = now.gain * (1 + depth * (DIP_SHARE - dips)), 0.0
            for c in range(sink.shape[1]):
                sink[t, c] = min(max(gain * sink[t, c], -1.0), 1.0)
                noisy = noisy / 2 + sink[t, c]
            frame.noise = noisy - sent
        left -= 1
        if not left:
            at, left = (first + t) // max(now.hop, 1) & (HOPS - 1), now.hop
            for done in hops[at], hops[at + HOPS]:
                done.power, done.peak = sums.power / now.hop, sums.peak
                done.out_peak = sums.out_peak
            sums.power = sums.peak = sums.out_peak = 0.0
    release(count, 0, first + len(source))

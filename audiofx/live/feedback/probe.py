"""The feedback probe: the part of the feedback guard that runs in the audio callback.

It records the input and the output. On request it adds probe noise to the output, attenuates the
output, or plays a test tone. Otherwise it changes no sample.
"""

import math

import numpy as np

from audiofx.common.arrays import Array, Complexes, record
from audiofx.common.decibels import db_to_gain
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import acquire, inline, release

HOP_S = 0.005  # levels are recorded once per hop
HOPS = 2048  # that are kept
DIP_SHARE = 1 / 8  # of all chips
FULL_DEPTH = 1 / (1 - DIP_SHARE)  # a dip then reaches zero, which shows through any clipping

_CHIP_RATE_HZ = 14_000  # keeps the probe noise in the band that rooms carry
_HISTORY_S = 1.35
_SMOOTHING_S = 0.006
_HOP = np.dtype([(name, float) for name in ("power", "peak", "out_peak")])
# Mixed to mono: the input, the output, the probe noise added to it, and the noise's random code.
_FRAME = np.dtype([(name, np.float32) for name in ("heard", "sent", "noise", "code")])


class FeedbackProbe:
    """Records and alters the audio for the guard.

    `kernel` takes the pipeline's input as its source, and works on the output in place.
    """

    def __init__(self, rate_hz: float, voices: int, channels: int) -> None:
        size = 1 << math.ceil(math.log2(_HISTORY_S * rate_hz))
        self.rate_hz = rate_hz
        self._history = np.full(size, 0, _FRAME)
        self._outputs = np.full((size, channels), 0, np.float32)
        self._hops = np.full(2 * HOPS, 0, _HOP)  # each twice, so that the latest are contiguous
        self._hop_frames, self._count = round(HOP_S * rate_hz), np.zeros(1, np.int64)
        self._phasors = np.zeros((channels, 2))
        state = record(
            depth=0.0,
            random=1,
            gain=1.0,
            wanted_gain=1.0,
            tone=0.0,
            wanted_tone=0.0,
            tone_step=0.0,
            smoothing=-math.expm1(-1 / (_SMOOTHING_S * rate_hz)),
            hop=self._hop_frames,
            chip=max(round(rate_hz / _CHIP_RATE_HZ), 1),
        )
        self._now = state[0]
        self.kernel = Kernel(
            _probe,
            state=state,
            count=self._count,
            weights=1 / np.arange(1.0, voices + 1),  # unequal: opposite channels must not cancel
            phasors=self._phasors,
            history=self._history,
            outputs=self._outputs,
            hop=np.zeros(1, _HOP),
            hops=self._hops,
        )

    @property
    def frames(self) -> int:
        return int(self._count[0])

    @property
    def time_s(self) -> float:
        """The seconds of audio so far."""
        return self.frames / self.rate_hz

    def hops(self) -> Array:
        """Return the levels of the input and of the unattenuated output, the latest last."""
        next_place = self.frames // self._hop_frames % HOPS
        return self._hops[next_place + HOPS // 8 : next_place + HOPS]

    def latest(self, seconds: float) -> Array:
        """Return the numbers of the latest frames, for `history` and `outputs`."""
        end = self.frames
        return np.arange(end - round(seconds * self.rate_hz), end)

    def history(self, frames: Array) -> Array:
        """Return the mono record of these frames."""
        return self._history.take(frames % len(self._history))

    def outputs(self, frames: Array) -> Array:
        """Return each output channel at these frames, as it was before the probe changed it."""
        return self._outputs.take(frames % len(self._outputs), axis=0)

    def add_noise(self, depth: float) -> None:
        """Dip the gain in chips chosen at random, which adds noise in proportion to the sound."""
        self._now["depth"] = depth

    def attenuate(self, by_db: float) -> None:
        self._now["wanted_gain"] = db_to_gain(-by_db)

    def tune(self, freq_hz: float, phasors: Complexes) -> None:
        """Set the test tone's frequency, and each channel's amplitude and phase at frame 0."""
        self._now["tone_step"] = 2 * math.pi * freq_hz / self.rate_hz
        self._phasors[:] = np.c_[phasors.real, phasors.imag]

    def play_tone(self, amplitude: float) -> None:
        """Add the test tone to the output. A negative amplitude inverts it, and 0 stops it."""
        self._now["wanted_tone"] = amplitude


@inline
def _smoothed(value: float, wanted: float, smoothing: float) -> float:
    if abs(wanted - value) < 1e-7:
        return wanted
    return value + smoothing * (wanted - value)


@inline
def _add_tone(sink: Array, t: int, phasors: Array, amplitude: float, angle: float) -> None:
    real, imaginary = amplitude * math.cos(angle), amplitude * math.sin(angle)
    for c in range(sink.shape[1]):
        tone = phasors[c, 0] * real - phasors[c, 1] * imaginary
        sink[t, c] = min(max(sink[t, c] + tone, -1.0), 1.0)


def _probe(
    source: Array,
    sink: Array,
    state: Array,
    count: Array,
    weights: Array,
    phasors: Array,
    history: Array,
    outputs: Array,
    hop: Array,
    hops: Array,
) -> None:
    now, sums, first = state[0], hop[0], acquire(count, 0)
    depth, wanted_gain, wanted_tone = now.depth, now.wanted_gain, now.wanted_tone
    left = now.hop - first % max(now.hop, 1)
    for t in range(len(source)):
        place, heard, sent = (first + t) & (len(history) - 1), 0.0, 0.0
        for c in range(len(weights)):
            heard += weights[c] * source[t, c]
            sums.power += source[t, c] * source[t, c]
            sums.peak = max(sums.peak, abs(source[t, c]))
        for c in range(sink.shape[1]):
            sent, outputs[place, c] = sent / 2 + sink[t, c], sink[t, c]
            sums.out_peak = max(sums.out_peak, abs(sink[t, c]))
        frame = history[place]
        frame.heard, frame.sent, frame.noise, frame.code = heard, sent, 0, 0
        if depth or wanted_gain < 1 or now.gain < 1:
            phase = (first + t) % max(now.chip, 1)
            if not phase:  # Knuth's generator for MMIX
                now.random = now.random * 6364136223846793005 + 1442695040888963407
            code = DIP_SHARE - 1 if now.random >> 61 == 0 else DIP_SHARE  # its mean is 0
            if depth and sent and phase == now.chip // 2:
                frame.code = code if sent > 0 else -code
            now.gain = _smoothed(now.gain, wanted_gain, now.smoothing)
            gain, noisy = now.gain * (1 + depth * code), 0.0
            for c in range(sink.shape[1]):
                sink[t, c] = min(max(gain * sink[t, c], -1.0), 1.0)
                noisy = noisy / 2 + sink[t, c]
            frame.noise = noisy - sent
        if wanted_tone or now.tone:
            now.tone = _smoothed(now.tone, wanted_tone, now.smoothing)
            _add_tone(sink, t, phasors, now.tone, now.tone_step * (first + t))
        left -= 1
        if not left:
            at, left = (first + t) // max(now.hop, 1) & (HOPS - 1), now.hop
            for done in hops[at], hops[at + HOPS]:
                done.power, done.peak = sums.power / now.hop, sums.peak
                done.out_peak = sums.out_peak
            sums.power = sums.peak = sums.out_peak = 0.0
    release(count, 0, first + len(source))

"""An equalizer and a vocoder side by side, with a bypass and meters, as one pipeline."""

from collections.abc import Sequence

import numpy as np

from audiofx.common.arrays import Array
from audiofx.filters.parametric import Biquad, response_db
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import call, copy, inline
from audiofx.kernels.ring import Ring
from audiofx.pipelines.analyzer import Analyzer
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.equalizer import Equalizer
from audiofx.pipelines.fade import FADE_S, crossfade
from audiofx.pipelines.switch import Switch
from audiofx.pipelines.vocoder import Vocoder

_CHUNK_FRAMES = 256
_DRY, _EQUALIZED, _VOCODED = range(3)
_STARTED, _LEFT, _LENGTH, _ANALYZE_OUTPUT = range(4)
_POINTS_IN_A_BAND = 8
_K_WEIGHTING = (Biquad("highshelf", 1500, 4, q=0.7071), Biquad("highpass", 38, q=0.5))  # BS.1770


class Rack(Pipeline):
    """Plays the equalizer, the vocoder or the input. Any thread may change it, without a click.

    Mono comes out on two channels, so that a vocoder can spread it. `before` and `after` are
    third-octave meters.
    """

    def __init__(self, equalizer: Equalizer, analyzer: Analyzer) -> None:
        rate_hz, channels = equalizer.rate_hz, equalizer.channels
        super().__init__(rate_hz, channels, max(channels, 2))
        self.equalizer = equalizer
        self.before, self.after = Analyzer(rate_hz, channels), Analyzer(rate_hz, self.out_channels)
        self._analyzers = Switch([analyzer], rate_hz, channels)
        self._vocoders = Switch([_Unplugged(rate_hz, channels)], rate_hz, channels)
        self._mail, gains = Mailbox(3), np.eye(3)[_EQUALIZED]
        self._status = np.array([0, 0, round(FADE_S * rate_hz), 1], np.int64)
        self._kernel = Kernel(
            _run,
            meters=[kernel_of(each) for each in (self.before, self.after, self._analyzers)],
            effects=[kernel_of(equalizer), kernel_of(self._vocoders)],
            flag=self._mail.flag,
            letter=self._mail.letter,
            old=gains.copy(),
            new=gains.copy(),
            status=self._status,
            equalized=np.zeros((_CHUNK_FRAMES, channels)),
            vocoded=np.zeros((_CHUNK_FRAMES, 2)),
            faded=np.zeros((_CHUNK_FRAMES, self.out_channels)),
            nothing=np.zeros((_CHUNK_FRAMES, 0)),
        )

    def plug_analyzer(self, analyzer: Analyzer, at_output: bool) -> None:
        """Give the input or the output to another analyzer, of as many channels as the input."""
        self._status[_ANALYZE_OUTPUT] = at_output
        self._analyzers.replace([analyzer])

    def plug_vocoder(
        self, vocoder: Vocoder, voice: Sequence[int], carrier: Sequence[int], ring: Ring | None
    ) -> None:
        """Fade to another stereo vocoder. Its carrier is some columns of the input, or `ring`."""
        self._vocoders.replace([_Plugged(vocoder, self.channels, voice, carrier, ring)])

    def route(self, vocoder: bool, bypass: bool) -> float:
        """Play one effect or, in its place, the input at its loudness. Return that gain in dB."""
        gain_db = self._loudness_gain_db() if bypass and not vocoder else 0.0  # a vocoder has none
        path = _DRY if bypass else _VOCODED if vocoder else _EQUALIZED
        self._mail.post(np.eye(3)[path] * 10 ** (gain_db / 20))
        return gain_db

    def _loudness_gain_db(self) -> float:
        """By how much the equalizer raises the K-weighted power of all that has come in.

        Working from the spectrum, not from a meter on the output, follows a fader at once.
        Until there has been a sound, the input is taken for pink noise.
        """
        heard = self.before.levels()
        power = np.nan_to_num(10 ** (heard.leq_db / 10))
        power = power if power.any() else np.ones_like(power)
        low_hz, high_hz = heard.edges_hz.T
        freq_hz = np.geomspace(low_hz, high_hz, 2 * _POINTS_IN_A_BAND + 1)[1::2]
        weights = 10 ** (response_db(_K_WEIGHTING, freq_hz, 48_000)[..., None] / 10) * power
        gains = np.stack([self.equalizer.response(freq_hz, c) for c in range(self.channels)], -1)
        return float(10 * np.log10(max(np.average(abs(gains) ** 2, weights=weights), 1e-20)))


class _Unplugged(Pipeline):
    """Holds the vocoder's place, so that one is built only when it is wanted."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        super().__init__(rate_hz, channels, 2)
        self._kernel = Kernel(_silence)


class _Plugged(Pipeline):
    """Gathers a vocoder's voice and carrier. It takes at most a chunk at a time."""

    def __init__(
        self,
        vocoder: Vocoder,
        channels: int,
        voice: Sequence[int],
        carrier: Sequence[int],
        ring: Ring | None,
    ) -> None:
        super().__init__(vocoder.rate_hz, channels, 2)
        self._vocoder, ring = vocoder, ring or Ring(1, 0)
        gains = np.zeros((vocoder.channels, channels))
        gains[0, voice] = 1 / len(voice)
        gains[1 : 1 + len(carrier)] = np.eye(channels)[list(carrier)]
        self._kernel = Kernel(
            _vocode,
            vocoder=kernel_of(vocoder),
            gains=gains,
            reader=ring.reader,
            carried=np.zeros((_CHUNK_FRAMES, ring.data.shape[1]), np.float32),
            gathered=np.zeros((_CHUNK_FRAMES, vocoder.channels)),
        )


def _silence(source: Array, sink: Array) -> None:
    for t in range(len(source)):
        sink[t, 0] = sink[t, 1] = 0.0


def _vocode(
    source: Array,
    sink: Array,
    vocoder: Array,
    gains: Array,
    reader: Array,
    carried: Array,
    gathered: Array,
) -> None:
    for t in range(len(source)):
        for to in range(len(gains)):
            gathered[t, to] = 0.0
            for c in range(source.shape[1]):
                gathered[t, to] += gains[to, c] * source[t, c]
    call(reader[0], carried[: len(source)], carried)
    for t in range(len(source)):
        for c in range(carried.shape[1]):
            gathered[t, 1 + c] = carried[t, c]
    call(vocoder[0], gathered[: len(source)], sink)


@inline
def _mix(gains: Array, dry: Array, equalized: Array, vocoded: Array, sink: Array) -> None:
    for c in range(sink.shape[1]):
        column = min(c, dry.shape[1] - 1)
        for t in range(len(dry)):
            sink[t, c] = gains[_DRY] * dry[t, column] + gains[_EQUALIZED] * equalized[t, column]
        if c < 2:
            for t in range(len(dry)):
                sink[t, c] += gains[_VOCODED] * vocoded[t, c]


def _run(
    source: Array,
    sink: Array,
    meters: Array,
    effects: Array,
    flag: Array,
    letter: Array,
    old: Array,
    new: Array,
    status: Array,
    equalized: Array,
    vocoded: Array,
    faded: Array,
    nothing: Array,
) -> None:
    start = 0
    while start < len(source):
        if not status[_LEFT] and collect(flag, letter, new):
            status[_LEFT] = status[_LENGTH] * status[_STARTED]
        if not status[_STARTED]:
            copy(new, old)
            status[_STARTED] = 1
        stop = min(len(source), start + min(_CHUNK_FRAMES, status[_LEFT] or _CHUNK_FRAMES))
        x, y = source[start:stop], sink[start:stop]
        start = stop
        call(effects[0], x, equalized)
        if old[_VOCODED] or new[_VOCODED]:
            call(effects[1], x, vocoded)
        _mix(new, x, equalized, vocoded, y)
        if status[_LEFT]:
            _mix(old, x, equalized, vocoded, faded)
            crossfade(faded, y, status[_LENGTH] - status[_LEFT], status[_LENGTH])
            status[_LEFT] -= len(x)
            if not status[_LEFT]:
                copy(new, old)
        call(meters[0], x, nothing)
        call(meters[1], y, nothing)
        for t in range(len(x)):
            for c in range(x.shape[1]):
                equalized[t, c] = y[t, c] if status[_ANALYZE_OUTPUT] else x[t, c]
        call(meters[2], equalized[: len(x)], nothing)

"""The analyzer's input stage: DC removal, microphone correction and frequency weightings."""

from collections.abc import Sequence

import numpy as np

from audiofx.analyzer.microphone import Microphone, inverse_filter
from audiofx.analyzer.sample_monitor import SampleMonitor
from audiofx.common.arrays import Array, Floats
from audiofx.filters.weightings import weighting_filter
from audiofx.host.bank import Bank, Precision
from audiofx.host.registry import installed
from audiofx.kernels.kernel import Kernel, aligned_zeros
from audiofx.kernels.layout import frames
from audiofx.kernels.ops import call, inline

_CHUNK_FRAMES = 256
_DRIFT_S, _DRIFT_FRAMES = 5, 40_000  # an offset is followed so slowly that 1 Hz loses 0.004 dB


class InputStage:
    """The weighting filters.

    `kernel` turns (frames, channels) into (frames, weightings * channels).
    """

    def __init__(
        self,
        rate_hz: float,
        weightings: Sequence[str],
        microphones: Sequence[Microphone | None],
        precision: Precision,
    ) -> None:
        channels = len(microphones)
        self.watch = SampleMonitor(channels)
        self._pace = 1 / max(_DRIFT_S * rate_hz, _DRIFT_FRAMES)
        self._first_offsets, self.offsets, self._paces = np.zeros((3, channels))
        self._banks: list[Bank] = []
        correction, splitter, width = [], [], 1
        if any(microphones):
            bank, taps = inverse_filter(microphones, rate_hz)
            self._banks.append(bank)
            correction.append(bank.mixer(bank.pack(taps)))
        columns = np.full((len(weightings), channels), -1)
        if rows := [i for i, name in enumerate(weightings) if name != "Z"]:
            functions = [weighting_filter(weightings[i], rate_hz) for i in rows]
            topology = installed().cheapest(max(functions, key=lambda each: len(each.poles)))
            realizations = list(map(topology.realize, functions))
            bank = topology.compile(realizations, rate_hz, channels, "float64")
            self._banks.append(bank)
            splitter, width, columns[rows] = [bank.splitter], bank.width, bank.columns.T
        self.kernel = Kernel(
            _prepare,
            frames(),
            frames(precision),
            watch=self.watch.kernel,
            offsets=self.offsets,
            paces=self._paces,
            correction=correction,
            plain=np.zeros((_CHUNK_FRAMES, channels)),
            weightings=splitter,
            weighted=aligned_zeros((_CHUNK_FRAMES, width)),
            columns=columns,
        )

    @property
    def follows(self) -> Array:
        """For each channel, whether its offset is taken off."""
        return self._paces > 0

    def follow(self, offsets: Floats) -> None:
        """Take off these offsets, and follow their drift. NaN leaves a channel as it is."""
        self._first_offsets[:] = self.offsets[:] = np.nan_to_num(offsets)
        self._paces[:] = np.where(np.isnan(offsets), 0, self._pace)

    def reset(self) -> None:
        self.offsets[:] = self._first_offsets
        self.watch.reset()
        for bank in self._banks:
            bank.reset()


@inline
def _centre(x: Array, out: Array, offsets: Array, paces: Array) -> None:
    for c in range(len(offsets)):
        offset, pace = offsets[c], paces[c]
        if pace:
            for t in range(len(x)):
                out[t, c] = x[t, c] - offset
                offset += pace * out[t, c]
            offsets[c] = offset
        else:
            for t in range(len(x)):
                out[t, c] = x[t, c]


def _prepare(
    source: Array,
    sink: Array,
    watch: Array,
    offsets: Array,
    paces: Array,
    correction: Array,
    plain: Array,
    weightings: Array,
    weighted: Array,
    columns: Array,
) -> None:
    """`columns` says where each weighting of each channel is in `weighted`; -1 is for Z."""
    for start in range(0, len(source), _CHUNK_FRAMES):
        given, out = source[start : start + _CHUNK_FRAMES], sink[start : start + _CHUNK_FRAMES]
        x = plain[: len(given)]
        call(watch[0], given, x)
        _centre(given, x, offsets, paces)
        if len(correction):
            call(correction[0], x, x)
        if len(weightings):
            call(weightings[0], x, weighted)
        for k in range(len(columns)):
            for c in range(len(offsets)):
                column, place = columns[k, c], k * len(offsets) + c
                if column < 0:
                    for t in range(len(x)):
                        out[t, place] = x[t, c]
                else:
                    for t in range(len(x)):
                        out[t, place] = weighted[t, column]

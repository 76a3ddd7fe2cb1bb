"""The multirate analyzer's tiers: groups of bands that share a sample rate, bank and detector."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from audiofx.analyzer.bands import Band
from audiofx.analyzer.decimation import Decimator
from audiofx.analyzer.detector import Detector
from audiofx.common.arrays import Array, Floats
from audiofx.filters.weightings import TimeWeighting
from audiofx.host.bank import Bank, Precision
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.layout import frames
from audiofx.kernels.machine import register_lanes
from audiofx.kernels.ops import call


class Tier(NamedTuple):
    """Neighbouring bands that run at the rate divided by `thinning`."""

    bands: list[Band]
    thinning: int
    bank: Bank | None


class Tiers:
    """All the tiers of an analyzer, read as one detector.

    Measures (frames, inputs), when each of `listeners` is called on them, in any order.

    `tiers` rise. The last is at the full rate, and its bank ends in a spare filter, whose lane
    the total takes. `columns` says where each band and then the total of each input is, among
    the columns of all detectors together.
    """

    def __init__(
        self,
        tiers: Sequence[Tier],
        rate_hz: float,
        inputs: int,
        weighting: TimeWeighting,
        precision: Precision,
        spans: int,
    ) -> None:
        self.tiers = tiers
        self.heard = np.zeros(1, np.int64)  # whoever calls the listeners counts the frames here
        self.asleep = np.zeros((len(tiers), 1), np.int64)  # the samples that each is to pass over
        self._detectors: list[Detector] = []
        self._decimators: list[Decimator] = []
        self._jobs: Iterator[None] = iter(())
        self._helping: list[Future[None]] = []
        kernels, places, before = [], [], 0
        for tier, asleep in zip(tiers, self.asleep, strict=True):
            bank, has_total = tier.bank, tier is tiers[-1]
            lanes = min(register_lanes(precision), 8)
            settling_s = np.full(bank.width if bank else -(-inputs // lanes) * lanes, np.inf)
            columns = bank.columns if bank else np.arange(inputs)[:, None]
            settling_s[columns] = [band.settling_s for band in tier.bands] + (
                [0] if has_total else []
            )
            detector = Detector(settling_s, rate_hz, weighting, precision, spans, tier.thinning)
            self._detectors.append(detector)
            places.append(before + columns)
            before += len(settling_s)
            kernel = Kernel(
                _measure,
                frames(precision),
                frames(precision),
                asleep=asleep,
                bank=[bank.splitter] if bank else [],
                signals=detector.signals,
                totals=columns[: inputs if has_total else 0, -1].copy(),
                detector=detector.kernel,
            )
            kernels.append((tier.thinning, kernel))
        self.columns = np.concatenate(places, axis=1)
        self.listeners: list[Kernel] = []
        for halvings in reversed(range(tiers[0].thinning.bit_length())):
            if self.listeners:
                self._decimators.append(Decimator(self.listeners, inputs, precision))
            own = [kernel for thinning, kernel in kernels if thinning == 1 << halvings]
            self.listeners = own + [each.kernel for each in self._decimators[-1:]]

    def share(self, inputs: Array, pool: Executor, helpers: int) -> None:
        """Start measuring `inputs` on other threads, and return. A summary waits for them."""
        self.finish()
        self.heard += len(inputs)
        self._jobs = map(lambda kernel: kernel(inputs, inputs), self.listeners)  # noqa: C417
        self._helping = [pool.submit(self._work) for _ in range(helpers)]

    def _work(self) -> None:
        for _ in self._jobs:  # unlike a generator, a map may be drawn on by several threads
            pass

    def finish(self) -> None:
        """Do what is left of the shared work, and wait for the rest."""
        self._work()
        while self._helping:
            self._helping.pop().result()

    @property
    def frames(self) -> int:
        """How many frames have been measured since the last restart."""
        return int(self.heard[0])

    def readings(self) -> Floats:
        """As `Detector.readings`."""
        return np.concatenate([each.readings() for each in self._detectors], axis=1)

    def summary(self, span: int, clear: bool = False) -> Floats:
        """As `Detector.summary`."""
        self.finish()
        return np.concatenate([each.summary(span, clear) for each in self._detectors])

    def clear(self) -> None:
        """Empty all tallies."""
        self.finish()
        for detector in self._detectors:
            detector.clear()

    def restart(self) -> None:
        """Let the detectors forget past input, but not the filters."""
        self.finish()
        self.heard[:] = self.asleep[:] = 0
        for detector in self._detectors:
            detector.reset()

    def reset(self) -> None:
        """Forget past input."""
        self.restart()
        for decimator in self._decimators:
            decimator.reset()
        for tier in self.tiers:
            if tier.bank:
                tier.bank.reset()


def _measure(
    source: Array,
    sink: Array,
    asleep: Array,
    bank: Array,
    signals: Array,
    totals: Array,
    detector: Array,
) -> None:
    start = min(asleep[0], len(source))
    asleep[0] -= start
    while start < len(source):
        x = source[start : start + len(signals)]
        start += len(x)
        if len(bank):
            call(bank[0], x, signals)
        for c in range(len(totals)):
            column = max(totals[c], 0)  # the bound spares a test for a negative index
            for t in range(len(x)):
                signals[t, column] = x[t, c]
        call(detector[0], signals[: len(x)], signals)

"""Cuts a response into partitions, and plans the passes that the convolver's kernel runs."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from audiofx.plugin import Array, Lanes, SteppedFft, aligned_zeros
from audiofx_effects import convolution as kernel
from audiofx_effects.convolution import LANES, TICK

_SIZES = (TICK, 512, 4096, 32_768)
# About what a unit of each kind of pass takes, so that each tick gets the same.
_COST, _PRODUCT_COST, _LAST_STEP_COST = 2, 3, 12


class Route(NamedTuple):
    """An input channel, the output that it is added to, and the response on the way."""

    source: int
    sink: int
    response: int


def arrays_for(
    taps: Array, early: int, routes: Sequence[Route], channels: int, out_channels: int
) -> dict[str, Any]:
    """Return the kernel's arrays for (frames, responses). The dry sound waits `early` frames."""
    levels = list(_levels(len(taps)))
    fft = SteppedFft([size for size, _, _ in levels], twist=0.25)  # x^size = i
    plan, frames = _PassPlan(routes, fft), max(early + LANES, 2 * TICK)
    for size, start, stop in levels:
        plan.add_level(size, start, taps[start:stop])
        frames = max(frames, 3 * size)  # a period's two blocks are read during a third
    frames = 1 << (frames - 1).bit_length()
    past, due = aligned_zeros((channels, frames)), aligned_zeros((out_channels, frames))
    spectra = aligned_zeros((2 * plan.spectra, LANES))
    tables = aligned_zeros((sum(map(len, plan.tables)), LANES))
    if plan.tables:
        np.concatenate(plan.tables, out=tables)
    heads = aligned_zeros((taps.shape[1], TICK + LANES, LANES))
    for lane in range(LANES):
        heads[:, TICK + lane - np.arange(min(len(taps), TICK)), lane] = taps[:TICK].T
    tables.flags.writeable = heads.flags.writeable = False
    return dict(
        clock=np.array([0, early], np.int64),
        routes=np.array(routes, np.int64).reshape(-1, 3),
        heads=Lanes(heads),
        levels=np.array(plan.levels, kernel.LEVEL),
        passes=np.array(plan.passes, kernel.PASS),
        shares=np.array(plan.shares, np.int64),
        fft=fft,
        tables=Lanes(tables),
        spectra=Lanes(spectra),
        numbers=spectra.reshape(-1),
        past=past,
        past_vectors=Lanes(past.reshape(channels, -1, LANES)),
        due=Lanes(due.reshape(out_channels, -1, LANES)),
    )


def _levels(length: int) -> Iterator[tuple[int, int, int]]:
    """Yield each size of partition, with the taps from and to which it serves.

    A level starts two partitions in: one to gather its input, and one to work. The smallest works
    at once. A larger one pays for its transforms only if it saves some 16 products.
    """
    start = TICK
    for size, larger in zip(_SIZES, (*_SIZES[1:], length), strict=True):
        stop = 2 * larger if length > 4 * larger else length
        if start < stop:
            yield size, start, stop
        start = max(start, stop)


class _PassPlan:
    def __init__(self, routes: Sequence[Route], fft: SteppedFft) -> None:
        self._routes, self._fft = routes, fft
        self.levels: list[tuple[int, ...]] = []
        self.passes: list[tuple[int, ...]] = []
        self.shares: list[int] = []
        self.tables: list[Array] = []
        self.spectra = 1

    def add_level(self, size: int, start: int, taps: Array) -> None:
        units, count = size // TICK, -(-len(taps) // size)
        steps, bins = self._fft.steps(size), self._fft.bins(size)
        responses = [self._table(_spectra(each, size, bins)) for each in taps.T]
        inputs = {c: self._room(count * size) for c in sorted({r.source for r in self._routes})}
        total, passes = self._room(size), []
        for channel, at in inputs.items():
            passes.append((kernel.LOAD, at, count, 0, channel))
            passes += [(kernel.FORWARD, at, count, 0, step) for step in steps]
        for channel in sorted({route.sink for route in self._routes}):
            for route in (each for each in self._routes if each.sink == channel):
                for age in range(count):
                    table = responses[route.response] + age * size // LANES
                    passes.append((kernel.MULTIPLY, inputs[route.source], count, age, table))
            passes += [(kernel.INVERSE, total, 1, 0, step) for step in reversed(steps)]
            passes.append((kernel.STORE, total, 1, 0, channel))
        costs = np.cumsum([0, *(_cost(kind, other == steps[-1]) for kind, *_, other in passes)])
        shares = np.interp(np.linspace(0, costs[-1], units + 1), costs, np.arange(len(costs)))
        places = len(self.passes), len(self.shares), total
        self.levels.append((units.bit_length() - 1, start - size, *places))
        self.passes += passes
        self.shares += np.rint(units * shares).astype(int).tolist()

    def _table(self, values: Array) -> int:
        at = sum(map(len, self.tables)) // 2
        self.tables.append(self._fft.vectors(values))
        return at

    def _room(self, numbers: int) -> int:
        at, self.spectra = self.spectra, self.spectra + numbers // LANES
        return at


def _cost(kind: int, is_last_step: bool) -> int:
    if kind in (kernel.FORWARD, kernel.INVERSE) and is_last_step:
        return _LAST_STEP_COST
    return _PRODUCT_COST if kind == kernel.MULTIPLY else _COST


def _spectra(taps: Array, size: int, bins: Array) -> Array:
    """Each partition's values at the roots of x^size = i, over `size` for the way back."""
    partitions = np.pad(taps, (0, -len(taps) % size)).reshape(-1, size)
    return np.fft.ifft(partitions * np.exp(0.5j * np.pi * np.arange(size) / size))[:, bins]

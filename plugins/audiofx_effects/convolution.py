"""The convolver's kernel: the first taps directly, and the rest by FFT in ever larger partitions.

A real polynomial modulo x^2B + 1 is a complex one modulo x^B - i, with its upper half as the
imaginary part. So 2B frames are one complex transform of size B, and after the product with B taps
the imaginary part is B frames of output.

A level's work for B frames is a list of passes, each of B / TICK units. Every TICK frames it does a
fixed share of them. The load is therefore even, and the samples do not depend on the blocks.
"""

from typing import Any

import numpy as np

from audiofx.plugin import Array, SteppedFft, Vectors, inline

LANES = 8
TICK = LANES * LANES  # frames; a unit is as many complex numbers
LOAD, FORWARD, MULTIPLY, INVERSE, STORE = range(5)

# Places in `spectra` and `tables` count complex vectors: a real one, and then an imaginary one.
# A pass works on one of a ring of `slots` spectra from `at`: the one of `age` periods ago.
# `other` is a channel, a place in `tables`, or a step of the FFT.
PASS = np.dtype([(name, "i8") for name in ("kind", "at", "slots", "age", "other")])
# A period is TICK << `shift` frames, and its output is due `lead` frames after it starts.
LEVEL = np.dtype([(name, "i8") for name in ("shift", "lead", "passes", "shares", "total")])


def convolve(
    source: Array,
    sink: Array,
    wet: Array,
    dry: Array,
    clock: Array,
    routes: Array,
    heads: Vectors,
    levels: Array,
    passes: Array,
    shares: Array,
    fft: SteppedFft,
    tables: Vectors,
    spectra: Vectors,
    numbers: Array,
    past: Array,
    past_vectors: Vectors,
    due: Vectors,
) -> None:
    """`past` and `due` are rings of input and output; `numbers` is `spectra`, not as vectors.

    The first vector of `spectra` is only there to be read as numbers.
    """
    time, early, last, t = clock[0], clock[1], past.shape[1] - 1, 0
    while t < len(source):
        at, lane = time & last, time & LANES - 1
        count = min(len(source) - t, LANES - lane)
        for c in range(source.shape[1]):
            for i in range(count):
                past[c, at + i] = source[t + i, c]
        for c in range(sink.shape[1]):
            total, is_wet = due[c, at // LANES], False
            for r in range(len(routes)):
                if routes[r, 1] == c:
                    total += _head(heads[routes[r, 2]], past[routes[r, 0]], at - lane)
                    is_wet = True
            spectra[0] = total
            for i in range(count):
                x = past[min(c, len(past) - 1), at + i - early & last]
                sink[t + i, c] = wet[t + i] * numbers[lane + i] + dry[t + i] * x if is_wet else x
        time, t = time + count, t + count
        if time % TICK == 0:
            for c in range(len(due)):
                for v in range(LANES):
                    due[c, at // TICK * LANES + v] = 0.0
            for level in levels:
                _tick(level, time, passes, shares, fft, tables, spectra, past_vectors, due)
    clock[0] = time


@inline
def _head(taps: Vectors, past: Array, at: int) -> Vectors:
    """The first taps' share of LANES frames. Input that is yet to come meets zeros."""
    even = odd = taps[0] - taps[0]
    for row in range(LANES + 1):
        x, h = past[at - TICK + LANES * row & len(past) - 1 :], taps[LANES * row :]
        for i in range(0, LANES, 2):
            even += h[i] * x[i]
            odd += h[i + 1] * x[i + 1]
    return even + odd


@inline
def _tick(
    level: Any,
    time: int,
    passes: Array,
    shares: Array,
    fft: SteppedFft,
    tables: Vectors,
    spectra: Vectors,
    past: Vectors,
    due: Vectors,
) -> None:
    units, size = 1 << level.shift, LANES << level.shift
    period, phase = time // TICK >> level.shift, time // TICK & units - 1
    done, goal = shares[level.shares + phase], shares[level.shares + phase + 1]
    now, last = period * size, past.shape[1] - 1
    while done < goal:
        step, first = passes[level.passes + (done >> level.shift)], done & units - 1
        count = min(units - first, goal - done)
        done += count
        at = step.at + (period - step.age) % step.slots * size
        start, stop = LANES * first, LANES * (first + count)
        here = spectra[2 * (at + start) : 2 * (at + stop)]
        if step.kind == MULTIPLY:
            _multiply(
                here, tables[2 * (step.other + start) :], spectra[2 * (level.total + start) :]
            )
        elif step.kind == FORWARD:
            fft.forward(step.other, spectra[2 * at :], first, first + count)
        elif step.kind == INVERSE:
            fft.inverse(step.other, spectra[2 * at :], first, first + count)
        elif step.kind == LOAD:
            older = past[step.other, (now - 2 * size & last) + start :]
            newer = past[step.other, (now - size & last) + start :]
            for v in range(stop - start):
                here[2 * v], here[2 * v + 1] = older[v], newer[v]
        else:
            out = due[step.other, (now + level.lead // LANES & last) + start :]
            for v in range(stop - start):
                out[v] += here[2 * v + 1]
                here[2 * v] = here[2 * v + 1] = 0.0


@inline
def _multiply(x: Vectors, h: Vectors, total: Vectors) -> None:
    for v in range(len(x) // 2):
        re, im = 2 * v, 2 * v + 1
        x_re, x_im, h_re, h_im = x[re], x[im], h[re], h[im]
        total[re] = total[re] + x_re * h_re - x_im * h_im
        total[im] = total[im] + x_re * h_im + x_im * h_re

"""The convolver's kernel: the first taps directly, and the rest by FFT in ever larger partitions.

A real polynomial modulo x^2B + 1 is a complex one modulo x^B - i, with its upper half as the
imaginary part. So 2B frames are one complex transform of size B, and after the product with B taps
the imaginary part is B frames of output. Each butterfly splits x^2n - w^2 into x^n - w and x^n + w.
The last three splits would lie within a vector, so squares of 8 by 8 are transposed before them.

A level's work for B frames is a list of passes, each of B / TICK units. Every TICK frames it does a
fixed share of them. The load is therefore even, and the samples do not depend on the blocks.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from audiofx.plugin import Vectors, inline

Array: TypeAlias = NDArray[Any]

LANES = 8
TICK = LANES * LANES  # frames; a unit is as many complex numbers
LOAD, SPLIT, TRANSPOSE, MULTIPLY, JOIN, STORE = range(6)

# Places in `spectra` and `tables` count complex vectors: a real one, and then an imaginary one.
# A pass works on one of a ring of `slots` spectra from `at`: the one of `age` periods ago.
# `other` is a channel, or a place in `tables`. Butterflies span 2 ** shift vectors.
PASS = np.dtype([(name, "i8") for name in ("kind", "at", "slots", "age", "other", "shift")])
# A period is TICK << `shift` frames, and its output is due `lead` frames after it starts.
LEVEL = np.dtype([(name, "i8") for name in ("shift", "lead", "passes", "shares", "total")])


def convolve(
    source: Array,
    sink: Array,
    wet: float,
    dry: float,
    clock: Array,
    routes: Array,
    treated: Array,
    heads: Vectors,
    levels: Array,
    passes: Array,
    shares: Array,
    tables: Vectors,
    spectra: Vectors,
    numbers: Array,
    past: Array,
    past_vectors: Vectors,
    due: Array,
    due_vectors: Vectors,
) -> None:
    """`past` and `due` are rings of input and output; `numbers` is `spectra`, not as vectors."""
    time, early = clock[0], clock[1]
    last, last_vector = past.shape[1] - 1, past_vectors.shape[1] - 1
    for t in range(len(source)):
        for c in range(source.shape[1]):
            past[c, time & last] = source[t, c]
        for r in range(len(routes)):
            x, ring = source[t, routes[r, 0]], due_vectors[routes[r, 1]]
            head = heads[routes[r, 2], time & LANES - 1]
            for v in range(LANES + 1):
                ring[time // LANES + v & last_vector] += head[v] * x
        for c in range(sink.shape[1]):
            x = past[min(c, len(past) - 1), time - early & last]
            sink[t, c] = wet * due[c, time & last] + dry * x if treated[c] else x
        time += 1
        if time % TICK == 0:
            for c in range(len(due)):
                for i in range(TICK):
                    due[c, (time - TICK & last) + i] = 0.0
            for level in levels:
                _tick(
                    level, time, passes, shares, tables, spectra, numbers, past_vectors, due_vectors
                )
    clock[0] = time


@inline
def _tick(
    level: Any,
    time: int,
    passes: Array,
    shares: Array,
    tables: Vectors,
    spectra: Vectors,
    numbers: Array,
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
        elif step.kind in (SPLIT, JOIN):
            _butterflies(spectra[2 * at :], tables[2 * step.other :], step, start // 2, stop // 2)
        elif step.kind == TRANSPOSE:
            for unit in range(first, first + count):
                _transpose(numbers[2 * (LANES * at + TICK * unit) :])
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


@inline
def _butterflies(x: Vectors, roots: Vectors, step: Any, start: int, stop: int) -> None:
    """(a, b) becomes (a + wb, a - wb); or the reverse, but twice as large."""
    shift, splits = step.shift, step.kind == SPLIT
    for i in range(start, stop):
        block = i >> shift
        a = 2 * (i + (block << shift))
        b = a + (2 << shift)
        w_re, w_im = roots[2 * block], roots[2 * block + 1]
        a_re, a_im, b_re, b_im = x[a], x[a + 1], x[b], x[b + 1]
        if splits:
            re, im = w_re * b_re - w_im * b_im, w_re * b_im + w_im * b_re
            x[a], x[a + 1], x[b], x[b + 1] = a_re + re, a_im + im, a_re - re, a_im - im
        else:
            re, im = a_re - b_re, a_im - b_im
            x[a], x[a + 1] = a_re + b_re, a_im + b_im
            x[b], x[b + 1] = w_re * re + w_im * im, w_re * im - w_im * re


@inline
def _transpose(x: Array) -> None:
    for part in range(2):
        for i in range(LANES):
            for j in range(i):
                a, b = (2 * i + part) * LANES + j, (2 * j + part) * LANES + i
                x[a], x[b] = x[b], x[a]

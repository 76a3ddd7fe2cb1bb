"""The loops around a topology's kernel: chunks, channels and groups of lanes.

A wide bank has one or more groups for each channel. In a narrow one, several channels
share one group: `masks[i]` then marks the lanes of the i-th, and `inputs` is scratch.
"""

from audiofx.common.arrays import Array
from audiofx.kernels.ops import Vectors, call, inline, total

CHUNK_FRAMES = 256  # the scratch arrays then stay in the first-level cache
_SILENT = 1e-30


@inline
def _chunk_end(memory: Array, start: int, frames: int) -> int:
    """Chunks end at fixed places in the stream, so results do not depend on block sizes."""
    if memory[-1] == CHUNK_FRAMES:
        memory[-1] = 0
        # Left alone, a decay would end among subnormal numbers, which some processors hate.
        for i in range(len(memory)):
            memory[i] = memory[i] if abs(memory[i]) > _SILENT else 0
    stop = min(frames, start + CHUNK_FRAMES - int(memory[-1]))
    memory[-1] += stop - start
    return stop


@inline
def _spread(x: Array, first: int, masks: Vectors, inputs: Vectors) -> None:
    first = max(first, 0)  # the bound spares tests for a negative index
    mask = masks[0]
    for t in range(len(x)):
        inputs[t] = mask * x[t, first]
    for i in range(1, min(len(masks), x.shape[1] - first)):
        mask = masks[i]
        for t in range(len(x)):
            inputs[t] += mask * x[t, first + i]


def split(
    source: Array, sink: Array, groups: Array, memory: Array, masks: Vectors, inputs: Vectors
) -> None:
    """Write each group's outputs to its own columns of `sink`."""
    lanes = sink.shape[1] // len(groups)
    start = 0
    while start < len(source):
        stop = _chunk_end(memory, start, len(source))
        x = source[start:stop]
        for group in range(len(groups)):
            out = sink[start:stop, group * lanes]
            if len(masks) == 1:
                call(groups[group], x[:, group * x.shape[1] // len(groups)], out)
            else:
                _spread(x, group * len(masks), masks, inputs)
                call(groups[group], inputs[: len(x)], out)
        start = stop


def mix_narrow(
    source: Array,
    sink: Array,
    groups: Array,
    memory: Array,
    masks: Vectors,
    inputs: Vectors,
    sums: Vectors,
    direct: Array,
) -> None:
    """Add up each channel's taps. `sink` may be `source`; `sums` is zero between calls."""
    start = 0
    while start < len(source):
        stop = _chunk_end(memory, start, len(source))
        x, out = source[start:stop], sink[start:stop]
        for group in range(len(groups)):
            first = group * len(masks)
            _spread(x, first, masks, inputs)
            call(groups[group], inputs[: len(x)], sums)
            for t in range(len(x)):
                for c in range(first, min(first + len(masks), x.shape[1])):
                    out[t, c] = direct[c] * x[t, c] + total(sums[t] * masks[c - first])
                sums[t] = 0.0
        start = stop


def mix_wide(
    source: Array, sink: Array, groups: Array, memory: Array, sums: Vectors, direct: Array
) -> None:
    """As `mix_narrow`. Apart, each compiles in half the time, and most runs need only one."""
    start, each = 0, len(groups) // source.shape[1]
    while start < len(source):
        stop = _chunk_end(memory, start, len(source))
        x, out = source[start:stop], sink[start:stop]
        for c in range(x.shape[1]):
            for group in range(c * each, (c + 1) * each):
                call(groups[group], x[:, c], sums)
            for t in range(len(x)):
                out[t, c] = direct[c] * x[t, c] + total(sums[t])
                sums[t] = 0.0
        start = stop

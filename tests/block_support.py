"""Runs a kernel that is made of building blocks, and holds it to what all of them promise."""

import numpy as np

from audiofx.kernels import bounds
from audiofx.kernels.kernel import Kernel
from audiofx.plugin import Component

RATE = 48_000


def random(*shape):
    return np.random.default_rng(shape).uniform(-1, 1, shape)


def run(function, columns, outputs=1, **arguments):
    """Return the output for these columns, of which any may be one number.

    It must be the same after a reset, in uneven calls, and with every index checked.
    """
    source = np.ascontiguousarray(np.stack(np.broadcast_arrays(*columns), axis=1), float)
    whole, pieces, checked = np.zeros((3, len(source), outputs))
    components = [each for each in arguments.values() if isinstance(each, Component)]
    kernel = Kernel(function, **arguments)
    kernel(source, whole)

    for each in components:
        each.reset()
    cuts = np.sort(np.r_[0, 0, 1, np.random.default_rng(0).integers(0, len(source), 20)])
    for start, stop in zip(cuts, [*cuts[1:], len(source)], strict=True):
        kernel(source[start:stop], pieces[start:stop])
    assert np.array_equal(pieces, whole)

    for each in components:
        each.reset()
    with bounds.checking() as faults:
        Kernel(function, **arguments)(source, checked)
    assert faults == []
    np.testing.assert_allclose(checked, whole, rtol=1e-9, atol=1e-9)
    return whole[:, 0] if outputs == 1 else whole

import numpy as np
import pytest

from audiofx.plugin import TransferFunction


def _with_conjugates(roots):
    return [*roots, *np.conj(roots)]


@pytest.fixture(scope="session")
def table_one():
    """The example of Szentirmai's Section IV."""
    poles = [
        -0.028950107 + 0.79624226j,
        -0.087386703 + 0.90192127j,
        -0.10642659 + 1.0984326j,
        -0.045602221 + 1.2542411j,
    ]
    zeros = [0.25j, 0.5j, 2j, 4j]
    return TransferFunction(_with_conjugates(zeros), _with_conjugates(poles), 1, 1000)


@pytest.fixture(scope="session")
def table_five():
    """The example of his Appendix D."""
    poles = [
        -0.041320302 + 0.81446903j,
        -0.096338325 + 0.94746237j,
        -0.085145570 + 1.1203830j,
        -0.030860810 + 1.2239735j,
    ]
    centre_hz = (660 * 980) ** 0.5
    zeros = _with_conjugates([0, 1280j / centre_hz])
    return TransferFunction(zeros, _with_conjugates(poles), 1, centre_hz)


@pytest.fixture(scope="session")
def solved():
    """A realization's response, straight from its equations, by none of its own methods."""

    def response(chain, freq_hz):
        s, count = 1j * np.asarray(freq_hz) / chain.reference_hz, len(chain.blocks)
        above = [np.polyval(block.numerator[::-1], s) for block in chain.blocks]
        matrix = np.zeros((len(s), count, count), complex)
        for i, block in enumerate(chain.blocks):
            matrix[:, i, i] = np.polyval(block.denominator[::-1], s)
            if i:
                matrix[:, i, i - 1] = -above[i]
                matrix[:, i - 1, i] = -above[i - 1] * chain.feedback[i - 1]
        return chain.gain * np.prod(above, axis=0) / np.linalg.det(matrix)

    return response

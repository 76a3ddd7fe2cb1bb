import json

import pytest

POLES = [
    (-0.028950107, 0.79624226),
    (-0.087386703, 0.90192127),
    (-0.10642659, 1.0984326),
    (-0.045602221, 1.2542411),
]


@pytest.fixture(scope="session")
def example():
    """The poles and zeros of Szentirmai's example, as a --zpk file holds them."""
    return dict(
        zeros=[[0, sign * zero] for zero in (0.25, 0.5, 2, 4) for sign in (1, -1)],
        poles=[[real, sign * imaginary] for real, imaginary in POLES for sign in (1, -1)],
        gain=3.5345e-4,
        reference_hz=1000,
    )


@pytest.fixture
def example_file(example, tmp_path):
    path = tmp_path / "example.json"
    path.write_text(json.dumps(example, indent=1))
    return path

import itertools

import numpy as np
import pytest
import soundfile


@pytest.fixture
def response(tmp_path):
    """Write taps to a file, and return the convolver for it."""
    numbers = itertools.count()

    def write(taps, rate_hz=48_000, **settings):
        path = tmp_path / f"response{next(numbers)}.wav"
        soundfile.write(path, np.asarray(taps, float), rate_hz, "DOUBLE")
        return {"effect": "convolver", "file": path, **settings}

    return write

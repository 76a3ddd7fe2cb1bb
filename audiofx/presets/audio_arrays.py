"""Audio that is given as an array where a setting names a file.

An effect's `build` is promised a path, so the array becomes a temporary file. That happens when the
effect is built, since only then is the rate of an array known that was given without one.
"""

import os
import shutil
import tempfile
import threading
import weakref
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.common.quantities import whole_rate

_MAX_CHANNELS = 64
_MOST_NUMBERS = 64 * 64  # that any other kind of setting holds
_writing = threading.Lock()


class AudioArray:
    """A copy of some samples, with their rate, or None for that of the chain."""

    def __init__(
        self, samples: Any, rate_hz: float | None = None, is_checked: bool = False
    ) -> None:
        import numpy as np  # which `--help` does not need

        self.samples, self.rate_hz = np.asarray(samples).copy(), rate_hz
        self.is_checked = is_checked
        self._files: dict[int, Path] = {}

    def file_at(self, chain_hz: float) -> Path:
        """Return a WAV file of the samples. It lasts as long as this object."""
        import soundfile

        rate_hz = round(self.rate_hz or chain_hz)
        with _writing:
            if not (rate_hz in self._files and self._files[rate_hz].exists()):
                folder = tempfile.mkdtemp(prefix="audiofx-")
                weakref.finalize(self, _remove, folder, os.getpid())
                path = Path(folder, "array.wav")
                try:
                    soundfile.write(path, self.samples, rate_hz, "DOUBLE", format="RF64")
                except soundfile.LibsndfileError as error:
                    raise AudiofxError(f"Cannot keep an array in {folder}: {error}") from None
                self._files[rate_hz] = path
            return self._files[rate_hz]

    def __reduce__(self) -> tuple[Any, ...]:
        return AudioArray, (self.samples, self.rate_hz, self.is_checked)

    def __repr__(self) -> str:
        return f"<an array of shape {self.samples.shape}>"


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker leaves its parent's file alone
        shutil.rmtree(folder, ignore_errors=True)


def can_only_be_audio(value: Any) -> bool:
    """Say whether a value is an array that no list of numbers could stand for."""
    if not hasattr(value, "__array__"):
        return False
    import numpy as np

    array = np.asarray(value)
    is_pcm = array.dtype.kind in "iu" and array.itemsize <= 2 and array.size > _MAX_CHANNELS
    return is_pcm or array.size > _MOST_NUMBERS


def checked_audio(key: str, value: Any) -> AudioArray:
    """Return samples, or a pair of samples and their rate, as floats of (frames, channels)."""
    import numpy as np

    rate_hz = None
    if isinstance(value, tuple) and len(value) == 2 and not isinstance(value[0], Real):
        is_pair = isinstance(value[1], Real)
        value, rate_hz = (value[0], whole_rate(value[1])) if is_pair else (value, None)
    if isinstance(value, AudioArray):
        if value.is_checked and rate_hz is None:
            return value
        value, rate_hz = value.samples, rate_hz or value.rate_hz
    samples: Any = np.empty(0, object)
    with suppress(ValueError, TypeError):
        samples = np.asarray(value)
    if samples.dtype.kind in "iu" and samples.itemsize <= 4 and isinstance(value, np.ndarray):
        samples = samples / 2.0 ** (8 * samples.itemsize - 1) - (samples.dtype.kind == "u")
    elif samples.dtype.kind in "iu" and samples.size and abs(samples).max() <= 1:
        samples = samples.astype(float)  # as in [1, 0, 0]
    shape = samples.shape
    samples = samples.reshape(-1, 1) if samples.ndim == 1 else samples
    if samples.dtype.kind != "f" or samples.ndim != 2 or not samples.size:
        raise SettingError(f"{named(key)} must be a file, or an array of floats with some frames.")
    if samples.shape[-1] > _MAX_CHANNELS:
        raise SettingError(f"{named(key)} has shape {shape}, not (frames, channels); transpose it.")
    if not np.isfinite(samples).all():
        raise SettingError(f"{named(key)} holds NaN or infinity; repair or remove that sample.")
    return AudioArray(samples.astype(float, copy=False), rate_hz, is_checked=True)


def as_file(value: Any, chain_hz: float) -> Any:
    """Return a setting's value as an effect is given it."""
    return value.file_at(chain_hz) if isinstance(value, AudioArray) else value

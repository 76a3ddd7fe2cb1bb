"""The base class of all pipelines, and the checks on the audio that goes into one."""

import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import notice
from audiofx.common.quantities import MAX_RATE_HZ, MIN_RATE_HZ, check_range
from audiofx.kernels.kernel import Kernel

if TYPE_CHECKING:
    from audiofx.pipelines.clock import Clock

MAX_CHANNELS = 64
ATTEND_FRAMES = 1 << 15  # the most that a kernel is given between two calls of `attend`
_CONVERT_SAMPLES = 1 << 15  # converted a piece at a time, samples stay in the cache


class Pipeline:
    """A compiled kernel from float64 (frames, channels) to (frames, out_channels), with its state.

    Files, sound cards and `process` all run that one kernel, so they give the same output.
    It takes any number of frames, never allocates or waits, and leaves its source unchanged.
    """

    _kernel: Kernel
    _lowest_rate_hz = MIN_RATE_HZ
    delay_frames = 0  # the latency: by how much the output lags
    memory_frames = 0  # the warm-up: how long the past matters, where no impulse would show it
    tail_frames: int | None = None  # how long it sounds after its input has ended, if declared
    max_gain_db: float | None = None  # no steady tone is raised by more
    ceiling_db: float | None = None  # no sample of the output is higher

    def __init__(self, rate_hz: float, channels: int, out_channels: int | None = None) -> None:
        self.rate_hz = check_range(
            "The sample rate", rate_hz, self._lowest_rate_hz, MAX_RATE_HZ, "Hz"
        )
        if check_range("The number of channels", channels, 1, MAX_CHANNELS) % 1:
            raise SettingError(f"The number of channels must be a whole number, not {channels}.")
        self.channels = int(channels)
        self.out_channels = self.channels if out_channels is None else out_channels
        self._running = threading.Lock()

    def reset(self) -> None:
        """Forget past input; keep the settings."""
        raise NotImplementedError

    def _shares(self, cores: int) -> list["Pipeline"]:
        return []

    def _parts(self) -> Sequence["Pipeline"]:
        """Return the pipelines that run within this one."""
        return ()

    def _response(self, freq_hz: Floats) -> Complexes | None:
        return None

    def _meters(self) -> dict[str, Any]:
        return {}

    def _place(self, clock: "Clock | None", offset: int) -> None:
        for part in self._parts():
            part._place(clock, offset)

    def _attend(self) -> None:
        for part in self._parts():
            part._attend()

    def _finish(self) -> None:
        for part in self._parts():
            part._finish()

    def _close(self) -> None:
        for part in self._parts():
            part._close()

    def _run(self, block: ArrayLike) -> Floats:
        """Check a block and pass it through the kernel. float32 stays so; all else is float64."""
        given = as_array(block)
        samples = as_frames(given, self.channels)
        dtype = np.float32 if given.dtype == np.float32 else np.float64
        out = np.empty((len(samples), self.out_channels), dtype)
        with self._running:
            if samples.dtype == np.float64 and samples.flags.c_contiguous:
                drive(self, samples, out)
            else:
                step = _CONVERT_SAMPLES // self.channels
                sink = np.empty((min(step, len(samples)), self.out_channels))
                for start in range(0, len(samples), step):
                    source = to_float(samples[start : start + step])
                    drive(self, source, sink)
                    out[start : start + step] = sink[: len(source)]
        return out[:, 0] if given.ndim == 1 and self.out_channels == 1 else out


def kernel_of(pipeline: Pipeline) -> Kernel:
    """Return the kernel that drivers and other kernels call. Users' programs have no need of it."""
    return pipeline._kernel


def drive(pipeline: Pipeline, source: Array, sink: Array) -> None:
    """Run a pipeline on float64 (frames, channels), from a thread that may wait for a file."""
    for start in range(0, len(source), ATTEND_FRAMES):
        pipeline._attend()
        pipeline._kernel(source[start : start + ATTEND_FRAMES], sink[start:])


def attend(pipeline: Pipeline) -> None:
    """Do what its kernel cannot: read ahead in sidechain files, and free what a change removed.

    `drive` does this. Whoever calls the kernel directly does it several times a second.
    """
    pipeline._attend()


def start_at(pipeline: Pipeline, frame: int) -> None:
    """Say which frame of the stream a pipeline at rest gets first, for its ramps and files."""
    pipeline._place(None, frame)


def finish(pipeline: Pipeline) -> None:
    """The input has ended: let the effects give their notices about it."""
    pipeline._finish()


def tail_of(pipeline: Pipeline) -> int:
    """Return the frames of its tail. One that declares none may sound for all that it remembers."""
    return pipeline.memory_frames if pipeline.tail_frames is None else pipeline.tail_frames


def response_of(pipeline: Pipeline, freq_hz: ArrayLike) -> Complexes | None:
    """Return the declared gains as (frequencies, to, from), without the latency.

    None means that a part is not linear, changes with time, or declares no response.
    """
    return pipeline._response(np.asarray(freq_hz, float).ravel())


def diagonal(gains: ArrayLike, channels: int) -> Complexes:
    """Return (frequencies, to, from) for gains of (frequencies,) or (frequencies, channels)."""
    each = np.asarray(gains, complex)
    return np.asarray(each.reshape(len(each), -1, 1) * np.eye(channels))


def shares_of(pipeline: Pipeline, cores: int) -> list[Pipeline]:
    """Return pipelines that in series give exactly what this one would from rest, or none.

    Each can have a thread of its own. They do not follow later changes to the settings.
    """
    return pipeline._shares(cores)


def as_array(block: ArrayLike) -> Array:
    """Return audio as an array of any shape, or refuse what numpy cannot view as one."""
    try:
        return np.asarray(block)
    except (ValueError, TypeError):
        raise InputError(
            "The audio is not a rectangular array of numbers; give every frame the same channels."
        ) from None


def oriented(block: ArrayLike, channels_first: bool) -> Array:
    """Return audio with its frames along the first axis."""
    samples = as_array(block)
    if not samples.ndim:
        raise InputError("The audio is a single value; give an array of (frames, channels).")
    return samples.T if channels_first else samples


def whole_audio(audio: ArrayLike, channels_first: bool) -> Array:
    """Return a whole sound with its frames first. Tell of one that seems to be the other way."""
    samples = oriented(audio, channels_first)
    if samples.ndim == 2 and 0 < len(samples) < samples.shape[1] > 2:
        order = "(channels, frames)" if channels_first else "(frames, channels)"
        shape = samples.shape[::-1] if channels_first else samples.shape
        remedy = f"transpose it, or give channels_first={not channels_first}"
        if samples.shape[1] > MAX_CHANNELS >= len(samples):
            raise InputError(f"The audio has shape {shape}, not {order}; {remedy}.")
        notice(f"The audio of shape {shape} is taken as {order}; if that is wrong, {remedy}.")
    return samples


def as_frames(block: ArrayLike, channels: int | None = None) -> Array:
    """Return a view of audio as (frames, channels), refusing any other shape, NaN and infinity."""
    samples = as_array(block)
    if samples.dtype.kind not in "fiu" or (samples.dtype.kind != "f" and samples.itemsize > 4):
        raise InputError(
            f"Audio must be floats, or integers of up to 32 bits, not {samples.dtype}."
        )
    shape = samples.shape
    if samples.ndim == 1:
        samples = samples[:, None]
    if (
        samples.ndim != 2
        or not 0 < samples.shape[1] <= MAX_CHANNELS
        or (channels is not None and samples.shape[1] != channels)
    ):
        hint = "; transpose it" if len(shape) == 2 and shape[0] <= (channels or 8) else ""
        raise InputError(
            f"The audio has shape {shape}, not (frames, {channels or 'channels'}){hint}."
        )
    check_finite(samples)
    return samples


def check_finite(samples: Array, name: Any = "The audio", first_frame: int = 0) -> None:
    """Refuse (frames, channels) with NaN or infinity, which would stay in a filter for ever."""
    if samples.dtype.kind == "f" and not np.isfinite(samples).all():
        frame, channel = np.argwhere(~np.isfinite(samples))[0]
        kind = "NaN" if np.isnan(samples[frame, channel]) else "infinity"
        raise InputError(
            f"{name} holds {kind} at frame {first_frame + frame} of channel {channel + 1}; "
            "repair or remove that sample."
        )


def to_float(samples: Array) -> Floats:
    """Return C-contiguous float64. Integers are PCM: their full scale becomes 1."""
    result = np.ascontiguousarray(samples, np.float64)
    if samples.dtype.kind != "f":
        result /= 2 ** (8 * samples.itemsize - 1)
        result -= samples.dtype.kind == "u"
    return result

"""`apply`: runs an array through effects, and normalizes its loudness if asked."""

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arguments import explaining
from audiofx.common.arrays import Floats
from audiofx.host.steps import Effects
from audiofx.pipelines import offline
from audiofx.pipelines.base import as_frames, to_float, whole_audio


@explaining
def apply(
    audio: ArrayLike,
    rate_hz: float,
    effects: Effects,
    *,
    tail: offline.TailLength = None,
    normalize_lufs: float | None = None,
    channels_first: bool = False,
) -> Floats:
    """Return (frames, channels) or (frames,) after `effects`, with no latency.

    tail: seconds to add, or "auto" to let it ring out. By default it is as long as `audio`.
    normalize_lufs: then reach this loudness, under a true peak of -1 dB.
    channels_first: `audio` and the result are (channels, frames).
    """
    out = offline.apply(whole_audio(audio, channels_first), rate_hz, effects, tail=tail)
    if normalize_lufs is not None:
        out = _normalized(out, rate_hz, normalize_lufs)
    return np.ascontiguousarray(out.T) if channels_first else out


def _normalized(audio: Floats, rate_hz: float, lufs: float) -> Floats:
    from audiofx.files.codecs.base import Encoding
    from audiofx.files.options import OutputOptions
    from audiofx.rendering import normalizing

    samples, name = to_float(as_frames(audio)), "the audio"
    encoding = Encoding("WAV", "DOUBLE", round(rate_hz), samples.shape[1], 0)

    def measure(level: normalizing.LevelChange) -> list[normalizing.PassLoudness]:
        blocks = filter(len, level.apply([samples], encoding))
        return [normalizing.read(blocks, encoding, encoding.channels, name)]

    search = normalizing.GainSearch(measure, OutputOptions(normalize_lufs=lufs), name)
    out = np.concatenate(list(search.level.apply([samples], encoding)))
    search.tell()
    normalizing.tell_of_limiting(search.level, name)
    return out.astype(audio.dtype).reshape(audio.shape)

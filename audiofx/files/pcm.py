"""PCM sample conversion: packing and unpacking 24 bits, peak finding, dither and quantization."""

from functools import cache

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.layout import frames
from audiofx.kernels.ops import inline

DITHERED_BITS = 16
_SEED = 0x0A0D10F0
_ON_A_STEP = 2.0**-20  # in LSB: more than float64's rounding error, less than any signal
_SETTINGS = np.dtype([("scale", "f8"), ("position", "i8"), ("shift", "i8"), ("dither", "i8")])


def from_24_bits(data: Array) -> Floats:
    """Return the samples in packed little-endian bytes, with full scale at 1."""
    out = np.empty(len(data) // 3)
    _unpacker()(data.reshape(1, -1), out.reshape(1, -1))
    return out


def to_24_bits(samples: Array) -> Array:
    """Return the top three bytes of each int32, little-endian."""
    out = np.empty(3 * samples.size, np.uint8)
    _packer()(samples.reshape(1, -1), out.reshape(1, -1))
    return out


def peak_of(samples: Floats) -> float:
    """Return the largest magnitude, which is not finite if any sample is not."""
    out = np.zeros((1, 1), np.int64)
    _peak_finder()(samples.reshape(1, -1).view(np.int64), out)
    return float(out.view(np.float64)[0, 0])


class Quantizer:
    """Quantizes a stream to `bits`, with TPDF dither (2 LSB peak to peak) at 16 bits and below.

    The dither is a hash of the sample's position, so it does not depend on block sizes. A sample
    that needs no rounding gets none: unchanged audio and digital silence stay as they are.
    """

    def __init__(self, bits: int) -> None:
        settings = np.array([(2.0 ** (bits - 1), 0, 32 - bits, bits <= DITHERED_BITS)], _SETTINGS)
        self._kernel = Kernel(_quantize, sink=frames("int32"), settings=settings)

    def __call__(self, samples: Floats) -> Array:
        """Return left-justified int32. Samples past full scale are clipped."""
        out = np.empty(samples.shape, np.int32)
        self._kernel(samples.reshape(1, -1), out.reshape(1, -1))
        return out


@cache
def _unpacker() -> Kernel:
    return Kernel(_unpack, source=frames("uint8"))


@cache
def _packer() -> Kernel:
    return Kernel(_pack, source=frames("int32"), sink=frames("uint8"))


@cache
def _peak_finder() -> Kernel:
    return Kernel(_peak, source=frames("int64"), sink=frames("int64"))


# These kernels see a whole block as one row, which makes loops that LLVM vectorizes.


def _unpack(source: Array, sink: Array) -> None:
    data, out = source[0], sink[0]
    for i in range(len(out)):
        word = np.int32(data[3 * i] << 8 | data[3 * i + 1] << 16 | data[3 * i + 2] << 24)
        out[i] = word * 2.0**-31


def _pack(source: Array, sink: Array) -> None:
    words, out = source[0], sink[0]
    for i in range(len(words)):
        word = words[i]
        out[3 * i], out[3 * i + 1], out[3 * i + 2] = word >> 8, word >> 16, word >> 24


def _peak(source: Array, sink: Array) -> None:
    """Find the peak by integer compare: a float's magnitude sorts as its bits, NaN on top."""
    words, largest = source[0], 0
    for i in range(len(words)):
        largest = max(largest, words[i] & 0x7FFF_FFFF_FFFF_FFFF)
    sink[0, 0] = largest


@inline
def _triangular(position: int) -> float:
    """Noise from -1 to 1: the difference of two halves of a SplitMix64 hash."""
    z = np.uint64(position + _SEED) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return float(np.float64(np.int32(z >> np.uint64(32))) - np.float64(np.int32(z))) * 2.0**-32


def _quantize(source: Array, sink: Array, settings: Array) -> None:
    samples, out, own = source[0], sink[0], settings[0]
    scale, position, shift, dither = own["scale"], own["position"], own["shift"], own["dither"]
    for i in range(len(samples)):
        steps = samples[i] * scale
        if dither:
            noise = _triangular(position + i)  # for every sample, so that the loop has no branch
            steps += noise if abs(steps - np.rint(steps)) > _ON_A_STEP else 0.0
        out[i] = np.int32(min(max(np.rint(steps), -scale), scale - 1)) << shift
    own["position"] = position + len(samples)

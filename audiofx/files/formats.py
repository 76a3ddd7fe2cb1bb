"""The table of output file formats, and the choice of a sample type and rate that each can hold."""

import os
import re
from typing import NamedTuple

from audiofx.common.errors import AudiofxError, SettingError, unknown
from audiofx.common.naming import named
from audiofx.common.notices import loss, notice
from audiofx.pipelines.base import MAX_CHANNELS

FLOATS = ("FLOAT", "DOUBLE")
LOSSY = ("VORBIS", "OPUS", "MPEG_LAYER_III", "AAC")
BITS = {
    **{"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32},
    **{"ULAW": 16, "ALAW": 16, "ALAC_16": 16, "ALAC_20": 20, "ALAC_24": 24, "ALAC_32": 32},
}
_FROM_LOSSY_BITS = 24
_MP3_RATES = (8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
_RATES = {
    "OPUS": (8000, 12_000, 16_000, 24_000, 48_000),
    "MPEG_LAYER_III": _MP3_RATES,
    "AAC": (*_MP3_RATES, 64_000, 88_200, 96_000),
}
_MAX_VORBIS_RATE_HZ = 192_000
_MAX_CODED_CHANNELS = 8  # of FLAC and Opus


class Container(NamedTuple):
    name: str
    title: str
    extensions: tuple[str, ...]
    subtypes: tuple[str, ...]  # integers by rising depth; a lossy one first is the default
    max_channels: int = MAX_CHANNELS
    others: tuple[str, ...] = ()  # subtypes that are written only to keep a codec, or if asked for


_DEEP = ("PCM_16", "PCM_24", "PCM_32", *FLOATS, "ULAW", "ALAW")
WAV = Container("WAV", "WAV", ("wav", "wave", "bwf"), ("PCM_U8", *_DEEP))
CONTAINERS = (
    WAV,
    Container("FLAC", "FLAC", ("flac",), ("PCM_S8", "PCM_16", "PCM_24"), 8),
    Container("AIFF", "AIFF", ("aiff", "aif", "aifc"), ("PCM_S8", *_DEEP)),
    Container(
        "OGG", "Ogg Vorbis", ("ogg", "oga"), ("VORBIS",), others=("OPUS", "PCM_16", "PCM_24")
    ),
    Container("OPUS", "Opus", ("opus",), ("OPUS",), 8),
    Container("MP3", "MP3", ("mp3",), ("MPEG_LAYER_III",), 2),
    Container("M4A", "M4A", ("m4a", "m4b", "m4r"), ("AAC", "ALAC_16", "ALAC_24"), 8),
    Container("RF64", "RF64", ("rf64",), WAV.subtypes),
    Container("W64", "Wave64", ("w64",), WAV.subtypes),
    # No ALAC: libsndfile 1.2 garbles loud noise in it, and cannot read what FFmpeg 8 writes.
    Container("CAF", "CAF", ("caf",), ("PCM_S8", *_DEEP)),
    Container("AU", "AU", ("au", "snd"), ("PCM_S8", *_DEEP)),
)
BY_EXTENSION = {extension: each for each in CONTAINERS for extension in each.extensions}
SUBTYPES = tuple(dict.fromkeys(name for each in CONTAINERS for name in each.subtypes))


def extension_of(path: str | os.PathLike[str]) -> str:
    return os.path.splitext(path)[1][1:].lower()


def container_for(target: str, subtype: str | None = None) -> Container:
    """Return the format that a name's extension asks for. A pipe or device gets WAV."""
    container = WAV if is_stream(target) else BY_EXTENSION.get(extension_of(target))
    if container is None:
        choices = ", ".join(f".{each.extensions[0]}" for each in CONTAINERS)
        raise SettingError(
            f"Cannot tell the format of {target}; end it with {choices}, or / for a folder."
        )
    subtypes = container.subtypes + container.others
    if subtype is not None and subtype not in subtypes:
        raise SettingError(
            f"{container.title} cannot hold {subtype} samples; choose another format, or a "
            f"{named('subtype')} from {', '.join(subtypes)}."
        )
    return container


def is_stream(path: str) -> bool:
    """Whether this is `-`, a named pipe or a device: something that cannot be read twice."""
    return descriptor_of(path) is not None or (
        os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    )


def descriptor_of(target: str) -> int | None:
    """Return the file descriptor that a name such as `-` or `/dev/fd/3` means, or None."""
    found = re.fullmatch(r"-|/dev/stdout|/(?:dev|proc/self)/fd/(\d{1,6})", target)
    return int(found[1] or 1) if found else None


def codec_of(subtype: str, container: str = "") -> str:
    """Return FFmpeg's name for the codec; all plain samples are pcm."""
    if subtype.startswith("ALAC"):
        return "alac"
    if subtype in BITS or subtype in FLOATS:
        return "flac" if container in ("FLAC", "OGG") else "pcm"
    return "mp3" if subtype == "MPEG_LAYER_III" else subtype.lower()


def keeping_codec(container: Container, codec: str, source: str | None) -> Container:
    """Return the format with only the subtypes of this codec, or else with lossless ones."""
    every = container.subtypes + container.others
    same = tuple(each for each in every if codec_of(each, container.name) == codec)
    lossless = tuple(each for each in every if source and each not in LOSSY)
    usual = tuple(each for each in lossless if each in container.subtypes)
    return container._replace(subtypes=same or usual or lossless or container.subtypes)


def check_subtype(subtype: str) -> str:
    """Return a subtype's name in its standard spelling, or refuse it."""
    name = str(subtype).upper().replace("-", "_")
    if name not in SUBTYPES:
        raise SettingError(unknown("subtype", subtype, SUBTYPES))
    return name


def choose_subtype(container: Container, source: str | None, name: str) -> str:
    """Return the type that loses least of `source`, which is None for lossy or computed audio."""
    if source in container.subtypes:
        return source
    if container.subtypes[0] in LOSSY and not (
        container.name == "M4A" and str(source).startswith("ALAC")
    ):
        return container.subtypes[0]
    bits = 64 if source in FLOATS else BITS.get(source or "", _FROM_LOSSY_BITS)
    linear = [each for each in container.subtypes if each.startswith(("PCM", "ALAC"))]
    chosen = next((each for each in linear if BITS[each] >= bits), linear[-1])
    if BITS[chosen] < bits:
        loss(f"{container.title} cannot hold {source} samples, so {name} has {BITS[chosen]} bits.")
    return chosen


def precision_of(subtype: str | None) -> int:
    """Return the bits that a lossless subtype resolves, and 0 for any other."""
    return (BITS | {"FLOAT": 25, "DOUBLE": 54}).get(subtype or "", 0)


def holds(subtype: str, source: str) -> bool:
    """Whether a lossless subtype can represent every sample value of `source`."""
    if subtype in ("ULAW", "ALAW") or (source in FLOATS and subtype not in FLOATS):
        return subtype == source
    return precision_of(subtype) >= (precision_of(source) or 32)


def choose_rate(container: Container, subtype: str, rate_hz: int, name: str) -> int:
    """Return the lowest rate that the format has and that keeps the whole band, if one does."""
    rates = _RATES.get(subtype, (rate_hz,))
    chosen = next((each for each in rates if each >= rate_hz), rates[-1])
    if subtype == "VORBIS":
        chosen = min(rate_hz, _MAX_VORBIS_RATE_HZ)
    if chosen != rate_hz:
        (loss if chosen < rate_hz else notice)(
            f"{container.title} has no rate of {rate_hz} Hz, so {name} is resampled to {chosen} Hz."
        )
    return chosen


def check_channels(container: Container, subtype: str, channels: int, name: str) -> None:
    most = _MAX_CODED_CHANNELS if subtype in container.others else container.max_channels
    if channels > most:
        raise AudiofxError(
            f"{name} would have {channels} channels, and {container.title} holds at most "
            f"{most}; write WAV instead."
        )

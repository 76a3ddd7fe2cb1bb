"""Loudspeaker layouts: WAV channel masks, other formats' channel orders, and remix matrices."""

import numpy as np

from audiofx.common.arrays import Floats

# By bit of the mask, as FFmpeg names them.
NAMES = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905

AMBISONIC = 1 << 32  # B-format, which WAV marks by other means than a bit of the mask
SUBWOOFER = 0x8
_VORBIS_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
FLAC_MASKS = _VORBIS_MASKS | {5: 0x607, 6: 0x60F}

# For each channel of Vorbis or Opus, the channel of WAV that it is.
VORBIS_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}


def names_in(mask: int) -> list[str]:
    return [name for bit, name in enumerate(NAMES) if mask >> bit & 1]


def mask_of(names: list[str]) -> int | None:
    """Return these loudspeakers' mask, or None unless they are distinct and in WAV's order."""
    mask = sum(1 << NAMES.index(name) for name in set(names) if name in NAMES)
    return mask if names_in(mask) == names else None


def implied_mask(subtype: str, channels: int) -> int | None:
    """Return the loudspeakers that a format which stores no mask assigns to this many channels."""
    if subtype == "AAC":
        return (_VORBIS_MASKS | {4: 0x107}).get(channels)
    if subtype.startswith("ALAC"):
        return (_VORBIS_MASKS | {4: 0x107, 7: 0x13F, 8: 0xFF}).get(channels)
    return _VORBIS_MASKS.get(channels) if subtype in ("VORBIS", "OPUS") or channels < 3 else None


def survives(mask: int | None, channels: int, container: str, subtype: str) -> bool:
    """Whether a player will still send each channel where it belongs."""
    if container in ("WAV", "RF64", "W64") or channels == 1 or not mask:
        return True
    if container in ("FLAC", "AIFF", "CAF"):
        return mask != AMBISONIC
    if container == "OGG" and subtype.startswith("PCM"):
        return _surrounds(mask) == _surrounds(FLAC_MASKS[channels])
    return _surrounds(mask) == _surrounds(implied_mask(subtype, channels) or 0)


def remix(channels: int, mask: int | None, out_channels: int, out_mask: int | None) -> Floats:
    """Return the (channels, out_channels) gains that send each channel to its nearest place."""
    names, places = (
        names_in(each or _VORBIS_MASKS.get(count, 0))
        for each, count in ((mask, channels), (out_mask, out_channels))
    )
    if len(names) != channels or len(places) != out_channels:
        return np.eye(out_channels)[np.arange(channels) % out_channels]
    if out_channels == 1:
        return np.full((channels, 1), 1 / channels)
    matrix = np.zeros((channels, out_channels))
    for row, name in zip(matrix, names, strict=True):
        side = "L" if "L" in name[1:] else "R" if "R" in name[1:] else None
        nearest = (
            [name, f"S{side}", f"B{side}", f"F{side}"] if name[0] in "SB" else [name, f"F{side}"]
        )
        if place := next((each for each in nearest if each in places), None):
            row[places.index(place)] = 1
        else:  # mono plays at its full level on both sides, as in a player
            row[:2] = 1 if channels == 1 else 0.5**0.5
    return matrix


def _surrounds(mask: int) -> int:
    """Normalize a mask for comparison: a single surround pair is the same as side or back."""
    return mask ^ 0x630 if mask & 0x630 == 0x600 else mask

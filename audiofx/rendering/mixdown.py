"""`--mixdown`: several tracks, each through its own copy of the effects, summed into one file.

The tracks are read in step, side by side as the channels of one stream. One pipeline then has a
parallel branch for each, so a short track's echo rings on under the longer ones.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import InputError, SettingError
from audiofx.files.blocks import resampled
from audiofx.files.options import OutputOptions
from audiofx.files.reader import BLOCK_SAMPLES, AudioReader
from audiofx.pipelines.base import MAX_CHANNELS, Pipeline
from audiofx.pipelines.composite import Parallel, Series
from audiofx.pipelines.routing import Matrix
from audiofx.presets.channels import layout, position
from audiofx.rendering.excerpt import excerpt


def side_by_side(
    tracks: Sequence[AudioReader], rate_hz: int, options: OutputOptions
) -> Iterator[Floats]:
    """Yield the channels of all tracks at one rate. Those that have ended are silent."""
    frames = BLOCK_SAMPLES // sum(track.channels for track in tracks)
    streams = [
        _in_pieces(resampled(excerpt(t, options, True), t.rate_hz, rate_hz, t.channels), frames)
        for t in tracks
    ]
    has_sound = False
    while True:
        pieces = [
            next(stream, np.empty((0, track.channels)))
            for stream, track in zip(streams, tracks, strict=True)
        ]
        if not (longest := max(map(len, pieces))):
            break
        has_sound = True
        yield np.hstack([np.pad(piece, ((0, longest - len(piece)), (0, 0))) for piece in pieces])
    if not has_sound:
        raise InputError(f"Every track ends before {options.start_s:g} s; start sooner.")


def _in_pieces(blocks: Iterator[Floats], frames: int) -> Iterator[Floats]:
    """Regroup blocks so that each but the last has exactly `frames` frames."""
    rest = None
    for block in blocks:
        rest = block if rest is None else np.concatenate([rest, block])
        while len(rest) >= frames:
            yield rest[:frames]
            rest = rest[frames:]
    if rest is not None:
        yield rest


def mixer_for(
    channels: Sequence[int], names: Sequence[str], chains: Sequence[Pipeline]
) -> Pipeline:
    """Return the pipeline that gives each track to its chain, on the speakers of the widest."""
    total, widest, branches, first = sum(channels), max(channels), [], 0
    for count, name, chain in zip(channels, names, chains, strict=True):
        gains = np.zeros((widest, total))
        gains[:, first : first + count] = _placed(count, widest, name)
        branches.append(Series([Matrix(gains, chain.rate_hz), chain], chain.rate_hz, total))
        first += count
    return Parallel(branches)


def check_width(tracks: Sequence[AudioReader]) -> None:
    if (total := sum(track.channels for track in tracks)) > MAX_CHANNELS:
        raise SettingError(
            f"The tracks have {total} channels together, and a mixdown takes {MAX_CHANNELS}; mix "
            "them down in groups."
        )


def _placed(channels: int, widest: int, name: str) -> Floats:
    """Return a track's routing matrix. Mono goes to the centre, or else to left and right."""
    own, speakers = layout(channels), layout(widest)
    if own == speakers:
        return np.eye(widest)
    gains = np.zeros((widest, channels))
    if channels == 1 and "C" not in speakers:
        gains[:2] = 1
        return gains
    for c, speaker in enumerate(["C"] if channels == 1 else own):
        if (place := position(speaker, speakers)) is None:
            raise InputError(
                f"{name} has the speaker {speaker}, which the track with the most channels lacks; "
                "give both the same speakers with the effect mix first."
            )
        gains[place, c] += 1
    return gains

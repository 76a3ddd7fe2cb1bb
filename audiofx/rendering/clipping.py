"""Clipping protection for file output (`--on-clip`): lowers, limits, clips or refuses the audio."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain, gain_to_db
from audiofx.common.errors import AudiofxError
from audiofx.common.naming import named
from audiofx.common.notices import collect_notices, notice
from audiofx.common.wording import plural
from audiofx.files.codecs.base import Encoding
from audiofx.files.formats import BITS, FLOATS, LOSSY
from audiofx.files.options import Rendered
from audiofx.files.pcm import peak_of
from audiofx.files.reader import open_audio
from audiofx.pipelines.limiter import Limiter
from audiofx.pipelines.offline import aligned

LOSSY_CEILING_DB = -1.0  # decoded peaks come out higher than they went in
_SAFE_LOSSY_DB = -12.0
_RETRY_MARGIN_DB = 0.3  # the overshoot differs a little at each level
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


def checked_peak(block: Floats, name: str) -> float:
    """Return a block's peak magnitude. Refuse one beyond the range of float32."""
    if not (peak := peak_of(block)) <= _LARGEST_FLOAT:
        raise AudiofxError(
            f"The samples for {name} grow past all bounds; lower the gain, and check the input's "
            "level."
        )
    return peak


class TooLoud(Exception):
    """Raised to have the audio written again, `by_db` lower."""

    def __init__(self, by_db: float) -> None:
        self.by_db = by_db


class ClipGuard:
    """Watches the peaks of one pass over the audio, and acts as `on_clip` says.

    `lowered_db` lowers the audio or, with `limit`, the limiter's ceiling.
    """

    def __init__(self, on_clip: str, encoding: Encoding, name: str, lowered_db: float = 0) -> None:
        self._encoding, self._name = encoding, name
        self._on_clip = None if encoding.subtype in FLOATS else on_clip
        self.lowered_db = lowered_db if self._on_clip == "lower" else 0.0
        roomy = encoding.subtype in LOSSY and on_clip in ("lower", "limit")
        self._ceiling = db_to_gain(LOSSY_CEILING_DB) if roomy else 1.0
        if on_clip == "limit":
            self._ceiling *= db_to_gain(-lowered_db)
        self._peak, self._frames, self._clipped = 0.0, 0, 0
        self._limiter: Limiter | None = None

    def apply(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """Yield what may be written. With `lower`, raise TooLoud once the peak is known."""
        watched = self._watch(blocks)
        if self._on_clip == "limit":
            self._limiter = Limiter(self._encoding.rate_hz, self._encoding.channels, self._ceiling)
            yield from aligned(self._limiter, watched)
            return
        gain = db_to_gain(-self.lowered_db)
        for block in watched:
            if self._on_clip is None or self._peak * gain <= self._ceiling:
                yield block * gain if self.lowered_db else block
            elif self._on_clip == "clip":
                self._clipped += int(np.count_nonzero(np.abs(block) > 1))
                yield np.clip(block, -1, 1)
            elif self._on_clip == "lower":
                raise TooLoud(self._needed_after(watched))
            else:
                self._needed_after(watched)
                raise self._refusal(self._peak)

    def _refusal(self, peak: float) -> AudiofxError:
        return AudiofxError(
            f"{self._name} would clip, with a peak of {gain_to_db(peak):+.2f} dBFS; lower the "
            f"gain, choose another {named('on_clip')}, or write a WAV with "
            f"{named('subtype', 'FLOAT')}."
        )

    def check_decoded(self, path: Path, peak: float | None, may_repeat: bool) -> None:
        """Check a lossy file's decoded peak: a codec can raise dense music's by several dB."""
        written = min(self._peak * db_to_gain(-self.lowered_db), self._ceiling)
        if self._encoding.subtype not in LOSSY or gain_to_db(written) < _SAFE_LOSSY_DB:
            return
        if peak is None:
            with collect_notices(), open_audio(path) as audio:
                peak = max(map(peak_of, audio.blocks()))
        if peak <= 1 or self._on_clip == "clip":
            return
        if self._on_clip == "fail":
            raise self._refusal(peak)
        if not may_repeat:
            notice(
                f"{self._name} peaks at {gain_to_db(peak):+.2f} dBFS when decoded; lower the gain."
            )
            return
        so_far_db = (
            self.lowered_db if self._on_clip == "lower" else LOSSY_CEILING_DB - gain_to_db(written)
        )
        raise TooLoud(round(so_far_db + gain_to_db(peak) + _RETRY_MARGIN_DB, 2))

    def measure(self, blocks: Iterable[Floats]) -> float:
        """Return by how many dB this audio must be lowered."""
        return self._needed_after(self._watch(blocks)) if self._on_clip else 0.0

    def _watch(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        for block in blocks:
            peak = checked_peak(block, self._name)
            self._peak, self._frames = max(self._peak, peak), self._frames + len(block)
            yield block

    def _needed_after(self, rest: Iterator[Floats]) -> float:
        for _ in rest:
            pass
        if self._peak <= self._ceiling:
            return 0.0
        bits = BITS.get(self._encoding.subtype)
        top = 1 - 2.0 ** (2 - bits) if bits else self._ceiling  # room for rounding and dither
        # Rounded up to the 0.01 dB shown.
        return math.ceil(2000 * math.log10(self._peak / top)) / 100

    def report(self) -> Rendered:
        """Say what the limiter or clipping did, and return the record of this pass."""
        limited_db = self._limiter.deepest_db if self._limiter else 0.0
        peak = f"{gain_to_db(self._peak):+.2f} dBFS"
        if limited_db:
            notice(
                f"Limited the peaks of {self._name} by up to {limited_db:.2f} dB to avoid clipping."
            )
        if self._clipped:
            count = f"{self._clipped:,} {plural(self._clipped, 'sample')}"
            notice(f"Clipped {count} of {self._name}; its peak was {peak}.")
        if self._on_clip is None and self._peak > 1:
            notice(f"{self._name} peaks at {peak}, which its float samples can hold.")
        encoding = self._encoding
        return Rendered(
            self._frames,
            encoding.rate_hz,
            encoding.channels,
            encoding.subtype,
            gain_to_db(self._peak),
            self.lowered_db,
            limited_db,
            self._clipped,
        )

"""How an output is to be written, and the record of what was."""

from dataclasses import dataclass

from audiofx.common.errors import SettingError, unknown
from audiofx.common.quantities import check_range
from audiofx.io.files.formats import check_subtype
from audiofx.pipelines.offline import checked_tail

GUARDS = ("lower", "limit", "clip", "fail")
DEFAULT_QUALITY, BEST_QUALITY, SAME_QUALITY = 6.0, 10.0, "same"


@dataclass(frozen=True)
class OutputOptions:
    """None leaves the choice to audiofx.

    on_clip: what to do if integer or lossy output would pass full scale. By default a file is
        lowered, and a pipe is limited.
    subtype: the type of sample, such as PCM_24 or FLOAT. By default, that of the input.
    quality: of lossy output, from 0 to 10; or "same", for about the bit rate of the input.
    force: whether to overwrite a file.
    normalize_lufs: the loudness to reach, under a true peak of -1 dB. `on_clip` then says what to
        do if the peaks do not allow it, and by default they are limited.
    tail: seconds to add at the end, or "auto" for as long as the effects ring.
    """

    on_clip: str | None = None
    subtype: str | None = None
    quality: float | str | None = None
    force: bool = False
    normalize_lufs: float | None = None
    tail: float | str | None = None

    def __post_init__(self) -> None:
        if self.on_clip not in (None, *GUARDS):
            raise SettingError(unknown("--on-clip choice", self.on_clip, GUARDS))
        object.__setattr__(self, "tail", checked_tail(self.tail, "--tail"))
        if self.subtype is not None:
            object.__setattr__(self, "subtype", check_subtype(self.subtype))
        if self.quality is not None:
            object.__setattr__(self, "quality", _check_quality(self.quality))
        if self.normalize_lufs is not None:
            loudness = check_range("--normalize", self.normalize_lufs, -60, 0, "LUFS")
            object.__setattr__(self, "normalize_lufs", loudness)
            if self.on_clip == "clip":
                raise SettingError(
                    "--normalize never clips; choose --on-clip limit, lower or fail."
                )


def _check_quality(quality: float | str) -> float | str:
    if isinstance(quality, str):
        if quality.strip().lower() == SAME_QUALITY:
            return SAME_QUALITY
        try:
            quality = float(quality)
        except ValueError:
            raise SettingError(
                f"--quality is {quality!r}, and must be a number from 0 to 10, or same."
            ) from None
    return check_range("--quality", quality, 0, BEST_QUALITY)


@dataclass(frozen=True)
class Rendered:
    """What was written.

    peak_db: the highest sample in dBFS, before any guard against clipping.
    lowered_db: by how much the whole file was turned down.
    limited_db: the most that the limiter turned it down.
    clipped_samples: how many were cut off at full scale.
    gain_db: what normalizing added, before `peak_db` was taken.
    """

    frames: int
    rate_hz: int
    channels: int
    subtype: str
    peak_db: float
    lowered_db: float = 0.0
    limited_db: float = 0.0
    clipped_samples: int = 0
    gain_db: float = 0.0

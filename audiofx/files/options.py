"""The options for writing one output or a batch of them, and the record of what was written."""

from dataclasses import dataclass

from audiofx.common.errors import SettingError
from audiofx.common.naming import all_named, named
from audiofx.common.times import check_part
from audiofx.presets.parameters import CheckedFields, declared

GUARDS = ("lower", "limit", "clip", "fail")
DEFAULT_QUALITY, BEST_QUALITY, SAME_QUALITY = 6.0, 10.0, "same"
OUTPUT, BATCHES, CLUSTER = "Output", "Many files", "A cluster"


@dataclass(frozen=True)
class OutputOptions(CheckedFields, group=OUTPUT):
    """The options for writing an output file. None leaves the choice to audiofx."""

    on_clip: str | None = declared(
        "If the output would clip: lower (the whole file; the default), limit (the peaks; the "
        "default for a pipe), clip, or fail.",
        choices=GUARDS,
        metavar="ACTION",
    )
    subtype: str | None = declared(
        "The type of sample: PCM_16, PCM_24, PCM_32, FLOAT, ALAC_16 and others. Default: as the "
        "input.",
        metavar="TYPE",
    )
    quality: float | str | None = declared(
        "The encoding quality of Ogg, Opus, MP3 and M4A, or same for about the input's bit rate. "
        "Default: 6, about 200 kbit/s in stereo.",
        0,
        BEST_QUALITY,
        choices=(SAME_QUALITY,),
        metavar="0..10|same",
    )
    force: bool = declared("Overwrite files that already exist.", group="")
    normalize_lufs: float | None = declared(
        "Reach this loudness, such as -16, under a true peak of -1 dB. Peaks are limited only as "
        "needed. With `album`, by one gain for all.",
        -60,
        0,
    )
    tail: float | str | None = declared(
        "Let echoes and reverberation ring out after the input's end: until they are silent, or "
        "for this long. Default: the file keeps its length.",
        0,
        3600,
        unit="s",
        choices=("auto",),
        metavar="auto|TIME",
    )
    start_s: float | None = declared("Begin here, such as 90 or 1:30.", 0, metavar="SECONDS")
    end_s: float | None = declared("Stop here.", 0, metavar="SECONDS")
    rate_hz: int | None = declared(
        "Convert to this sample rate, before the effects. Default: as the input.", 8000, 384_000
    )

    def __post_init__(self) -> None:
        from audiofx.files.formats import check_subtype  # which `--help` has no need of

        super().__post_init__()
        check_part(self.start_s or 0, self.end_s)
        if self.subtype is not None:
            object.__setattr__(self, "subtype", check_subtype(self.subtype))
        if self.normalize_lufs is not None and self.on_clip == "clip":
            raise SettingError(
                f"{named('normalize_lufs')} never clips; choose {named('on_clip', 'limit')}, "
                "lower or fail."
            )

    def check_in_place(self, name: str) -> None:
        """Refuse to trim or resample an original in place."""
        if self.start_s is not None or self.end_s is not None or self.rate_hz is not None:
            raise SettingError(
                f"{all_named('start_s', 'end_s', 'rate_hz')} never replace an original, such as "
                f"{name}; write to another name or folder."
            )


@dataclass(frozen=True)
class BatchOptions(CheckedFields, group=BATCHES):
    to: str | None = declared(
        "The format of the files in an output folder, such as flac. Default: as each input.",
        metavar="EXTENSION",
    )
    album: bool = declared(
        "Join each folder's tracks without a click and, if any would clip, lower all files by "
        "the same amount."
    )
    album_by_folder: bool = declared("As `album`, but lower each folder by its own amount.")
    skip_existing: bool = declared("Leave outputs that exist, to resume an interrupted run.")
    copy_extras: bool = declared("Copy covers, booklets, cue sheets and lyrics along.")


@dataclass(frozen=True)
class WorkerOptions(CheckedFields, group=BATCHES):
    jobs: int | None = declared("Files to work on at once. Default: one for each core.", 1, 4096)
    scheduler: str | None = declared(
        "Run on this Dask cluster, whose workers see the same files.",
        metavar="ADDRESS",
        group=CLUSTER,
    )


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

"""The analyzer's options, for files and for the sound card."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from audiofx.cli.options import TopologyName, option
from audiofx.cli.repeats import Repeats
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels
from audiofx.presets.channels import split_channel, split_channel_file
from audiofx.presets.parameters import CheckedFields, declared

MEASUREMENT, CALIBRATION = "Measurement", "Calibration"

_Split = Callable[[str], tuple[str | None, str]]


def _for_channels(name: str, metavar: str, help: str, split: _Split = split_channel_file) -> Any:
    def slots(texts: list[str]) -> list[tuple[str, str]]:
        return [(one, text) for text in texts for one in (split(text)[0] or "all").split()]

    hint = f"For one channel, write {name} 2:{metavar}."
    return option(name, metavar, help, CALIBRATION, Repeats(hint, slots))


Microphones = Annotated[
    list[str] | None,
    _for_channels("--mic", "FILE", "Take off this microphone's response. One channel's: `2:FILE`."),
]


@dataclass(frozen=True)
class AnalyzerOptions(CheckedFields, group=MEASUREMENT):
    """Expand with `with_groups`; then `Analyzer(rate_hz, channels, **options.settings())`."""

    bands: str | None = declared("octave, half, third (the default), 1/6 to 1/24", metavar="WIDTH")
    range_hz: tuple[float, float] | None = declared("The outer bands, in Hz. Default: 20,20k")
    weighting: Annotated[
        str,
        option(
            "--weighting",
            "Z|A|C",
            "Frequency weighting; Z is none. A,C measures with both.",
            MEASUREMENT,
            Repeats("To measure with both, write --weighting A,C."),
        ),
    ] = "Z"
    time_weighting: str = declared("fast, slow or impulse", default="fast")
    filter_class: int = declared(
        "The filters' IEC 61260 class; 0 is steeper", default=1, metavar="1|0"
    )
    topology: TopologyName = None
    offset: Annotated[
        list[str] | None,
        _for_channels(
            "--offset", "DB", "Add this to give dB SPL. One channel's: `2:117`.", split_channel
        ),
    ] = None
    calibrator: Annotated[
        list[str] | None,
        _for_channels("--calibrator", "FILE", "Find each channel's offset from a recorded tone."),
    ] = None
    calibrator_level_db: float | None = declared(
        "That tone's level; 94 unless given", group=CALIBRATION
    )
    reference: str | None = declared(
        "What 0 dB is, if not 20uPa: `1um/s2`", metavar="QUANTITY", group=CALIBRATION
    )
    mic: Microphones = None

    def settings(self, calibrator_after: list[str] | None = None) -> dict[str, Any]:
        """Return the keyword arguments of `Analyzer`. This reads the calibration's files."""
        microphone = microphones(self.mic)
        return dict(
            bands="third" if self.bands is None else self.bands,
            range_hz=self.range_hz or (20.0, 20_000.0),
            weighting=self.weighting,
            time_weighting=self.time_weighting,
            filter_class=self.filter_class,
            topology=self.topology,
            calibration_db=self._calibration(microphone, calibrator_after),
            reference=self.reference,
            microphone=microphone,
        )

    def _calibration(self, microphone: object, after: list[str] | None) -> object:
        if not self.calibrator:
            if self.calibrator_level_db is not None or after:
                name = "--calibrator-after" if after else "--calibrator-level"
                raise SettingError(f"{name} needs the first recording; add --calibrator FILE.")
            return _by_channel(self.offset, parse_decibels, split_channel)
        if self.offset:
            raise SettingError("--offset and --calibrator both set the calibration; give only one.")
        from audiofx.jobs.calibrating import calibrate

        return calibrate(
            _by_channel(self.calibrator, str),
            94 if self.calibrator_level_db is None else self.calibrator_level_db,
            after=_by_channel(after, str),
            microphone=microphone,
            reference=self.reference,
        )


def microphones(texts: list[str] | None) -> Any:
    """Return the `microphone` of an `Analyzer`, given the values of --mic."""
    if not texts:
        return None
    from audiofx.correction.measurements.microphones import load_microphone

    return _by_channel(texts, load_microphone)


def _by_channel(
    texts: list[str] | None, read: Callable[[str], object], split: _Split = split_channel_file
) -> Any:
    """Return None, one value for all channels, or a dict of them, where None is for the others."""
    last: dict[str | None, str] = {}
    for names, text in map(split, texts or ()):
        for channel in names.split() if names else [None]:
            last.pop(channel, None)  # so that the later of `2` and `R` counts
            last[channel] = text
    values = {text: read(text) for text in dict.fromkeys(last.values())}
    found = {channel: values[text] for channel, text in last.items()}
    return found if any(found) else found.get(None)

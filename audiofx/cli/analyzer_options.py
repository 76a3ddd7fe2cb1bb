"""The analyzer's options, for files and for the sound card."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from audiofx.cli.options import TopologyName, option
from audiofx.cli.repeats import Repeats
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels, parse_frequency
from audiofx.presets.channels import split_channel, split_channel_file

_Split = Callable[[str], tuple[str | None, str]]


def _for_channels(name: str, metavar: str, help: str, split: _Split = split_channel_file) -> Any:
    def slots(texts: list[str]) -> list[tuple[str, str]]:
        return [(one, text) for text in texts for one in (split(text)[0] or "all").split()]

    hint = f"For one channel, write {name} 2:{metavar}."
    return option(name, metavar, help, "Calibration", Repeats(hint, slots))


Microphones = Annotated[
    list[str] | None,
    _for_channels("--mic", "FILE", "Take off this microphone's response. One channel's: `2:FILE`."),
]


@dataclass(frozen=True)
class AnalyzerOptions:
    """Expand with `with_groups`; then `Analyzer(rate_hz, channels, **options.settings())`."""

    bands: Annotated[
        str | None,
        option(
            "--bands", "WIDTH", "octave, half, third (the default), 1/6 to 1/24.", "Measurement"
        ),
    ] = None
    band_range: Annotated[
        str | None,
        option("--range", "LOW,HIGH", "The outer bands, in Hz. Default: 20,20k.", "Measurement"),
    ] = None
    weighting: Annotated[
        str,
        option(
            "--weighting",
            "Z|A|C",
            "Frequency weighting; Z is none. A,C measures with both.",
            "Measurement",
            Repeats("To measure with both, write --weighting A,C."),
        ),
    ] = "Z"
    time_weighting: Annotated[
        str, option("--time-weighting", "NAME", "fast, slow or impulse.", "Measurement")
    ] = "fast"
    filter_class: Annotated[
        int, option("--class", "1|0", "The filters' IEC 61260 class; 0 is steeper.", "Measurement")
    ] = 1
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
    calibrator_level: Annotated[
        str | None,
        option("--calibrator-level", "DB", "That tone's level; 94 unless given.", "Calibration"),
    ] = None
    reference: Annotated[
        str | None,
        option("--reference", "QUANTITY", "What 0 dB is, if not 20uPa: `1um/s2`.", "Calibration"),
    ] = None
    mic: Microphones = None

    def settings(self, calibrator_after: list[str] | None = None) -> dict[str, Any]:
        """Return the keyword arguments of `Analyzer`. This reads the calibration's files."""
        range_hz = parse_range("20,20k" if self.band_range is None else self.band_range)
        microphone = microphones(self.mic)
        return dict(
            bands="third" if self.bands is None else self.bands,
            range_hz=range_hz,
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
            if self.calibrator_level is not None or after:
                name = "--calibrator-after" if after else "--calibrator-level"
                raise SettingError(f"{name} needs the first recording; add --calibrator FILE.")
            return _by_channel(self.offset, parse_decibels, split_channel)
        if self.offset:
            raise SettingError("--offset and --calibrator both set the calibration; give only one.")
        from audiofx.io.jobs.calibrating import calibrate

        return calibrate(
            _by_channel(self.calibrator, str),
            94 if self.calibrator_level is None else parse_decibels(self.calibrator_level),
            after=_by_channel(after, str),
            microphone=microphone,
            reference=self.reference,
        )


def microphones(texts: list[str] | None) -> Any:
    """Return the `microphone` of an `Analyzer`, given the values of --mic."""
    if not texts:
        return None
    from audiofx.correction.microphones import load_microphone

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


def parse_range(text: str) -> tuple[float, float]:
    """Read `20,20k` or `20-20k`. With another separator, a comma may be a decimal point."""
    ends = re.split(r"\.\.|to|[-\u2010-\u2014\u2212:;]", text)
    ends = ends if len(ends) > 1 else text.split(",")
    if len(ends) != 2:
        raise SettingError(f"{text!r} is not a range of frequencies; write it as 20,20k.")
    return parse_frequency(ends[0]), parse_frequency(ends[1])

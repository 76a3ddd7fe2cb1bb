"""The analyzer's options, for files and for the sound card."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from audiofx.cli.options import TopologyName, option
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels, parse_frequency


@dataclass(frozen=True)
class AnalyzerOptions:
    """Expand with `with_groups`; then `Analyzer(rate_hz, channels, **options.settings())`."""

    bands: Annotated[
        str, option("--bands", "WIDTH", "octave, half, third, 1/6, 1/12 or 1/24.", "Measurement")
    ] = "third"
    band_range: Annotated[
        str, option("--range", "LOW,HIGH", "The lowest and highest band, in Hz.", "Measurement")
    ] = "20,20k"
    weighting: Annotated[
        str, option("--weighting", "Z|A|C", "Frequency weighting; Z is none.", "Measurement")
    ] = "Z"
    time_weighting: Annotated[
        str, option("--time-weighting", "NAME", "fast, slow or impulse.", "Measurement")
    ] = "fast"
    filter_class: Annotated[
        int, option("--class", "1|0", "The filters' IEC 61260 class; 0 is steeper.", "Measurement")
    ] = 1
    topology: TopologyName = None
    offset: Annotated[
        str | None,
        option("--offset", "DB", "Add this to every level, to give dB SPL.", "Calibration"),
    ] = None
    calibrator: Annotated[
        str | None,
        option("--calibrator", "FILE", "Find the offset from a recorded tone.", "Calibration"),
    ] = None
    calibrator_level: Annotated[
        str | None,
        option("--calibrator-level", "DB", "That tone's level; 94 unless given.", "Calibration"),
    ] = None

    def settings(self) -> dict[str, Any]:
        """Return the keyword arguments of `Analyzer`. This reads the calibrator's recording."""
        return dict(
            bands=self.bands,
            range_hz=_parse_range(self.band_range),
            weighting=self.weighting,
            time_weighting=self.time_weighting,
            filter_class=self.filter_class,
            topology=self.topology,
            calibration_db=self._calibration_db(),
        )

    def _calibration_db(self) -> float | None:
        if self.calibrator is None:
            if self.calibrator_level is not None:
                raise SettingError("--calibrator-level needs its recording; add --calibrator FILE.")
            return None if self.offset is None else parse_decibels(self.offset)
        if self.offset is not None:
            raise SettingError("--offset and --calibrator both set the calibration; give only one.")
        from audiofx.io.jobs.calibrating import calibrate

        if self.calibrator_level is None:
            return calibrate(self.calibrator)
        return calibrate(self.calibrator, parse_decibels(self.calibrator_level))


def _parse_range(text: str) -> tuple[float, float]:
    """Read `20,20k` or `20-20k`. With another separator, a comma may be a decimal point."""
    ends = re.split(r"\.\.|to|[-\u2010-\u2014\u2212:;]", text)
    ends = ends if len(ends) > 1 else text.split(",")
    if len(ends) != 2:
        raise SettingError(f"{text!r} is not a range of frequencies; write it as 20,20k.")
    return parse_frequency(ends[0]), parse_frequency(ends[1])

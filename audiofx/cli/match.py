"""The options with which `eq` finds its own sliders."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from audiofx.cli.filter_limits import parse_range
from audiofx.cli.options import option
from audiofx.cli.tone import ToneOptions
from audiofx.common.errors import SettingError
from audiofx.common.notices import status
from audiofx.common.quantities import parse_decibels, parse_frequency, parse_quantity
from audiofx.common.reads import note_read

if TYPE_CHECKING:
    from audiofx.correction.matching import Match
    from audiofx.presets.model import Preset


_option = partial(option, heading="Matching")


@dataclass(frozen=True)
class MatchOptions:
    """Expand with `with_groups`, and call `resolve` in place of `ToneOptions.resolve`."""

    match: Annotated[
        str | None,
        _option("--match", "FILE|pink", "Set the sliders to give the input this tonal balance."),
    ] = None
    match_from: Annotated[
        str | None,
        _option("--match-from", "FILE", "Measure this instead of the input, as for a batch."),
    ] = None
    match_limit: Annotated[
        str | None, _option("--match-limit", "DB", "The most boost or cut. Default: 12.")
    ] = None
    match_max_boost: Annotated[
        str | None, _option("--match-max-boost", "DB", "The most boost alone; 0 allows only cuts.")
    ] = None
    match_range: Annotated[
        str | None, _option("--match-range", "LOW,HIGH", "Move only the sliders here, in Hz.")
    ] = None
    match_past_roll_off: Annotated[
        bool, _option("--match-past-roll-off", None, "Boost where the input falls away, too.")
    ] = False
    match_smoothing: Annotated[
        str | None,
        _option("--match-smoothing", "OCTAVES", "Ignore finer detail: 0 to 4. Default: 1."),
    ] = None

    def resolve(self, tone: ToneOptions, inputs: list[str]) -> "tuple[Preset, Match | None]":
        """Return the matched sliders with `--band` and `--preamp` on top, or else `tone`'s own."""
        if self.match is None:
            if self != MatchOptions():
                raise SettingError("The --match-... options need a reference; add --match FILE.")
            return tone.resolve(), None
        if tone.preset or tone.gains or tone.mode not in (None, "accurate"):
            raise SettingError("--match sets every slider; leave out --preset, --gains and --mode.")
        from audiofx.io.jobs.matching import match
        from audiofx.presets.model import Preset

        shape: dict[str, Any] = {
            "range_hz": parse_range("--match-range", self.match_range, parse_frequency, "100,8k"),
            "past_roll_off": self.match_past_roll_off,
        }
        if self.match_max_boost is not None:
            shape["max_boost_db"] = parse_decibels(self.match_max_boost)
        if self.match_limit is not None:
            shape["limit_db"] = parse_decibels(self.match_limit)
        if self.match_smoothing is not None:
            shape["smoothing_octaves"] = parse_quantity(self.match_smoothing)
        found = match(self.recording(inputs), self.match, tone.bands or "third", **shape)
        note_read(self.match)
        if self.match_from is not None and [self.match_from] != inputs:
            note_read(self.match_from)
        status(f"Matched: --gains {','.join(f'{gain:z.1f}' for gain in found.gains_db)}")
        return tone.adjust(Preset.from_gains(found.gains_db)), found

    def recording(self, inputs: list[str]) -> str:
        """Return the file that is measured."""
        from audiofx.io.files.batches.inputs import find_inputs
        from audiofx.io.files.formats import is_stream

        if self.match_from is not None:
            return self.match_from
        paths = [each.path for each in find_inputs(inputs).inputs]
        if len(paths) != 1 or is_stream(paths[0]):
            raise SettingError(
                "--match measures one file before it equalizes; for a pipe or several inputs, "
                "name a typical recording with --match-from FILE."
            )
        return paths[0]

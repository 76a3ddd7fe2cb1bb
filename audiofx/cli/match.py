"""The options with which `eq` finds its own sliders."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from audiofx.cli.tone import ToneOptions
from audiofx.common.errors import SettingError
from audiofx.common.notices import status
from audiofx.common.reads import note_read
from audiofx.presets.parameters import CheckedFields, declared

if TYPE_CHECKING:
    from audiofx.correction.matching import Match
    from audiofx.presets.model import Preset


@dataclass(frozen=True)
class MatchOptions(CheckedFields, group="Matching"):
    """Expand with `with_groups`, and call `resolve` in place of `ToneOptions.resolve`."""

    match: str | None = declared(
        "Set the sliders to give the input this tonal balance", metavar="FILE|pink"
    )
    match_from: str | None = declared(
        "Measure this instead of the input, as for a batch", metavar="FILE"
    )
    match_limit_db: float | None = declared("The most boost or cut. Default: 12")
    match_max_boost_db: float | None = declared("The most boost alone; 0 allows only cuts")
    match_range_hz: tuple[float, float] | None = declared("Move only the sliders here, in Hz")
    match_past_roll_off: bool = declared("Boost where the input falls away, too")
    match_smoothing_octaves: float | None = declared("Ignore finer detail: 0 to 4. Default: 1")

    def resolve(self, tone: ToneOptions, inputs: list[str]) -> "tuple[Preset, Match | None]":
        """Return the matched sliders with `--band` and `--preamp` on top, or else `tone`'s own."""
        if self.match is None:
            if self != MatchOptions():
                raise SettingError("The --match-... options need a reference; add --match FILE.")
            return tone.resolve(), None
        if tone.preset or tone.gains or tone.mode not in (None, "accurate"):
            raise SettingError("--match sets every slider; leave out --preset, --gains and --mode.")
        from audiofx.jobs.matching import match
        from audiofx.presets.model import Preset

        given = self.given().items()
        shape = {k.removeprefix("match_"): v for k, v in given if k not in ("match", "match_from")}
        found = match(self.recording(inputs), self.match, tone.bands or "third", **shape)
        note_read(self.match)
        if self.match_from is not None and [self.match_from] != inputs:
            note_read(self.match_from)
        status(f"Matched: --gains {','.join(f'{gain:z.1f}' for gain in found.gains_db)}")
        return tone.adjust(Preset.from_gains(found.gains_db)), found

    def recording(self, inputs: list[str]) -> str:
        """Return the file that is measured."""
        from audiofx.files.formats import is_stream
        from audiofx.rendering.batches.inputs import find_inputs

        if self.match_from is not None:
            return self.match_from
        paths = [each.path for each in find_inputs(inputs).inputs]
        if len(paths) != 1 or is_stream(paths[0]):
            raise SettingError(
                "--match measures one file before it equalizes; for a pipe or several inputs, "
                "name a typical recording with --match-from FILE."
            )
        return paths[0]

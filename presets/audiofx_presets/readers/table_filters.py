"""Reads one row of a table as a parametric filter."""

import math
import re
from dataclasses import dataclass, field

from audiofx.plugin import Biquad, Table
from audiofx_presets.readers import apo_arguments
from audiofx_presets.readers.apo_arguments import WITH_GAIN

_OTHER_NAMES = {
    "peak": "peaking peakingeq bell parametric peakdip",
    "lowshelf": "lsq loshelf lshelf lowshelving",
    "highshelf": "hsq hishelf hshelf highshelving",
    "lowpass": "lpf lopass highcut hicut",
    "highpass": "hpf hipass lowcut locut",
    "bandpass": "bpf",
    "notch": "bandstop",
    "allpass": "apf",
    "none": "off",
}
TYPES = {
    **{code.lower(): kind for code, kind in apo_arguments.TYPES.items()},
    **{name: kind for kind, names in _OTHER_NAMES.items() for name in (kind, *names.split())},
}
_BLANK = ("", "-", "--", "n/a")
_OCTAVES = re.compile(r" ?(?:/ ?)?oct\w*\.?$", re.I)


def type_key(cell: str) -> str:
    """Return `Low-Shelf filter` as `lowshelf`."""
    return re.sub(r"[ _/-]|(?<=.)filter$", "", cell[:40].lower())


@dataclass
class FilterColumns:
    """The column index of each filter property, or None where the table lacks it."""

    table: Table
    type: int | None
    q: int | None
    bandwidth: int | None
    slope: int | None
    order: int | None
    _told_of_octaves: bool = field(default=False, init=False)

    def read(self, line: int, gain: int | None) -> Biquad | None:
        """Return the row's filter, or None with a notice."""
        table, file = self.table, self.table.file
        cell = table.take(line, self.type)
        kind = TYPES.get(type_key(cell) or "peak")
        with file.at(line):
            if kind == "none":
                file.notice("This filter is off, so it is left out.", line)
                file.understood()
            elif kind is None:
                file.unsupported(f"The filter type {cell[:30]!r} is unknown", line)
            elif (gain_db := self._number(line, gain)) is None and kind in WITH_GAIN:
                file.unsupported(self._lacks("gain"), line)
            elif not self._is_second_order(line, kind):
                file.unsupported("This filter is not of order 2, or 12 dB an octave", line)
            elif not (width := self._width(line, kind)):
                file.unsupported(self._lacks("Q or bandwidth"), line)
            else:
                if gain_db and kind not in WITH_GAIN:
                    file.notice(f"A {kind} filter has no gain, so {gain_db:g} is ignored.", line)
                file.count("filters")
                gain_db = (gain_db or 0) if kind in WITH_GAIN else 0.0
                return Biquad(kind, table.freq_hz[line], gain_db + 0.0, **width)
        return None

    def _lacks(self, what: str) -> str:
        """Word a missing property, listing the unknown columns that might hold it."""
        unknown = ", ".join(self.table.label(i) for i in self.table.best("")[:9] if i != self.type)
        return f"This filter has no {what}" + (f" (unknown columns: {unknown})" if unknown else "")

    def _number(self, line: int, column: int | None) -> float | None:
        cell = self.table.take(line, column)
        return None if cell.lower() in _BLANK else self.table.number(_OCTAVES.sub("", cell))

    def _is_second_order(self, line: int, kind: str) -> bool:
        if kind not in ("lowpass", "highpass"):
            return True
        slope, order = (self._number(line, column) for column in (self.slope, self.order))
        return slope in (None, 12, -12) and order in (None, 2)

    def _width(self, line: int, kind: str) -> dict[str, float]:
        """Q wins over the other widths, whose columns then stay unused."""
        table, is_shelf = self.table, kind.endswith("shelf")
        if (q := self._number(line, self.q)) is not None:
            return {"q": q}
        if is_shelf and (slope := self._number(line, self.slope)):
            return {"slope_db": 12 * slope if slope <= 2 else slope}  # the cookbook's S, or dB
        if self.bandwidth is not None and (width := self._number(line, self.bandwidth)):
            unit = f"{table.names[self.bandwidth]} {table.peek(line, self.bandwidth)}".lower()
            if "hz" in unit:
                is_kilo = "khz" in unit and not unit.endswith(("k", "khz"))
                return {"q": table.freq_hz[line] / (width * (1000 if is_kilo else 1))}
            if "oct" not in unit and not self._told_of_octaves:
                self._told_of_octaves = True
                told = (
                    "The bandwidth is taken in octaves; for hertz, add (Hz) to the column's name."
                )
                table.file.notice(told, table.line)
            if is_shelf:
                return {"q": 0.5 / math.sinh(math.log(2) / 2 * min(max(width, 1e-9), 99))}
            return {"bandwidth_oct": width}
        if kind in ("lowpass", "highpass") or is_shelf:
            table.file.notice("This filter has no Q, so it gets 0.707.", line)
            return {"q": math.sqrt(0.5)}
        return {}

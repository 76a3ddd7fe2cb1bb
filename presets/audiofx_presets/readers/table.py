"""Reads presets from tables: AutoEq's CSV, frequency and gain columns, or one filter a row."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from itertools import groupby

from audiofx.plugin import Biquad, Curve, InputError, Preset, PresetFile, SettingError, Table, Tone
from audiofx_presets.readers.table_filters import TYPES, FilterColumns, type_key

_ALL = ""
_EVERY_CHANNEL = ("", "all", "both", "stereo", "*", "-")
_SIDES = ("l", "r", "left", "right")
_STATES = {
    **dict.fromkeys(("true", "on", "yes", "y", "1", "x", "enabled", "active", "wahr"), True),
    **dict.fromkeys(("false", "off", "no", "n", "0", "disabled", "inactive", "falsch"), False),
}
_NUMBER = r"([-+]?(?:\d+(?:[.,]\d+)?|\.\d+))"
_LABEL = r"(?:pre-? ?(?:amp\w*|gain)|(?:global|master|overall|output|input) gain)"
_PREAMP_CELL = re.compile(rf"{_LABEL}(?: gain)?(?:\W*db)?\W*", re.I)
_PREAMP_LINE = re.compile(rf"\W*{_LABEL}(?: gain)?(?:\W*db)?[^\w-]*?{_NUMBER}(?:\W*db)?\W*", re.I)
_PREAMP_WORDS = re.compile(rf"\b{_LABEL}(?: gain)? (?:of|to|is) [^\w-]*?{_NUMBER} ?db", re.I)


def recognizes(file: PresetFile) -> bool:
    return Table.is_in(file)


def read(file: PresetFile) -> list[Preset]:
    tables = Table.all_in(file)
    if len(tables) == 1:
        return [_TableReader(tables[0]).preset("")]
    names = [table.title or f"table at line {table.line}" for table in tables]
    return [
        Preset(name=name) if file.rules_out(number, name) else _TableReader(table).preset(name)
        for number, (name, table) in enumerate(zip(names, tables, strict=True), 1)
    ]


class _TableReader:
    """One table, as filters if it has their types or widths, and else as a curve."""

    def __init__(self, table: Table) -> None:
        self.table, self.file = table, table.file
        if table.measurement:
            raise self.file.error(table.measurement.refusal, table.line)
        self.file.count("points", len(table.rows))
        self.free = [i for i in table.best("") if i != table.frequency_column]
        self.channel = self._unless_a_label(self._column("channel", _SIDES), _channels)
        self.on = self._unless_a_label(self._column("on", ("on", "off")), _state)
        self.off = self._column("off")
        widths = {role: self._column(role) for role in ("q", "bandwidth", "slope", "order")}
        has_width = widths["q"] is not None or widths["bandwidth"] is not None
        kind = self._type_column(has_width)
        self.filters = (
            FilterColumns(table, kind, **widths) if has_width or kind is not None else None
        )
        self.gains = self._gain_columns()

    def preset(self, name: str) -> Preset:
        tones: dict[str, Tone] = defaultdict(Tone)
        rows = self._rows()
        for channels, lines in rows.items():
            for side, column in self.gains.items():
                tones[channels or side] += self._tone(lines, column)
        for channels, preamp_db in self._preamps(rows):
            tones[channels] += Tone(preamp_db)
        self.table.settle()
        common = tones.pop(_ALL, Tone())
        return Preset(name=name, common=common, by_channel=tuple(tones.items()))

    def _column(self, role: str, words: Collection[str] = ()) -> int | None:
        """Return the column of this name, or else one of an unknown name that holds such words."""
        table = self.table
        found = table.best(role) or [i for i in self.free if words and self._share(i, words) == 1]
        if len(found) > 1:
            raise self._unclear(found, role)
        self.free = [i for i in self.free if i not in found]
        return found[0] if found else None

    def _unless_a_label(self, column: int | None, parse: Callable[[str], object]) -> int | None:
        """Return the column, or None if it is only a label: the same unknown word in every row."""
        cells = {self.table.peek(line, column) for line in self.table.rows}
        try:
            if len(cells) == 1 < len(self.table.rows):
                parse(*cells)
        except (InputError, SettingError):
            return None
        return column

    def _share(self, column: int, words: Collection[str]) -> float:
        filled = [cell for line in self.table.rows if (cell := self.table.peek(line, column))]
        return sum(type_key(cell) in words for cell in filled) / max(len(filled), 1)

    def _type_column(self, has_width: bool) -> int | None:
        """Find the filter types by their content, since a `Filter` column may only number rows."""
        table = self.table
        named = [i for i, role in enumerate(table.roles) if role == "type"]
        others = [i for i, role in enumerate(table.roles) if role in ("", "frequency")]
        telling = TYPES.keys() - {"no", "none", "off"}
        found = [i for i in named if self._share(i, TYPES)]
        found = found or [i for i in others if self._share(i, telling) > 0.5]
        if not found and has_width:  # each row is then refused by its type, not taken for a peak
            found = [i for i in named if not self._is_counting(i)]
        if len(found) > 1:
            raise self._unclear(found, "type")
        self.free = [i for i in self.free if i not in found]
        return found[0] if found else None

    def _is_counting(self, column: int) -> bool:
        if self.table.names[column].lower() != "filter":
            return False
        cells = (self.table.peek(line, column) for line in self.table.rows)
        return all(re.fullmatch(r"(?i)(filter|band|eq|f)? ?#?\d*[.:]?", cell) for cell in cells)

    def _gain_columns(self) -> dict[str, int | None]:
        table = self.table
        sides = table.speakers() if self.channel is None else []
        if len(dict(sides)) < len(sides):
            raise self._unclear([column for _, column in sides], "gain")
        if sides:
            return dict(sides)
        found = table.best("gain") or table.best("level") or self.free
        if len(found) > 1:
            raise self._unclear(found, "gain")
        if not found and not self.filters:
            raise self.file.error("This table has no column of gains; name one `gain`.", table.line)
        if found == self.free != [] and self.filters:
            self.file.notice(f"The column {table.label(found[0])} is taken for gains.", table.line)
        return {_ALL: found[0] if found else None}

    def _unclear(self, found: list[int], role: str) -> InputError:
        labels = ", ".join(map(self.table.label, found[:9]))
        return self.file.error(
            f"It is not clear which column to apply, of {labels}; name just one of them `{role}`.",
            self.table.line,
        )

    def _rows(self) -> dict[str, list[int]]:
        """Return the lines that are switched on, by their channels."""
        table, found = self.table, defaultdict(list)
        for line in table.freq_hz:
            with self.file.at(line):
                channels = _channels(table.take(line, self.channel))
                on, off = (_state(table.take(line, column)) for column in (self.on, self.off))
                if on is False or off:
                    self.file.notice("This row is switched off, so it is left out.", line)
                    self.file.understood()
                else:
                    found[channels].append(line)
        return found

    def _tone(self, lines: list[int], gain: int | None) -> Tone:
        if self.filters:
            found: list[Biquad | None] = [self.filters.read(line, gain) for line in lines]
            return Tone(filters=tuple(filter(None, found)))
        table, points = self.table, {}
        for line in lines:
            hertz, cell = table.freq_hz[line], table.take(line, gain)
            if hertz == 0 or not cell:
                reason = "is at 0 Hz" if hertz == 0 else "has no gain"
                self.file.notice(f"This row {reason}, and is ignored.", line)
                continue
            with self.file.at(line):
                (points[line],) = Curve(((hertz, table.number(cell)),)).points
        seen = set()
        for hertz, run in groupby(points, lambda line: points[line][0]):
            if hertz in seen:
                told = f"{hertz:g} Hz has a gain already; the curve steps from that to this one."
                self.file.notice(told, next(run))
            seen.add(hertz)
        return Tone(curves=(Curve(tuple(points.values())),)) if points else Tone()

    def _preamps(self, rows: dict[str, list[int]]) -> Iterator[tuple[str, float]]:
        """A preamp may be a column, a row, a line above the table, or part of a sentence."""
        table, column = self.table, self._column("preamp")
        for channels, lines in rows.items() if column is not None else ():
            with self.file.at(table.line):
                given = {table.number(cell) for n in lines if (cell := table.take(n, column))}
            if len(given) > 1:
                raise self.file.error("The preamp differs from row to row; give one.", table.line)
            yield channels, sum(given)
        first = None
        for line, (text, cells) in table.notes.items():
            with self.file.at(line):
                if found := self._preamp_in(line, text[:200], cells):
                    if first and _ALL in found:
                        self.file.notice(f"This preamp adds to that of line {first}.", line)
                    first = first or line
                    table.take_note(line)
                    yield from ((key, Tone(value).preamp_db) for key, value in found.items())
        for line, (text, _) in table.notes.items():
            if not first and column is None and (words := _PREAMP_WORDS.search(text[:1000])):
                self.file.notice(f"The preamp of {words[1]} dB is taken from this line.", line)
                table.take_note(first := line)
                yield _ALL, self.file.number(words[1])

    def _preamp_in(self, line: int, text: str, cells: list[str]) -> dict[str, float]:
        """Return a note's preamps by channel: a lone number is for all, else the columns decide."""
        at, is_row = dict(enumerate(cells)), line > self.table.line
        numbers = [i for i, cell in at.items() if re.search(r"\d", cell)]
        is_one_side = is_row and len(self.gains) > 1 and {*numbers} <= {*self.gains.values()}
        if len(numbers) == 1 and not is_one_side and (whole := _PREAMP_LINE.fullmatch(text)):
            return {_ALL: self.file.number(whole[1])}
        if not numbers or not any(map(_PREAMP_CELL.fullmatch, cells)):
            return {}
        cell = "" if self.channel is None else at.get(self.channel, "")
        channels = _ALL if _PREAMP_CELL.fullmatch(cell) else _channels(cell)
        gains = {side: at.get(-1 if i is None else i) for side, i in self.gains.items()}
        found = {channels or side: self.table.number(cell) for side, cell in gains.items() if cell}
        is_shifted = re.search("[1-9]", at.get(self.table.frequency_column, ""))
        if not (found and is_row) or is_shifted or numbers[-1] >= len(self.table.names):
            raise InputError("This preamp is not clear; write it as `Preamp -6 dB`.")
        return found


def _state(cell: str) -> bool | None:
    if cell and cell.lower() not in _STATES:
        raise InputError(f"{cell[:30]!r} is neither on nor off; write one of the two.")
    return _STATES.get(cell.lower())


def _channels(cell: str) -> str:
    if cell.lower() in _EVERY_CHANNEL:
        return _ALL
    names = re.sub(r"[+/&;]|(?i:^ch(?:annel)?|(?<=^l)(?=r$))", " ", cell[:100])
    return Preset(by_channel=((names, Tone()),)).by_channel[0][0]

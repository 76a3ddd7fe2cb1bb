"""Reads the INI files of Peace, a front end of Equalizer APO with sliders for speaker groups."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from audiofx.plugin import Biquad, Curve, InputError, Preset, PresetFile, Tone
from audiofx_presets.readers import shapes
from audiofx_presets.readers.apo import Script, channel_names
from audiofx_presets.readers.apo_arguments import WITH_GAIN, from_corner
from audiofx_presets.readers.apo_devices import Channels, Command, presets
from audiofx_presets.readers.keys import Keys
from audiofx_presets.readers.operations import ALL, Unsupported

_SIGNS = re.compile(r"\s*\[\s*(?:(?:frequencies|gains|qualities)\d*|speakers)\s*\]", re.IGNORECASE)
_SECTION = re.compile(r"\[(.*)\]")
_NUMBERED = re.compile(r"([a-z]+)(\d{0,3})", re.ASCII)
_COLUMNS = {  # the sections of a group, and the stem of their keys
    **{"frequencies": "frequency", "gains": "gain", "qualities": "quality"},
    **{"filters": "filter", "disabled": "disabled"},
}
_TYPES = (  # by the code in [Filters]: the shape, and what its Quality means
    *(("peak", "q"), ("lowpass", "q"), ("highpass", "q"), ("bandpass", "q")),
    *(("lowshelf", ""), ("highshelf", ""), ("notch", "q"), ("allpass", "q")),
    *((f"{end}shelf", "slope") for end in ("low", "high")),
    *((f"{end}pass", use) for use in ("butterworth", "linkwitz") for end in ("low", "high")),
    *((f"{end}shelf", use) for use in ("q", "corner") for end in ("low", "high")),
)
_USUAL_Q, _USUAL_SLOPE_DB, _MAX_ORDER = 1.41, 10.8, 32
_USUAL_TARGETS = (ALL, "L", "R", "C", "SUB", "RL", "RR", "SL", "SR")
_EFFECTS = (
    *("routing", "muting", "reverse", "swap speakers", "upmix", "downmix 5.1", "downmix 7.1"),
    *("stereo widening", "stereo expanding", "stereo balance", "fake stereo", "echo count"),
    *("crossfeed simulation", "crossfeed", "bass gain", "treble gain", "channels delay", "delay"),
)
_OFF = re.compile(r"[-+0.,]*|false", re.IGNORECASE)


def recognizes(file: PresetFile) -> bool:
    if file.name.lower().endswith(".peace") and re.search(r"(?i)\[general\]", file.text):
        return True
    return any(_SIGNS.match(line) for _, line in file.lines)


def read(file: PresetFile) -> list[Preset]:
    sections, line_numbers = _parse(file)
    top = Keys(file, sections)
    general, scripts = top.keys("general"), top.keys("commands")
    made: list[str] = []

    def typed(*keys: str) -> list[Command]:
        """The command window's lines are parted by tabs."""
        scripts.ignore(*keys)
        lines = [
            (line_numbers["commands", key], text)
            for key in keys
            for text in scripts.values.get(key, "").split("\t")
            if text.strip()
        ]
        return list(Script(file, lines, made).commands())

    commands: list[Command] = [typed("0", "2"), *_effects(general, top.keys("surround"))]
    commands += [list(group.commands()) for group in _groups(top)]
    commands.append(typed("1"))
    description = " ".join(general.text("description", "").replace("\x0e", " ").split())
    top.ignore("configuration", "sliders")  # a hot key, and labels
    general.ignore("configuration icon")
    top.keys("speakers").ignore(
        *(key for key in top.keys("speakers").values if key.startswith("speaker"))
    )
    top.report_unused()
    found = presets(file, commands, description)
    is_flat = found[0].common == Tone() and not (found[0].by_channel or found[0].effects)
    if is_flat and any(top.unread()):
        raise InputError("No setting of this Peace file was understood; check its keys.")
    file.understood()
    return found


def _parse(file: PresetFile) -> tuple[dict[str, dict[str, str]], dict[tuple[str, str], int]]:
    """Parse INI as Windows does: case is ignored, and a repeated key keeps its first value."""
    sections: dict[str, dict[str, str]] = {}
    line_numbers, section = {}, None
    for number, line in file.lines:
        key, equals, value = (part.strip() for part in line.partition("="))
        key = " ".join(key.lower().split())
        if key.startswith((";", "#")):
            continue
        file.count("commands")
        if not equals and (header := _SECTION.fullmatch(key)):
            section = header[1].strip()
        elif not equals or section is None:
            file.notice("This line is no setting of a section, and is ignored.", number)
        elif (section, key) in line_numbers:
            file.notice(f"{key:.40} is given more than once; the first value is used.", number)
        elif value.strip('"'):
            line_numbers[section, key] = number
            quoted = value[0] == value[-1] == '"'
            sections.setdefault(section, {})[key] = value[1:-1] if quoted else value
    return sections, line_numbers


def _effects(general: Keys, surround: Keys) -> Iterator[Unsupported]:
    switches = [(general, key) for key in _EFFECTS] + [(surround, "surround on")]
    for section, key in switches:
        if not _OFF.fullmatch(section.text(key, "")):
            what = f"audiofx cannot follow Peace's {key.removesuffix(' on')}"
            yield Unsupported(what, section.file, section.place)
    surround.ignore(*surround.values)


def _groups(top: Keys) -> Iterator["_Group"]:
    """Yield each group that has a section or a preamp. The first one's keys have no number."""
    names = [(name, _COLUMNS) for name in top.values]
    keys = [(key, ("preamp",)) for key in top.keys("general").values]
    matches = ((_NUMBERED.fullmatch(name), stems) for name, stems in [*names, *keys])
    for suffix in sorted({match[2] for match, stems in matches if match and match[1] in stems}):
        yield _Group(top, suffix)


@dataclass(frozen=True)
class _Group:
    top: Keys
    suffix: str

    def commands(self) -> Iterator[Command]:
        file, general = self.top.file, self.top.keys("general")
        index = int(self.suffix or 0)
        usual = _USUAL_TARGETS[index] if index < len(_USUAL_TARGETS) else None
        targets = self.top.keys("speakers").text(f"speakertargets{index}", usual)
        preamp_db = general.number(f"preamp{self.suffix}", 0)
        with file.at(f"general preamp{self.suffix}"):
            settings = [Tone(preamp_db), *self._sliders()]
        if general.flag(f"off{self.suffix}"):
            file.notice(f"The settings for {targets:.40} are switched off, so they are left out.")
        elif "=" in targets:
            yield Unsupported(f"audiofx cannot follow the mix {targets:.40}", file, "speakers")
        elif any(each != Tone() for each in settings):
            yield from (Channels(channel_names(file, targets, "speakers")), *settings)

    def _sliders(self) -> Iterator[Tone | Unsupported]:
        file, points = self.top.file, []
        graphic = self.top.keys("general").flag(f"graphiceq{self.suffix}")
        columns = {stem: self.top.keys(name + self.suffix) for name, stem in _COLUMNS.items()}
        keys = (_NUMBERED.fullmatch(key) for column in columns.values() for key in column.values)
        for n in sorted({int(key[2]) for key in keys if key and key[2]}):
            freq_hz, gain_db, quality, code, disabled = (
                column.number(f"{stem}{n}", _USUAL_Q if stem == "quality" else 0)
                for stem, column in columns.items()
            )
            place = f"slider {n}" + (f" of speaker {self.suffix}" if self.suffix else "")
            if graphic and freq_hz:
                points.append((freq_hz, gain_db))
            elif code not in range(len(_TYPES)):
                yield Unsupported(f"audiofx has no filter of Peace's type {code:g}", file, place)
            elif _TYPES[int(code)][0] in WITH_GAIN and not gain_db:
                continue
            elif disabled:
                file.notice("The slider is disabled, so it is left out.", place)
            elif not freq_hz:
                yield Unsupported("The slider has no frequency", file, place)
            else:
                with file.at(place):
                    filters = _filters(file, int(code), freq_hz, gain_db, quality)
                file.count("filters", len(filters))
                yield Tone(filters=tuple(filters))
        if points:
            with file.at(f"frequencies{self.suffix}"):
                yield Tone(curves=(Curve(tuple(points)),))


def _filters(
    file: PresetFile, code: int, freq_hz: float, gain_db: float, quality: float
) -> list[Biquad]:
    kind, use = _TYPES[code]
    if use in ("butterworth", "linkwitz"):
        if quality not in range(2, _MAX_ORDER + 1, 2):
            raise InputError(
                f"The order is {quality:g}; make its Quality an even number up to {_MAX_ORDER}."
            )
        build = shapes.butterworth if use == "butterworth" else shapes.linkwitz_riley
        return build(kind, freq_hz, int(quality))
    if use in ("", "slope"):
        return [Biquad(kind, freq_hz, gain_db, slope_db=quality if use else _USUAL_SLOPE_DB)]
    biquad = Biquad(kind, freq_hz, gain_db if kind in WITH_GAIN else 0, q=quality)
    return [from_corner(biquad) if use == "corner" and file.shelves != "centre" else biquad]

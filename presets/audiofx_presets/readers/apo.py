"""Reads Equalizer APO's configuration text, which AutoEq and REW also write."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from audiofx.plugin import Biquad, InputError, Preset, PresetFile, SettingError, Tone, named
from audiofx_presets.readers import table
from audiofx_presets.readers.apo_arguments import (
    IgnoredError,
    Line,
    from_corner,
    read_curve,
    read_filter,
)
from audiofx_presets.readers.apo_devices import Channels, Command, DeviceFilter, presets
from audiofx_presets.readers.apo_routing import (
    VIRTUAL,
    Copy,
    read_convolution,
    read_copy,
    read_delay,
)
from audiofx_presets.readers.operations import ALL, EffectAction, Unsupported

_UNSUPPORTED = ("Stage", "VSTPlugin", "LoudnessCorrection", "Eval", "ElseIf", "Else", "EndIf")
_ROUTING = ("Convolution", "Copy", "Delay")
_COMMANDS = "|".join(
    ("Preamp", "GraphicEQ", "Channel", "Device", "Include", "If", *_ROUTING, *_UNSUPPORTED)
)
_COMMAND = re.compile(rf"\s*(?:(?:{_COMMANDS})\s*:|(?i:filter\s*+\d*+\s*:|preamp\s*:))")
_HARMLESS = re.compile(  # all that is played passes each of the two stages once
    r"Stage:(?:capture )?(?:pre|post)-mix(?: capture)?",
    re.IGNORECASE,
)
_PREAMP = re.compile(r"([-+.,\d]+(?:[eE][-+]?\d+)?)(?: ?(?i:db))?")
_AUTOEQ_FILTER = re.compile(r"ON (?:PK|LS|HS) Fc [\d., ]+ Hz Gain \S+ dB Q \d+[.,]\d\d")
_REW_EQUALISERS = ("Generic", "FBQ2496")


def recognizes(file: PresetFile) -> bool:
    found = {match[0].strip().lower() for _, line in file.lines if (match := _COMMAND.match(line))}
    if found and all(command.startswith(("preamp", "device")) for command in found):
        return _is_rew(file) or not table.recognizes(file)  # a table can have such a line too
    return _is_rew(file) or bool(found)


def read(file: PresetFile) -> list[Preset]:
    commands = list(Script(file, file.lines, []).commands())
    found = presets(file, commands)
    if not _sets_anything(commands):
        raise InputError("No line of this file sets a filter, a curve or a gain; correct them.")
    file.understood()
    return found


def _sets_anything(commands: list[Command]) -> bool:
    return any(
        _sets_anything(each)
        if isinstance(each, list)
        else isinstance(each, Tone | EffectAction | Copy)
        for each in commands
    )


def _is_rew(file: PresetFile) -> bool:
    return any(line.split()[:3] == ["Filter", "Settings", "file"] for _, line in file.lines[:10])


class Script:
    """Parses the numbered lines of one file into commands. Any other line gets a notice.

    `made` lists the virtual channels so far, which all the files of a configuration share.
    """

    def __init__(self, file: PresetFile, lines: Iterable[tuple[int, str]], made: list[str]) -> None:
        self.file, self.rew, self.made = file, _is_rew(file), made
        self.lines: list[Line] = []
        self.shelves: list[int] = []  # the lines whose meaning depends on the shelf rule
        for number, text in lines:
            if not text.lstrip().startswith("#"):
                file.count("commands")
                self.lines.append(Line.of(file, number, text))

    def commands(self) -> Iterator[Command]:
        depth, in_header = 0, self.rew
        for line in self.lines:
            in_header &= line.command != "Filter" and "Fc" not in line.text.split()
            with self.file.at(line.number):
                if depth or line.command == "If":
                    if not depth:  # running every branch would be wrong for certain
                        yield _cannot_follow("If, nor the lines from there to its EndIf", line)
                    depth += (line.command == "If") - (line.command == "EndIf")
                elif in_header and not _is_setting(line):
                    _check_header(line)
                elif (command := self._command(line)) is not None:
                    yield command
        self._explain_shelves()

    def _command(self, line: Line) -> Command | None:
        if line.command in _UNSUPPORTED:
            harmless = _HARMLESS.fullmatch(f"{line.command}:{line.arguments}")
            return None if harmless else _cannot_follow(line.command, line)
        if "`" in line.arguments and _is_setting(line):
            return _cannot_follow("an expression in backticks", line)
        if line.command == "Channel":
            return Channels(channel_names(self.file, line.arguments, line.number, self.made))
        if line.command == "Device":
            return DeviceFilter.of(line)
        return self._include(line) if line.command == "Include" else self._action(line)

    def _include(self, line: Line) -> Command:
        name = line.text.partition(":")[2].strip()
        other = self.file.include(name.strip('"'))
        if other is None:
            missing = f"There is no file {name[:200]!r} to include"
            what = missing if self.file.path else "An uploaded preset cannot use Include"
            return Unsupported(what, self.file, line.number)
        script = Script(other, other.lines, self.made)
        if (script.lines or other.is_audio) and not recognizes(other):
            raise InputError(
                f"The included {other.name} is not an Equalizer APO file; check the path."
            )
        return list(script.commands())

    def _action(self, line: Line) -> Command | None:
        try:
            if line.command == "Copy":
                return read_copy(line, self.made)
            if line.command in _ROUTING:
                return read_delay(line) if line.command == "Delay" else read_convolution(line)
            if line.command == "Filter":
                return self._filter(line)
            if line.command == "GraphicEQ":
                curve = read_curve(line)
                return Tone(curves=(curve,) if curve else ())
            if line.command != "Preamp":
                raise IgnoredError("it starts with no known command, such as `Filter:`")
            if not (gain := _PREAMP.match(line.arguments)):
                raise IgnoredError("it lacks a gain such as `-6 dB`")
            line.report_unused(line.arguments[gain.end() :])
            return Tone(self.file.number(gain[1]))
        except IgnoredError as reason:
            if self.rew and line.command == "Filter":
                what = f"This REW filter cannot be read: {reason}"
                return Unsupported(what, self.file, line.number)
            line.notice(f"This line is ignored, as Equalizer APO ignores it: {reason}.")
            return None

    def _filter(self, line: Line) -> Tone:
        found, by_corner = read_filter(line, self.rew)
        if found is None:
            return Tone()
        self.file.count("filters")
        if not isinstance(found, Biquad):
            line.notice(
                "IIR coefficients are made for one sample rate, and run as they are at any."
            )
        elif by_corner:
            self.shelves.append(line.number)
            found = from_corner(found) if self._shelf_rule == "corner" else found
        return Tone(filters=(found,))

    @cached_property
    def _shelf_rule(self) -> str:
        """Whether Fc of LS and HS is the `corner`, or the `centre` as in older AutoEq files."""
        if self.file.shelves != "auto":
            return self.file.shelves
        first, *rest = filter(_is_setting, self.lines)
        alike = all(_AUTOEQ_FILTER.fullmatch(line.arguments) for line in rest)
        return (
            "centre"
            if first.command == "Preamp" and len(rest) >= 5 and alike and not self.rew
            else "corner"
        )

    def _explain_shelves(self) -> None:
        if not self.shelves or self.file.shelves != "auto":
            return
        self.file.notice(
            (
                "Fc of LS and HS is taken for the shelf's corner, as in Equalizer APO; if this "
                f"file came from AutoEq or a converter, add {named('shelves', 'centre')}."
            )
            if self._shelf_rule == "corner"
            else (
                "This looks like an older AutoEq file, so Fc of LS and HS is taken for the shelf's "
                f"centre; for Equalizer APO's reading, add {named('shelves', 'corner')}."
            ),
            self.shelves[0],
        )


def _is_setting(line: Line) -> bool:
    return bool(_COMMAND.match(f"{line.command}:"))


def _cannot_follow(what: str, line: Line) -> Unsupported:
    return Unsupported(f"audiofx cannot follow {what}", line.file, line.number)


def _check_header(line: Line) -> None:
    if line.command in ("Equaliser", "Equalizer") and line.arguments not in _REW_EQUALISERS:
        line.notice(
            f"This import may be approximate: the equaliser {line.arguments[:40]!r} can define a "
            "filter's width otherwise than REW's Generic one, which audiofx follows."
        )


def channel_names(file: PresetFile, text: str, where: int | str, made: Sequence[str] = ()) -> str:
    """Return the channels of a `Channel` line, in the form that `Operation` takes."""
    names, known = dict.fromkeys(text.replace(",", " ").split()), []
    file.count("commands", len(names) // 8)
    for name in names:
        if name.lower() == ALL:
            return " ".join([ALL, *made])
        if VIRTUAL + name.upper() in made:
            known.append(VIRTUAL + name.upper())
            continue
        try:
            known.append(Preset(by_channel=((name, Tone()),)).by_channel[0][0])
        except SettingError:
            file.notice(
                f"There is no channel {name[:20]!r}, so it is ignored, as in Equalizer APO.", where
            )
    if not names:
        file.notice("No channel is selected, so the lines that follow have no effect.", where)
    return " ".join(known)

"""Reads Audacity's Filter Curve and Graphic EQ presets: a line of text, a macro, or older XML."""

import re
from xml.parsers import expat

from audiofx.plugin import Curve, InputError, Preset, PresetFile, Tone
from audiofx_presets.readers.keys import Keys, name_list, once_each

_STEP = re.compile(r"\s*(\w+)\s*:(.*)")
_EQUALIZER = re.compile(r"\s*(?:FilterCurve|GraphicEq)\s*:\s*\w+\s*=")
_PAIR = re.compile(
    r'\b(\w++)\s*+=\s*+(?:["\u201c\u201d]([^"\u201c\u201d]*+)["\u201c\u201d]|(\S*+))'
)
_AUDACITY_POINTS = 200
_FULL_LENGTH = 8191
_XML_ATTRIBUTES = {"equalizationeffect": set(), "curve": {"name"}, "point": {"f", "d"}}


def recognizes(file: PresetFile) -> bool:
    return _is_xml(file) or any(_EQUALIZER.match(line) for _, line in file.lines)


def read(file: PresetFile) -> list[Preset]:
    presets = _read_xml(file) if _is_xml(file) else [_read_macro(file)]
    file.understood()
    file.notice(
        "This import is approximate in phase: Audacity's equalizer is linear-phase, and audiofx "
        "follows the same curve with minimum phase."
    )
    return presets


def _is_xml(file: PresetFile) -> bool:
    return file.text.lstrip().startswith("<") and "<equalizationeffect" in file.text


def _read_macro(file: PresetFile) -> Preset:
    """A macro runs its steps in turn, so its curves add up."""
    curves, others = [], []
    for number, line in file.lines:
        step = _STEP.fullmatch(line)
        if step and _EQUALIZER.match(line):
            file.count("commands")
            with file.at(number):
                curves += _curves(file, number, step[1], step[2])
        elif step:
            others.append(step[1])
        elif not line.lstrip().startswith("#"):
            file.notice("This line is no step of a macro, and is ignored.", number)
    if others:
        file.notice(f"Only the equalizer is taken; these steps are left out: {name_list(others)}.")
    return Preset(common=Tone(curves=tuple(curves)))


def _curves(file: PresetFile, number: int, effect: str, arguments: str) -> list[Curve]:
    pairs = ((key, quoted or bare) for key, quoted, bare in _PAIR.findall(arguments))
    keys = Keys(file, once_each(file, pairs), f"line {number}")
    points: list[tuple[float, float]] = []
    while (hertz := file.number(keys.text(f"f{len(points)}", 0))) > 0:
        file.count("points")
        points.append((hertz, file.number(keys.text(f"v{len(points)}", 0))))
    given = [key[1:] for key in keys.values if key[0] == "f" and key[1:].isdigit()]
    keys.ignore("InterpolationMethod", *(axis + index for index in given for axis in "fv"))
    if len(given) > len(points):
        file.notice(
            f"Only the first {len(points)} of these {len(given)} points are read, since "
            f"f{len(points)} is missing or not above 0.",
            number,
        )
    if len(points) > _AUDACITY_POINTS:
        file.notice(
            f"All {len(points):,} points are used; Audacity stops at {_AUDACITY_POINTS}.", number
        )
    if (taps := file.number(keys.text("FilterLength", _FULL_LENGTH))) < _FULL_LENGTH:
        file.notice(f"Audacity blurs this curve to fit {taps:g} taps; audiofx does not.", number)
    linear = keys.flag("InterpolateLin") and effect == "FilterCurve"
    keys.report_unused()
    if stray := _PAIR.sub("", arguments).split():
        file.notice(f"This text is no setting, and is ignored: {name_list(stray)}.", number)
    if not points and (given or stray or any(keys.unread())):
        raise InputError("No point of this curve can be read; the first needs f0 and v0.")
    return [Curve(tuple(points), "linear" if linear else "log")] if points else []


def _read_xml(file: PresetFile) -> list[Preset]:
    found: list[tuple[str, list[tuple[float, float]]]] = []
    unknown: list[str] = []
    parser = expat.ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        known = _XML_ATTRIBUTES.get(tag)
        unknown.extend([f"<{tag}>"] if known is None else sorted(attributes.keys() - known))
        with file.at(parser.CurrentLineNumber):
            if tag == "curve":
                file.count("presets")
                found.append((attributes.get("name", "")[:200], []))
            elif tag == "point":
                file.count("points")
                if not (found and "f" in attributes and "d" in attributes):
                    raise InputError("A point needs f and d, and must be inside a curve.")
                found[-1][1].append((file.number(attributes["f"]), file.number(attributes["d"])))

    def refuse(*_: object) -> None:
        raise file.error("XML entities are not expanded; remove them.", parser.CurrentLineNumber)

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    parser.CharacterDataHandler = lambda text: unknown.extend(text.split()[:1])
    try:
        parser.Parse(file.text.strip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise file.error(f"This is not valid XML ({cause}); correct it.", error.lineno) from None
    if unknown:
        file.notice(f"These are no part of a curve, and are left out: {name_list(unknown)}.")
    presets = []
    for name, points in found:
        with file.at(f"curve {name!r}"):
            curves = (Curve(tuple(points)),) if points else ()
        presets.append(Preset(name=name, common=Tone(curves=curves)))
    return presets

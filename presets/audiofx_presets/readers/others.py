"""Recognizes formats that audiofx cannot read, so that the error can say what to give instead."""

import re

from audiofx.plugin import InputError, Preset, PresetFile

_AS_TEXT = "give the Equalizer APO text that it was made from, or its filters as a table"
_FORMATS = (  # what it is, patterns that must all occur outside comments, and the remedy
    (
        "a JamesDSP configuration",
        [r"^(?:graphiceq|tone|master|ddc)_(?:enable|param|eq) ?="],
        "save the text that starts with `GraphicEQ:` as a file of its own",
    ),
    (
        "a JamesDSP configuration",
        [r'name="(?:geq_nodes|geq_enable|eq_bands)"|\bdsp_(?:graphiceq|equalizer)\.xml'],
        "export its graphic equalizer as text",
    ),
    ("a JamesDSP or ViPER DDC file", [r"^SR_(?:44100|48000) ?:"], _AS_TEXT),
    (
        "a list of miniDSP biquads",
        [r"^biquad ?\d{1,4} ?(?:[,;]|$)", r"\bb0 ?="],
        "export the filters from REW as text, for the Generic equaliser",
    ),
    ("a miniDSP configuration", [r"<setting\b", r'<filter name="(?:PEQ|BPF)_'], _AS_TEXT),
    (
        "a PipeWire configuration",
        [r'libpipewire-module-|\blabel"? ?[=:]? ?"?(?:bq_[a-z]|param_eq)'],
        _AS_TEXT,
    ),
    ("a Poweramp preset", [r'"preamp" ?:', r'"parametric" ?:', r'"bands" ?:'], _AS_TEXT),
)
_REW_IMPULSE = re.compile(r"impulse response data saved by REW", re.IGNORECASE)


def recognizes(file: PresetFile) -> bool:
    return _refusal(file) is not None


def read(file: PresetFile) -> list[Preset]:
    raise InputError(_refusal(file))


def _refusal(file: PresetFile) -> str | None:
    if _REW_IMPULSE.search(file.text[:1000]):
        return (
            "This is an impulse response that REW measured, not a preset; make a correction from "
            "it with `audiofx correct`, or export it as a WAV file to convolve with it."
        )
    text = "\n".join(" ".join(line.partition("#")[0].split()) for _, line in file.lines)
    for what, patterns, remedy in _FORMATS:
        if all(re.search(pattern, text, re.MULTILINE) for pattern in patterns):
            return f"This is {what}, which audiofx does not read; {remedy}."
    return None

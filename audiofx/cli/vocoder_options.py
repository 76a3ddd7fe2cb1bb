"""The options that set up a vocoder, shared by `vocode` and `live vocode`."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from audiofx.cli.options import TopologyName, option
from audiofx.common.errors import SettingError
from audiofx.common.quantities import parse_decibels
from audiofx.presets.vocoder import CONTROLS, VocoderSettings

if TYPE_CHECKING:
    from audiofx.io.jobs.vocoding import Patch

_DEFAULTS = VocoderSettings()


_source = partial(option, heading="Voice and carrier")


_sound = partial(option, heading="Vocoder")


def _option_name(control: str) -> str:
    return f"--{control.partition('_')[0]}"


def _control(name: str, text: str) -> Any:
    _, low, high, unit = CONTROLS[name]
    text = f"{text} From {low:g} to {high:g}; default {getattr(_DEFAULTS, name):g}."
    return _sound(_option_name(name), unit.upper() or "NUMBER", text)


@dataclass(frozen=True)
class VocoderOptions:
    """A preset and changes to it. Pass it through `cli.groups.with_groups`."""

    carrier: Annotated[
        str | None,
        _source(
            "--carrier",
            "FILE|saw|pulse|noise",
            "The sound that is made to speak. A file loops if it is short. Default: saw.",
        ),
    ] = None
    notes: Annotated[
        str | None,
        _source("--notes", "NOTE,...", "What saw or pulse plays: `C3,E3,G3` or Hz. Default: A2."),
    ] = None
    voice_channel: Annotated[
        str | None,
        _source(
            "--voice-channel",
            "left|right|N",
            "The input's channel that holds the voice. Unless you give --carrier or --notes, "
            "the other one is the carrier.",
        ),
    ] = None
    carrier_channel: Annotated[
        str | None,
        _source(
            "--carrier-channel",
            "left|right|N",
            "The channel that holds the carrier: of the --carrier file, or else of the input.",
        ),
    ] = None
    preset: Annotated[
        str | None,
        _sound("--preset", "NAME|FILE", "robot, choir, giant, vintage, whisper, or your own."),
    ] = None
    bands: Annotated[
        str | None,
        _sound(
            "--bands",
            "COUNT|octave|third",
            f"4 to 64 bands, or a grid. Default: {_DEFAULTS.bands}.",
        ),
    ] = None
    attack_ms: Annotated[str | None, _control("attack_ms", "How slowly a band rises.")] = None
    release_ms: Annotated[str | None, _control("release_ms", "How slowly a band falls.")] = None
    width: Annotated[str | None, _control("width", "Band width: narrow rings, wide is smooth.")] = (
        None
    )
    formant_semitones: Annotated[
        str | None, _control("formant_semitones", "Down for a giant, up for a child.")
    ] = None
    levelling_db: Annotated[
        str | None, _control("levelling_db", "How far the carrier's weak bands are raised.")
    ] = None
    noise: Annotated[
        str | None, _control("noise", "Noise in place of the carrier for s, sh and f.")
    ] = None
    gate_db: Annotated[str | None, _control("gate_db", "Mute a voice below this level.")] = None
    dry: Annotated[str | None, _control("dry", "The share of the untouched voice.")] = None
    spread: Annotated[str | None, _control("spread", "Pan the bands left and right in turn.")] = (
        None
    )
    topology: TopologyName = None

    def resolve(self) -> "Patch":
        """Return the preset with the changes made, and what is plugged into the vocoder."""
        from audiofx.io.jobs.vocoding import make_patch

        numbers: dict[str, Any] = {name: _parse(name, getattr(self, name)) for name in CONTROLS}
        return make_patch(**vars(self) | numbers)


def _parse(name: str, text: str | None) -> float | None:
    if text is None:
        return None
    _, low, high, unit = CONTROLS[name]
    try:
        number = parse_decibels(f"{text.strip().lower().removesuffix(unit.lower())} dB")
        if low <= number <= high:
            return number
    except SettingError:
        pass
    limits = f"{low:g} to {high:g} {unit}".strip()
    raise SettingError(f"{_option_name(name)} cannot be {text!r}; give a number from {limits}.")

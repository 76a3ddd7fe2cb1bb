"""Exports a preset as an Equalizer APO configuration, with parametric filters or as GraphicEQ."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.notices import notice
from audiofx.filters.parametric import WITH_GAIN, Biquad, Iir, Parametric, within
from audiofx.presets.channels import layout
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone, has_active_sliders

_CODES = {
    "peak": "PK",
    "lowshelf": "LSC",
    "highshelf": "HSC",
    "lowpass": "LPQ",
    "highpass": "HPQ",
    "bandpass": "BP",
    "notch": "NO",
    "allpass": "AP",
}
_TOLERANCE_DB = 0.004
FLOOR_DB = -100.0  # Equalizer APO's own
_MAX_HALVINGS = 14


def parametric(preset: Preset, rate_hz: int, channels: int) -> str:
    """Filters become Filter lines; curves and sliders become GraphicEQ lines."""
    rows = [Tone(gains_db=tone.gains_db) for tone in _slider_tones(preset, channels)]
    same = len(set(rows)) == 1
    lines = [
        *_settings(preset.common, rate_hz),
        *(_graphic(rows[0], rate_hz, preset.mode) if same else []),
    ]
    for names, tone in preset.by_channel:
        lines += _for_channel(names, _settings(tone, rate_hz))
    if not same:
        lines += _each_channel(_graphic(row, rate_hz, preset.mode) for row in rows)
    return _text(lines)


def graphic(preset: Preset, rate_hz: int, channels: int) -> str:
    """All but the preamp becomes one GraphicEQ line for each channel."""
    tones = preset.tones(channels)
    name_lost_phase(tones)
    parts = {
        tone: _preamp(tone) + (_graphic(tone, rate_hz, preset.mode) or ["GraphicEQ: 20 0; 20000 0"])
        for tone in dict.fromkeys(tones)
    }
    return _text(
        parts[tones[0]] if len(parts) == 1 else _each_channel(map(parts.__getitem__, tones))
    )


def name_lost_phase(tones: Iterable[Tone]) -> None:
    """Give a notice if there are filters whose phase a minimum-phase GraphicEQ line loses."""
    filters = [each for tone in tones for each in tone.filters]
    if any(isinstance(each, Iir) or each.type == "allpass" for each in filters):
        notice("GraphicEQ keeps only the gain of all-pass and IIR filters, not their phase.")


def _slider_tones(preset: Preset, channels: int) -> tuple[Tone, ...]:
    """Return a tone for each channel if any has its own sliders, since APO cannot override."""
    own = any(tone.gains_db for _, tone in preset.require("equalizer").by_channel)
    return preset.tones(channels) if own else (preset.common,)


def _text(lines: list[str]) -> str:
    if any(line.startswith("Channel") for line in lines):
        lines = [*lines, "Channel: all"]  # for lines that the user adds
    return "".join(f"{line}\n" for line in lines or ["Preamp: 0 dB"])


def _for_channel(names: str, lines: Iterable[str]) -> list[str]:
    lines = list(lines)
    return [f"Channel: {names}", *lines] if lines else []


def _each_channel(parts: Iterable[list[str]]) -> list[str]:
    parts = list(parts)
    pairs = zip(layout(len(parts)), parts, strict=True)
    return [line for name, lines in pairs for line in _for_channel(name, lines)]


def _preamp(tone: Tone) -> list[str]:
    return [f"Preamp: {_number(tone.preamp_db)} dB"] if tone.preamp_db else []


def _settings(tone: Tone, rate_hz: int) -> Iterator[str]:
    yield from _preamp(tone)
    # Equalizer APO does not check a frequency, and one above Nyquist makes a filter unstable.
    for number, each in enumerate(within(tone.filters, rate_hz), 1):
        yield f"Filter {number}: ON {_filter(each)}"
    for curve in tone.curves:
        yield from _graphic(Tone(curves=(curve,)), rate_hz, "accurate")


def _filter(each: Parametric) -> str:
    if not isinstance(each, Biquad):
        padded = [(*side, *[0.0] * (each.order + 1 - len(side))) for side in (each.b, each.a)]
        return f"IIR Order {each.order} Coefficients {' '.join(map(repr, padded[0] + padded[1]))}"
    words = [_CODES[each.type]]
    words += [f"{_number(each.slope_db)} dB"] if each.slope_db else []
    words += [f"Fc {_hertz(each.freq_hz)} Hz"]
    words += [f"Gain {_number(each.gain_db)} dB"] if each.type in WITH_GAIN else []
    words += [f"Q {_number(each.q)}"] if each.q else []
    words += [f"BW Oct {_number(each.bandwidth_oct)}"] if each.bandwidth_oct else []
    return " ".join(words)


def _graphic(tone: Tone, rate_hz: int, mode: str) -> list[str]:
    """Return a line for all of `tone` but its preamp, or no line if it is flat."""
    sliders = tone.gains_db if has_active_sliders(tone, mode) else None
    tone = replace(tone, preamp_db=0, gains_db=sliders)
    if tone == Tone():
        return []
    points: Iterable[tuple[float, float]]
    if tone == Tone(curves=tone.curves[:1]) and tone.curves[0].interpolation == "log":
        points = tone.curves[0].points
        if min(gain_db for _, gain_db in points) < FLOOR_DB:
            notice(f"Equalizer APO follows a curve only down to {FLOOR_DB:g} dB.")
    else:
        points = _sampled(tone.playable(rate_hz), rate_hz, mode)
    return ["GraphicEQ: " + "; ".join(f"{_hertz(hz)} {_number(db)}" for hz, db in points)]


def _sampled(tone: Tone, rate_hz: int, mode: str) -> Iterator[tuple[float, float]]:
    """Halve each interval until straight lines on a logarithmic axis follow the response."""

    def gain_db(freq_hz: Floats) -> Floats:
        return np.maximum(tone.response_db(freq_hz, rate_hz, mode), FLOOR_DB)

    start_hz = np.r_[np.geomspace(1, rate_hz / 2, 60), tone.landmarks_hz].round(4)
    hertz = np.unique(start_hz[(start_hz >= 1) & (start_hz <= rate_hz / 2)])
    shares = np.array([[0.25], [0.5], [0.75]])
    for _ in range(_MAX_HALVINGS):
        levels = gain_db(hertz)
        probes_hz = hertz[:-1] * (hertz[1:] / hertz[:-1]) ** shares
        errors = abs(gain_db(probes_hz) - levels[:-1] - shares * np.diff(levels)).max(axis=0)
        hertz = np.union1d(hertz, probes_hz[1, errors > _TOLERANCE_DB].round(4))
        if len(hertz) == len(levels):
            break
    levels = gain_db(hertz).round(4)
    changes = np.diff(levels) != 0
    kept = np.r_[True, changes] | np.r_[changes, True]
    return zip(hertz[kept].tolist(), levels[kept].tolist(), strict=True)


def _number(value: float) -> str:
    return np.format_float_positional(value + 0.0, trim="-")


def _hertz(value: float) -> str:
    """Write a frequency, avoiding exactly three decimals, which APO would read as thousands."""
    return re.sub(r"(\.\d{3})$", r"\g<1>0", _number(value))

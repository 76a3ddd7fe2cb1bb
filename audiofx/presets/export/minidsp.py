"""Exports a preset as miniDSP biquad coefficients, for one channel and one sample rate."""

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice, status
from audiofx.filters.parametric import designs
from audiofx.filters.transfer import TransferFunction
from audiofx.presets.model import Preset
from audiofx.presets.tone import has_active_sliders

_USUAL_BIQUADS = 10


def write(preset: Preset, rate_hz: int, channels: int) -> str:
    """The preamp is part of the first biquad, since the file has no line for it."""
    tone, *others = dict.fromkeys(preset.tones(channels))
    if others:
        raise SettingError(
            "A miniDSP file holds one channel, and those of this preset differ; write a file for "
            f"each, with {named('channel', 'L')} and so on."
        )
    if tone.curves or has_active_sliders(tone, preset.mode):
        raise SettingError(
            "A miniDSP file holds only filters, and this preset has sliders or a curve; turn them "
            "into filters with `audiofx presets fit`."
        )
    rows = [row for each in designs(tone.filters, rate_hz) for row in _sections(each, rate_hz)]
    sections = np.array(rows or [[1.0, 0, 0, 1, 0, 0]])
    sections[0, :3] *= db_to_gain(tone.preamp_db)
    if len(sections) > _USUAL_BIQUADS:
        notice(
            f"The export has {len(sections)} biquads, and most miniDSP devices take "
            f"{_USUAL_BIQUADS} a channel; `audiofx presets fit` makes fewer."
        )
    status(f"These biquads are right only on a device that runs at {rate_hz} Hz.")
    lines = []
    for number, (b0, b1, b2, _, a1, a2) in enumerate(sections, 1):
        values = {"b0": b0, "b1": b1, "b2": b2, "a1": -a1, "a2": -a2}  # miniDSP adds the feedback
        lines.append(f"biquad{number}")
        lines += [
            f"{key}={np.format_float_positional(value + 0.0, trim='0')}"
            for key, value in values.items()
        ]
    return ",\n".join(lines) + "\n"


def _sections(function: TransferFunction, rate_hz: int) -> Floats:
    """Return rows of b0, b1, b2, 1, a1 and a2."""
    from scipy import signal

    # The function's s is in units of its own frequency.
    rate = rate_hz / (2 * np.pi * function.reference_hz)
    zeros, poles, gain = signal.bilinear_zpk(function.zeros, function.poles, function.gain, rate)
    return np.asarray(signal.zpk2sos(zeros, poles, gain))

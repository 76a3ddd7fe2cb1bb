"""Exports a preset as the `filters` and `pipeline` sections for CamillaDSP 3 or later."""

from collections.abc import Iterator
from typing import Any

from audiofx.common.notices import notice
from audiofx.filters.parametric import WITH_GAIN, Biquad, Parametric, within
from audiofx.presets.export import impulse
from audiofx.presets.model import Preset
from audiofx.presets.tone import LEVELS_DB, Tone, has_active_sliders

_WITH_BANDWIDTH = ("peak", "notch", "bandpass", "allpass")
_LOWEST_DB = -150.0  # CamillaDSP refuses a lower gain


def write(preset: Preset, rate_hz: int, channels: int) -> str:
    """Filters stay biquads. Sliders and curves become the taps of a convolution."""
    import yaml

    tones = preset.tones(channels)
    filters: dict[str, Any] = {}
    pipeline = []
    for tone in dict.fromkeys(tones):
        indices = [index for index, each in enumerate(tones) if each == tone]
        prefix = "eq" if len(indices) == channels else f"eq_ch{indices[0]}"
        own = {f"{prefix}_{name}": each for name, each in _filters(tone, rate_hz, preset.mode)}
        filters |= own
        pipeline.append({"type": "Filter", "channels": indices, "names": list(own)})
    document = {"filters": filters, "pipeline": pipeline}
    return (
        f"# For CamillaDSP 3 or later, at {rate_hz} Hz. Add your own `devices` section.\n"
        + yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)
    )


def _filters(tone: Tone, rate_hz: int, mode: str) -> Iterator[tuple[str, dict[str, Any]]]:
    yield "preamp", {"type": "Gain", "parameters": _gain(tone.preamp_db)}
    for number, each in enumerate(within(tone.filters, rate_hz), 1):
        yield f"filter{number}", _filter(each, rate_hz)
    if tone.curves or has_active_sliders(tone, mode):
        taps = impulse.response(Tone(gains_db=tone.gains_db, curves=tone.curves), rate_hz, mode)
        values = [float(f"{tap:.8g}") for tap in taps]
        yield "curve", {"type": "Conv", "parameters": {"type": "Values", "values": values}}


def _gain(gain_db: float) -> dict[str, Any]:
    if gain_db >= _LOWEST_DB:
        return {"gain": gain_db}
    if gain_db > LEVELS_DB[0]:
        notice(f"CamillaDSP's gains end at {_LOWEST_DB:g} dB, so {gain_db:g} dB becomes a mute.")
    return {"gain": _LOWEST_DB, "mute": True}


def _filter(each: Parametric, rate_hz: int) -> dict[str, Any]:
    if not isinstance(each, Biquad):
        sides = {"a": each.a, "b": each.b}
        scaled = {key: [value / each.a[0] for value in side] for key, side in sides.items()}
        return {"type": "DiffEq", "parameters": scaled}
    kind = "Peaking" if each.type == "peak" else each.type.capitalize()
    parameters = {"type": kind, "freq": each.freq_hz}
    if each.type in WITH_GAIN:
        parameters["gain"] = each.gain_db
    if each.bandwidth_oct and each.type in _WITH_BANDWIDTH:
        parameters["bandwidth"] = each.bandwidth_oct
    else:
        parameters["q"] = each.q or 1 / each.damping(rate_hz)
    return {"type": "Biquad", "parameters": parameters}

"""Converts each entry of CamillaDSP's `filters` section to equalizer settings or an effect."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from audiofx.plugin import Biquad, Curve, Iir, InputError, Tone, check_range, gain_to_db
from audiofx_presets.readers import shapes
from audiofx_presets.readers.apo_arguments import WITH_GAIN
from audiofx_presets.readers.camilladsp_effects import convolution, delay
from audiofx_presets.readers.keys import Keys, name_list
from audiofx_presets.readers.operations import EffectAction, Unsupported

_SHAPES = ("Lowshelf", "Highshelf", "Lowpass", "Highpass", "Bandpass", "Notch", "Allpass")
_BIQUADS = {"Peaking": "peak", **{name: name.lower() for name in _SHAPES}}
_FIRST_ORDER = {f"{name}FO": name.lower() for name in (*_SHAPES[:4], "Allpass")}
_WIDTHS = {"q": "q", "bandwidth": "bandwidth_oct", "slope": "slope_db"}
_LEFT_OUT = {
    "Volume": "Volume follows CamillaDSP's fader, which is taken to be at 0 dB.",
    "Dither": "Dither is left out: it belongs to the output's format, not to the tone.",
}
_OUR_NAME = re.compile(r"filters eq(_ch\d+)?_curve parameters")
SILENT_DB = -200.0
_MAX_ORDER = 32
_POINTS_AN_OCTAVE = 96
_RANGE_DB = 120.0


def read_filter(
    entry: Keys, rate_hz: int | None, channels: int | None
) -> Tone | EffectAction | Unsupported:
    """`rate_hz` and `channels` are the configuration's, if it has them."""
    file, kind, values = entry.file, entry.text("type"), entry.keys("parameters")
    entry.ignore("description")
    action: Tone | EffectAction | Unsupported | None = None
    with file.at(entry.place):
        if kind == "Conv":
            action = _our_curve(values, rate_hz) or convolution(values, rate_hz, channels)
        elif kind in _READERS:
            action = _READERS[kind](values, rate_hz)
        elif kind in _LEFT_OUT:
            file.notice(_LEFT_OUT[kind], entry.place)
            entry.ignore("parameters")
            return Tone()
    unknown = name_list(key.rpartition(" ")[2] for key in values.unread())
    if isinstance(action, Tone | EffectAction) and not unknown:
        file.count("filters", len(action.filters) if isinstance(action, Tone) else 0)
        return action
    entry.ignore("parameters")
    if isinstance(action, Unsupported):
        return action
    name = f"{kind:.40} {values.text('type', ''):.40}".strip()
    what = f"A {name} has no parameter {unknown}" if action else f"audiofx cannot follow {name}"
    return Unsupported(what, file, entry.place)


def read_gain(values: Keys, default: float | None = None, mute: bool = False) -> Tone:
    """Return a Gain filter, or a source of a mixer."""
    gain, scale = values.number("gain", default), values.text("scale", "dB")
    inverted, mute = values.flag("inverted"), values.flag("mute") or mute
    with values.file.at(values.place):
        if scale not in ("dB", "linear"):
            raise InputError(f"The scale is {scale!r:.20}; it must be dB or linear.")
        if scale == "linear":
            inverted ^= gain < 0
            gain = gain_to_db(abs(gain)) if gain else SILENT_DB
        filters = (shapes.INVERTER,) if inverted else ()
        return Tone(SILENT_DB if mute else max(gain, SILENT_DB), filters=filters)


def _biquad(values: Keys, rate_hz: int | None) -> Tone | None:
    name, rate = values.text("type"), rate_hz or shapes.USUAL_RATE_HZ
    if name == "Free":
        b, a = ([values.number(key) for key in keys.split()] for keys in ("b0 b1 b2", "a1 a2"))
        return _coefficients(values, b, [1, *a], rate_hz)
    if name == "LinkwitzTransform":
        zeros_hz, poles_hz = _hertz(values, "freq_act"), _hertz(values, "freq_target")
        zeros_q, poles_q = _q(values, "q_act"), _q(values, "q_target")
        shelf = shapes.moved_poles(zeros_hz, poles_hz / zeros_hz, poles_q, rate)
        return Tone(filters=(shelf, shapes.changed_q(zeros_hz, zeros_q, poles_q)))
    if name == "GeneralNotch":
        zeros_hz, q = _hertz(values, "freq_z"), _q(values, "q_p")
        factor = shapes.warped_ratio(_hertz(values, "freq_p"), zeros_hz, rate)
        shelf = shapes.moved_poles(zeros_hz, factor, q, rate)
        preamp_db = -shelf.gain_db if values.flag("normalize_at_dc") else 0
        return Tone(preamp_db, filters=(shelf, Biquad("notch", zeros_hz, q=q)))
    if not (kind := _BIQUADS.get(name) or _FIRST_ORDER.get(name)):
        return None
    freq_hz, gain_db = _hertz(values, "freq"), values.number("gain") if kind in WITH_GAIN else 0
    if name in _FIRST_ORDER:
        lone = shapes.first_order(kind, freq_hz, check_range("The gain", gain_db, -120, 60), rate)
        return Tone(filters=(lone, shapes.INVERTER) if kind == "allpass" else (lone,))
    given = next((key for key in _WIDTHS if key in values), "q")
    return Tone(filters=(Biquad(kind, freq_hz, gain_db, **{_WIDTHS[given]: values.number(given)}),))


def _combo(values: Keys, rate_hz: int | None) -> Tone | None:
    name = values.text("type")
    family, kind = name[:-7].removesuffix("H"), "highpass" if "Highpass" in name else "lowpass"
    filters: Sequence[Biquad]
    if family in ("Butterworth", "LinkwitzRiley") and name == family + kind.capitalize():
        step = 1 if family == "Butterworth" else 2
        freq_hz, order = _hertz(values, "freq"), values.number("order")
        if order not in range(step, _MAX_ORDER + 1, step):
            sort = "a whole" if step == 1 else "an even"
            raise InputError(f"The order is {order:g}; give {sort} number up to {_MAX_ORDER}.")
        if step == 1:
            filters = shapes.butterworth(kind, freq_hz, int(order), rate_hz or shapes.USUAL_RATE_HZ)
        else:
            filters = shapes.linkwitz_riley(kind, freq_hz, int(order))
    elif name == "Tilt":
        half_db = values.number("gain") / 2
        filters = _shelves_and_peaks([(110, -half_db, 0.35), (3500, half_db, 0.35)])
    elif name == "FivePointPeq":
        bands = ("ls", "p1", "p2", "p3", "hs")
        filters = _shelves_and_peaks([[values.number(k + n) for k in "fgq"] for n in bands])
    elif name == "NPointPeq":
        keys = ("freq", "gain", "q")
        filters = _shelves_and_peaks([[n.number(k) for k in keys] for n in values.each("bands")])
    elif name == "GraphicEqualizer":
        filters = _graphic(values)
    else:
        return None
    return Tone(filters=tuple(filters))


def _shelves_and_peaks(bands: Sequence[Sequence[float]]) -> list[Biquad]:
    kinds = ["lowshelf", *["peak"] * (len(bands) - 2), "highshelf"]
    return [
        Biquad(kind, freq_hz, gain_db, q=q)
        for kind, (freq_hz, gain_db, q) in zip(kinds, bands, strict=False)
        if gain_db and q
    ]


def _graphic(values: Keys) -> list[Biquad]:
    """Return a GraphicEqualizer as peaks, evenly spaced in octaves and each one band wide."""
    low_hz, high_hz = _hertz(values, "freq_min", 20), _hertz(values, "freq_max", 20_000)
    gains_db = values.numbers("gains")
    values.file.count("commands", len(gains_db))
    octaves = math.log2(high_hz / low_hz) / max(len(gains_db), 1)
    return [
        Biquad("peak", low_hz * 2 ** ((k + 0.5) * octaves), gain_db, bandwidth_oct=octaves)
        for k, gain_db in enumerate(gains_db)
        if gain_db
    ]


def _difference_equation(values: Keys, rate_hz: int | None) -> Tone:
    b, a = values.numbers("b") or [1], values.numbers("a") or [1]
    if a[0] != 1:
        values.file.notice(
            f"a[0] is {a[0]:g}, and is taken to be 1, as CamillaDSP 4.1 takes it; for it to "
            "count, divide all the coefficients by it.",
            values.place,
        )
    return _coefficients(values, b, [1, *a[1:]], rate_hz)


def _coefficients(values: Keys, b: list[float], a: list[float], rate_hz: int | None) -> Tone:
    if len(a) + len(b) > 2:
        made_for = f"{rate_hz} Hz" if rate_hz else "one sample rate"
        fixed = f"These coefficients are made for {made_for}, and run as they are at any rate."
        values.file.notice(fixed, values.place)
    return Tone(filters=(Iir(tuple(b), tuple(a)),))


def _our_curve(values: Keys, rate_hz: int | None) -> Tone | None:
    """Turn the minimum-phase taps that audiofx exported back into a curve; None for other taps."""
    if not _OUR_NAME.fullmatch(values.place):
        return None
    if values.text("type") != "Values" or not rate_hz or not 8_000 <= rate_hz <= 1e6:
        return None
    taps = np.array(values.numbers("values"))
    values.file.count("commands", 50)  # a transform costs as much
    if not (len(taps) and taps[0] > 0 and abs(taps).max() < 1e6):
        return None
    size = max(4 * len(taps), 1 << 17)
    gains_db = gain_to_db(np.maximum(abs(np.fft.rfft(taps, size)), 1e-10))
    if gains_db.mean() - gain_to_db(taps[0]) > 0.1:  # by Jensen's formula, 0 at minimum phase
        return None
    freq_hz = np.geomspace(5, rate_hz / 2, round(_POINTS_AN_OCTAVE * math.log2(rate_hz / 10)))
    gains_db = np.maximum(gains_db, gains_db.max() - _RANGE_DB)
    levels_db = np.interp(freq_hz, np.fft.rfftfreq(size, 1 / rate_hz), gains_db)
    values.file.count("points", len(freq_hz))
    values.file.notice(
        "This import is approximate: the convolution becomes the curve of its gain.", values.place
    )
    points = zip(freq_hz.round(3).tolist(), levels_db.round(3).tolist(), strict=True)
    return Tone(curves=(Curve(tuple(points)),))


def _hertz(values: Keys, key: str, default: float | None = None) -> float:
    return values.number(key, default, 0.2, 1e6)


def _q(values: Keys, key: str) -> float:
    return values.number(key, None, 0.001, 1000)


_READERS: dict[str, Callable[[Keys, int | None], Tone | EffectAction | None]] = {
    "Gain": lambda values, _: read_gain(values),
    "Biquad": _biquad,
    "BiquadCombo": _combo,
    "DiffEq": _difference_equation,
    "Delay": delay,
}

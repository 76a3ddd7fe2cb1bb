"""The RLC, BWC and LRX filters of LSP Plugins' equalizer, as cookbook biquads.

LSP's `q` starts at 0, and is not the cookbook's. In BWC filters it squeezes Butterworth's circle
of poles into an ellipse. An LRX filter is two BWC ones, each with half the gain. The analog
sections go through the bilinear (BT) or the matched (MT) transform, here made for 48 kHz.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace

from audiofx.plugin import Biquad, Tone, db_to_gain, gain_to_db
from audiofx_presets.readers import shapes
from audiofx_presets.readers.shapes import USUAL_RATE_HZ, scaled_hz

_MATCHED_FROM_HZ = 100.0  # below, the two transforms agree


def band(shape: str, mode: str, slope: int, freq_hz: float, gain_db: float, q: float) -> Tone:
    """Return one band. `shape` is a cookbook type other than `bandpass`, or `resonance`."""
    family = "RLC" if shape in ("notch", "resonance") else mode[:3]
    if family == "RLC":
        tone = Tone(filters=tuple(_rlc(shape, slope, freq_hz, gain_db, q)))
    elif shape == "allpass":
        tone = Tone(filters=tuple(_allpass(family, slope, freq_hz, q)))
    elif family == "BWC":
        tone = _bwc(shape, slope, freq_hz, gain_db, q)
    else:
        tone = _bwc(shape, slope if shape.endswith("pass") else 2 * slope, freq_hz, gain_db / 2, q)
        tone += tone
    if shape == "allpass":
        return tone
    matched = "MT" in mode and _MATCHED_FROM_HZ <= freq_hz < USUAL_RATE_HZ / 2
    transform = _matched if matched else _bilinear
    sections = (transform(each, freq_hz) for each in tone.filters if isinstance(each, Biquad))
    return sum(sections, Tone(tone.preamp_db))


def _bilinear(analog: Biquad, band_hz: float) -> Tone:
    """All of a band's sections are prewarped at the band's frequency, not at their own."""
    return Tone(filters=(replace(analog, freq_hz=scaled_hz(band_hz, analog.freq_hz / band_hz)),))


def _matched(analog: Biquad, band_hz: float) -> Tone:
    """Put each root s at z = exp(s / rate), and match the gain at a tenth of the frequency."""
    function = replace(analog, freq_hz=1).design(1e9)
    assert function

    def pair(roots: tuple[complex, ...]) -> tuple[float, float]:
        """Return the frequency and 1 / Q of the cookbook's pair that has the same place in z."""
        scale = math.pi * analog.freq_hz / USUAL_RATE_HZ
        first, second = [cmath.tanh(root * scale) for root in roots] or [-1, -1]
        size = math.sqrt(abs(first * second))
        return USUAL_RATE_HZ / math.pi * math.atan(size), -(first + second).real / size

    poles_hz, damping = pair(function.poles)
    if analog.type == "highpass":
        tone = Tone(filters=(Biquad("highpass", poles_hz, q=1 / damping),))
    else:
        zeros_hz, zeros_damping = pair(function.zeros)
        factor = shapes.warped_ratio(poles_hz, zeros_hz, USUAL_RATE_HZ)
        shelf = shapes.moved_poles(zeros_hz, factor, 1 / damping, USUAL_RATE_HZ, "highshelf")
        if analog.type == "notch":
            tone = Tone(filters=(shelf, Biquad("notch", zeros_hz, q=1 / damping)))
        else:
            tone = Tone(filters=(shelf, shapes.changed_q(zeros_hz, 1 / zeros_damping, 1 / damping)))
    wanted_db = gain_to_db(float(abs(function.response(band_hz / 10 / analog.freq_hz))))
    return Tone(wanted_db - float(tone.response_db(band_hz / 10, USUAL_RATE_HZ))) + tone


def _rlc(shape: str, slope: int, freq_hz: float, gain_db: float, q: float) -> list[Biquad]:
    if shape == "allpass":
        lone = [shapes.first_order(shape, freq_hz)] if slope % 2 else []
        return lone + [Biquad(shape, freq_hz, q=0.5)] * (slope // 2)
    gain = db_to_gain(gain_db / slope)
    spread = math.sqrt(gain + 1 / gain)
    qs = {"peak": (0.5 + q / slope) / spread, "resonance": (1 + q) / 2 * spread}
    kind = shape.replace("resonance", "peak")
    section = Biquad(kind, freq_hz, gain_db / slope, q=qs.get(shape, (1 + q) / 2))
    return [section] * (1 if shape == "notch" else slope)


def _ellipse(pairs: int, q: float) -> Iterator[tuple[float, float]]:
    """Yield the radius and the Q of each pair of poles."""
    for k in range(pairs):
        angle = math.pi * (2 * k + 1) / (4 * pairs)
        real = math.cos(angle) / (1 + q)
        radius = math.hypot(math.sin(angle), real)
        yield radius, radius / (2 * real)


def _bwc(shape: str, pairs: int, freq_hz: float, gain_db: float, q: float) -> Tone:
    filters, preamp_db, share_db = [], 0.0, gain_db / pairs
    if shape.endswith("shelf"):
        q *= 1 - math.exp(2 - 2 * math.cosh(gain_db / 40 * math.log(10)))
    for radius, section_q in _ellipse(pairs, q):
        if shape == "peak":  # a step up, and a step down
            out = radius / 10 ** (abs(share_db) / 80)
            filters += [
                Biquad("highshelf", freq_hz * out, share_db, q=section_q),
                Biquad("highshelf", freq_hz / out, -share_db, q=section_q),
            ]
        elif shape.endswith("shelf"):  # its `q` lowers one side, and lifts the other as much
            drop_db = -40 * math.log10(radius)
            filters.append(Biquad(shape, freq_hz, share_db + 2 * drop_db, q=section_q))
            preamp_db -= drop_db
        else:
            out = radius if shape == "lowpass" else 1 / radius
            filters.append(Biquad(shape, freq_hz * out, q=section_q))
    return Tone(preamp_db, filters=tuple(filters))


def _allpass(family: str, slope: int, freq_hz: float, q: float) -> Iterator[Biquad]:
    """The zeros are not the poles' mirror images, so these filters change the gain too."""
    poles = list(_ellipse(slope, q))
    if family == "BWC":
        angles = [math.pi * (2 * k + 1) / (4 * slope) for k in range(slope)]
    else:
        poles, angles = poles * 2, [math.pi * (k + 0.5) / (2 * slope) for k in range(2 * slope)]
    for angle, (radius, poles_q) in zip(angles, poles, strict=True):
        zeros_q = 0.5 / abs(math.cos(angle))
        if math.cos(angle) > 0:
            yield Biquad("allpass", freq_hz, q=zeros_q)
        if not math.isclose(zeros_q, poles_q):
            yield shapes.changed_q(freq_hz, zeros_q, poles_q)
        if q:
            yield shapes.moved_poles(freq_hz, 1 / radius, poles_q, USUAL_RATE_HZ)

"""The nearest built-in effects to each of EasyEffects', for where its plugin is not installed.

The constants were fitted to measurements of the plugins.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from audiofx.plugin import Biquad, Preset, Tone, db_to_gain, find_effect, gain_to_db
from audiofx_presets.readers import easyeffects_lsp
from audiofx_presets.readers.easyeffects_controls import CALF_BANDS
from audiofx_presets.readers.operations import step_in_range

Values = dict[str, Any]
Steps = list[dict[str, Any]]

_INAUDIBLE_DB = -80
# Built-ins follow peaks, which lie this far above the plugins' envelopes. They also smooth in
# decibels, which is slower than the plugins' smoothing of the level.
_OVER_PEAK_DB, _OVER_RMS_DB, _ATTACK_FACTOR = 6, 10.5, 0.2
_USUAL_LEVEL_DB = -20  # of an envelope
_MAX_BANDS = 6
_SHAPES = {
    "Low-pass": "lowpass", "High-pass": "highpass", "Low-shelf": "lowshelf", "Bell": "peak",
    "High-shelf": "highshelf", "Notch": "notch", "Resonance": "resonance", "All-pass": "allpass",
    "Band-pass": "bandpass", "Bandreject": "notch",
}  # fmt: skip


def nearest(model: str, values: Values) -> Steps | None:
    """Return the built-in effects for a model, or None if none comes near."""
    return _NEAREST[model](values) if model in _NEAREST else None


def gain(gain_db: float) -> Steps:
    return [step_in_range("gain", gain_db=gain_db)] if gain_db else []


def mixed(steps: Steps, wet_db: float, dry_db: float) -> Steps:
    """Return the steps at one level, summed with their input at another."""
    if dry_db <= _INAUDIBLE_DB:
        return steps + gain(wet_db)
    return [{"effect": "parallel", "branches": [gain(dry_db), steps + gain(wet_db)]}]


def _equalizer(*filters: Biquad, gain_db: float = 0) -> Steps:
    return [{"effect": "eq", "preset": Preset(common=Tone(gain_db, filters=filters))}]


def _within(values: Values, band: str) -> Values:
    return {key.partition("/")[2]: v for key, v in values.items() if key.startswith(f"{band}/")}


def _curve(v: Values) -> Values:
    """Return the settings of a downward compressor, from LSP's or Calf's.

    An upward compressor becomes a downward one that starts where the boost is greatest, with that
    boost as its makeup gain. Its gain goes on falling above the threshold, so a low threshold is
    moved up to the usual level of audio, with a gentler ratio.
    """
    threshold_db, slope, boost_db = v["threshold"], 1 - 1 / v["ratio"], 0
    knee_db = abs(v["knee"])
    if v.get("mode", "Downward") != "Downward" and slope:
        span_db = threshold_db - v["boost-threshold"]
        if v["mode"] == "Boosting":
            span_db = max(v["boost-amount"], 0) / slope
        start_db, end_db = max(threshold_db - span_db, -60), max(threshold_db, _USUAL_LEVEL_DB)
        boost_db = min(slope * (threshold_db - start_db), 60)
        threshold_db, slope, knee_db = start_db, boost_db / max(end_db - start_db, 1e-9), 0
    crest_db = _OVER_PEAK_DB if v["detection"] == "Peak" else _OVER_RMS_DB
    return dict(
        threshold_db=threshold_db + crest_db - v.get("preamp", 0),
        ratio=1 / (1 - slope),
        knee_db=knee_db,
        attack_ms=_ATTACK_FACTOR * v["attack"],
        release_ms=v["release"],
        makeup_db=v["makeup"] + boost_db,
    )


def _lsp_dynamics(v: Values, steps: Steps) -> Steps:
    return mixed(steps, v["wet"], v["dry"])


def _compressor(v: Values) -> Steps:
    curve = _curve(
        v | dict(preamp=v["sidechain/preamp"], detection=v["sidechain/mode"], knee=2 * v["knee"])
    )
    steps = [step_in_range("compressor", **curve)]
    # An upward one's soft knee still boosts at the threshold, as some added dry sound does.
    knee_boost_db = min((1 - 1 / v["ratio"]) * -v["knee"] / 4, curve["makeup_db"] - v["makeup"])
    if knee_boost_db > 0:
        steps = mixed(steps, 0, v["makeup"] + gain_to_db(db_to_gain(knee_boost_db) - 1))
    return _lsp_dynamics(v, steps)


def _calf_compressor(v: Values) -> Steps:
    return [step_in_range("compressor", **_curve(v), wet=db_to_gain(v["mix"]))]


def _gate(v: Values, threshold_db: float, range_db: float, ratio: float) -> Steps:
    step = step_in_range(
        "gate",
        threshold_db=threshold_db - v.get("sidechain/preamp", 0),
        range_db=range_db,
        ratio=ratio,
        attack_ms=_ATTACK_FACTOR * v["attack"] / 2,
        release_ms=v["release"],
    )
    return [step, *gain(v["makeup"])]


def _lsp_gate(v: Values) -> Steps:
    ratio = 1 + v["reduction"] / min(v["curve-zone"], -0.1)
    return _lsp_dynamics(v, _gate(v, v["curve-threshold"], -v["reduction"], ratio))


def _expander(v: Values) -> Steps | None:
    if v["mode"] == "Upward":
        return None
    return _lsp_dynamics(v, _gate(v, v["threshold"], math.inf, v["ratio"]))


def _limiter(threshold_db: float, release_ms: float, gain_db: float) -> Steps:
    step = step_in_range("limiter", ceiling_db=threshold_db, release_ms=release_ms)
    return [step, *gain(gain_db)]


def _lsp_limiter(v: Values) -> Steps:
    boost_db = -v["threshold"] if v["gain-boost"] else 0
    return _limiter(v["threshold"] - v["sidechain-preamp"], v["release"], boost_db)


def _multiband(bands: list[tuple[float, Values]]) -> Steps:
    """`bands` holds the lower edge and the values of each. Those past the sixth join the sixth."""
    has_solo = any(v["solo"] for _, v in bands)
    by_edge = dict(sorted(bands, key=lambda band: band[0]))
    edges_hz, curves = list[float](), list[Values]()
    for edge_hz, v in by_edge.items():
        curve = _curve(v | {"ratio": 1, "makeup": 0} if v["bypass"] else v)
        if v.get("mute") or (has_solo and not v["solo"]):
            curve["makeup_db"] = -math.inf
        if not curves or (len(curves) < _MAX_BANDS and edge_hz >= 20):
            edges_hz.append(edge_hz)
            curves.append(curve)
    if len(curves) == 1:
        return [step_in_range("compressor", **curves[0])]
    lists = {key: [curve[key] for curve in curves] for key in curves[0]}
    return [step_in_range("multiband", crossovers_hz=edges_hz[1:], **lists)]


def _lsp_multiband(values: Values) -> Steps:
    bands = []
    for v in (_within(values, f"band{n}") for n in range(8)):
        v |= dict(
            threshold=v["attack-threshold"], attack=v["attack-time"], release=v["release-time"],
            mode=v["compression-mode"], preamp=v["sidechain-preamp"], knee=2 * v["knee"],
            detection=v["sidechain-mode"], bypass=not v["compressor-enable"],
        )  # fmt: skip
        if v.get("enable-band", True):
            bands.append((v.get("split-frequency", 0), v))
    return _lsp_dynamics(values, _multiband(bands))


def _calf_multiband(v: Values) -> Steps:
    return _multiband([(v.get(f"freq{n - 1}", 0), _within(v, b)) for n, b in enumerate(CALF_BANDS)])


def _lsp_filter(v: Values) -> Steps | None:
    shape, freq_hz, slope = _SHAPES.get(v["type"]), v["frequency"], int(v["slope"][1:])
    if shape is None:
        return None
    gain_db = v["gain"] if shape in ("lowshelf", "highshelf", "peak", "resonance") else 0
    if v["mode"] == "APO (DR)":
        shape = shape.replace("resonance", "peak")
        tone = Tone(filters=(Biquad(shape, freq_hz, gain_db, q=max(v["quality"], 0.1)),))
    elif shape == "bandpass":  # its width is in octaves
        edges = {
            "highpass": freq_hz / 2 ** (v["width"] / 2),
            "lowpass": freq_hz * 2 ** (v["width"] / 2),
        }
        parts = (
            easyeffects_lsp.band(k, v["mode"], slope, min(hz, 23_000), 0, v["quality"])
            for k, hz in edges.items()
        )
        tone = sum(parts, Tone())
    else:
        tone = easyeffects_lsp.band(shape, v["mode"], slope, freq_hz, gain_db, v["quality"])
    steps: Steps = [{"effect": "eq", "preset": Preset(common=tone)}]
    if balance := v["balance"] / 100:
        steps.append(_matrix(np.diag([1 - balance, 1 + balance])))
    return steps


def _calf_filter(v: Values) -> Steps:
    slope, name = v["mode"].split("dB/oct ")
    shape = _SHAPES.get(name, name.lower())
    count = int(slope) // (6 if name.startswith("Band") else 12)
    q = db_to_gain(v["resonance"] / count)
    return _equalizer(*[Biquad(shape, v["frequency"], q=q / 10 if shape == "notch" else q)] * count)


def _delay(values: Values) -> Steps:
    steps = []
    for channel, side in ("1", "l"), ("2", "r"):  # by number, so that mono counts as the left
        v = {key[:-2]: value for key, value in values.items() if key.endswith(f"-{side}")}
        metres_per_ms = 0.3313 * math.sqrt(1 + v["temperature"] / 273.15)
        amount = {
            "Samples": {"frames": v["sample"]},
            "Distance": {"time_ms": (v["meters"] + v["centimeters"] / 100) / metres_per_ms},
            "Time": {"time_ms": v["time"]},
        }[v["mode"]]
        wet = db_to_gain(v["wet"])
        dry = db_to_gain(v["dry"]) if v["dry"] > _INAUDIBLE_DB else 0
        delay = {"effect": "delay", **amount, "whole": True, "wet": wet / (wet + dry)}
        steps += [s | {"channels": [channel]} for s in (delay, *gain(gain_to_db(wet + dry)))]
    return steps


def _matrix(gains: Any) -> dict[str, Any]:
    return step_in_range("mix", matrix=gains.tolist(), in_channels=2)


def _stereo_tools(v: Values) -> Steps:
    """All but the soft clipping, of which only the gain at low levels is kept."""

    def balance(key: str) -> Any:
        return np.array([min(1 - v[key], 1), min(1 + v[key], 1)])

    mid, side = db_to_gain(v["middle-level"]), db_to_gain(v["side-level"])
    encode = np.array([[0.5, 0.5], [0.5, -0.5]])
    decode = np.c_[mid * balance("middle-panorama"), side * balance("side-balance") * [1, -1]]
    mode = {
        "LR > LR": decode @ encode,
        "LR > MS": np.diag([mid, side]) @ encode * balance("side-balance"),
        "MS > LR": decode,
        "LR > LL": np.array([[1, 0], [1, 0]]),
        "LR > RR": np.array([[0, 1], [0, 1]]),
        "LR > L+R": np.full((2, 2), 0.5),
        "LR > RL": (decode @ encode)[:, ::-1],
    }[v["mode"].partition(" (")[0]]
    signs = [0 if v[f"mute{s}"] else -1 if v[f"phase{s}"] else 1 for s in "lr"]
    drive = v["sc-level"] / math.atan(v["sc-level"]) if v["softclip"] else 1
    first = drive * np.diag(signs) @ mode * balance("balance-in")
    base, angle = max(v["stereo-base"], v["stereo-base"] / 2), math.radians(v["stereo-phase"])
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    last = np.diag(balance("balance-out")) @ turn @ [[1 + base, -base], [-base, 1 + base]]
    if not v["delay"]:
        return [_matrix(last @ first)]
    times_ms = [max(-v["delay"], 0) / 2, max(v["delay"], 0) / 2]  # Calf delays by half the time
    return [_matrix(first), {"effect": "delay", "time_ms": times_ms, "whole": True}, _matrix(last)]


def _reverb(v: Values) -> Steps:
    room = step_in_range(
        "reverb",
        decay_s=v["decay-time"],
        predelay_ms=v["predelay"],
        damping=math.log10(20_000 / v["hf-damp"]),
        size={"Small": "small", "Medium": "medium"}.get(v["room-size"], "large"),
        wet=1,
    )
    cuts = Biquad("highpass", v["bass-cut"], q=0.5), Biquad("lowpass", v["treble-cut"], q=0.5)
    build_up_db = 4 + 5 * math.log10(v["decay-time"])  # Calf's reverb grows with its decay time
    return mixed([*_equalizer(*cuts), room], v["amount"] + build_up_db, v["dry"])


def _enhancer(shape: str, limit: str, v: Values) -> Steps:
    """A band is saturated, filtered again, and added to the input."""
    before = [Biquad(shape, v["scope"], q=0.707)] * 2
    after = before.copy()
    if v[f"{limit}-active"]:
        after += [Biquad("highpass" if limit == "floor" else "lowpass", v[limit], q=0.707)] * 2
    drive_db = 1.5 + v["harmonics"] ** 2 / 10 * (1 - v["blend"] / 30)
    saturation = step_in_range("distortion", drive_db=drive_db, output_db=-3)
    band = [*_equalizer(*before), saturation, *_equalizer(*after)]
    return mixed(band, v["amount"], -math.inf if v["listen"] else 0)


def _lsp_loudness(v: Values) -> Steps:
    bass_db = 0 if v["std"] == "Flat" else -0.45 * v["volume"]
    return _equalizer(Biquad("lowshelf", 140, bass_db, q=0.4), gain_db=v["volume"])


def _mda_loudness(v: Values) -> Steps:
    """Its two knobs run from 0 to 1, for -60 to 60 dB along a parabola."""
    knobs = (2 * db_to_gain(v[key]) - 1 for key in ("loudness", "output"))
    level_db, output_db = (60 * knob * abs(knob) for knob in knobs)
    if db_to_gain(v["link"]) > 0.5:
        output_db = min(output_db - level_db, 0)
    bass_db = np.interp(level_db, (-21.6, -5.4, 0, 9.6, 21.6, 60), (-14, -9, 0, 3.7, 14, 45))
    return _equalizer(Biquad("lowshelf", 110, float(bass_db), q=0.5), gain_db=output_db)


def _deesser(v: Values) -> Steps:
    step = step_in_range("deesser", freq_hz=v["f1-freq"], range_db=18 * (1 - 1 / v["ratio"]))
    return [step, *gain(v["makeup"])]


def _pitch(v: Values) -> Steps:
    semitones = 12 * v["octaves"] + v["semitones"] + v["cents"] / 100
    count = math.ceil(abs(semitones) / 12)  # each shifts by an octave at most
    return [step_in_range("pitch", semitones=semitones / count) for _ in range(count)]


def _denoise(v: Values) -> Steps:
    usual = {each.name: each.default for each in find_effect("denoise").settings}["reduction_db"]
    most_db = v.get("attenuation-limit", -v.get("noise-suppression", -usual))
    if not v.get("enable-denoise", True):
        return []
    return [step_in_range("denoise", reduction_db=min(most_db, usual))]


_NEAREST: dict[str, Callable[[Values], Steps | None]] = {
    "compressor": _compressor,
    "calf compressor": _calf_compressor,
    "gate": _lsp_gate,
    "calf gate": lambda v: _gate(v, v["threshold"], -v["range"], v["ratio"]),
    "expander": _expander,
    "limiter": _lsp_limiter,
    "calf limiter": lambda v: _limiter(
        v["limit"], v["release"], -v["limit"] if v["auto-level"] else 0
    ),
    "maximizer": lambda v: _limiter(v["threshold"], v["release"], v["ceiling"] - v["threshold"]),
    "multiband": _lsp_multiband,
    "calf multiband": _calf_multiband,
    "filter": _lsp_filter,
    "calf filter": _calf_filter,
    "delay": _delay,
    "stereo tools": _stereo_tools,
    "reverb": _reverb,
    "bass enhancer": partial(_enhancer, "lowpass", "floor"),
    "exciter": partial(_enhancer, "highpass", "ceil"),
    "loudness": _lsp_loudness,
    "mda loudness": _mda_loudness,
    "deesser": _deesser,
    "autogain": lambda v: [step_in_range("leveller", target_lufs=v["target"])],
    "crossfeed": lambda v: [step_in_range("crossfeed", cutoff_hz=v["fcut"], level_db=v["feed"])],
    "pitch": _pitch,
    "denoise": _denoise,
}

"""The controls of each EasyEffects effect: its keys, and the LV2 ports that they are bound to.

Defaults and ranges are those of EasyEffects 8. A key with a slash lies in a nested mapping.
"""

from collections.abc import Mapping
from typing import NamedTuple

_LSP, _CALF = "http://lsp-plug.in/plugins/lv2/", "http://calf.sourceforge.net/plugins/"
OFF_DB = -80.01


class Control(NamedTuple):
    """A number or a switch. With no `port`, the host applies it.

    is_level: the key is in decibels, and the port takes a factor.
    labels: of a choice, by the port's value. Older spellings follow a bar.
    """

    port: str
    default: float
    low: float = 0
    high: float = 1
    is_level: bool = False
    labels: tuple[str, ...] = ()


class Model(NamedTuple):
    """One version of an effect. It applies if the block has one of `signs`, or there are none."""

    name: str
    uri: str
    controls: Mapping[str, Control]
    signs: tuple[str, ...] = ()


def level(port: str, default_db: float, low_db: float, high_db: float) -> Control:
    return Control(port, default_db, low_db, high_db, is_level=True)


def choice(port: str, labels: str, default: int = 0) -> Control:
    return Control(port, default, labels=tuple(labels.split(",")))


def _band(name: str, suffix: str, controls: Mapping[str, Control]) -> dict[str, Control]:
    return {f"{name}/{key}": c._replace(port=c.port + suffix) for key, c in controls.items()}


# fmt: off
_SPLIT_SOURCE = choice("sscs", "Left/Right,Right/Left,Mid/Side,Side/Mid,Min,Max")
_SIDECHAIN_TYPES = "Internal|false,External|true,Link"
_DETECTOR = {
    "mode": choice("scm", "Peak,RMS,Low-Pass|LPF,SMA|Uniform", 1),
    "source": choice("scs", "Middle,Side,Left,Right,Min,Max"),
    "reactivity": Control("scr", 10, 0, 250), "lookahead": Control("sla", 0, 0, 20),
    "preamp": level("scp", 0, OFF_DB, 40),
}
_SLOPES = "Off,12 dB/oct,24 dB/oct,36 dB/oct"
_ATTACK, _RELEASE = Control("at", 20, 0, 2000), Control("rt", 100, 0, 5000)
_THRESHOLD, _KNEE = level("al", -12, -60, 0), level("kn", -6, -24, 0)
_MAKEUP, _RELEASE_THRESHOLD = level("mk", 0, -60, 60), level("rrl", OFF_DB, OFF_DB, 0)
_DYNAMICS = _band("sidechain", "", _DETECTOR) | {
    "sidechain/mode": _DETECTOR["mode"]._replace(default=0),
    "sidechain/type": choice("sci", _SIDECHAIN_TYPES), "sidechain/listen": Control("scl", False),
    "sidechain/stereo-split-source": _SPLIT_SOURCE, "stereo-split": Control("ssplit", False),
    "hpf-mode": choice("shpm", _SLOPES), "hpf-frequency": Control("shpf", 10, 10, 20_000),
    "lpf-mode": choice("slpm", _SLOPES), "lpf-frequency": Control("slpf", 20_000, 10, 20_000),
    "attack": _ATTACK, "release": _RELEASE, "makeup": _MAKEUP,
    "dry": level("cdr", OFF_DB, OFF_DB, 20), "wet": level("cwt", 0, OFF_DB, 20),
}
_CURVE = {"threshold": _THRESHOLD, "knee": _KNEE, "release-threshold": _RELEASE_THRESHOLD}
_DIRECTION = choice("cm", "Downward,Upward,Boosting")
_BOOST = {"boost-threshold": level("bth", -72, -120, -60), "boost-amount": level("bsa", 6, -72, 72)}
_GATE = {
    "curve-threshold": level("gt", -24, -60, 0), "curve-zone": level("gz", -6, -60, 0),
    "hysteresis-threshold": level("ht", -12, -60, 0), "hysteresis-zone": level("hz", -6, -60, 0),
    "hysteresis": Control("gh", False), "reduction": level("gr", -24, -72, 72),
}
_OVERSAMPLING = [
    f"{part} x{times}/{bits} bit|{part} x{times}({lobes}L)"
    for part in ("Half", "Full") for times in (2, 3, 4, 6, 8) for bits, lobes in ((16, 2), (24, 3))
]
_LIMITER_MODES = [
    f"{curve} {shape}" for curve in ("Herm", "Exp", "Line")
    for shape in ("Thin", "Wide", "Tail", "Duck")
]
_BAND_EDGES_HZ = (10, 500, 1000, 2000, 4000, 8000, 12_000, 16_000, 20_000)


def _lsp_multiband(mode_key: str, own: Mapping[str, Control]) -> dict[str, Control]:
    controls = {
        mode_key: choice("mode", "Classic,Modern,Linear Phase", 1),
        "envelope-boost": choice("envb", "None,Pink BT,Pink MT,Brown BT,Brown MT"),
        "dry": level("g_dry", OFF_DB, OFF_DB, 20), "wet": level("g_wet", 0, OFF_DB, 20),
        "stereo-split": Control("ssplit", False),
    }
    for n in range(8):
        band = {f"sidechain-{key}": control for key, control in _DETECTOR.items()} | {
            "sidechain-type": choice("sce", _SIDECHAIN_TYPES), "stereo-split-source": _SPLIT_SOURCE,
            "sidechain-custom-lowcut-filter": Control("sclc", False),
            "sidechain-custom-highcut-filter": Control("schc", False),
            "sidechain-lowcut-frequency": Control("sclf", _BAND_EDGES_HZ[n], 10, 20_000),
            "sidechain-highcut-frequency": Control("schf", _BAND_EDGES_HZ[n + 1], 10, 20_000),
            "solo": Control("bs", False), "mute": Control("bm", False),
            "attack-time": _ATTACK, "release-time": _RELEASE, "makeup": _MAKEUP, **own,
        }
        if n:
            band["enable-band"] = Control("cbe", n < 4)
            band["split-frequency"] = Control("sf", _BAND_EDGES_HZ[n], 10, 20_000)
        controls |= _band(f"band{n}", f"_{n}", band)
    return controls


_CALF_DYNAMICS = {
    "threshold": level("threshold", -18, -60, 0), "ratio": Control("ratio", 2, 1, 20),
    "attack": Control("attack", 20, 0.01, 2000), "release": Control("release", 250, 0.01, 2000),
    "makeup": level("makeup", 0, 0, 36), "knee": level("knee", 9, 0, 18),
    "detection": choice("detection", "RMS,Peak"),
}
_CALF_LINK = {"stereo-link": choice("stereo_link", "Average,Maximum")}
_CALF_RANGE = {"range": level("range", -24, -96, 0)}
CALF_BANDS = ("subband", "lowband", "midband", "highband")


def _calf_multiband(own: Mapping[str, Control]) -> dict[str, Control]:
    controls = {"mode": choice("mode", "LR4,LR8", 1)}
    for n, freq_hz in enumerate((120, 1000, 6000)):
        controls[f"freq{n}"] = Control(f"freq{n}", freq_hz, 10, 20_000)
    switches = {"bypass": Control("bypass", False), "solo": Control("solo", False)}
    for n, name in enumerate(CALF_BANDS):
        controls |= _band(name, str(n), {**_CALF_DYNAMICS, **switches, **own})
    return controls


def _delay(side: str) -> dict[str, Control]:
    controls = {
        "mode": choice("mode", "Samples,Distance,Time", 2), "time": Control("time", 0, 0, 1000),
        "sample": Control("samp", 0, 0, 10_000), "meters": Control("m", 0, 0, 200),
        "centimeters": Control("cm", 0, 0, 100), "temperature": Control("t", 20, -60, 60),
        "dry": level("dry", OFF_DB, OFF_DB, 20), "wet": level("wet", 0, OFF_DB, 20),
    }
    bound = {f"{key}-{side}": c._replace(port=f"{c.port}_{side}") for key, c in controls.items()}
    return bound | {f"invert-phase-{side}": Control("", False)}  # older plugins have no such port


_HARMONICS = {
    "amount": level("amount", 0, -100, 36), "harmonics": Control("drive", 8.5, 0.1, 10),
    "blend": Control("blend", 0, -10, 10), "listen": Control("listen", False),
}
_HOST_MIX = {"dry": Control("", -100, -100, 20), "wet": Control("", 0, -100, 20)}
_MDA_LOUDNESS = Model("mda loudness", "http://drobilla.net/plugins/mda/Loudness", {
    "loudness": level("loudness", -3.1, -100, 0), "output": level("output", -6, -100, 0),
    "link": level("link", -9.1, -100, 0),
})
_STEREO_MODES = (
    "LR > LR (Stereo Default)|LR > LR,LR > MS (Stereo to Mid-Side),MS > LR (Mid-Side to Stereo),"
    "LR > LL (Mono Left Channel),LR > RR (Mono Right Channel),LR > L+R (Mono Sum L+R),"
    "LR > RL (Stereo Flip Channels)"
)
_NOTES = ("c", "c-sharp", "d", "d-sharp", "e", "f", "f-sharp", "g", "g-sharp", "a", "a-sharp", "b")
_CALF_FILTERS = [
    f"{step * order}dB/oct {shape}"
    for shape, step in (("Lowpass", 12), ("Highpass", 12), ("Bandpass", 6), ("Bandreject", 6))
    for order in (1, 2, 3)
]

# The versions of each effect. The first that applies is taken, so the newest comes last.
MODELS: dict[str, list[Model]] = {
    "compressor": [
        Model("calf compressor", _CALF + "Compressor",
              _CALF_DYNAMICS | _CALF_LINK | {"mix": level("mix", 0, -100, 0)}, ("detection",)),
        Model("compressor", _LSP + "sc_compressor_stereo", _DYNAMICS | _CURVE | _BOOST | {
            "mode": _DIRECTION, "ratio": Control("cr", 4, 1, 100),
            "sidechain/type": choice("sct", "Feed-forward,Feed-back,External,Link"),
        }),
    ],
    "expander": [Model("expander", _LSP + "sc_expander_stereo", _DYNAMICS | _CURVE | {
        "mode": choice("em", "Downward,Upward", 1), "ratio": Control("er", 4, 1, 100),
    })],
    "gate": [
        Model("calf gate", _CALF + "Gate", _CALF_DYNAMICS | _CALF_LINK | _CALF_RANGE, ("range",)),
        Model("gate", _LSP + "sc_gate_stereo", _DYNAMICS | _GATE),
    ],
    "limiter": [
        Model("calf limiter", _CALF + "Limiter", {
            "limit": level("limit", 0, -24, 0), "lookahead": Control("attack", 5, 0.1, 10),
            "release": Control("release", 50, 1, 1000), "auto-level": Control("auto_level", False),
            "asc": Control("asc", False), "asc-level": Control("asc_coeff", 0.5),
            "oversampling": Control("oversampling", 1, 1, 4),
        }, ("limit",)),
        Model("limiter", _LSP + "sc_limiter_stereo", {
            "mode": choice("mode", ",".join(_LIMITER_MODES)),
            "oversampling": choice(
                "ovs", ",".join(["None", *_OVERSAMPLING, "True Peak/16 bit", "True Peak/24 bit"])
            ),
            "dithering": choice("dith", "None,7bit,8bit,11bit,12bit,15bit,16bit,23bit,24bit"),
            "threshold": level("th", 0, -48, 0), "gain-boost": Control("boost", True),
            "lookahead": Control("lk", 5, 0.1, 20), "stereo-link": Control("slink", 100, 0, 100),
            "attack": Control("at", 5, 0.25, 20), "release": Control("rt", 5, 0.25, 20),
            "alr": Control("alr", False), "alr-attack": Control("alr_at", 5, 0.1, 200),
            "alr-release": Control("alr_rt", 50, 10, 1000), "alr-knee": level("knee", 0, -12, 12),
            "alr-knee-smooth": Control("smooth", -5, -48, 0),
            "sidechain-type": choice("extsc", _SIDECHAIN_TYPES),
            "sidechain-preamp": _DETECTOR["preamp"],
        }),
    ],
    "multiband_compressor": [
        Model("calf multiband", _CALF + "MultibandCompressor", _calf_multiband({}), CALF_BANDS),
        Model("multiband", _LSP + "sc_mb_compressor_stereo", _lsp_multiband("compressor-mode", {
            "compressor-enable": Control("ce", True), "compression-mode": _DIRECTION,
            "attack-threshold": _THRESHOLD, "ratio": Control("cr", 1, 1, 100), "knee": _KNEE,
            "release-threshold": _RELEASE_THRESHOLD._replace(high=36), **_BOOST,
        })),
    ],
    "multiband_gate": [
        Model("calf multiband gate", _CALF + "MultibandGate",
              _calf_multiband(_CALF_RANGE), CALF_BANDS),
        Model("multiband gate", _LSP + "sc_mb_gate_stereo",
              _lsp_multiband("gate-mode", {"gate-enable": Control("ge", True), **_GATE})),
    ],
    "filter": [
        Model("calf filter", _CALF + "Filter", {
            "mode": choice("mode", ",".join(_CALF_FILTERS)), "resonance": level("res", -3, -3, 30),
            "frequency": Control("freq", 2000, 10, 20_000),
            "inertia": Control("inertia", 20, 5, 100),
        }, ("resonance", "inertia")),
        Model("filter", _LSP + "filter_stereo", {
            "type": choice("ft", "Low-pass,High-pass,Low-shelf,High-shelf,Bell,Band-pass|Bandpass,"
                           "Notch,Resonance,Ladder-pass,Ladder-rejection,All-pass|Allpass"),
            "mode": choice("fm", "RLC (BT),RLC (MT),BWC (BT),BWC (MT),LRX (BT),LRX (MT),APO (DR)"),
            "equal-mode": choice("mode", "IIR,FIR,FFT,SPM"),
            "slope": choice("s", "x1,x2,x3,x4,x6,x8,x12,x16"),
            "decramp": choice("decramp", "Off,x2,x3,x4,x6,x8"),
            "frequency": Control("f", 2000, 10, 24_000), "width": Control("w", 4, 0, 12),
            "quality": Control("q", 0, 0, 100), "gain": level("g", 0, -36, 36),
            "balance": Control("bal", 0, -100, 100),
        }),
    ],
    "delay": [Model("delay", _LSP + "comp_delay_x2_stereo", _delay("l") | _delay("r"))],
    "loudness": [
        _MDA_LOUDNESS._replace(signs=("link",)),
        Model("loudness", _LSP + "loud_comp_stereo", {
            "std": choice(
                "std", "Flat,ISO226-2003,Fletcher-Munson,Robinson-Dadson,ISO226-2023", 4
            ),
            "mode": choice("mode", "FFT,IIR"), "volume": Control("volume", 0, -83, 7),
            "fft": choice("fft", "256,512,1024,2048,4096,8192,16384", 4),
            "iir-approximation": choice("approx", "Fastest,Low,Normal,High,Best", 2),
            "clipping": Control("hclip", False), "clipping-range": Control("hcrange", 6, 0, 24),
        }),
    ],
    "bass_loudness": [_MDA_LOUDNESS],
    "bass_enhancer": [Model("bass enhancer", _CALF + "BassEnhancer", _HARMONICS | {
        "scope": Control("freq", 100, 10, 250), "floor": Control("floor", 20, 10, 120),
        "floor-active": Control("floor_active", False),
    })],
    "exciter": [Model("exciter", _CALF + "Exciter", _HARMONICS | {
        "scope": Control("freq", 7500, 2000, 12_000), "ceil-active": Control("ceil_active", False),
        "ceil": Control("ceil", 16_000, 10_000, 20_000),
    })],
    "crusher": [Model("crusher", _CALF + "Crusher", {
        "mode": choice("mode", "Linear,Logarithmic"), "bit-reduction": Control("bits", 4, 1, 16),
        "morph": Control("morph", 0.5), "anti-aliasing": Control("anti_aliasing", 0.5),
        "sample-reduction": Control("samples", 1, 1, 250), "dc": level("dc", 0, -12.041, 12.041),
        "lfo-active": Control("lfo", False), "lfo-range": Control("lforange", 20, 1, 250),
        "lfo-rate": Control("lforate", 0.3, 0.01, 200),
    })],
    "deesser": [Model("deesser", _CALF + "Deesser", {
        **{key: _CALF_DYNAMICS[key] for key in ("threshold", "makeup", "detection")},
        "mode": choice("mode", "Wide,Split"), "ratio": Control("ratio", 3, 1, 20),
        "f1-freq": Control("f1_freq", 6000, 10, 18_000), "f1-level": level("f1_level", 0, -24, 24),
        "f2-freq": Control("f2_freq", 4500, 10, 18_000), "f2-level": level("f2_level", 12, -24, 24),
        "f2-q": Control("f2_q", 1, 0.1, 100), "laxity": Control("laxity", 15, 1, 100),
        "sc-listen": Control("sc_listen", False),
    })],
    "reverb": [Model("reverb", _CALF + "Reverb", {
        "room-size": choice(
            "room_size", "Small,Medium,Large,Tunnel-like,Large/smooth,Experimental", 2
        ),
        "decay-time": Control("decay_time", 1.5, 0.4, 15), "diffusion": Control("diffusion", 0.5),
        "hf-damp": Control("hf_damp", 5000, 2000, 20_000),
        "predelay": Control("predelay", 0, 0, 500),
        "bass-cut": Control("bass_cut", 300, 20, 20_000),
        "treble-cut": Control("treble_cut", 5000, 20, 20_000),
        "amount": level("amount", -12, -100, 6), "dry": level("dry", 0, -100, 6),
    })],
    "stereo_tools": [Model("stereo tools", _CALF + "StereoTools", _HOST_MIX | {
        **{key: Control(key, False) for key in ("softclip", "mutel", "muter", "phasel", "phaser")},
        "mode": choice("mode", _STEREO_MODES), "delay": Control("delay", 0, -20, 20),
        "balance-in": Control("balance_in", 0, -1), "balance-out": Control("balance_out", 0, -1),
        "side-level": level("slev", 0, -36, 36), "side-balance": Control("sbal", 0, -1),
        "middle-level": level("mlev", 0, -36, 36), "middle-panorama": Control("mpan", 0, -1),
        "stereo-base": Control("stereo_base", 0, -1), "sc-level": Control("sc_level", 1, 1, 100),
        "stereo-phase": Control("stereo_phase", 0, 0, 360),
    })],
    "maximizer": [Model("maximizer", "urn:zamaudio:ZaMaximX2", {
        "release": Control("rel", 25, 1, 100), "threshold": Control("thresh", 0, -30, 0),
        "ceiling": Control("ceil", 0, -30, 0),
    })],
    "autotune": [Model("autotune", "http://gareus.org/oss/lv2/fat1", {
        **{f"note-{note}": Control(f"m{n:02}", True) for n, note in enumerate(_NOTES)},
        "mode": choice("mode", "Auto,MIDI,Manual"), "tuning": Control("tuning", 440, 400, 480),
        "channel-filter": Control("channelf", 0, 0, 16), "bias": Control("bias", 0.5),
        "filter": Control("filter", 0.1, 0.02, 0.5), "correction": Control("corr", 1),
        "offset": Control("offset", 0, -2, 2), "bend-range": Control("bendrange", 2, 0, 7),
        "fast-mode": Control("fastmode", False),
    })],
    # These are EasyEffects' own code, or libraries that it links.
    "autogain": [Model("autogain", "", {"target": Control("", -23, -100, 0)})],
    "crossfeed": [Model("crossfeed", "", {
        "fcut": Control("", 700, 300, 2000), "feed": Control("", 4.5, 1, 15),
    })],
    "pitch": [Model("pitch", "", _HOST_MIX | {
        "octaves": Control("", 0, -3, 3), "semitones": Control("", 0, -12, 12),
        "cents": Control("", 0, -100, 100),
    })],
    "rnnoise": [Model("denoise", "", {})],
    "deepfilternet": [Model("denoise", "", {"attenuation-limit": Control("", 100, 0, 100)})],
    "speex": [Model("denoise", "", {
        "enable-denoise": Control("", True), "noise-suppression": Control("", -70, -100, -1),
    })],
}
# fmt: on

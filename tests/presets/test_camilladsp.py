"""CamillaDSP's configurations, against the formulas and layouts of that program."""

import json

import numpy as np
import pytest
import yaml
from scipy import signal

import audiofx
from audiofx.common.errors import InputError
from audiofx.plugin import Tone
from preset_support import FREQ_HZ, asked_db, cookbook, gain_at, heard_db, read, sos_db

PEAK = {"type": "Biquad", "parameters": {"type": "Peaking", "freq": 100, "gain": -6, "q": 2}}
CUT = {"type": "Gain", "parameters": {"gain": -3}}
RATE_HZ = 48_000


def config(*steps, **sections):
    document = {"filters": {"a": PEAK, "b": CUT}, "pipeline": list(steps)} | sections
    return yaml.safe_dump(document)


def run(*names, **keys):
    return {"type": "Filter", "names": list(names)} | keys


def only(kind, /, **parameters):
    entry = {"type": kind, "parameters": parameters}
    return config(run("a"), filters={"a": entry}, devices={"samplerate": RATE_HZ})


def analog(b, a, freq_hz):
    """The bilinear transform of a function whose s = j is at this frequency."""
    b, a = signal.bilinear(b, a, 0.5 / np.tan(np.pi * freq_hz / RATE_HZ))
    return [[*b, *[0] * (3 - len(b)), *a, *[0] * (3 - len(a))]]


def butter(order, freq_hz, kind):
    return signal.butter(order, freq_hz, kind, fs=RATE_HZ, output="sos").tolist()


A = 10 ** (9 / 40)
NOTCH = (np.tan(np.pi * 3000 / RATE_HZ) / np.tan(np.pi * 2000 / RATE_HZ)) ** 2
BANDS = [(80, 3, 0.7), (300, -2, 1), (900, 0, 1), (2000, 4, 3), (8000, -5, 0.6)]
FIVE = [
    cookbook(kind, *band)
    for kind, band in zip(["lowshelf", *["peak"] * 3, "highshelf"], BANDS, strict=True)
]
BIQUADS = [
    (dict(type="Peaking", freq=9e3, gain=4, bandwidth=1), [cookbook("peak", 9e3, 4, None, 1)]),
    (dict(type="Lowshelf", freq=99, gain=4, slope=6), [cookbook("lowshelf", 99, 4, slope_db=6)]),
    (dict(type="Highshelf", freq=2e3, gain=-4, q=1), [cookbook("highshelf", 2e3, -4, 1)]),
    *(
        (dict(type=kind, freq=500, q=2), [cookbook(kind.lower(), 500, 0, 2)])
        for kind in ("Lowpass", "Highpass", "Bandpass", "Notch", "Allpass")
    ),
    (dict(type="LowpassFO", freq=5000), butter(1, 5000, "lowpass")),
    (dict(type="HighpassFO", freq=30), butter(1, 30, "highpass")),
    (dict(type="AllpassFO", freq=800), analog([-1, 1], [1, 1], 800)),
    (dict(type="LowshelfFO", freq=200, gain=9), analog([1, A], [1, 1 / A], 200)),
    (dict(type="HighshelfFO", freq=7000, gain=9), analog([A, 1], [1 / A, 1], 7000)),
    (dict(type="Free", b0=1, b1=0.5, b2=0.1, a1=-0.3, a2=0.2), [[1, 0.5, 0.1, 1, -0.3, 0.2]]),
    (
        dict(type="LinkwitzTransform", freq_act=100, q_act=1.2, freq_target=60, q_target=0.7),
        analog([1, 1.25 / 1.2, 1.25**2], [1, 0.75 / 0.7, 0.75**2], 80),
    ),
    (
        dict(type="GeneralNotch", freq_z=3000, freq_p=2000, q_p=2, normalize_at_dc=True),
        analog([1 / NOTCH, 0, 1], [1, 0.5, 1], 2000),
    ),
]
COMBOS = [
    (dict(type="ButterworthHighpass", freq=80, order=5), butter(5, 80, "highpass")),
    (dict(type="ButterworthLowpass", freq=3000, order=4), butter(4, 3000, "lowpass")),
    (dict(type="LinkwitzRileyLowpass", freq=2000, order=6), butter(3, 2000, "lowpass") * 2),
    (dict(type="LinkwitzRileyHighpass", freq=200, order=4), butter(2, 200, "highpass") * 2),
    (
        dict(type="Tilt", gain=6),
        [cookbook("lowshelf", 110, -3, 0.35), cookbook("highshelf", 3500, 3, 0.35)],
    ),
    (
        dict(type="GraphicEqualizer", freq_min=100, freq_max=6400, gains=[3, 0, -2]),
        [cookbook("peak", 200, 3, None, 2), cookbook("peak", 3200, -2, None, 2)],
    ),
    (dict(type="NPointPeq", bands=[dict(freq=f, gain=g, q=q) for f, g, q in BANDS]), FIVE),
    (
        {"type": "FivePointPeq"}
        | {
            key + name: value
            for name, band in zip(["ls", "p1", "p2", "p3", "hs"], BANDS, strict=True)
            for key, value in zip("fgq", band, strict=True)
        },
        FIVE,
    ),
]


@pytest.mark.parametrize(
    ("kind", "parameters", "rows"),
    [
        *(("Biquad", *each) for each in BIQUADS),
        *(("BiquadCombo", *each) for each in COMBOS),
        ("Gain", dict(gain=-20, inverted=True), [[-0.1, 0, 0, 1, 0, 0]]),
        ("Gain", dict(gain=-0.5, scale="linear", inverted=True), [[0.5, 0, 0, 1, 0, 0]]),
        ("DiffEq", dict(a=[1, -0.5], b=[0.2, 0.1]), [[0.2, 0.1, 0, 1, -0.5, 0]]),
    ],
    ids=lambda value: value.get("type", "") if isinstance(value, dict) else "",
)
def test_every_filter_gives_the_samples_of_the_original(kind, parameters, rows):
    preset, notices = read(only(kind, **parameters))
    impulse = signal.unit_impulse(1 << 14)
    got = audiofx.Equalizer(RATE_HZ, 1, preset=preset).process(impulse[:, None])[:, 0]
    errors = abs(np.fft.rfft(got - signal.sosfilt(rows, impulse)))
    assert errors[8:].max() < 1e-3  # from 23 Hz
    assert not notices or "made for 48000 Hz" in notices


def test_a_first_order_filter_holds_at_another_rate():
    preset, _ = read(only("BiquadCombo", type="ButterworthLowpass", freq=1000, order=3))
    freq_hz, got_db = heard_db(preset, 96_000)
    rows = signal.butter(3, 1000, fs=96_000, output="sos")
    np.testing.assert_allclose(got_db[:, 0], sos_db(rows, freq_hz, 96_000), atol=0.02)


@pytest.mark.parametrize(
    "text",
    [
        config(run("a", channels=[0, 1])),
        config(run("a", channel=0), run("a", channel=1)),
        config(run("a", channels=None, bypassed=None, description="all")),
        f"My room\n```yaml\n{config(run('a'))}```".replace("    ", "\t"),
        json.dumps(yaml.safe_load(config(run("a")))),
        "filters:\n  Left_1:\n    parameters: {freq: 1e2, gain: -6.0, q: 2.0, type: Peaking}\n"
        "    type: Biquad\n",
        "---\nfilters:\n  filter1: &same\n    type: Biquad\n"
        "    parameters: {type: Peaking, freq: 100, gain: -3, q: 2}\n  on: *same\n"
        "pipeline:\n  - {type: Filter, channels: [0, 1], names: [filter1, on]}\n",
    ],
)
def test_each_versions_layout(text):
    preset, _ = read(text)
    assert gain_at(preset, 100, channels=3) == pytest.approx([-6] * 3)


def test_channels_keep_their_own_filters():
    preset, notices = read(config(run("a", "b", channel=0), run("b", "b", channels=[1])))
    np.testing.assert_allclose(asked_db(preset), sos_db([cookbook("peak", 100, -6, 2)]) - 3)
    np.testing.assert_allclose(asked_db(preset, 1), np.full(len(FREQ_HZ), -6))
    assert not notices
    wide = config(run("b", channels=[0, 1]), devices={"capture": {"channels": 4}})
    assert [tone.preamp_db for tone in read(wide)[0].tones(4)] == [-3, -3, 0, 0]


def test_filters_of_both_sides_without_a_pipeline_are_not_summed():
    preset, notices = read(yaml.safe_dump({"filters": {"Left_1": PEAK, "Right_1": CUT}}))
    assert gain_at(preset, 100) == pytest.approx([-6, -3])
    assert "no pipeline" in notices


def mixer(*routes):
    mapping = [{"dest": d, "sources": [{"channel": c, "gain": g}]} for c, d, g in routes]
    return {"mixers": {"m": {"channels": {"in": 2, "out": 2}, "mapping": mapping}}}


MIX = {"type": "Mixer", "name": "m"}


def test_a_mixer_that_moves_nothing_is_its_gains():
    preset, _ = read(config(MIX, run("b"), **mixer((0, 0, -1), (1, 1, -2))))
    assert [tone.preamp_db for tone in preset.tones(2)] == [-4, -5]


def beside(kind, /, **parameters):
    return config(run("b", "x"), filters={"b": CUT, "x": dict(type=kind, parameters=parameters)})


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (beside("Conv", type="Wav", filename="room.wav"), "Conv Wav"),
        (beside("Loudness", reference_level=-20), "Loudness"),
        (beside("Biquad", type="Novel", freq=1), "Biquad Novel"),
        (beside("Biquad", type="Notch", freq=50, q=1, depth=9), "no parameter depth"),
        (config(run("b"), {"type": "Processor", "name": "gate"}), "pipeline 2: .*Processor 'gate'"),
    ],
)
def test_what_cannot_be_honoured_is_refused_unless_skipped(text, named):
    with pytest.raises(InputError, match=f"{named}.*skip_unsupported=True"):
        read(text)
    preset, notices = read(text, skip_unsupported=True)
    assert (preset.common, "skipped" in notices) == (Tone(-3), True)


@pytest.mark.parametrize("taps", [[0, 0, 1], [0.5, 1]])
def test_taps_that_delay_are_not_taken_for_a_curve(taps):
    preset, _ = read(only("Conv", type="Values", values=taps))
    assert (preset.common, preset.effects[0]["effect"]) == (Tone(), "convolver")


def test_every_key_is_used_or_named():
    filters = {"a": PEAK, "b": CUT | {"novel1": 1}, "v": {"type": "Volume", "parameters": {"x": 1}}}
    steps = run("b", "v", novel2=1), run("a", bypassed=True)
    preset, notices = read(config(*steps, filters=filters, novel3=1, title="Den", **mixer()))
    assert (preset.common, preset.description) == (Tone(-3), "Den")
    for words in ("novel1", "novel2", "novel3", "bypassed", "Volume", "out: a.", "out: m."):
        assert words in notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (config(), "runs no filter"),
        ("devices:\n  chunksize: 1024\n", "runs no filter"),
        (config(run("c")), "pipeline 1: There is no filter 'c'"),
        (config(run("a", channel=-1)), "from 0 to 63"),
        (only("Biquad", type="Peaking", freq=100, q=1), "filters a parameters: .*gain is missing"),
        (only("Biquad", type="Peaking", freq=100, q=1, gain=99), "filters a: .*99"),
        (only("BiquadCombo", type="LinkwitzRileyLowpass", freq=99, order=3), "even"),
        (config(run("a")) + "\n]", r"line \d+: This is not valid YAML"),
        (config(run("a")) + "---\na: 1", "several YAML documents"),
        (config(run("a")) + "x: " + "[" * 30 + "]" * 30, "20 levels"),
        (config(run("a")) + "x: " + "[" * 100_000, "levels|nesting"),
        (config(run("a")) + "x: &x [*x]", "no anchor"),
        (config(*[run(*["b"] * 100)] * 100), "5,000 commands"),
        pytest.param(
            config(*[run(channels=[0] * 2000)] * 1000),
            "5,000 commands",
            marks=pytest.mark.exhaustive,
        ),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_get_a_clear_error(text, message):
    with pytest.raises(InputError, match=f"test.txt.*{message}"):
        read(text)

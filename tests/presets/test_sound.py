"""Real samples through the real kernels, against answers that share no code with the readers."""

import re

import numpy as np
import pytest
import soundfile
from scipy import signal

from audiofx import load_preset
from audiofx.host.presets import open_file, read_presets
from preset_support import cookbook, heard_db, log_curve_db, read, sos_db
from support import noise

pytestmark = pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")

PARAMETRIC = [
    "apo/comment_header.txt",
    "autoeq/speaker_ParametricEQ.txt",
    "autoeq/speaker_7band_FixedBandEQ.txt",
    "rew/fbq2496_bwoct_nbsp.txt",
    "rew/generic_comma_nbsp.txt",
    "rew/generic_none.txt",
]


@pytest.mark.parametrize("name", PARAMETRIC)
@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
@pytest.mark.sampled(2)
def test_parametric_samples_are_cookbook_biquads(samples, name, rate_hz):
    path = samples / "presets" / name
    text = path.read_text("latin-1").replace("\xa0", "").replace(",", ".")
    kinds = dict(PK="peak", PEQ="peak", LS="lowshelf", HS="highshelf")
    pattern = r"ON +(\w+) +Fc +(\S+) Hz +Gain +(\S+) dB +(Q|BW Oct) +(\S+)"
    rows = [
        cookbook(
            kinds[kind],
            float(hz),
            float(gain),
            rate_hz=rate_hz,
            **{"q" if by == "Q" else "bandwidth_oct": float(width)},
        )
        for kind, hz, gain, by, width in re.findall(pattern, text)
    ]
    preamp_db = sum(map(float, re.findall(r"Preamp: (\S+)", text)))
    freq_hz, got_db = heard_db(path, rate_hz, frames=1 << 18)
    np.testing.assert_allclose(got_db[:, 0], preamp_db + sos_db(rows, freq_hz, rate_hz), atol=0.01)


@pytest.mark.parametrize("name", ["laptop_GraphicEQ.txt", "laptop.csv"])
@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
@pytest.mark.sampled(1)
def test_autoeq_curves(samples, name, rate_hz, topology):
    path = samples / "presets" / "autoeq" / name
    if path.suffix == ".csv":
        points = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 5))
    else:
        points = [pair.split() for pair in path.read_text().partition(":")[2].split(";")]
    freq_hz, got_db = heard_db(path, rate_hz, topology=topology)
    errors = abs(got_db[:, 0] - log_curve_db(points, freq_hz))
    assert errors[freq_hz <= 10_000].max() < 0.3
    assert errors.max() < 1


@pytest.mark.parametrize("folder", ["audacity", "easyeffects", "winamp"])
@pytest.mark.sampled(1)
def test_the_other_samples_sound_as_they_were_read(samples, folder):
    presets = [
        p
        for path in (samples / "presets" / folder).iterdir()
        for p in read_presets(open_file(path))
    ]
    assert len(presets) >= 2
    for preset in presets:
        freq_hz, got_db = heard_db(preset, frames=1 << 16)
        assert abs(got_db - preset.response_db(freq_hz, 48_000, 1)).max() < 0.3, preset.name


def test_every_one_of_2000_points_counts():
    hertz = np.geomspace(20, 20_000, 2000)
    gains_db = 4 * np.sin(3 * np.log(hertz))
    gains_db[1800:1821] -= 6 * np.hanning(21)  # a dip that thinning the points would lose
    points = list(zip(hertz.round(2), gains_db.round(2), strict=True))
    preset, _ = read("GraphicEQ: " + "; ".join(f"{hz} {gain}" for hz, gain in points))
    assert preset.common.curves[0].points == tuple(points)
    freq_hz, got_db = heard_db(preset)
    assert abs(got_db[:, 0] - log_curve_db(points, freq_hz)).max() < 0.3


def test_foobar_steps_are_followed():
    gains_db = np.random.default_rng(0).integers(-12, 13, 18)
    preset, _ = read("\n".join(map(str, gains_db)))
    freq_hz, got_db = heard_db(preset)
    assert abs(got_db - preset.response_db(freq_hz, 48_000, 1)).max() < 0.3


def test_eq_runs_each_channels_filters_sample_for_sample(cli, tmp_path):
    (tmp_path / "room.txt").write_text(
        "Preamp: -6 dB\nFilter: ON AP Fc 300 Hz Q 1\nFilter: ON PK Fc 30000 Hz Gain 9 dB Q 1\n"
        "Channel: R\nFilter: ON IIR Order 2 Coefficients 0.2 0.4 0.2 1 -0.5 0.3\n"
    )
    source = noise(20_000, 2)
    soundfile.write("in.wav", source, 44_100, "DOUBLE")
    result = cli("eq", "in.wav", "-o", "out.wav", "--preset", "room.txt", "--topology", "mfb")
    assert (result.status, "30000 Hz is left out" in result.err, "cascade" in result.err) == (
        0,
        True,
        True,
    )
    expected = signal.sosfilt([cookbook("allpass", 300, q=1, rate_hz=44_100)], source, axis=0)
    expected[:, 1] = signal.lfilter([0.2, 0.4, 0.2], [1, -0.5, 0.3], expected[:, 1])
    np.testing.assert_allclose(soundfile.read("out.wav")[0], expected * 10 ** (-6 / 20), atol=1e-9)


def test_sliders_filters_and_curves_sound_together():
    preset, _ = read("Filter: ON PK Fc 200 Hz Gain 5 dB Q 2\nChannel: L\nGraphicEQ: 100 0; 5000 -6")
    freq_hz, got_db = heard_db(preset.with_band("1k", 3).with_preamp(-2), channels=2)
    at = np.searchsorted(freq_hz, 1000)
    right_db = sos_db([cookbook("peak", 200, 5, 2)], [1000])[0] + 3 - 2
    left_db = right_db + log_curve_db([(100, 0), (5000, -6)], 1000)
    np.testing.assert_allclose(got_db[at], [left_db, right_db], atol=0.1)


@pytest.mark.parametrize("name", ["loudness", "speech", "telephone", "small-speakers", "de-harsh"])
def test_built_in_presets_are_met_without_a_notice(name):
    freq_hz, got_db = heard_db(name, 44_100)
    assert abs(got_db - load_preset(name).response_db(freq_hz, 44_100, 1)).max() < 0.5


@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
@pytest.mark.parametrize(
    "points",
    [
        [(20, -100), (30, 0), (15_000, 0), (16_000, -100)],
        [(299, -120), (300, 0), (3400, 0), (3401, -120)],
    ],
)
@pytest.mark.sampled(1)
def test_a_brick_wall_keeps_its_passband_and_the_report_is_true(cli, points, rate_hz, tmp_path):
    text = "; ".join(f"{hz} {gain}" for hz, gain in points)
    (tmp_path / "wall.txt").write_text(f"GraphicEQ: {text}")
    soundfile.write("in.wav", np.eye(1, 1 << 19)[0], rate_hz, "DOUBLE")
    result = cli("eq", "in.wav", "-o", "out.wav", "--preset", "wall.txt")
    got_db = 20 * np.log10(abs(np.fft.rfft(soundfile.read("out.wav")[0])))
    freq_hz = np.fft.rfftfreq(1 << 19, 1 / rate_hz)
    passband_db = abs(got_db[(freq_hz >= points[1][0]) & (freq_hz <= points[2][0])]).max()
    reported_db = float(re.search(r"worst error is (\S+) dB", result.err)[1])
    assert passband_db < 0.5
    assert passband_db <= reported_db + 0.01 < 1
    assert got_db[(freq_hz < points[0][0] / 1.1) | (freq_hz > points[3][0] * 1.1)].max() < -95
    assert ("1500 dB an octave" in result.err) == (points[0][1] < -100)

import io

import numpy as np
import pytest
import soundfile
import yaml
from scipy import signal

from audiofx import AudiofxWarning, Preset, load_preset
from audiofx.common.errors import SettingError
from audiofx.filters.grids import GRIDS
from audiofx.plugin import Biquad, Curve, Iir, Tone
from audiofx.presets.export import EXPORTS
from audiofx.presets.sliders import as_sliders
from preset_support import cookbook, read, sos_db
from support import db

FREQ_HZ = np.geomspace(20, 20_000, 3000)
FILTERS = (
    Biquad("peak", 62.125, 9, q=12),
    Biquad("peak", 9000, -4, bandwidth_oct=0.7),
    Biquad("lowshelf", 105, 5.5, q=0.71),
    Biquad("highshelf", 4000, -3, slope_db=7),
    Biquad("highpass", 15, bandwidth_oct=2),
    Biquad("lowpass", 19_000, q=0.6),
)
CURVE = Curve(((10.125, 1), (100, -3.25), (110, 2), (9000.125, 6)))
PRESETS = {
    "flat": Preset.from_gains(),
    "parametric": Preset(common=Tone(-4.5, filters=FILTERS)),
    "curve": Preset(common=Tone(curves=(CURVE,))),
    "sliders": Preset.from_gains(np.random.default_rng(1).uniform(-12, 12, 31), preamp_db=-3),
    "constant-q": Preset.from_gains([6, -6] * 5, mode="constant-q"),
    "bank": Preset.from_gains([0, -6] * 5, mode="bank"),
    "mixed": Preset(
        common=Tone(-1, (1, 2, 3, 4, 5, 4, 3, 2, 1, 0), FILTERS[2:3]),
        by_channel=(
            ("L", Tone(2, curves=(Curve(((0, 0), (5000, -4)), "linear"),))),
            ("R", Tone(gains_db=(-2,) * 10, filters=(Iir((1, 0.5), (2, -0.5, 0.25)),))),
        ),
    ),
}
pytestmark = pytest.mark.filterwarnings("ignore:GraphicEQ keeps only")


@pytest.mark.parametrize("form", ["apo", "graphiceq"])
@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.sampled(4)
def test_apo_text_reads_back(name, form):
    back, notices = read(EXPORTS[form].render(PRESETS[name]))
    expected = PRESETS[name].response_db(FREQ_HZ, 48_000)
    np.testing.assert_allclose(back.response_db(FREQ_HZ, 48_000), expected, atol=0.01)
    assert not notices or "IIR" in notices
    assert not (form == "graphiceq" and back.common.filters)


def test_apo_text_keeps_filters_and_points_as_they_are():
    others = (Biquad("notch", 50, q=9), Biquad("allpass", 50, q=1), Biquad("bandpass", 50, q=1))
    preset = Preset(
        common=Tone(-1e-5, None, FILTERS + others, (CURVE,)), by_channel=(("C 5", Tone(1)),)
    )
    back, notices = read(EXPORTS["apo"].render(preset))
    assert (back.common, back.by_channel, notices) == (preset.common, preset.by_channel, "")


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
@pytest.mark.sampled(2)
def test_the_impulses_spectrum_is_the_preset(name, rate_hz):
    taps, rate = soundfile.read(io.BytesIO(EXPORTS["impulse"].render(PRESETS[name], rate_hz)))
    freq_hz = np.fft.rfftfreq(1 << 20, 1 / rate)
    bins = np.searchsorted(freq_hz, FREQ_HZ)
    got_db = db(np.fft.rfft(taps, 1 << 20, axis=0)[bins])
    np.testing.assert_allclose(got_db, PRESETS[name].response_db(freq_hz[bins], rate_hz), atol=0.1)


def test_the_impulse_keeps_a_filters_phase():
    preset = Preset(common=Tone(filters=(Biquad("allpass", 1000, q=1),)))
    taps, _ = soundfile.read(io.BytesIO(EXPORTS["impulse"].render(preset, channels=1)))
    expected = signal.sosfilt([cookbook("allpass", 1000, q=1)], signal.unit_impulse(len(taps)))
    np.testing.assert_allclose(taps, expected, atol=1e-7)


@pytest.mark.exhaustive
def test_an_impulse_that_falls_short_says_so():
    preset = Preset(common=Tone(curves=(Curve(((1000, 0), (1000, -20))),)))
    with pytest.warns(AudiofxWarning, match="approximate"):
        EXPORTS["impulse"].render(preset)


def camilladsp_gain(kind, parameters, freq_hz):
    """One filter, by the names and meanings in CamillaDSP's README. An unknown key fails."""

    def biquad(type, freq, gain=0, q=None, bandwidth=None):
        assert (q is None) != (bandwidth is None)
        assert q or type in ("Peaking", "Notch", "Bandpass", "Allpass")
        assert type == type.capitalize()
        assert 0 < freq < 24_000
        row = cookbook({"Peaking": "peak"}.get(type, type.lower()), freq, gain, q, bandwidth)
        return row[:3], row[3:]

    def level(gain, mute=False):
        assert -150 <= gain <= 150
        return [0 if mute else 10 ** (gain / 20)], [1]

    readers = {
        "Gain": level,
        "Biquad": biquad,
        "DiffEq": lambda a, b: (b, [1, *a[1:]]),
        "Conv": lambda type, values: ({"Values": values}[type], [1]),
    }
    return signal.freqz(*readers[kind](**parameters), freq_hz, fs=48_000)[1]


def camilladsp_db(preset, freq_hz):
    config = yaml.safe_load(EXPORTS["camilladsp"].render(preset))
    got_db = np.zeros((len(freq_hz), 2))
    for step in config["pipeline"]:
        assert (step.keys(), step["type"]) == ({"type", "channels", "names"}, "Filter")
        for each in map(config["filters"].get, step["names"]):
            gain = camilladsp_gain(each["type"], each["parameters"], freq_hz)
            got_db[:, step["channels"]] += db(gain)[:, None]
    return got_db


@pytest.mark.parametrize("name", ["flat", "parametric", "mixed"])
def test_camilladsp_would_play_the_preset(name):
    preset, freq_hz = PRESETS[name], FREQ_HZ[::10]
    tolerance_db = 0.1 if name == "mixed" else 1e-6
    np.testing.assert_allclose(
        camilladsp_db(preset, freq_hz), preset.response_db(freq_hz, 48_000), atol=tolerance_db
    )


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.sampled(1)
def test_camilladsp_reads_back(name):
    back, notices = read(EXPORTS["camilladsp"].render(PRESETS[name], 44_100))
    exact = name in ("flat", "parametric")
    np.testing.assert_allclose(
        back.response_db(FREQ_HZ, 44_100),
        PRESETS[name].response_db(FREQ_HZ, 44_100),
        atol=1e-9 if exact else 0.1,
    )
    assert not notices if exact else "approximate" in notices


def test_a_gain_below_camilladsps_limit_is_a_mute():
    preset, _ = read("Channel: R\nPreamp: -200 dB")
    assert (camilladsp_db(preset, [1000]) < -200).tolist() == [[False, True]]
    assert read(EXPORTS["camilladsp"].render(preset))[0].tones(2) == preset.tones(2)


@pytest.mark.filterwarnings("ignore:The .* filter at 30000 Hz")
@pytest.mark.parametrize("kind", ["lowshelf", "highshelf", "highpass"])
def test_no_filter_is_exported_above_nyquist(kind):
    preset = Preset(common=Tone(filters=(Biquad(kind, 30_000, -6 * ("shelf" in kind), q=1),)))
    expected_db = preset.response_db(FREQ_HZ, 48_000)
    np.testing.assert_allclose(camilladsp_db(preset, FREQ_HZ), expected_db, atol=1e-6)
    back, _ = read(EXPORTS["apo"].render(preset))
    assert back.common.landmarks_hz.max(initial=0) < 24_000
    np.testing.assert_allclose(back.response_db(FREQ_HZ, 48_000), expected_db, atol=1e-6)


def test_a_curve_below_equalizer_apos_floor_gets_a_notice():
    with pytest.warns(AudiofxWarning, match="down to -100 dB"):
        EXPORTS["apo"].render(Preset(common=Tone(curves=(Curve(((20, -120), (99, 0))),))))


def test_wavelet_gets_one_line_of_its_own_frequencies(cli, tmp_path):
    (tmp_path / "a.txt").write_text("Preamp: -2 dB\nFilter: ON PK Fc 100 Hz Gain -6 dB Q 1")
    result = cli("presets", "export", "a.txt", "--format", "wavelet", "-o", "w.txt")
    (line,) = (tmp_path / "w.txt").read_text().splitlines()
    pairs = [pair.split(" ") for pair in line.removeprefix("GraphicEQ: ").split("; ")]
    hertz, gains_db = [int(pair[0]) for pair in pairs], [float(pair[1]) for pair in pairs]
    assert (len(hertz), hertz[:7], hertz[-1]) == (127, [20, 21, 22, 23, 24, 26, 27], 19_871)
    np.testing.assert_allclose(
        gains_db, sos_db([cookbook("peak", 100, -6, 1)], hertz) - 2, atol=0.05
    )
    assert "approximate" not in result.err


def test_wavelets_frequencies_are_autoeqs(samples):
    preset = load_preset(samples / "presets" / "autoeq" / "laptop_GraphicEQ.txt")
    assert read(EXPORTS["wavelet"].render(preset))[0].common == preset.common


def test_what_wavelet_cannot_hold_is_told():
    with pytest.warns(AudiofxWarning, match=r"dB off, at 6\d Hz"):
        EXPORTS["wavelet"].render(PRESETS["parametric"])
    with pytest.raises(SettingError, match="one curve for all channels"):
        EXPORTS["wavelet"].render(PRESETS["mixed"])


@pytest.mark.parametrize("mode", ["accurate", "constant-q"])
def test_sliders_are_recovered_from_their_own_curve(mode):
    original = Preset.from_gains([4, 6, 0, -5, 2, 2, -8, 0, 3, 1], mode=mode, preamp_db=-2)
    curve, _ = read(EXPORTS["graphiceq"].render(original))
    sliders, error_db = as_sliders(curve, "octave", mode)
    assert (sliders.common, sliders.mode) == (original.common, mode)
    assert error_db < 0.01


def test_sliders_report_their_true_error_and_beat_plain_sampling():
    preset = PRESETS["parametric"]
    sliders, error_db = as_sliders(preset, "third")
    wanted_db = preset.response_db(FREQ_HZ, 48_000)
    errors = sliders.response_db(FREQ_HZ, 48_000) - wanted_db
    sampled = Preset.from_gains(preset.response_db(GRIDS["third"].centres_hz, 48_000)[:, 0])
    assert error_db == pytest.approx(abs(errors).max(), abs=0.1)
    assert np.std(errors) < np.std(sampled.response_db(FREQ_HZ, 48_000) - wanted_db)


def test_sliders_keep_channels_apart_and_leave_sliders_alone():
    left, right = as_sliders(PRESETS["mixed"], "octave")[0].tones(2)
    assert left.gains_db != right.gains_db
    assert as_sliders(load_preset("speech"), "third") == (load_preset("speech"), 0)

"""Fitted filters are judged by the cookbook's own coefficients, through scipy."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.correction.devices import DEVICES
from audiofx.correction.fitting.filters import FilterLimits, fit_filters
from audiofx.correction.fitting.presets import fit_preset
from audiofx.filters.parametric import Biquad, Iir
from audiofx.presets.export import EXPORTS
from audiofx.presets.model import Preset
from audiofx.presets.tone import Curve, Tone

FREQ_HZ = np.geomspace(20, 20_000, 384)
CONTEST = {"max_gain_db": 12, "q_range": (0.18, 6), "range_hz": (20, 10_000)}


def cookbook(each, rate_hz):
    a, w = 10 ** (each.gain_db / 40), 2 * np.pi * each.freq_hz / rate_hz
    alpha, cos = np.sin(w) / (2 * each.q), np.cos(w)
    if each.type == "peak":
        return [1 + alpha * a, -2 * cos, 1 - alpha * a], [1 + alpha / a, -2 * cos, 1 - alpha / a]
    s, r = (1 if each.type == "lowshelf" else -1), 2 * np.sqrt(a) * alpha
    top, bottom = a + 1 - s * (a - 1) * cos, a + 1 + s * (a - 1) * cos
    return (
        [a * (top + r), 2 * a * (s * (a - 1) - (a + 1) * cos), a * (top - r)],
        [bottom + r, -2 * (s * (a - 1) + (a + 1) * cos), bottom - r],
    )


def gain_db(filters, freq_hz=FREQ_HZ, rate_hz=48_000):
    gains = [signal.freqz(*cookbook(each, rate_hz), freq_hz, fs=rate_hz)[1] for each in filters]
    return 20 * np.log10(abs(np.prod([np.ones(len(freq_hz)), *gains], axis=0)))


def ripples(seed):
    random, k = np.random.default_rng(seed), np.arange(1, 25)[:, None]
    phases = k * np.log2(FREQ_HZ) / 3 + random.uniform(0, 7, k.shape)
    return (random.normal(0, 2.5, k.shape) / k**0.7 * np.cos(phases)).sum(0)


def curve(levels_db):
    return Tone(curves=(Curve(tuple(zip(FREQ_HZ, levels_db, strict=True))),))


def assert_within(filters, limits):
    ceiling_db = limits.max_gain_db if limits.max_boost_db is None else limits.max_boost_db
    for each in filters:
        assert -limits.max_gain_db <= each.gain_db <= ceiling_db
        assert limits.q_range[0] <= each.q <= limits.q_range[1]
        assert limits.range_hz[0] <= each.freq_hz <= limits.range_hz[1]
        assert each.type == "peak" or not limits.peaks_only
        steps = np.divide(
            [each.gain_db, each.q, each.freq_hz],
            [limits.gain_step_db, limits.q_step, limits.freq_step_hz],
        )
        np.testing.assert_allclose(steps, steps.round(), rtol=0, atol=1e-6)


def biquads_db(text, rate_hz):
    """Read the file as the device does: it adds the feedback terms."""
    lines = text.split(",\n")
    assert lines[::6] == [f"biquad{n + 1}" for n in range(len(lines) // 6)]
    pairs = [line.split("=") for line in lines if "=" in line]
    assert [key for key, _ in pairs] == ["b0", "b1", "b2", "a1", "a2"] * (len(lines) // 6)
    rows = np.array([float(value) for _, value in pairs]).reshape(-1, 5)
    sections = [[b0, b1, b2, 1, -a1, -a2] for b0, b1, b2, a1, a2 in rows]
    return 20 * np.log10(abs(signal.sosfreqz(sections, FREQ_HZ, fs=rate_hz)[1]))


@pytest.mark.parametrize(
    ("count", "bar"), [pytest.param(10, 0.55, marks=pytest.mark.exhaustive), (5, 0.67)]
)
@pytest.mark.exhaustive
def test_real_curves_are_fitted_better_than_autoeq_does(samples, count, bar):
    folder = samples / "measurements"
    with (folder / "contest-peers.csv").open(encoding="utf-8") as file:
        rows = [
            r for r in csv.DictReader(file) if (r["peer"], r["filters"]) == ("autoeq", f"{count}")
        ]
    ours, touching = [], 0
    for row in rows:
        path = folder / "contest" / f"{row['curve']}.csv"
        freq_hz, wanted_db = np.loadtxt(path, delimiter=",", skiprows=1).T
        filters = fit_preset(path, count, **CONTEST).preset.common.filters
        assert len(filters) <= count
        assert_within(filters, FilterLimits(**CONTEST))
        ours.append(np.std(gain_db(filters, freq_hz) - wanted_db))
        touching += max(abs(each.gain_db) for each in filters) >= 11.9
    theirs = np.array([float(row["rms_db"]) for row in rows])
    assert len(ours) == 20
    assert max(np.mean(ours) / theirs.mean(), np.mean(ours / theirs)) <= bar
    assert (ours < theirs).all()
    assert touching <= 4


@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
def test_known_filters_are_found_and_no_more(rate_hz):
    known = [
        Biquad("lowshelf", 105, 5.5, 0.7),
        Biquad("peak", 900, -4, 2),
        Biquad("peak", 3100, 6, 4),
        Biquad("highshelf", 9000, -3, 0.7),
    ]
    fit = fit_filters(FREQ_HZ, gain_db(known, rate_hz=rate_hz) - 7, 10, rate_hz=rate_hz)
    assert [each.type for each in fit.filters] == [each.type for each in known]
    for got, each in zip(fit.filters, known, strict=True):
        assert (got.freq_hz, got.gain_db, got.q) == pytest.approx(
            (each.freq_hz, each.gain_db, each.q), rel=0.04
        )
    assert fit.preamp_db == pytest.approx(-7, abs=0.05)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.sampled(3)
def test_any_limits_are_kept_and_the_error_is_the_true_one(seed):
    random = np.random.default_rng(seed)
    limits = FilterLimits(
        max_gain_db=random.uniform(3, 20),
        max_boost_db=[None, 0, 2.2][seed % 3],
        q_range=(random.uniform(0.1, 1.2), random.uniform(2, 30)),
        range_hz=(random.uniform(10, 200), random.uniform(500, 30_000)),
        peaks_only=seed % 4 == 3,
        gain_step_db=random.choice([0.1, 0.5, 1]),
        q_step=random.choice([0.01, 0.1, 0.25]),
        freq_step_hz=random.choice([0.1, 1, 10]),
    )
    wanted_db = ripples(seed)
    fit = fit_filters(FREQ_HZ, wanted_db, 4, limits=limits)
    assert_within(fit.filters, limits)
    errors_db = gain_db(fit.filters) + fit.preamp_db - wanted_db
    assert np.sqrt(np.mean(errors_db**2)) == pytest.approx(fit.error_db)
    assert fit.error_db < 0.9 * wanted_db.std()


@pytest.mark.exhaustive
def test_steps_inside_the_fit_beat_rounding_afterwards():
    fine = FilterLimits(q_range=(0.2, 10))
    coarse = replace(fine, gain_step_db=1, q_step=0.1)
    for seed in range(3):
        wanted_db = ripples(seed)
        free = fit_filters(FREQ_HZ, wanted_db, 8, limits=fine)
        rounded = [replace(f, gain_db=round(f.gain_db), q=round(f.q, 1)) for f in free.filters]
        added_db = np.std(gain_db(rounded) - wanted_db) - free.error_db
        inside = fit_filters(FREQ_HZ, wanted_db, 8, limits=coarse)
        assert inside.error_db - free.error_db < added_db / 2


def test_weights_say_where_the_error_counts():
    wanted_db = gain_db([Biquad("peak", 100, 3, 2), Biquad("peak", 5000, 9, 2)])
    assert fit_filters(FREQ_HZ, wanted_db, 1).filters[0].freq_hz > 4000
    weighted = fit_filters(FREQ_HZ, wanted_db, 1, weights=FREQ_HZ < 700)
    assert weighted.filters[0].freq_hz == 100


def test_a_flat_curve_needs_no_filter():
    fit = fit_filters(FREQ_HZ, np.full(len(FREQ_HZ), -2.0), 5)
    assert (fit.filters, fit.preamp_db) == ((), pytest.approx(-2))


@pytest.mark.parametrize(
    "arguments", [([], []), ([1, 2], [1]), ([100], [np.nan]), ([30_000], [1]), ("a", "b")]
)
def test_what_is_no_curve_is_refused(arguments):
    with pytest.raises(audiofx.AudiofxError, match="curve"):
        fit_filters(*arguments, 3)


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.sampled(4)
def test_a_device_gives_its_limits_and_rate(name):
    fitted = fit_preset(Preset(common=curve(ripples(1))), 3, device=name)
    assert_within(fitted.preset.common.filters, DEVICES[name].limits)
    got_db = gain_db(fitted.preset.common.filters, rate_hz=DEVICES[name].rate_hz or 48_000)
    assert np.std(got_db - ripples(1)) == pytest.approx(fitted.error_db, abs=0.02)


def test_filters_that_can_be_set_are_left_as_they_are():
    tone = Tone(-6, filters=(Biquad("lowshelf", 80, 5, 1.2), Biquad("peak", 90, -9, 0.5)))
    fitted = fit_preset(Preset(common=tone), 2)
    assert (fitted.preset.common, fitted.error_db) == (tone, 0)
    assert len(fit_preset(Preset(common=tone), 1).preset.common.filters) == 1


def test_channels_are_fitted_apart_and_lowered_alike():
    left, right = gain_db([Biquad("peak", 60, 8, 3)]), gain_db([Biquad("peak", 2000, -5, 1)]) - 1
    source = Preset(by_channel=(("L", curve(left)), ("R", curve(right))))
    for keep_level, lowered_db in (False, 8), (True, 0):
        fitted = fit_preset(source, 1, keep_level=keep_level)
        assert fitted.lowered_db == pytest.approx(lowered_db, abs=0.11)
        got_db = fitted.preset.response_db(FREQ_HZ, 48_000)
        np.testing.assert_allclose(got_db + fitted.lowered_db, np.c_[left, right], atol=0.15)
        assert keep_level or got_db.max() <= 0.001


def test_nothing_rises_unseen_outside_the_band():
    rising_db = np.interp(FREQ_HZ, [20, 30], [5, 0])
    tone = fit_preset(Preset(common=curve(rising_db)), 2, keep_level=True).preset.common
    assert (tone.preamp_db + gain_db(tone.filters, np.geomspace(5, 20, 30))).max() <= 6.1


def test_a_bottomless_cut_does_not_spoil_the_rest():
    source = Preset(common=Tone(filters=(Biquad("highpass", 200, q=0.7),) * 3))
    with pytest.warns(audiofx.AudiofxWarning, match="only down to -40 dB"):
        fitted = fit_preset(source, 6, keep_level=True)
    assert abs(fitted.preset.response_db(FREQ_HZ[FREQ_HZ > 500], 48_000)).max() < 1


def test_the_command_writes_reports_plots_and_saves(cli, tmp_path):
    np.savetxt(tmp_path / "curve.csv", np.c_[FREQ_HZ, ripples(2)], "%.4f", ",")
    limits = "--filters", 4, "--max-gain", 6, "--q-range", "0.5,3", "--range", "40,8k"
    outputs = "-o", "out.txt", "--plot", "out.svg", "--name", "mine"
    result = cli("presets", "fit", "curve.csv", *limits, *outputs)
    assert result.status == 0
    tone = audiofx.load_preset(tmp_path / "out.txt").common
    assert tone == audiofx.load_preset("mine").common
    assert_within(tone.filters, FilterLimits(max_gain_db=6, q_range=(0.5, 3), range_hz=(40, 8000)))
    assert -0.11 < tone.preamp_db + gain_db(tone.filters, np.geomspace(1, 23_999, 999)).max() <= 0
    reported_db = float(result.out.split("RMS error ")[1].split()[0])
    assert reported_db == pytest.approx(np.std(gain_db(tone.filters) - ripples(2)), abs=0.02)
    assert "Asked for" in (tmp_path / "out.svg").read_text(encoding="utf-8")
    assert cli("presets", "fit", "curve.csv", *limits, "-o", "-").out == (
        (tmp_path / "out.txt").read_text(encoding="utf-8")
    )
    assert cli("presets", "fit", "curve.csv", *limits, "-o", "new.txt", "--name", "mine").status
    assert not (tmp_path / "new.txt").exists()


def test_the_report_says_when_the_rate_matters(cli, tmp_path):
    for hertz in 1000, 15_000:
        (tmp_path / "one.txt").write_text(f"Filter: ON PK Fc {hertz} Hz Gain -9 dB Q 1", "utf-8")
        report = cli("presets", "fit", "one.txt", "--filters", 1).out
        assert ("--rate 96000" in report) == (hertz > 1000)


@pytest.mark.exhaustive
def test_an_impulse_response_is_fitted_by_its_gain(cli, tmp_path):
    click = np.r_[np.zeros(50), 1, np.zeros(4000)]
    known = Biquad("peak", 500, -6, 2), Biquad("highshelf", 4000, -4, 0.7)
    taps = [signal.lfilter(*cookbook(each, 48_000), click) for each in known]
    soundfile.write(tmp_path / "ir.wav", np.transpose(taps), 48_000, "FLOAT")
    assert "phase" in cli("presets", "fit", "ir.wav", "--filters", 1, "-o", "ir.toml").err
    got_db = audiofx.load_preset(tmp_path / "ir.toml").response_db(FREQ_HZ, 48_000)
    np.testing.assert_allclose(got_db.T, [gain_db([each]) for each in known], atol=0.15)


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ({"effect": "compressor"}, "compressor .* changes with level"),
        ({"effect": "mix", "matrix": "swap"}, "mix .* mixes channels"),
    ],
)
def test_other_chains_are_refused_by_name(effect, words):
    with pytest.raises(audiofx.AudiofxError, match=words):
        fit_preset(Preset(effects=[effect]), 3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "--filters"),
        ("--filters 0", "1 to 64"),
        ("--filters 3 --q-range 6,1", "the lower one first"),
        ("--filters 3 --q-range 6", "two numbers"),
        ("--filters 3 --q-range 1.2,1.4 --q-step 1", "leave no Q"),
        ("--filters 3 --range 30k,40k", "lowest frequency"),
        ("--device wim", "wiim"),
        ("--device minidsp-2x4hd --rate 48k", "96000"),
        ("--filters 3 -o out.doc", "implies no format"),
        ("--filters 1 --channel L,R", "one channel"),
    ],
)
def test_wrong_calls_are_explained(cli, arguments, words):
    result = cli("presets", "fit", "loudness", *arguments.split())
    assert result.status == 2
    assert words in result.err


def test_minidsp_biquads_are_at_the_rate_of_the_device(cli, tmp_path):
    sides = Preset(by_channel=(("L", curve(ripples(3))), ("R", curve(ripples(4)))))
    (tmp_path / "sides.toml").write_bytes(EXPORTS["toml"].render(sides))
    fit = "presets", "fit", "sides.toml", "--device", "minidsp-2x4hd", "--filters", 3
    assert "--channel L" in cli(*fit, "-o", "both.txt").err
    assert cli(*fit, "-o", "right.txt", "--channel", "right", "--name", "both").status == 0
    tone = audiofx.load_preset("both").tones(2)[1]
    text = (tmp_path / "right.txt").read_text(encoding="utf-8")
    wanted_db = tone.preamp_db + gain_db(tone.filters, rate_hz=96_000)
    np.testing.assert_allclose(biquads_db(text, 96_000), wanted_db, atol=1e-6)
    export = "presets", "export", "both", "--format", "minidsp", "--rate", "96k", "--channel", 2
    assert cli(*export).out == text
    assert "minidsp-2x4hd" in cli("presets", "devices").out


@pytest.mark.parametrize(
    "filters",
    [
        (),
        (Biquad("highpass", 30, q=0.7), Biquad("lowpass", 9000, q=2), Biquad("allpass", 99, q=1)),
        (Iir(*map(tuple, signal.butter(5, 0.5))), Biquad("peak", 50, 3, bandwidth_oct=1)),
    ],
)
def test_minidsp_takes_every_filter(filters):
    preset = Preset(common=Tone(-3, filters=filters))
    text = EXPORTS["minidsp"].render(preset, 48_000).decode()
    wanted_db = preset.response_db(FREQ_HZ, 48_000)[:, 0]
    np.testing.assert_allclose(biquads_db(text, 48_000), wanted_db, atol=1e-6)


def test_minidsp_refuses_sliders_and_names_the_remedy(cli):
    assert "presets fit" in cli("presets", "export", "loudness", "--format", "minidsp").err

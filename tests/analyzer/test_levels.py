"""The analyzer as a sound level meter, against formulas and scipy."""

import threading

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import audiofx
from audiofx import Analyzer, AudiofxError, AudiofxWarning, analyze
from audiofx.analyzer.levels import STATISTICS
from audiofx.filters.grids import GRIDS
from audiofx.filters.weightings import weighting_gain
from audiofx.views.analysis.level_history import stacked
from support import db, noise, tone

RATE = 48_000
TONE_DB = -23.0103  # of a sine that peaks at 0.1


def measure(samples, rate_hz=RATE, **settings):
    analyzer = Analyzer(rate_hz, samples.size // len(samples), **settings)
    analyzer.process(samples)
    return analyzer.levels()


def scipy_bands(samples, rate_hz, levels, order=4):
    for (low, high), partial in zip(levels.edges_hz, levels.partial, strict=True):
        design = (order + 2, low, "highpass") if partial else (order, (low, high), "bandpass")
        yield signal.sosfilt(signal.butter(*design, fs=rate_hz, output="sos"), samples, axis=0)


def test_a_steady_tone_reads_its_level_in_its_band(topology, recwarn):
    levels = analyze(tone(1000, 10), RATE, topology=topology)
    band = levels.band_hz.tolist().index(1000)
    assert levels.leq_db.shape == (31, 1)
    assert levels.leq_db.argmax() == band
    expected = [TONE_DB] * 3 + [-20, TONE_DB + 10] + [TONE_DB] * 3
    np.testing.assert_allclose(stacked(levels)[-1, 0], expected, atol=0.035)
    np.testing.assert_allclose(np.delete(stacked(levels)[band, 0] - expected, 3), 0, atol=0.035)
    assert levels.filter_class == (None if topology == "mfb" else 1)
    assert len(recwarn) == (topology == "mfb")


@pytest.mark.parametrize("name", ["fast", "slow", "impulse"])
@pytest.mark.sampled(1)
def test_every_statistic_matches_a_meter_that_works_sample_by_sample(name):
    seconds = np.arange(12 * RATE) / RATE
    samples = noise(len(seconds))[:, 0] * 10 ** (np.sin(2 * seconds) - 0.5)
    levels = measure(samples, bands="octave", range_hz=(250, 1000), time_weighting=name)
    tau_s = dict(fast=0.125, slow=1, impulse=0.035)[name]
    waits_s = [*5 / np.diff(levels.edges_hz)[:, 0], 0]
    outputs = [*scipy_bands(samples, RATE, levels), samples]
    for actual, y, wait_s in zip(stacked(levels)[:, 0], outputs, waits_s, strict=True):
        keep = np.exp(-1 / (tau_s * RATE))
        reading = 10 * np.log10(signal.lfilter([1 - keep], [1, -keep], y**2))
        if name == "impulse":
            fall = 10 * np.log10(np.e) * seconds / 1.5
            reading = np.maximum.accumulate(reading + fall) - fall
        settled, leq = reading[seconds > wait_s + 5 * tau_s], 10 * np.log10(np.mean(y**2))
        expected = [leq, reading.max(), settled.min(), db(y).max(), leq + 10 * np.log10(12)]
        # An average moves by this much at most in a step of a third of a millisecond.
        np.testing.assert_allclose(actual[:5], expected, atol=4.35 / 3000 / tau_s)
        # One bin of the histogram is up to 0.07 dB wide.
        np.testing.assert_allclose(actual[5:], np.percentile(settled, [90, 50, 10]), atol=0.07)


@pytest.mark.parametrize("name", ["A", "C"])
@pytest.mark.parametrize("rate_hz", [44_100, 48_000, 96_000, 192_000])
def test_frequency_weightings_follow_the_analytic_curve(rate_hz, name):
    analyzer = Analyzer(rate_hz, 2, "octave", weighting=name)
    for freq_hz in [
        *np.geomspace(10, 4000, 12),
        6300,
        8000,
        10_000,
        12_500,
        14_000,
        16_000,
        20_000,
    ]:
        phase = 2 * np.pi * freq_hz / rate_hz * np.arange(rate_hz // 5)
        quadrature = 0.5 * np.stack([np.sin(phase), np.cos(phase)], axis=1)
        analyzer.reset()
        analyzer.process(quadrature[:-1000])
        analyzer.clear()
        analyzer.process(quadrature[-1000:])
        gain_db = 10 * np.log10(np.sum(10 ** (analyzer.levels().total.leq_db / 10)) / 0.25)
        tolerance = 0.02 if freq_hz <= 16_000 else 0.11
        assert gain_db == pytest.approx(db(weighting_gain(name, freq_hz)), abs=tolerance)


def test_bands_are_weighted_too():
    levels = measure(tone(100, 10), weighting="a")
    assert levels.weighting == "A"
    assert levels.leq_db[7, 0] == pytest.approx(TONE_DB - 19.145, abs=0.03)


@pytest.mark.parametrize("weighting", ["Z", "A", "C"])
@pytest.mark.parametrize(("name", "tau_s"), [("fast", 0.125), ("slow", 1)])
@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
def test_tonebursts(rate_hz, name, tau_s, weighting):
    analyzer = Analyzer(rate_hz, 1, "octave", weighting=weighting, time_weighting=name)
    steady_db = TONE_DB + (0 if weighting == "Z" else db(weighting_gain(weighting, 4000)))
    for burst_ms in 1000, 500, 200, 100, 50, 20, 10, 5, 2, 1, 0.5, 0.25:
        analyzer.reset()
        analyzer.process(np.pad(tone(4000, burst_ms / 1000, rate_hz), (1001, 2000)))
        total = analyzer.levels().total
        expected = 10 * np.log10([1 - np.exp(-burst_ms / 1000 / tau_s), burst_ms / 1000])
        actual = np.ravel([total.max_db, total.exposure_db]) - steady_db
        # Class 1 allows 0.5 dB at the least. The weighting takes some of a very short burst.
        np.testing.assert_allclose(actual, expected, atol=0.02 if weighting == "Z" else 0.2)


@pytest.mark.parametrize(
    ("name", "db_a_second"), [("fast", 34.74), ("slow", 4.34), ("impulse", 2.9)]
)
def test_decay_rates(name, db_a_second):
    analyzer = Analyzer(RATE, 1, "octave", time_weighting=name)
    analyzer.process(tone(4000, 8))
    before = analyzer.meters()
    analyzer.process(np.zeros(RATE))
    after = analyzer.meters()
    assert before.total_db == pytest.approx(TONE_DB, abs=0.01)
    assert before.total_db - after.total_db == pytest.approx(db_a_second, abs=0.01)
    assert after.total_peak_db == pytest.approx(-20 - 12, abs=0.01)
    assert after.time_s == 9


@settings(max_examples=20)
@given(st.lists(st.integers(0, 60_000), max_size=30), st.sampled_from([None, 0.37]))
def test_any_split_into_blocks_gives_the_same_levels(cuts, interval_s):
    samples = noise(60_000, 2)
    options = dict(bands="octave", weighting="A", interval_s=interval_s)
    whole, analyzer = measure(samples, **options), Analyzer(RATE, 2, **options)
    for block in np.split(samples, sorted([*cuts, 1, 2, 3])):
        analyzer.process(block)
        analyzer.levels()
    split = analyzer.levels()
    np.testing.assert_allclose(stacked(split), stacked(whole), atol=1e-5)
    for i in range(4 if interval_s else 0):
        np.testing.assert_allclose(
            stacked(split.intervals, i), stacked(whole.intervals, i), atol=1e-5
        )


@pytest.mark.exhaustive
def test_an_hour_of_a_steady_tone_reads_as_ten_seconds_do():
    analyzer = Analyzer(RATE, 1, "octave", range_hz=(31.5, 1000))
    block = tone(31.5, 10) + tone(1000, 10)
    analyzer.process(block)
    analyzer.clear()
    analyzer.process(block)
    short = analyzer.levels()
    for _ in range(359):
        analyzer.process(block)
    hour = analyzer.levels()
    assert hour.end_s - hour.start_s == 3600
    difference = (stacked(hour) - stacked(short))[[0, -2, -1], 0]
    np.testing.assert_allclose(difference[:, :4], 0, atol=0.001)
    np.testing.assert_allclose(difference[:, 4], 10 * np.log10(360), atol=0.001)
    np.testing.assert_allclose(difference[:, 5:], 0, atol=0.001)


@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
@pytest.mark.parametrize("topology", ["cascade", "leapfrog"])
@pytest.mark.parametrize(
    "name",
    [
        "music/trumpet",
        "speech/libri_198_female",
        "speech/libri_3436_male",
        pytest.param("music/vibe_ace", marks=pytest.mark.exhaustive),
        pytest.param("music/brahms_hungarian_5", marks=pytest.mark.exhaustive),
    ],
)
@pytest.mark.sampled(1)
def test_real_recordings_read_as_in_a_scipy_bank(samples, name, topology):
    path = samples / "audio" / f"{name}.ogg"
    audio, rate_hz = soundfile.read(path, always_2d=True)
    levels = audiofx.analyze_file(path, topology=topology)
    expected = [10 * np.log10(np.mean(y**2, axis=0)) for y in scipy_bands(audio, rate_hz, levels)]
    np.testing.assert_allclose(levels.leq_db, expected, atol=0.02)
    at_full_rate = audiofx.analyze_file(path, topology=topology, interval_s=0.01)
    np.testing.assert_allclose(at_full_rate.leq_db, expected, atol=0.002)


@pytest.mark.parametrize(("bands", "channels"), [("octave", 6), ("third", 3), ("1/24", 2)])
def test_channels_are_measured_apart(bands, channels):
    gains = 0.5 ** np.arange(channels)
    levels = measure(noise(RATE) * gains, bands=bands)
    np.testing.assert_allclose(levels.leq_db - levels.leq_db[:, :1] - db(gains), 0, atol=1e-6)
    np.testing.assert_allclose(levels.total.leq_db, -20 + db(gains), atol=0.05)


def test_intervals_follow_a_level_that_changes():
    samples = np.concatenate([tone(1000, 3), tone(1000, 2.5, peak=1e-7)])
    levels = measure(samples, interval_s=1, calibration_db=100)
    over = levels.intervals
    assert levels.unit == "dB SPL"
    assert over.start_s.tolist() == [0, 1, 2, 3, 4, 5]
    assert over.end_s.tolist() == [1, 2, 3, 4, 5, 5.5]
    np.testing.assert_allclose(over.total.leq_db[:, 0] - TONE_DB, [100] * 3 + [-20] * 3, atol=1e-3)
    np.testing.assert_allclose(over.l50_db[3, 17], 100 + TONE_DB - 34.74 / 2, atol=0.4)
    summed = 10 * np.log10(np.sum(10 ** (over.exposure_db / 10), axis=0))
    np.testing.assert_allclose(summed, levels.exposure_db, atol=1e-9)


def test_meters_on_an_equalizer_grid_or_on_given_edges():
    for bands, label in (GRIDS["half"], 1400), ([100, 1000, 2000, 30_000], 1410):
        analyzer = Analyzer(RATE, 2, bands)
        analyzer.process(tone(1413, 2)[:, None] * [1, 0])
        meters = analyzer.meters()
        assert analyzer.band_hz[meters.level_db[:, 0].argmax()] == label
        assert meters.level_db[:, 0].max() == pytest.approx(TONE_DB, abs=0.01)
        # The samples may miss the crest by half a sample: 0.037 dB.
        assert meters.peak_db[:, 0].max() == pytest.approx(-20, abs=0.05)
        assert (meters.level_db[:, 1] == -np.inf).all()


def test_another_thread_reads_while_the_kernel_runs():
    analyzer, samples = Analyzer(RATE), tone(1000, 60)
    analyzer.process(samples[: 2 * RATE])
    worker = threading.Thread(target=analyzer.process, args=(samples,))
    worker.start()
    while True:
        assert analyzer.meters().level_db[17] == pytest.approx(TONE_DB, abs=0.01)
        assert analyzer.levels().l50_db[17] == pytest.approx(TONE_DB, abs=0.04)
        if not worker.is_alive():
            break


def test_reset_forgets_everything():
    analyzer, samples = Analyzer(RATE, weighting="C", interval_s=0.5), noise(2 * RATE)
    analyzer.process(noise(12_345, level=10))
    analyzer.reset()
    assert np.isnan(stacked(analyzer.levels())).all()
    analyzer.process(samples)
    fresh = measure(samples, weighting="C", interval_s=0.5)
    np.testing.assert_array_equal(stacked(analyzer.levels()), stacked(fresh))
    assert not analyzer.levels().clipped.any()


def test_silence_one_frame_and_no_frames():
    assert (stacked(analyze(np.zeros(2 * RATE), RATE)) == -np.inf).all()
    with pytest.warns(AudiofxWarning, match="too short"):
        one = analyze([0.5], RATE)
    assert one.total.leq_db == one.total.peak_db == pytest.approx(db(0.5))
    assert one.total.max_db == pytest.approx(10 * np.log10(0.25 / (0.125 * RATE)), abs=0.01)
    assert np.isnan([getattr(one.total, name) for name in STATISTICS[5:]]).all()
    with pytest.raises(AudiofxError, match="no samples"):
        analyze(np.zeros((0, 2)), RATE)


def test_bands_past_nyquist_are_named_and_left_out():
    with pytest.warns(AudiofxWarning, match="5000, 6300, 8000, 10000, 12500, 16000, 20000 Hz"):
        levels = analyze(tone(3900, 2, 8000), 8000)
    assert levels.band_hz[levels.partial].tolist() == [levels.band_hz[-1]] == [4000]
    assert levels.leq_db[-1, 0] == pytest.approx(TONE_DB, abs=0.02)


def test_clipping_is_told_from_a_full_scale_peak():
    loud = tone(1000, 2, peak=1)
    assert not analyze(loud, RATE).clipped.any()
    pcm = (32767 * np.clip(loud[:, None] * [0.5, 1.1], -1, 1)).round().astype(np.int16)
    with pytest.warns(AudiofxWarning, match=r"clips.*channel 2\)"):
        assert analyze(pcm, RATE).clipped.tolist() == [0, 6 * 4000]


def test_unsettled_bands_are_named():
    with pytest.warns(AudiofxWarning, match=r"0\.8 s\) for the bands at 20, 25 Hz to settle"):
        analyze(tone(1000, 0.8), RATE)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (dict(weighting="B"), "choose from Z, A, C"),
        (dict(time_weighting="fsat"), "did you mean 'fast'"),
        (dict(filter_class=2), "must be 1 or 0"),
        (dict(interval_s=0), "The interval is 0 s"),
        (dict(calibration_db=np.nan), "The offset is nan"),
        (dict(range_hz=(2000, 200)), "The highest frequency is 200 Hz"),
        (dict(range_hz=(1100, 1150)), "widen the range"),
        (dict(range_hz=20), "give two frequencies"),
        (dict(range_hz=(30_000, 40_000)), "No band can be measured"),
        (dict(bands=3), "Bands are a name"),
        (dict(bands=[100, 100]), "Bands are a name"),
        (dict(topology="cascad"), "did you mean 'cascade'"),
    ],
)
def test_wrong_settings_are_refused(wrong, message):
    with pytest.raises(AudiofxError, match=message):
        Analyzer(RATE, **wrong)


@pytest.mark.parametrize(("value", "message"), [(np.nan, "NaN at frame 0"), (1e200, "too loud")])
def test_unusable_samples_are_refused(value, message):
    with pytest.raises(AudiofxError, match=message):
        analyze(np.full(1000, value), RATE)

"""Corrections of simulated and real systems, judged by scipy and by the equalizer's own sound."""

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx import AudiofxError, AudiofxWarning
from audiofx.correction.measurements.responses import Response
from audiofx.correction.measurements.smoothing import smoothed_db
from audiofx.correction.targets import target_named
from audiofx.jobs.correcting import correction_of

RATE = 48_000
HZ = np.geomspace(10, 22_000, 1100)
THIRDS_HZ = 1000 * 10 ** (np.arange(-17, 14) / 10)
FORMS = {"curve": {}, "sliders": {"bands": "third"}, "filters": {"filters": 8}}


def peak_db(centre_hz, gain_db, q):
    a, x = 10 ** (gain_db / 40), q * (HZ / centre_hz - centre_hz / HZ)
    return 10 * np.log10((x**2 + a**2) / (x**2 + a**-2))


def butter_db(order, edges_hz, kind):
    return 20 * np.log10(abs(signal.freqs(*signal.butter(order, edges_hz, kind, True), HZ)[1]))


def system(level_db, channel=""):
    return Response("system", HZ, 75 + level_db, comments=(f"Channel: {channel}",))


def played_db(preset):
    """The gain of each channel, from a click through the real equalizer."""
    click = np.zeros((1 << 16, 2))
    click[0] = 1
    spectrum = abs(np.fft.rfft(audiofx.equalize(click, RATE, preset=preset), axis=0))
    bins_hz = np.fft.rfftfreq(len(click), 1 / RATE)
    return [20 * np.log10(np.interp(HZ, bins_hz, each)) for each in spectrum.T]


def between(values, low_hz, high_hz, at_hz=HZ):
    return values[(low_hz <= at_hz) & (at_hz <= high_hz)]


ROOM_DB = (
    butter_db(4, 65, "high")
    + peak_db(120, 9, 4)
    + peak_db(310, -25, 8)
    + peak_db(900, -3, 1)
    + peak_db(3000, 4, 1.5)
)


@pytest.mark.parametrize(
    ("form", "target"), [*((form, "flat") for form in FORMS), ("curve", "room")]
)
@pytest.mark.sampled(1)
def test_a_room_reaches_the_target_but_in_its_null_and_roll_off(form, target):
    made = correction_of(system(ROOM_DB), target=target, **FORMS[form])
    (found,), gain_db = made.channels, played_db(made.preset)[0]
    assert -0.3 < gain_db.max() < 0.1  # the preamp is enough, and no more
    gain_db -= made.preamp_db
    error_db = smoothed_db(HZ, ROOM_DB + gain_db - target_named(target).at(HZ), THIRDS_HZ, 1 / 3)
    error_db = np.r_[between(error_db, 99, 201, THIRDS_HZ), between(error_db, 499, 2e4, THIRDS_HZ)]
    assert abs(error_db - np.median(error_db)).max() < 1
    assert between(gain_db, 10, 60).max() < 0.6
    assert between(gain_db, 290, 330).max() < between(gain_db, 500, 700).mean() + 0.5
    assert found.roll_off_hz == (pytest.approx(65, abs=5), None)
    assert found.nulls_hz == pytest.approx([310], rel=0.02)
    assert found.error_after_db < found.error_before_db
    told_db = np.interp(HZ, found.freq_hz, found.correction_db)
    assert abs(between(told_db - gain_db, 20, 16_000)).max() < 0.4


@pytest.mark.parametrize("form", [*FORMS.values(), {"bands": "octave"}], ids=str)
def test_a_woofer_is_corrected_only_in_its_range(form):
    woofer_db = butter_db(4, 30, "high") + butter_db(4, 150, "low") + peak_db(60, 8, 3)
    made = correction_of(system(np.maximum(woofer_db, -35)), **form)
    assert made.channels[0].range_hz == pytest.approx((30, 150), rel=0.12)
    gain_db = made.preset.response_db(HZ, RATE)[:, 0] - made.preamp_db
    assert abs(between(gain_db, 300, 20_000)).max() < 0.6
    assert between(gain_db, 10, 28).max() <= 0.6
    assert np.interp(60, HZ, gain_db) < -3


@pytest.mark.parametrize("seed", range(6))
def test_limits_hold_for_any_system(seed):
    rng = np.random.default_rng(seed)
    peaks = zip(
        10 ** rng.uniform(2.3, 4, 12), rng.normal(0, 5, 12), rng.uniform(1, 9, 12), strict=True
    )
    corner_hz, boost_db = rng.uniform(40, 90), rng.choice([0, 2, 9])
    level_db = butter_db(4, corner_hz, "high") + sum(peak_db(*each) for each in peaks)
    made = correction_of(system(level_db), max_boost_db=boost_db, max_cut_db=5, range_hz=(20, 3000))
    gain_db = made.preset.response_db(HZ, RATE)[:, 0] - made.preamp_db
    assert -5.05 < gain_db.min() <= gain_db.max() < boost_db + 0.05
    assert abs(between(gain_db, 3000, 22_000)).max() < 0.05
    assert between(gain_db, 10, 0.8 * corner_hz).max() < 0.05


def test_a_roll_off_is_boosted_only_on_request_and_a_shelf_is_none():
    speaker = system(butter_db(2, 50, "high"))
    assert correction_of(speaker, past_roll_off=True).preamp_db == pytest.approx(-6, abs=0.1)
    assert correction_of(speaker).preamp_db > -2
    (thin,) = correction_of(system(target_named("flat").shaped(0, -7).at(HZ))).channels
    assert thin.roll_off_hz == (None, None)


@pytest.mark.parametrize("centre_hz", [45, 300, 4000])
@pytest.mark.parametrize(("depth_db", "q"), [(-8, 8), (-20, 5), (-30, 12)])
def test_a_narrow_dip_is_not_filled(centre_hz, depth_db, q):
    made = correction_of(system(peak_db(centre_hz, depth_db, q)))
    assert made.preset.response_db(centre_hz, RATE)[0] - made.preamp_db < 1


def test_one_huge_mode_is_cut_and_not_taken_for_a_subwoofer():
    (found,) = correction_of(system(butter_db(4, 30, "high") + peak_db(55, 22, 5))).channels
    assert found.roll_off_hz[1] is None
    assert np.interp(55, found.freq_hz, found.correction_db) < -15


def test_the_treble_is_smoothed_more_than_the_bass():
    made = audiofx.correct(system(peak_db(60, 6, 6) + peak_db(9000, 6, 6)))
    bass_db, treble_db = made.response_db([60, 9000], RATE)[:, 0] - made.response_db(700, RATE)[0]
    assert bass_db < -5
    assert -3.5 < treble_db < -1


def test_positions_are_averaged_by_power():
    seats = [peak_db(200, -30, 2), peak_db(400, 6, 2)]
    (found,) = correction_of([system(each) for each in seats]).channels
    expected_db = 75 + 10 * np.log10((10 ** (seats[0] / 10) + 10 ** (seats[1] / 10)) / 2)
    np.testing.assert_allclose(
        found.detail_db, np.interp(found.freq_hz, HZ, expected_db), atol=0.05
    )
    with pytest.warns(AudiofxWarning, match="brought to one level"):
        (mixed,) = correction_of([system(seats[1]), system(peak_db(800, 6, 2) - 90)]).channels
    both_db = np.interp([400, 800], mixed.freq_hz, mixed.detail_db)
    assert both_db[0] == pytest.approx(both_db[1], abs=0.1)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.sampled(1)
def test_left_and_right_are_corrected_apart_and_balanced(form):
    sides = [peak_db(100, 6, 1.5) + 2, peak_db(2000, 5, 1)]
    pair = [system(sides[0], "L"), system(sides[1], "2")]
    after_db = np.add(sides, played_db(audiofx.correct(pair, **FORMS[form])))
    assert np.ptp(after_db[:, (HZ > 25) & (HZ < 16_000)]) < 0.9


def test_the_balance_can_be_kept():
    pair = [system(0 * HZ + 2, "L"), system(0 * HZ, "R")]
    assert not audiofx.correct(pair, balance=False).response_db(HZ, RATE).any()


def test_filters_that_may_only_cut_do():
    preset = audiofx.correct(system(ROOM_DB), filters=4, max_boost_db=0)
    assert max(each.gain_db for each in preset.common.filters) < 0


def test_the_room_target_is_its_formula():
    level_db = target_named("room").at([1, 105, 1000, 16_000]) + 0.6 * np.log2([1e-3, 0.105, 1, 16])
    np.testing.assert_allclose(level_db, [3, 1.5, 0, 0], atol=0.01)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"filters": 5, "bands": "third"}, "filters or sliders"),
        ({"range_hz": (500, 100)}, "must rise"),
        ({"range_hz": 500}, "two frequencies"),
        ({"range_hz": (20, 40)}, "nothing to correct"),
        ({"max_boost_db": float("nan")}, "0 to 24 dB"),
        ({"target": "harman"}, "flat"),
        ({"target": 3}, "a file's name"),
        ({"device": "wiim", "filters": 11}, "only 10 filters"),
    ],
)
def test_wrong_choices_are_refused(choices, message):
    with pytest.raises(AudiofxError, match=message):
        audiofx.correct(system(ROOM_DB), **choices)


@pytest.mark.filterwarnings("ignore:.*This row has no frequency")
def test_every_real_measurement_is_improved(samples):
    paths = [*samples.glob("measurements/headphones/*"), *samples.glob("measurements/rooms/*")]
    made = {path.stem: correction_of(path).channels[0] for path in paths}
    assert len(made) >= 19
    for name, found in made.items():
        assert found.error_after_db < 0.85 * found.error_before_db, name  # dips count, and stay
        assert found.correction_db.max() < 6.05, name
    assert 1000 < made["car-woofer-rew"].range_hz[1] < 3000
    assert 100 < made["car-midrange-rew"].range_hz[0] < 150
    assert 70 < made["living-room-impulse"].range_hz[0] < 110  # below it lies only rumble

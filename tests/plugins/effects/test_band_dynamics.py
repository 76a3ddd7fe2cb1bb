"""`multiband` and `dynamic-eq`, against the compressor's formula and scipy's crossovers."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx import Chain
from audiofx.common.notices import AudiofxWarning
from audiofx.host.registry import installed
from audiofx.plugin import EFFECT_CHECKS, SettingError, UnrealizableError, grid_named
from support import db, noise, tone

RATE = 48_000
CURVE = "threshold_db=-30 ratio=4"
LOUD, QUIET = 10 ** (-18 / 20), 1e-3  # 12 dB over the threshold, and far under it
FORMULA_DB = -12 * (1 - 1 / 4)


def gain_db(out, freq_hz, peak, rate_hz=RATE):
    """The gain of a tone in the last half second."""
    end = out[-rate_hz // 2 :]
    window = signal.windows.blackmanharris(len(end))
    turns = np.exp(-2j * np.pi * freq_hz / rate_hz * np.arange(len(end)))
    return db(2 * (end * window) @ turns / window.sum() / peak)


def two_tones(effect, loud_hz, quiet_hz, rate_hz=RATE):
    chain = Chain(rate_hz, 1, [effect])
    out = chain.process(tone(loud_hz, 1.5, rate_hz, LOUD) + tone(quiet_hz, 1.5, rate_hz, QUIET))
    gains_db = gain_db(out, loud_hz, LOUD, rate_hz), gain_db(out, quiet_hz, QUIET, rate_hz)
    return *gains_db, np.array(chain.meters[0]["gain_reduction_db"])


def response_db(effect, rate_hz=RATE):
    click = np.zeros(1 << 17)
    click[0] = 1
    return db(np.fft.rfft(Chain(rate_hz, 1, [effect]).process(click)))


@pytest.mark.parametrize("topology", ["cascade", "leapfrog"])
@pytest.mark.parametrize("rate_hz", [48_000, 8000, 384_000])
@pytest.mark.parametrize("crossovers", ["120,2500", "900", "60,200,700,1500,3500"])
@pytest.mark.sampled(3)
def test_multiband_is_flat_at_a_ratio_of_1(topology, rate_hz, crossovers):
    effect = f"multiband ratio=1 topology={topology} crossovers_hz={crossovers}"
    assert np.abs(response_db(effect, rate_hz)).max() < 0.01


@pytest.mark.parametrize(
    ("band", "loud_hz", "quiet_hz"), [(0, 49, 480), (1, 550, 10_000), (1, 1000, 30), (2, 7000, 625)]
)
def test_multiband_turns_down_only_the_loud_band(band, loud_hz, quiet_hz):
    loud_db, quiet_db, meter = two_tones(f"multiband {CURVE}", loud_hz, quiet_hz)
    assert loud_db == pytest.approx(FORMULA_DB, abs=0.3)
    assert quiet_db == pytest.approx(0, abs=0.1)
    assert meter == pytest.approx(-FORMULA_DB * np.eye(3)[band], abs=0.3)


def test_each_band_takes_its_own_values():
    effect = "multiband threshold_db=0,-24,-30 ratio=9,2,3 makeup_db=1,2,-3 knee_db=0"
    for freq_hz, wanted_db in (40, 1), (550, 2 - 3), (9000, -3 - 8):
        assert two_tones(effect, freq_hz, 20_000)[0] == pytest.approx(wanted_db, abs=0.1)


def test_the_bands_are_linkwitz_riley():
    found = response_db("multiband ratio=1 crossovers_hz=1000 order=4 makeup_db=0,-20")
    freq_hz = np.fft.rfftfreq(1 << 17, 1 / RATE)
    low, high = (
        abs(
            signal.sosfreqz(signal.butter(2, 1000, kind, fs=RATE, output="sos"), freq_hz, fs=RATE)[
                1
            ]
        )
        for kind in ("low", "high")
    )
    assert found == pytest.approx(db(low**2 + 0.1 * high**2), abs=1e-6)


def test_multibands_wet_cuts_no_notch():
    assert np.abs(response_db("multiband ratio=1 wet=0.5")).max() < 0.01
    half = two_tones(f"multiband {CURVE} wet=0.5", 550, 30)[0]
    assert half == pytest.approx(db(0.5 + 0.5 * 10 ** (FORMULA_DB / 20)), abs=0.05)


@pytest.mark.parametrize("topology", ["cascade", "leapfrog", "mfb"])
@pytest.mark.parametrize("bands", ["third", "octave"])
@pytest.mark.parametrize(
    ("rate_hz", "loud_hz", "quiet_hz"),
    [
        (48_000, 1000, 4000),
        (48_000, 8000, 2000),
        (44_100, 16_000, 4000),
        (8000, 2000, 500),
        (384_000, 63, 250),
    ],
)
@pytest.mark.sampled(5)
def test_dynamic_eq_turns_down_only_the_loud_band(topology, bands, rate_hz, loud_hz, quiet_hz):
    effect = f"dynamic-eq {CURVE} bands={bands} topology={topology}"
    loud_db, quiet_db, meter = two_tones(effect, loud_hz, quiet_hz, rate_hz)
    assert loud_db == pytest.approx(FORMULA_DB, abs=1)
    assert quiet_db == pytest.approx(0, abs=0.5)
    grid = grid_named(bands)
    assert meter == pytest.approx(-FORMULA_DB * np.eye(len(grid))[grid.index(loud_hz)], abs=1)


@pytest.mark.parametrize("topology", ["cascade", "mfb"])
def test_the_next_band_is_left_alone_even_beside_a_very_loud_one(topology):
    effect = f"dynamic-eq threshold_db=-50 ratio=4 topology={topology}"
    loud_db, next_db, _ = two_tones(effect, 1000, 1259)
    assert (loud_db, next_db) == pytest.approx((-12, 0), abs=0.2)


def test_one_band():
    loud_db, quiet_db, meter = two_tones(f"dynamic-eq {CURVE} freq_hz=3300 q=2", 3300, 825)
    assert (loud_db, quiet_db) == pytest.approx((FORMULA_DB, 0), abs=0.1)
    assert meter == pytest.approx([-FORMULA_DB], abs=0.1)
    assert two_tones(f"dynamic-eq {CURVE} freq_hz=40 range_db=4", 40, 160)[0] == pytest.approx(
        -4, abs=0.1
    )


def test_bands_outside_the_limits_are_left_alone():
    effect = f"dynamic-eq {CURVE} low_hz=1600 high_hz=4k"
    found = [two_tones(effect, freq_hz, 100)[0] for freq_hz in (1259, 1585, 3981, 5012)]
    assert found == pytest.approx([0, FORMULA_DB, FORMULA_DB, 0], abs=0.1)


@pytest.mark.parametrize("more", ["", "bands=octave", "freq_hz=1k"])
def test_when_idle_it_changes_no_sample(more):
    chain, quiet = Chain(RATE, 3, [f"dynamic-eq {more}"]), noise(3 * RATE, 3, level=0.005)
    assert chain.delay_frames == 0
    assert np.array_equal(chain.process(quiet), quiet)
    assert not np.array_equal(chain.process(100 * quiet[:9000]), 100 * quiet[:9000])
    assert np.array_equal(chain.process(quiet)[-9000:], quiet[-9000:])


@pytest.mark.parametrize("effect", ["multiband", "dynamic-eq", "dynamic-eq freq_hz=1k"])
def test_a_sidechain_keys_its_own_band(effect, tmp_path):
    soundfile.write(tmp_path / "key.wav", tone(1000, 1, peak=LOUD), RATE, "DOUBLE")
    keyed = f"{effect} {CURVE} sidechain='{tmp_path / 'key.wav'}'"
    x = tone(1000, 1, peak=QUIET) + tone(12_000, 1, peak=0.5)
    for out in audiofx.apply(np.c_[x, x], RATE, [keyed]).T:
        assert gain_db(out, 1000, QUIET) == pytest.approx(FORMULA_DB, abs=0.1)
        assert gain_db(out, 12_000, 0.5) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("effect", ["multiband", "dynamic-eq", "dynamic-eq freq_hz=1k"])
def test_attack_and_release_are_time_constants(effect):
    chain = Chain(RATE, 1, [f"{effect} {CURVE} attack_ms=200 release_ms=400"])

    def after(seconds, peak):
        chain.process(tone(1000, seconds, peak=peak))
        return max(chain.meters[0]["gain_reduction_db"])

    assert after(0.2, LOUD) == pytest.approx(9 * (1 - np.exp(-1)), abs=0.3)
    chain.set(0, attack_ms=0)
    assert after(2, LOUD) == pytest.approx(9, abs=0.1)
    assert after(0.4, 0) == pytest.approx(9 * np.exp(-1), abs=0.3)


@pytest.mark.parametrize(
    "effect",
    [
        "multiband threshold_db=0@0.3 -60@0.5 makeup_db=0@0.3 6@0.5 wet=1@0.6 0.5@0.7",
        "dynamic-eq threshold_db=0@0.3 -60@0.5 range_db=24@0.6 6@0.7",
        "dynamic-eq threshold_db=-60 freq_hz=100@0.3 1k@0.5 q=1@0.5 8@0.7",
    ],
)
def test_ramps_move_the_level_without_a_buzz(effect):
    out = audiofx.apply(tone(1000, 1, peak=0.5), RATE, [effect])
    assert db(out[-4800:].max() / out[4800:9600].max()) < -3
    highpass = signal.ellip(12, 0.1, 140, 5000, "high", fs=RATE, output="sos")
    assert db(signal.sosfilt(highpass, out)[12_000:-100]).max() < -80


@pytest.mark.parametrize("bands", ["third", "octave"])
@pytest.mark.parametrize("range_db", [3, 12])
def test_any_pattern_of_loud_bands_meets_the_range_and_the_gain_bound(bands, range_db):
    centres_hz, rng = np.array(grid_named(bands).centres_hz), np.random.default_rng(range_db)
    effect = f"dynamic-eq bands={bands} range_db={range_db} threshold_db=-60 sidechain_channels=2"
    freq_hz = np.fft.rfftfreq(2 * RATE, 1 / RATE)
    for share in 0.2, 0.5, 0.8:
        is_loud = rng.random(len(centres_hz)) < share
        is_loud[len(is_loud) // 2] = True
        key = sum(tone(hz, 4, peak=0.03) for hz in centres_hz[is_loud])
        click = np.zeros(4 * RATE)
        click[2 * RATE] = 1
        chain = Chain(RATE, 2, [effect])
        found_db = db(np.fft.rfft(chain.process(np.c_[click, key])[2 * RATE :, 0]))
        sliders_db = -np.array(chain.meters[0]["gain_reduction_db"])
        assert sliders_db[is_loud] == pytest.approx(-range_db, abs=1e-3)
        assert np.interp(centres_hz, freq_hz, found_db) == pytest.approx(sliders_db, abs=0.6)
        assert found_db.max() < 0.15 * range_db


@pytest.mark.parametrize(
    ("effect", "error", "words"),
    [
        ("multiband topology=mfb", UnrealizableError, "mfb.*only bandpass"),
        ("multiband ratio=2,3", SettingError, "ratio has 2 values for 3 bands"),
        ("multiband crossovers_hz=50,100,200,400,800,1600", SettingError, "7 bands"),
        ("multiband crossovers_hz=2500,120", SettingError, "must rise"),
        ("multiband crossovers_hz=30k", SettingError, "Nyquist"),
        ("multiband crossovers_hz=100@0 200@1", SettingError, "cannot follow a ramp"),
        ("multiband order=3", SettingError, "2, 4, 6 or 8"),
        ("dynamic-eq freq_hz=30k", SettingError, "Nyquist"),
        ("dynamic-eq low_hz=5k high_hz=1k", SettingError, "swap"),
        ("dynamic-eq topology=nothing", SettingError, "nothing"),
    ],
)
def test_refusals(effect, error, words):
    with pytest.raises(error, match=words):
        Chain(RATE, 2, [effect])


def test_settings_that_are_not_used_are_told():
    with pytest.warns(AudiofxWarning, match="does not use q"):
        Chain(RATE, 1, ["dynamic-eq q=4"])
    with pytest.warns(AudiofxWarning, match="does not use bands"):
        Chain(RATE, 1, ["dynamic-eq freq_hz=1k bands=octave"])


@pytest.mark.parametrize("rate_hz", [48_000, 8000])
def test_the_presets(rate_hz):
    def level_db(preset, freq_hz, peak):
        return db(audiofx.apply(tone(freq_hz, 1, rate_hz, peak), rate_hz, preset)[-2000:-200]).max()

    assert level_db("master", 550, 0.01) == pytest.approx(-34, abs=0.1)
    assert level_db("master", 550, 4) <= -1
    assert level_db("tame-resonances", 2512, 0.5) == pytest.approx(db(0.5) - 9, abs=0.2)
    assert level_db("tame-resonances", 510, 0.5) == pytest.approx(db(0.5), abs=0.1)


@pytest.mark.exhaustive
@pytest.mark.parametrize("check", EFFECT_CHECKS)
def test_one_band_passes_the_kit_too(check):
    check(installed().effect("dynamic-eq"), freq_hz=1000)

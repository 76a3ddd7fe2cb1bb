import numpy as np
import pytest

from audiofx import Chain
from audiofx.demo.voice import speak
from support import noise, tone
from voices import MALE, RATE, STREET, STUDIO, frame_powers, hum, level_db, load, through


@pytest.mark.parametrize("drift_hz_per_s", [0.005, -0.005])
@pytest.mark.parametrize("mains_hz", [49.8, 50.2, 59.8, 60.2])
@pytest.mark.parametrize("name", [MALE, STUDIO])
@pytest.mark.sampled(2)
def test_drifting_hum_goes_and_the_voice_stays(name, mains_hz, drift_hz_per_s):
    voice = np.resize(load(name), 13 * RATE)
    buzz = 10 ** (-36 / 20) * hum(mains_hz, len(voice), drift_hz_per_s=drift_hz_per_s)
    left = frame_powers((through("dehum", voice + buzz) - voice)[3 * RATE :]) / buzz.var()
    speech = frame_powers(voice[3 * RATE :]) / voice.var()
    assert 10 * np.log10(left[speech < 0.003].mean()) < -30
    assert 10 * np.log10(left[speech > 0.1].mean()) < -15


@pytest.mark.parametrize("name", [MALE, STUDIO, STREET])
def test_a_recording_with_no_hum_is_left_bit_for_bit(name):
    assert np.array_equal(through("dehum", load(name)), load(name))


def test_so_are_noise_a_note_and_a_synthetic_voice():
    for sound in noise(5 * RATE)[:, 0], tone(300, 5), tone(1000, 5), speak(RATE):
        assert np.array_equal(through("dehum", sound), sound)


@pytest.mark.parametrize("harmonics", [[1], [2], range(3, 40, 2)], ids=str)
def test_it_removes_the_harmonics_that_are_there(harmonics):
    hiss, buzz = noise(5 * RATE, level=1e-3)[:, 0], 0.01 * hum(60.07, 5 * RATE, harmonics)
    assert level_db((through("dehum", hiss + buzz) - hiss)[3 * RATE :]) < -40 - 30


@pytest.mark.parametrize("after", ["silence", "no hum", "a cut", "other mains"])
def test_it_follows_a_sudden_change(after):
    hiss, buzz = noise(9 * RATE, level=1e-4)[:, 0], 0.01 * hum(50.1, 10 * RATE)
    later = {"a cut": buzz[4 * RATE + 333 :], "other mains": 0.01 * hum(60, 5 * RATE)}
    buzz = np.r_[buzz[: 4 * RATE], later.get(after, 0 * buzz)[: 5 * RATE]]
    if after == "silence":
        hiss[4 * RATE :] = 0
    settled_s = {"silence": 4.02, "other mains": 7}.get(after, 4.5)
    assert level_db((through("dehum", hiss + buzz) - hiss)[round(settled_s * RATE) :]) < -40 - 30


def test_other_mains_can_be_named_and_the_meters_show_the_hum():
    sound = 0.01 * hum(55.1, 3 * RATE, drift_hz_per_s=0) + noise(3 * RATE, level=1e-4)[:, 0]
    chain = Chain(RATE, 1, ["dehum mains_hz=55"])
    assert level_db(chain.process(sound)[2 * RATE :]) < -75
    assert chain.meters[0] == pytest.approx({"mains_hz": 55.1, "hum_db": -40}, abs=0.02)
    assert np.array_equal(through("dehum", sound), sound)

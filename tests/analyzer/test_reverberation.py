import csv
import io
import json
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.analyzer.reverberation import MEASURES
from support import noise

RATE = 16_000
HIGH = {"range_hz": (1000, 4000)}


def room(time_s, range_db=80, count=1, seed=0, rate_hz=RATE):
    """Decaying noise after 0.2 s, over steady noise. Each channel is another draw."""
    seconds = np.arange(round((time_s * (range_db + 15) / 60 + 0.3) * rate_hz)) / rate_hz
    decay = noise(len(seconds), count, seed=seed) * 10 ** (-3 * seconds / time_s)[:, None]
    sound = np.vstack([np.zeros((rate_hz // 5, count)), decay])
    return sound + noise(len(sound), count, seed=seed + 1000) * 10 ** (-range_db / 20)


def clarity_db(time_s, early_s):
    return 10 * np.log10(10 ** (6 * early_s / time_s) - 1)


def assert_means(found, time_s):
    assert np.isnan(found.t30_s).mean() < 0.1
    for times in found.t20_s, found.t30_s:
        assert np.nanmean(times, axis=1) == pytest.approx(time_s, rel=0.05)
    assert found.c80_db.mean(axis=1) == pytest.approx(clarity_db(time_s, 0.08), abs=0.5)


@pytest.mark.parametrize("range_db", [45, 80])
def test_a_decay_gives_every_measure(range_db):
    found = audiofx.reverberation(room(0.6, range_db, 12), RATE, **HIGH)
    assert_means(found, 0.6)
    assert found.edt_s.mean(axis=1) == pytest.approx(0.6, rel=0.05)
    assert found.c50_db.mean(axis=1) == pytest.approx(clarity_db(0.6, 0.05), abs=0.5)
    assert found.d50.mean(axis=1) == pytest.approx(1 - 10**-0.5, abs=0.03)
    assert found.range_db.mean(axis=1) == pytest.approx(range_db, abs=1)
    assert found.onset_s == pytest.approx(0.2, abs=0.001)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("time_s", "range_db", "seeds", "lowest_hz"),
    [(0.2, 45, 64, 500), (0.2, 80, 64, 500), (6, 45, 16, 500), (6, 80, 16, 500)],
)
def test_decays_of_any_length_and_range(time_s, range_db, seeds, lowest_hz):
    """Where bandwidth times decay time is under 40, chance alone lengthens T20 by over 5 %."""
    sound = room(time_s, range_db, seeds, rate_hz=8000)
    assert_means(audiofx.reverberation(sound, 8000, range_hz=(lowest_hz, 2000)), time_s)


@pytest.mark.exhaustive
def test_low_bands_scatter_more_but_are_right_in_the_mean():
    """C80 has a standard deviation of 2 dB here, so 0.5 dB takes this many seeds."""
    rooms = (room(1, 50, 64, seed, 8000) for seed in range(4))
    found = [audiofx.reverberation(each, 8000, range_hz=(125, 250)) for each in rooms]
    together = {name: np.hstack([getattr(each, name) for each in found]) for name in MEASURES}
    assert_means(SimpleNamespace(**together), 1)


def test_a_living_room_reads_as_in_pyrato(samples):
    """pyrato 1.1.0: energy_decay_curve_chu_lundeby, after pyfar's Butterworth bands of order 4."""
    found = audiofx.reverberation_file(samples / "measurements/rooms/living-room-impulse.wav")
    assert found.t20_s[2:, 0] == pytest.approx([0.15, 0.159, 0.101, 0.075, 0.147, 0.153], rel=0.1)
    assert found.t30_s[2:, 0] == pytest.approx([0.302, 0.261, 0.227, 0.203, 0.201, 0.181], rel=0.1)


def test_what_the_range_does_not_allow_is_empty_with_its_reason(cli):
    soundfile.write("room.wav", room(1, 37), RATE, "FLOAT")
    words = "analyze", "room.wav", "--reverberation", "--range", "1k,4k"
    rows = list(csv.DictReader(io.StringIO(cli(*words, "--format", "csv").out)))
    assert list(rows[0])[:9] == ["file", "channel", "band_hz", *MEASURES]
    assert [(row["band_hz"], row["t30_s"]) for row in rows] == [(f"{k}000", "") for k in (1, 2, 4)]
    assert [float(row["t20_s"]) for row in rows] == pytest.approx([1] * 3, rel=0.1)
    assert "T30: the decay's range is under the 42 dB" in rows[0]["left_out"]
    assert "Left out T30 in the bands at 1000, 2000, 4000 Hz" in cli(*words, "--plot", "a.png").out
    [entry] = json.loads(cli(*words, "--format", "json", "--bands", "third").out)["files"]
    bands = entry["channels"][0]["bands"]
    assert (len(bands), bands[0]["t30_s"], list(bands[0]["left_out"])) == (7, None, ["t30_s"])


def test_a_filters_own_ringing_is_no_reverberation():
    click = noise(RATE, level=1e-6)
    click[1000] = 1
    with pytest.warns(audiofx.AudiofxWarning, match="gives no reverberation time"):
        found = audiofx.reverberation(click, RATE, "third", range_hz=(50, 5000))
    assert np.isnan([found.edt_s, found.t20_s, found.t30_s]).all()
    assert "rings too long" in found.left_out["t20_s", 3, 0]


@pytest.mark.parametrize(
    "change",
    [
        lambda sound: np.pad(sound, ((RATE, 3 * RATE), (0, 0))),
        lambda sound: sound + 0.05,
        lambda sound: 1e-6 * sound,
        lambda sound: sound[RATE // 5 :],
        lambda sound: sound[: RATE // 5 + RATE * 8 // 10],
    ],
    ids=["padded", "offset", "faint", "no lead", "cut short"],
)
def test_how_a_response_was_saved_does_not_matter(change):
    plain, changed = (
        audiofx.reverberation(each, RATE, **HIGH) for each in (room(1, 55), change(room(1, 55)))
    )
    assert changed.t30_s == pytest.approx(plain.t30_s, rel=0.01)
    assert changed.c80_db == pytest.approx(plain.c80_db, abs=0.05)


def faded(sound, share, shape=lambda gain: gain):
    return sound * shape(np.linspace(1 / share, 0, len(sound)).clip(max=1))[:, None]


EDITS = {
    "half faded": lambda sound: faded(sound, 0.5),
    "end faded": lambda sound: faded(sound, 0.1),
    "windowed": lambda sound: faded(sound, 0.5, lambda gain: np.sin(gain * np.pi / 2) ** 2),
    "faded in decibels": lambda sound: faded(sound, 0.5, lambda gain: 1000 ** (gain - 1)),
    "padded with dither": lambda sound: np.vstack([sound, noise(len(sound), 4, 1e-6, seed=7)]),
    "gated": lambda sound: np.vstack([sound, sound[-RATE:] / 5, sound[-RATE:] / 5]),
    "faded, in 16 bits": lambda sound: np.round(faded(sound, 0.5) * 2**15) / 2**15,
}


@pytest.mark.filterwarnings("ignore:.*gives no reverberation time")
@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("range_db", [22, 37, 47])
def test_the_noise_floor_is_found_before_an_edited_end(edit, range_db):
    seconds = np.arange(2 * RATE)[:, None] / RATE
    sound = noise(2 * RATE, 4) * 10 ** (-3 * seconds / 0.6)
    sound += noise(2 * RATE, 4, seed=1) * 10 ** (-range_db / 20)
    plain, edited = (
        audiofx.reverberation(each, RATE, range_hz=(250, 2000))
        for each in (sound, EDITS[edit](sound))
    )
    assert edited.range_db == pytest.approx(plain.range_db, abs=2)
    for measure in "t20_s", "t30_s":
        wanted = pytest.approx(getattr(plain, measure), rel=0.05, nan_ok=True)
        assert getattr(edited, measure) == wanted
    assert np.isfinite(edited.t20_s).all() == (range_db > 30)


@pytest.mark.filterwarnings("ignore:.*(die away steadily|more than one sound)")
@pytest.mark.parametrize(
    "level_db",
    [
        lambda t: np.maximum(-120 * t, -20 - 30 * t),
        lambda t: np.where(t < 0.003, 25, np.minimum(0, -40 * (t - 0.3))),
        lambda t: np.where(abs(t - 0.5) < 0.005, -10, -75 * t),
        lambda t: np.where(t < 0.4, -75 * t, -12 - 75 * (t - 0.4)),
    ],
    ids=["coupled rooms", "slow build-up", "late echo", "delayed loudspeaker"],
)
def test_a_rooms_own_bends_are_no_edit(level_db):
    """From 250 Hz up: a lower band ripples too slowly to tell an echo from a noise floor."""
    seconds = np.arange(2 * RATE)[:, None] / RATE
    found = audiofx.reverberation(noise(2 * RATE, 8) * 10 ** (level_db(seconds) / 20), RATE)
    assert (found.range_db[2:] > 50).all()


def test_of_several_claps_the_loudest_is_measured():
    claps = np.vstack([room(0.5, 60, seed=seed) * gain for seed, gain in enumerate([0.5, 1, 0.5])])
    with pytest.warns(audiofx.AudiofxWarning, match="only the loudest"):
        found = audiofx.reverberation(claps, RATE, **HIGH)
    assert found.onset_s == pytest.approx(len(claps) / 3 / RATE + 0.2, abs=0.001)
    assert found.t30_s == pytest.approx(0.5, rel=0.1)


def test_a_silent_channel_is_left_out_and_clipping_is_told():
    sound = np.clip(20 * room(0.5), -1, 1) * [1, 0]
    with pytest.warns(audiofx.AudiofxWarning, match="clips"):
        found = audiofx.reverberation(sound, RATE, **HIGH)
    assert np.isnan(found.t20_s).tolist() == [[False, True]] * 3


@pytest.mark.parametrize(
    ("sound", "options", "words"),
    [
        (np.zeros(RATE), [], "is silent"),
        (noise(6 * RATE), [], "lasting sound"),
        (noise(RATE), [], "gives no reverberation time"),
        (noise(3), [], "gives no reverberation time"),
        (np.vstack([room(1)[:9000], room(1)[3200:]]), [], "does not die away steadily"),
        (noise(RATE), ["--start", 9], "no samples from 9 s on"),
        (noise(RATE), ["--weighting", "A"], "--weighting has no bearing"),
        (noise(RATE), ["--loudness"], "neither --loudness"),
    ],
)
def test_what_is_no_impulse_is_told(cli, sound, options, words):
    soundfile.write("odd.wav", sound, RATE, "FLOAT")
    assert words in cli("analyze", "odd.wav", "--reverberation", *options).err

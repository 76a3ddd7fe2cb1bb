"""Sweeps that were played elsewhere: accuracy, refusals, and the files that come of them."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

import audiofx
from audiofx.sweeps import faults as faults
from audiofx.sweeps.signal import FULL_RANGE_HZ, Sweep
from audiofx.sweeps.takes import analyze_sweep
from simulated_room import RATE_HZ, bands_db, pink, record, room, true_db

SIXTHS_HZ = 1000 * 2 ** (np.arange(-28, 25) / 6)
THIRDS_HZ = 1000 * 2 ** (np.arange(-14, 12) / 3)
FILES = ("--recording", "heard.wav", "--stimulus", "sweep.wav")


def quiet_sweep(seconds, range_hz=FULL_RANGE_HZ):
    sweep = Sweep.make(RATE_HZ, seconds, range_hz)
    return replace(sweep, samples=0.1 * sweep.samples)


SWEEP, TAPS = quiet_sweep(2), room(low_hz=35)


def error_db(rows, taps, centres_hz=SIXTHS_HZ, octaves=1 / 6):
    return abs(bands_db(*rows[:2], centres_hz, octaves) - true_db(taps, centres_hz, octaves)).max()


def rows_of(path):
    return np.loadtxt(path, comments="*", encoding="utf-8").T


def save(name, samples, rate_hz=RATE_HZ):
    soundfile.write(name, samples, rate_hz, "FLOAT")


@pytest.fixture
def recorded(cli):
    heard = record(SWEEP.samples, TAPS, noise_db=-50)
    save("sweep.wav", SWEEP.samples)
    save("heard.wav", heard)
    return heard


def test_a_real_room_agrees_with_its_reference(cli, samples):
    folder = samples / "measurements"
    heard, played = (folder / f"sweeps/impulcifer-{n}.wav" for n in ("room-fc-left", "sweep"))
    result = cli("measure", "-o", "room.txt", "--recording", heard, "--stimulus", played)
    assert (result.status, result.err.splitlines()[-1]) == (0, "Wrote room.txt.")
    reference = np.loadtxt(folder / "rooms/impulcifer-fc.csv", delimiter=",", skiprows=1).T
    ours, theirs = (bands_db(*r[:2], THIRDS_HZ, 1 / 3) for r in (rows_of("room.txt"), reference))
    assert abs(ours - theirs).max() < 0.15


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.sampled(1)
def test_delay_two_clocks_distortion_and_noise(seed):
    sweep, taps = quiet_sweep(5), room(seed, low_hz=35)
    heard = record(sweep.samples, taps, 0.3, 100 * (-1) ** seed, 0.03, -30, seed)
    take = analyze_sweep(heard, sweep, FULL_RANGE_HZ)
    assert error_db((take.freq_hz, take.level_db), taps) < 0.3
    assert take.delay_s == pytest.approx(0.3, abs=0.001)
    assert take.distortion_percent == pytest.approx(np.hypot(3, 3), rel=0.15)
    assert take.above_noise_db == pytest.approx(40, abs=2)  # the window is a tenth of the sweep


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 96_000])
@pytest.mark.sampled(1)
def test_level_and_phase_are_those_of_a_known_filter(rate_hz):
    sweep, sections = (
        Sweep.make(rate_hz, 2, FULL_RANGE_HZ),
        signal.butter(2, 60, "high", fs=rate_hz, output="sos"),
    )
    heard = signal.sosfilt(sections, np.pad(0.5 * sweep.samples, (123, rate_hz)))
    take = analyze_sweep(heard, sweep, FULL_RANGE_HZ)
    gains = 0.5 * signal.sosfreqz(sections, take.freq_hz, fs=rate_hz)[1]
    found = 10 ** (take.level_db / 20) * np.exp(1j * np.radians(take.phase_deg))
    assert abs(found / gains - 1).max() < 0.02
    assert take.delay_s == 123 / rate_hz


@pytest.mark.parametrize(
    ("kind", "edge_hz", "range_hz", "checked_hz"),
    [
        ("low", 100, FULL_RANGE_HZ, (40, 120)),
        ("low", 100, (20, 300), (40, 120)),
        ("high", 2500, (2000, 20_000), (2200, 17_000)),
    ],
)
@pytest.mark.sampled(1)
def test_one_driver_by_itself(kind, edge_hz, range_hz, checked_hz):
    taps = signal.sosfilt(signal.butter(4, edge_hz, kind, fs=RATE_HZ, output="sos"), TAPS)
    sweep = quiet_sweep(3, range_hz)
    heard = record(sweep.samples, taps, noise_db=-40)
    assert len(sweep.arrivals(heard)) == 1
    take = analyze_sweep(heard, sweep, range_hz)
    assert error_db((take.freq_hz, take.level_db), taps, np.geomspace(*checked_hz, 12)) < 0.3


def test_a_tweeters_sweep_holds_no_bass():
    power = abs(np.fft.rfft(Sweep.make(RATE_HZ, 1, (2000, 20_000)).samples)) ** 2
    assert power[:1000].sum() < 1e-6 * power.sum()


def test_the_window_grows_for_a_hall():
    taps, sweep = room(reverberation_s=2, diffuse=3, seconds=2), quiet_sweep(5)
    take = analyze_sweep(record(sweep.samples, taps, noise_db=-50), sweep, FULL_RANGE_HZ)
    assert take.window_s > 1
    assert error_db((take.freq_hz, take.level_db), taps, SIXTHS_HZ[6:]) < 0.3


@pytest.mark.parametrize("at_hz", [90, 730, 3100, 12_345])
@pytest.mark.parametrize("kind", ["lost", "added", "muted", "muted before the room"])
@pytest.mark.sampled(2)
def test_a_dropout_is_refused(kind, at_hz):
    start, played = int(SWEEP.frame_at(at_hz)), SWEEP.samples.copy()
    if kind == "muted before the room":
        played[start : start + 256] = 0
    heard = record(played, TAPS, delay_s=0, ppm=0)
    if kind != "muted before the room":
        gap, rest = {"lost": (0, 256), "added": (256, 0), "muted": (256, 256)}[kind]
        heard = np.r_[heard[:start], np.zeros(gap), heard[start + rest :]]
    with pytest.raises(faults.Broken, match="dropout") as refusal:
        analyze_sweep(heard, SWEEP, FULL_RANGE_HZ)
    named_hz = float(str(refusal.value).split("near ")[1].split()[0])
    assert named_hz == pytest.approx(at_hz, rel=0.1)


SPOILED = {
    "clipped; lower": lambda x: x.clip(*np.array([-0.7, 0.7]) * abs(x).max()),
    "is clipped": lambda x: soxr.resample((3 * x / abs(x).max()).clip(-1, 1), 48_000, 48_001),
    "above the noise": lambda x: x + x.std() * pink(len(x), 5),
    "ends before": lambda x: x[: 2 * RATE_HZ],
    "not swapped": lambda x: x[:RATE_HZ],
    "starts after": lambda x: x[RATE_HZ:],
    "is not in heard.wav": lambda x: 0.01 * pink(len(x)),
    "is silent": lambda x: 0 * x,
}


@pytest.mark.parametrize("message", SPOILED)
@pytest.mark.sampled(2)
def test_a_spoiled_recording_is_refused(cli, recorded, tmp_path, message):
    save("heard.wav", SPOILED[message](recorded))
    result = cli("measure", "-o", "room.txt", *FILES)
    assert result.status == 1
    assert message in result.err
    assert not (tmp_path / "room.txt").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("-o", "a.txt", "--recording", "heard.wav"), "go together"),
        (("-o", "a.txt", *FILES, "--preset", "loudness"), "audiofx apply"),
        (("-o", "a.wav", *FILES), "is text"),
        (("--output", "a.txt"), "--output is the device"),
        (("--impulse", "heard.wav", "--force", *FILES), "destroy an input"),
        (("-o", "a.txt", "--level", "3"), "-80 to 0"),
        (("-o", "a.txt", "--range", "2k,20"), "range"),
        (("-o", "a.txt", "--save-sweep", "b.wav"), "only writes a sweep"),
        (("-o", "a.txt", *FILES, "--input-channels", "2"), "no channel 2"),
    ],
)
@pytest.mark.sampled(4)
def test_a_wrong_call_is_refused(cli, recorded, arguments, message):
    result = cli("measure", *arguments)
    assert result.status == 2
    assert message in result.err


def test_only_a_rising_exponential_sweep_is_a_stimulus(cli, recorded):
    times_s = np.arange(2 * RATE_HZ) / RATE_HZ
    for samples in pink(RATE_HZ), signal.chirp(times_s, 20, 2, 20_000), SWEEP.samples[::-1], [1.0]:
        save("sweep.wav", samples)
        assert "not a rising exponential" in cli("measure", "-o", "room.txt", *FILES).err


def test_another_programs_sweep_with_timing_marks_on_a_phone(cli):
    times_s = np.arange(3 * RATE_HZ) / RATE_HZ
    mark = np.pad(signal.chirp(times_s[:9600], 5000, 0.2, 20_000), (0, 24_000))
    sweep = signal.chirp(times_s, 20, 3, 20_000, "logarithmic", -90)
    played = 0.2 * np.r_[mark, sweep, mark[::-1]]
    save("sweep.wav", np.c_[played, played])
    heard = soxr.resample(record(played, TAPS, noise_db=-40), RATE_HZ, 44_100)
    soundfile.write("heard.mp3", np.c_[heard, 0.9 * heard], 44_100, compression_level=0.2)
    result = cli("measure", "-o", "room.txt", "--recording", "heard.mp3", "--stimulus", "sweep.wav")
    assert result.status == 0, result.err
    assert "2 channels, and 1 is used" in result.err
    assert error_db(rows_of("room.txt"), TAPS, THIRDS_HZ, 1 / 3) < 0.3


@pytest.mark.exhaustive
def test_two_loudspeakers_at_two_positions_from_one_recording(cli, tmp_path):
    assert cli("measure", "--save-sweep", "sweep.wav", "--seconds", "2").status == 0
    played = soundfile.read("sweep.wav")[0]
    assert abs(played).max(axis=0) == pytest.approx(10 ** (-18 / 20), rel=1e-3)
    rooms = [[room(2 * place + side, 35) for side in range(2)] for place in range(2)]
    places = [sum(map(signal.fftconvolve, played.T, pair)) for pair in rooms]
    save("heard.wav", record(np.concatenate(places), [1], distortion=0, noise_db=-50))
    more = "--impulse", "ir.wav", "--plot", "room.png"
    assert cli("measure", "-o", "room.txt", *FILES, *more).status == 0
    truths = 10 ** (np.array([[true_db(t, SIXTHS_HZ, 1 / 6) for t in p] for p in rooms]) / 10)
    expected = {"": truths.mean((0, 1)), "-L": truths[:, 0].mean(0), "-R-2": truths[1, 1]}
    for name, power in expected.items():
        rows = rows_of(f"room{name}.txt")
        assert len(rows) == 3
        assert (np.diff(rows[0]) > 0).all()
        assert abs(bands_db(*rows[:2], SIXTHS_HZ, 1 / 6) - 10 * np.log10(power)).max() < 0.2
    impulses = soundfile.read("ir-2.wav")[0]
    assert abs(true_db(impulses[:, 0], SIXTHS_HZ, 1 / 6) - 10 * np.log10(truths[1, 0])).max() < 0.2
    assert (tmp_path / "room.png").stat().st_size > 10_000
    assert {names for names, _ in audiofx.correct("room.txt").by_channel} == {"L", "R"}
    assert "already exists" in cli("measure", "-o", "room.txt", *FILES).err

    save("heard.wav", record(played[:, 0], TAPS))
    assert "has 2 sweeps, but 1 can be heard" in cli("measure", "-o", "new.txt", *FILES).err


def test_each_microphones_response_is_subtracted(cli, recorded, tmp_path):
    (tmp_path / "mic.txt").write_text("20 -4\n1000 0\n20000 6\n")
    save("heard.wav", np.c_[recorded, 0.5 * recorded])
    plain = audiofx.measure(recording="heard.wav", stimulus="sweep.wav", input_channels=[1, 2])
    assert [(take.position, take.input_channel) for take in plain.takes] == [(1, 1), (2, 2)]
    assert cli("measure", "-o", "room.txt", *FILES, "--mic", "2:mic.txt").status == 0
    own_db = np.interp(np.log(plain.freq_hz), np.log([20, 1000, 20_000]), [-4, 0, 6])
    assert rows_of("room.txt")[1] == pytest.approx(plain.takes[1].level_db - own_db, abs=0.002)
    assert "* Microphone: mic" in (tmp_path / "room.txt").read_text()
    other = "--mic", "2:mic.txt", "--input-channels", "1"
    assert "No --mic is for input 1" in cli("measure", "-o", "other.txt", *FILES, *other).err


def test_the_impulse_response_gives_the_reverberation_time(cli):
    taps = room(reverberation_s=0.5, diffuse=3, seconds=0.8)
    save("sweep.wav", SWEEP.samples)
    save("heard.wav", record(SWEEP.samples, taps, distortion=0, noise_db=-50))  # it would alias
    assert cli("measure", "--impulse", "ir.wav", *FILES).status == 0
    table = cli("analyze", "ir.wav", "--reverberation", "--format", "csv").out
    rows = [row for row in csv.DictReader(table.splitlines()) if row["band_hz"] in ("2000", "4000")]
    assert [float(row["t30_s"]) for row in rows] == pytest.approx([0.5, 0.5], rel=0.03)

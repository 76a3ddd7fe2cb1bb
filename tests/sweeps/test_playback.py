"""Measuring on a card: the levels and retakes with a stand-in for it, and all on a virtual one."""

import io
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import audiofx
import simulated_room
from audiofx.correction.targets import target_named
from audiofx.sweeps import measuring
from audiofx.sweeps.playback import PlayAndRecord
from card import LOOP, until
from simulated_room import NULL_HZ, RATE_HZ, bands_db, pink, room, true_db
from support import PROGRAM, db

THIRDS_HZ = 1000 * 2 ** (np.arange(-12, 13) / 3)
ROOMS = [
    np.pad(room(side, diffuse_hz=800), (4096 + 96 * side, 96 - 96 * side)) for side in range(2)
]


class Bench:
    """Stands in for a `Station`, faster than real time. `spoil` may change each recording."""

    input, output, inputs, input_count, width = "mic", "speakers", (1,), 1, 2
    rate_hz, dropouts, gain, noise = RATE_HZ, 0, 1.0, 1e-5

    def __init__(self):
        self.peaks_db, self.spoil, self.is_open = [], lambda heard: heard, False

    def __call__(self, input, output, speakers, inputs, longest_s, **_):
        self.speakers, self.longest_s = {n: "LR"[n - 1] for n in speakers or (1, 2)}, longest_s
        return self

    def __enter__(self):
        self.is_open = True

    def __exit__(self, *_):
        self.is_open = False

    def exchange(self, samples, frames, watch):
        assert len(samples) <= frames <= self.longest_s * RATE_HZ + 1
        watch(0.5)
        self.peaks_db.append(db(abs(samples).max()))
        heard = np.pad(sum(map(signal.fftconvolve, samples.T, ROOMS)), (0, frames))[:frames]
        heard = self.gain * heard + self.noise * pink(1 << 18)[:frames]
        return self.spoil(heard).clip(-1, 1)[:, None]


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(measuring, "MeasuringCard", bench := Bench())
    return bench


def left(*target, **more):
    return audiofx.measure(*target, seconds=1.5, output_channels=[1], **more)


def error_db(result, taps):
    found_db = bands_db(result.freq_hz, result.level_db, THIRDS_HZ, 1 / 3)
    return abs(found_db - true_db(taps, THIRDS_HZ, 1 / 3)).max()


def test_the_tape_plays_and_keeps_each_frame_once_and_passes_nothing():
    tape, given = PlayAndRecord(RATE_HZ, 1, 2, 0.01), np.arange(1.0, 601)[:, None]
    assert not tape._run(given).any()
    for frames in 400, 300:
        tape.start(np.full((frames - 50, 2), 0.5), frames)
        out = np.concatenate([tape._run(block) for block in np.split(given, [7, 256])])
        assert np.array_equal(out[:, 1], 0.5 * (np.arange(600) < frames - 50))
        assert np.array_equal(tape.heard[:frames], given[:frames])
        assert not tape.left


@pytest.mark.parametrize(
    ("gain", "level_db", "last_db"),
    [(0.1, None, (-18, -18)), (10, None, (-58, -48)), (1, -6, (-13, -6)), (30, -6, (-45, -33))],
)
@pytest.mark.sampled(1)
def test_it_starts_quietly_and_rises_no_further_than_it_must(bench, gain, level_db, last_db):
    bench.gain, bench.noise = gain, 1e-4
    result = left(level_db=level_db)
    assert bench.peaks_db[0] <= -48
    assert np.diff(bench.peaks_db).max() < 10.01
    assert max(bench.peaks_db) <= (level_db or -18)
    assert last_db[0] - 0.01 <= bench.peaks_db[-1] <= last_db[1]
    assert result.takes[0].heard_db < -6
    assert error_db(result, gain * ROOMS[0]) < 0.3
    assert result.takes[0].delay_s == pytest.approx(4096 / RATE_HZ, abs=1e-4)


def test_a_preset_is_measured_but_cannot_pass_the_level(bench):
    preset = audiofx.Preset().with_bands("third").with_band("1k", 12).with_preamp(6)
    result = left(level_db=-30, preset=preset)
    assert -31 < max(bench.peaks_db) <= -30
    assert error_db(result, audiofx.equalize(ROOMS[0], RATE_HZ, preset=preset)) < 0.2


@pytest.mark.parametrize(("noise", "message"), [(1e-4, "does not hear loudspeaker L"), (0, "dead")])
def test_it_stays_quiet_if_the_microphone_hears_nothing(bench, noise, message):
    bench.gain, bench.noise = 0, noise
    with pytest.raises(audiofx.AudiofxError, match=message):
        left()
    assert max(bench.peaks_db) <= -28
    assert not bench.is_open


def test_too_much_noise_is_refused(bench):
    bench.noise = 0.01
    with pytest.raises(audiofx.AudiofxError, match=r"above the noise.*level_db allows more"):
        left()
    assert max(bench.peaks_db) <= -18


def with_dropout(heard):
    return np.r_[heard[:55_000], np.zeros(300), heard[55_300:]]


def test_a_spoiled_take_is_made_again(bench):
    faults, doing = [with_dropout, lambda heard: 1e4 * heard], []
    bench.spoil = lambda x: faults.pop()(x) if faults and "Sweeping" in doing[-1] else x
    result = left(level_db=-30, progress=lambda what, _: doing.append(what))
    assert np.round(bench.peaks_db[-3:]).tolist() == [-30, -40, -40]
    assert error_db(result, ROOMS[0]) < 0.2


@pytest.mark.parametrize("ending", ["stop", "interrupt", "dropouts"])
@pytest.mark.sampled(1)
def test_complete_positions_are_kept_however_it_ends(bench, tmp_path, ending):
    stop, target = threading.Event(), tmp_path / "room.txt"

    def ready(position):
        if ending == "interrupt":
            raise KeyboardInterrupt
        bench.spoil = with_dropout
        return stop.set() if ending == "stop" else True

    if ending == "stop":
        assert len(left(target, positions=3, ready=ready, stop=stop).takes) == 1
        with pytest.raises(measuring.MeasurementStopped):
            left(stop=stop)
    else:
        error = KeyboardInterrupt if ending == "interrupt" else audiofx.AudiofxError
        with pytest.warns(audiofx.AudiofxWarning, match="are kept"), pytest.raises(error):
            left(target, positions=3, ready=ready)
    assert list(tmp_path.iterdir()) == [target]
    assert not bench.is_open


def test_the_command_guides_through_positions(bench, cli, monkeypatch, tmp_path):
    command = "measure", "-o", "room.txt", "--positions", 5, "--seconds", 1
    (tmp_path / "room-R-5.txt").write_text("mine")
    assert "room-R-5.txt already exists" in cli(*command).err
    assert not bench.peaks_db
    monkeypatch.setattr(sys, "stdin", io.StringIO("\nq\n"))
    result = cli(*command, "--force")
    assert result.status == 0
    assert "position 3 of 5" in result.err
    assert "position 4" not in result.err
    assert [line.split()[:2] for line in result.out.splitlines()[-4:]] == [
        [side, position] for position in "12" for side in "LR"
    ]


@pytest.mark.exhaustive
def test_ctrl_c_fades_out(card, tmp_path):
    card.play(np.zeros(1), feedback=0.5)
    options = "--level", "-40", "--seconds", "20", "--range", "1k,2k"
    program = card.spawn(*PROGRAM, "measure", "-o", tmp_path / "room.txt", *LOOP, *options)
    program.expect("Sweeping")
    until(lambda: abs(card.listen(4800)).max() > 1e-4, "the sweep")
    assert program.interrupt() == 130
    card.listen(4800)
    played = card.heard()[:, 0]
    end = np.flatnonzero(played)[-1]
    assert abs(played[end - 50 : end]).max() < 0.1 * abs(played[end - 2000 : end]).max()
    assert not list(tmp_path.iterdir())


@pytest.fixture
def measure_room(card, cli):
    """Puts the room on the virtual card, and runs the command there."""
    np.save("paths.npy", ROOMS)
    command = sys.executable, simulated_room.__file__, "paths.npy", "played.npy"
    far_end = card.spawn(*command, stdin=subprocess.PIPE)
    far_end.expect("running")
    Path("umik.txt").write_text('"Sens Factor =-.8dB, SERNO: 1"\n10 0\n1000 0\n20000 0\n')

    def run(name, *options):
        devices = "--input", "umik", "--output", "speakers", "--mic", "umik.txt"
        program = card.spawn(*PROGRAM, "measure", "-o", name, *devices, *options)
        assert program.finish() == 0, program.err

    yield run
    far_end.process.stdin.close()
    far_end.finish()
    assert db(abs(np.load("played.npy")).max()) <= -18


def thirds_db(path, centres_hz=THIRDS_HZ):
    return bands_db(*np.loadtxt(path, comments="*").T[:2], centres_hz, 1 / 3)


@pytest.mark.exhaustive
def test_one_loudspeaker_on_the_card(measure_room):
    measure_room("room.txt", "--seconds", "1", "--output-channels", "2")
    assert abs(thirds_db("room.txt") - true_db(ROOMS[1], THIRDS_HZ, 1 / 3)).max() < 0.3
    assert "* Channel: R" in Path("room.txt").read_text()


@pytest.mark.exhaustive
def test_measure_correct_and_measure_again(measure_room, card, cli):
    measure_room("room.txt")
    naming = "--name", "living-room", "--plot", "before-after.png"
    assert cli("correct", "room.txt", "--target", "room", *naming).status == 0
    measure_room("after.txt", "--preset", "living-room")
    # Boosts fade out in the two thirds above the roll-off, and the null's flanks fill one each.
    inside_hz = THIRDS_HZ[(THIRDS_HZ > 90) & (abs(np.log2(THIRDS_HZ / NULL_HZ)) > 0.5)]
    target_db = target_named("room").at(inside_hz)
    for side, tone in zip("LR", audiofx.load_preset("living-room").tones(2), strict=True):
        files = f"room-{side}.txt", f"after-{side}.txt"
        was_db, off_db = (thirds_db(name, inside_hz) - target_db for name in files)
        before_db, after_db = (thirds_db(name, [31.5, 40]) for name in files)
        assert np.ptp(was_db) > 4  # it had to be corrected
        assert abs(off_db - off_db.mean()).max() < 1
        assert (after_db - before_db - tone.preamp_db).max() < 1
    assert card.run("live", "eq", "--preset", "living-room").interrupt() == 0

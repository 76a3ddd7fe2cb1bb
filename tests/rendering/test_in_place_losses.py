"""A run replaces nothing that it reads, and no original whose sound it would push off the end."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from media import samples_of, wav
from originals import contents
from support import noise, tone

RATE = 8000
READERS = {
    "response": ["apply", "-e", "convolver file=m/hall.wav"],
    "response as a preset": ["apply", "--preset", "m/hall.wav"],
    "response in a preset": ["apply", "--preset", "hall.toml"],
    "sidechain": ["apply", "-e", "compressor sidechain=m/hall.wav"],
    "carrier": ["vocode", "--carrier", "m/hall.wav"],
    "carrier of an effect": ["apply", "-e", "vocoder carrier=m/hall.wav"],
    "reference": ["eq", "--match", "m/hall.wav", "--match-from", "other.wav"],
    "typical recording": ["eq", "--match", "pink", "--match-from", "m/hall.wav"],
}


@pytest.fixture
def folder(cli):
    for name in "m/a.wav", "in/hall.wav", "other.wav":
        wav(Path(name), RATE, 1, "FLOAT", RATE)
    decay = np.exp(-np.arange(RATE) / 2000)[:, None]
    soundfile.write("m/hall.wav", noise(RATE, seed=1) * decay, RATE, "FLOAT")
    Path("hall.toml").write_text(
        'format = 2\n[[effects]]\neffect = "convolver"\nfile = "m/hall.wav"\n'
    )
    return contents("m")


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.sampled("in a preset", "reference")
def test_what_a_run_reads_is_not_replaced(cli, folder, reader):
    words = *READERS[reader], "--force"
    for source, target in ("in", "m"), ("other.wav", "m/hall.wav"):
        status, _, err = cli(*words, source, "-o", target)
        assert (status, "which this run reads" in err, contents("m") == folder) == (2, True, True)
    status, _, err = cli(*words, "m", "-o", "m")
    assert (status, "1 read by this run" in err) == (0, True), err
    assert [name for name, data in contents("m").items() if folder.get(name) != data] == ["a.wav"]


def test_nor_is_it_from_python(folder):
    with pytest.raises(audiofx.AudiofxError, match="this run reads"):
        audiofx.apply_file("m/hall.wav", "m/hall.wav", ["convolver file=m/hall.wav"], force=True)
    with pytest.raises(audiofx.AudiofxError, match="this run reads"):
        audiofx.vocode_file("m/a.wav", "m/hall.wav", "m/hall.wav", force=True)
    assert contents("m") == folder


def test_a_preset_is_not_replaced_by_an_extra(cli, folder):
    Path("m/eq.txt").write_text("Preamp: -3 dB\n")
    Path("in/eq.txt").write_text("Notes\n")
    assert (
        cli("eq", "in", "-o", "m", "--force", "--copy-extras", "--preset", "m/eq.txt").status == 2
    )
    with pytest.raises(audiofx.AudiofxError, match="this run reads"):
        audiofx.apply_files("in", "m", "m/eq.txt", force=True, copy_extras=True)
    assert Path("m/eq.txt").read_text() == "Preamp: -3 dB\n"


def test_files_and_delays_are_found_however_deeply_effects_nest(folder):
    def nested(effect):
        inner = {"effect": "parallel", "branches": [[effect]]}
        return [{"effect": "parallel", "branches": [[inner]]}]

    with pytest.raises(audiofx.AudiofxError, match="this run reads"):
        audiofx.apply_file("m/a.wav", "m/hall.wav", nested("convolver file=m/hall.wav"), force=True)
    with pytest.raises(audiofx.AudiofxError, match="the last 300 ms"):
        audiofx.apply_file("m/a.wav", "m/a.wav", nested("delay time_ms=300"), force=True)
    assert contents("m") == folder


@pytest.mark.parametrize(("tail", "status"), [("auto", 0), ("0.5", 0), ("0.2", 1)])
def test_a_tail_makes_room_for_a_delay(cli, folder, tail, status):
    before, words = samples_of("m/a.wav"), ("-e", "delay time_ms=500", "--tail", tail)
    assert cli("apply", "m/a.wav", "-o", "m/a.wav", "--force", *words).status == status
    assert np.array_equal(samples_of("m/a.wav")[0 if status else RATE // 2 :][:RATE], before)


@pytest.mark.parametrize(
    ("effects", "silence_s", "lost_ms"),
    [
        (["delay time_ms=500"], 0, 500),
        (["delay time_ms=51"], 0, 51),
        (["delay time_ms=50"], 0, 0),
        (["delay time_ms=5000"], 0, 1000),
        (["delay time_ms=30", "limiter", "delay time_ms=30"], 0, 60),
        (["delay time_ms=200 channels=R"], 0, 200),
        (["delay time_ms=500"], 0.46, 0),
        (["delay time_ms=500"], 0.3, 200),
        (["delay time_ms=500 bypass=true"], 0, 0),
        (["delay time_ms=500 wet=0.5"], 0, 0),
        (["convolver file=hall.wav"], 0, 0),
        (["convolver file=hall.wav", "gain gain_db=-60@0 0@0.5"], 0, 0),
        (["convolver file=late.wav"], 0, 300),
        (["convolver file=late.wav wet=0.5"], 0, 0),
        (["convolver file=linear.wav"], 0, 127),
    ],
)
def test_sound_that_is_pushed_off_the_end_is_a_loss(cli, effects, silence_s, lost_ms):
    sound = np.r_[tone(440, 1, RATE), np.zeros(round(silence_s * RATE))]
    soundfile.write("a.wav", np.c_[sound, sound] + noise(len(sound), 2, 2e-5), RATE, "PCM_16")
    hall = 0.05 * np.exp(-np.arange(2 * RATE) / 3000) * np.sign(noise(2 * RATE)[:, 0])
    soundfile.write("hall.wav", hall, RATE, "FLOAT")
    soundfile.write("late.wav", np.r_[np.zeros(2400), hall], RATE, "FLOAT")
    soundfile.write("linear.wav", signal.firwin(2049, 0.9), RATE, "FLOAT")
    before, words = Path("a.wav").read_bytes(), [w for each in effects for w in ("-e", each)]
    assert cli("apply", "a.wav", "-o", "b.wav", *words).status == 0
    status, _, err = cli("apply", "a.wav", "-o", "a.wav", "--force", *words)
    if lost_ms:
        assert (status, Path("a.wav").read_bytes() == before) == (1, True)
        assert f"the last {lost_ms} ms" in err
    else:
        assert (status, np.array_equal(samples_of("a.wav"), samples_of("b.wav"))) == (0, True)


@pytest.mark.parametrize("more", [[], ["--album"], ["--normalize", -20]])
def test_a_batch_leaves_a_short_sound_that_a_delay_would_empty(cli, more):
    os.mkdir("m")
    soundfile.write("m/tick.wav", tone(440, 0.02, RATE), RATE)
    before = contents("m")
    assert cli("apply", "m", "-o", "m", "--force", "-e", "delay time_ms=40", *more).status == 1
    assert contents("m") == before

"""A MIDI file reaches the vocoder from every front end."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import audiofx
from midi_support import RATE, buzz, on, onset_s, pitch_hz, write_midi


@pytest.fixture
def sung(tmp_path, monkeypatch):
    """A voice and a tune in the working folder, and what the vocoder makes of them."""
    monkeypatch.chdir(tmp_path)
    soundfile.write("voice.wav", buzz(1.5), RATE, "DOUBLE")
    write_midi("tune.mid", [on(36, channel=9), on(57, 480), on(57, 800, 0)])
    with pytest.warns(UserWarning, match="1 drum note"):
        return audiofx.vocode(buzz(1.5), RATE, midi="tune.mid")


@pytest.mark.parametrize(
    "words",
    [["vocode", "--midi", "tune.mid"], ["apply", "-e", "vocoder midi=tune.mid"]],
    ids=["vocode", "apply"],
)
def test_each_file_of_a_batch_starts_the_tune(cli, sung, words):
    shutil.copy("voice.wav", "again.wav")
    result = cli(*words, "voice.wav", "again.wav", "-o", "out/", "--jobs", "1")
    assert result.status == 0, result.err
    assert result.err.count("1 drum note") == 1
    for name in "voice.wav", "again.wav":
        assert soundfile.read(f"out/{name}")[0] == pytest.approx(sung, abs=1e-6)
    assert pitch_hz(sung, 0.7) == pytest.approx(220, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*drum note")
def test_a_preset_takes_the_file_along(cli, sung):
    cli("apply", "voice.wav", "-o", "a.wav", "-e", "vocoder midi=tune.mid", "--save-preset", "sing")
    audiofx.vocode_file("voice.wav", "b.wav", midi=Path("tune.mid"))
    Path("tune.mid").unlink()
    assert cli("apply", "voice.wav", "-o", "c.wav", "--preset", "sing").status == 0
    for name in "a.wav", "b.wav", "c.wav":
        assert soundfile.read(name)[0] == pytest.approx(sung, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*drum note")
def test_it_is_on_time_after_latency_and_when_inserted_late(sung):
    voice = buzz(1.5)
    delayed = audiofx.apply(voice, RATE, ["limiter", "vocoder midi=tune.mid"])
    chain = audiofx.Chain(RATE, 1)
    chain.process(voice[:9999])
    chain.insert(0, "vocoder midi=tune.mid")
    chain.set(0, width=1.1)
    inserted = np.r_[np.zeros(9999), chain.process(voice[9999:])]
    for out in delayed, inserted:
        assert onset_s(out, 0.5) == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("--midi tune.mid --notes C3", 2, "--notes and --midi both"),
        ("--midi tune.mid --carrier voice.wav", 2, "--midi is for a built-in carrier"),
        ("tune.mid", 2, "put --midi before it"),
        ("--midi voice.wav", 1, "voice.wav is not a MIDI file"),
        ("--midi none.mid", 1, "There is no MIDI file none.mid"),
    ],
)
def test_refusals(cli, sung, words, status, said):
    result = cli("vocode", "voice.wav", *words.split(), "-o", "out.wav")
    assert (result.status, Path("out.wav").exists()) == (status, False)
    assert said in " ".join(result.err.split())

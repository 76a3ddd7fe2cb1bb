import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from mutagen.flac import FLAC
from scipy.signal import butter, sosfilt

from media import samples_of, wav
from support import db, noise, tone

RATE_HZ = 44_100
WHOLE = noise(3 * RATE_HZ, 2, 0.02) + tone(55, 3, RATE_HZ, 0.2)[:, None]
RINGING = "Filter: ON PK Fc 55 Hz Gain 6 dB Q 20\nGraphicEQ: 20 3; 1000 0; 10000 -2\n"


def split(names, cuts=(50_001, 50_400), tags=None, folder="in"):
    """The second track is far shorter than the filters' memory."""
    os.makedirs(folder, exist_ok=True)
    for place, (name, piece) in enumerate(zip(names, np.split(WHOLE, cuts), strict=True)):
        soundfile.write(f"{folder}/{name}", piece, RATE_HZ, "PCM_24")
        if tags and tags[place]:
            file = FLAC(f"{folder}/{name}")
            file.update(tags[place])
            file.save()


def joined(folder, names):
    return np.concatenate([samples_of(f"{folder}/{name}") for name in names])


@pytest.mark.parametrize("output", [["out", "--jobs", 1], ["out", "--jobs", 3], ["in", "--force"]])
@pytest.mark.parametrize("preamp", [0, 14])
@pytest.mark.sampled(1)
def test_joined_tracks_equal_the_unsplit_signal(cli, output, preamp):
    names = ["1.flac", "2.flac", "10.flac"]
    split(names)
    split(["whole.flac"], (), folder=".")
    Path("eq.txt").write_text(RINGING)
    settings = "--preset", "eq.txt", "--preamp", preamp
    status, _, err = cli("eq", "in", "-o", *output, "--album", *settings)
    assert (status, "Lowering all files" in err) == (0, preamp > 0)
    cli("eq", "whole.flac", "-o", "unsplit.flac", *settings)
    assert db(abs(joined(output[0], names) - samples_of("unsplit.flac")).max()) < -120
    assert sorted(os.listdir(output[0])) == sorted(names)


@pytest.mark.parametrize(
    ("names", "tags"),
    [
        ("c b a", [{"tracknumber": n} for n in ("1/3", "02", "10")]),
        ("c b a", [{"discnumber": d, "tracknumber": n} for d, n in ("11", "12", "21")]),
        ("c b a", [{"tracknumber": n} for n in ("A1", "A2", "B1")]),
        ("c b a", [{"album": a, "tracknumber": n} for a, n in ("x1", "x2", "y1")]),
        ("01 02 03", [{"tracknumber": "1"}, None, {"tracknumber": "3"}]),
        ("a B c", [{"tracknumber": "1"}] * 3),
    ],
)
@pytest.mark.sampled(2)
def test_tracks_follow_their_numbers_also_when_resumed(cli, names, tags):
    names = [f"{name}.flac" for name in names.split()]
    split(names, tags=tags)
    call = "filter", "in", "-o", "out", "--album", "--type", "highpass", "--order", 2, "--edges", 40
    cli(*call)
    os.remove(f"out/{names[2]}")
    assert "Wrote 1 file" in cli(*call, "--skip-existing").err
    expected = sosfilt(butter(2, 40, "highpass", fs=RATE_HZ, output="sos"), WHOLE, axis=0)
    assert db(abs(joined("out", names) - expected).max()) < -100


def test_resampled_tracks_have_no_seam(cli, monkeypatch):
    monkeypatch.setattr("audiofx.files.formats.choose_rate", lambda *_: 48_000)
    names = ["1.flac", "2.flac", "3.flac"]
    split(names, (147 * 300, 147 * 500))
    assert cli("eq", "in", "-o", "out", "--album").status == 0
    expected = soxr.resample(WHOLE, RATE_HZ, 48_000, "VHQ")
    assert db(abs(joined("out", names) - expected).max()) < -120


def test_other_folders_shapes_and_broken_files_lead_into_nothing(cli, tmp_path):
    wav(tmp_path / "in/a/1.wav", rate_hz=44_100)
    wav(tmp_path / "in/a/2.wav")
    (tmp_path / "in/a/3.wav").write_text("broken")
    wav(tmp_path / "in/a/4.wav")
    wav(tmp_path / "in/b/1.wav")
    assert cli("eq", "in", "-o", "out", "--album", "--preset", "bass-cut").status == 1
    cli("eq", "in/b/1.wav", "-o", "alone.wav", "--preset", "bass-cut")
    for name in "a/2.wav", "a/4.wav", "b/1.wav":
        np.testing.assert_array_equal(samples_of(f"out/{name}"), samples_of("alone.wav"))


def test_each_folder_can_be_lowered_by_its_own_amount(cli, tmp_path):
    levels = {"a/1": 0.2, "a/2": 0.01, "b/1": 0.1, "c/1": 0.01}
    for name, level in levels.items():
        wav(tmp_path / f"in/{name}.wav", subtype="PCM_24", level=level)
    err = cli("eq", "in", "-o", "out", "--preamp", 12, "--album-by-folder").err
    said = {folder: float(by) for folder, by in re.findall(r"in.(\w) by ([\d.]+) dB", err)}
    assert (list(said), said["a"] - said["b"]) == (["a", "b"], pytest.approx(6.02, abs=0.02))
    for name in levels:
        expected = samples_of(f"in/{name}.wav") * 10 ** ((12 - said.get(name[0], 0)) / 20)
        np.testing.assert_allclose(samples_of(f"out/{name}.wav"), expected, rtol=0, atol=2.0**-23)

"""`--mixdown`: tracks of any lengths, rates and channels, each through its own effects."""

import tracemalloc

import numpy as np
import pytest
import soundfile

import audiofx
from media import ffmpeg, probe, samples_of, wav
from support import db, noise, tone

RATE_HZ = 48_000


def test_each_track_has_its_own_effects_and_rings_on_under_the_others(cli):
    soundfile.write("host.wav", host := noise(300_000, 2, level=0.2), RATE_HZ, "DOUBLE")
    soundfile.write("guest.wav", guest := noise(5000, 1, level=0.01, seed=1), RATE_HZ, "DOUBLE")
    effects = ["compressor", "limiter", "delay time_ms=200 wet=0.5", "gain gain_db=-9@0 0@1"]
    words = [word for each in effects for word in ("-e", each)]
    result = cli(
        "apply", "host.wav", "guest.wav", "--mixdown", "-o", "mix.wav", *words, "--tail", 1
    )
    assert result == (0, "", "")
    padded = np.pad(np.tile(guest, 2), ((0, 295_000), (0, 0)))
    expected = sum(audiofx.apply(each, RATE_HZ, effects, tail=1) for each in (host, padded))
    assert abs(samples_of("mix.wav") - expected).max() < 1e-9


def test_the_mix_has_the_highest_rate_depth_and_channels(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(300, 2, 16_000), 16_000, "PCM_16")
    soundfile.write(tmp_path / "b.flac", np.outer(tone(500, 1), [1, 0]), RATE_HZ, "PCM_24")
    soundfile.write(tmp_path / "c.wav", np.outer(tone(50, 1, 44_100), np.eye(6)[3]), 44_100)
    tracks = [tmp_path / name for name in ("a.wav", "b.flac", "c.wav")]
    done = audiofx.apply_file(tracks, tmp_path / "mix.wav", [])
    assert (done.frames, done.rate_hz, done.channels, done.subtype) == (
        96_000,
        RATE_HZ,
        6,
        "PCM_24",
    )
    expected = np.zeros((RATE_HZ, 6))
    expected[:, 0], expected[:, 2], expected[:, 3] = tone(500, 1), tone(300, 1), tone(50, 1)
    assert db(abs(samples_of(tmp_path / "mix.wav")[:RATE_HZ] - expected)[4800:-4800].max()) < -80


def test_a_folder_is_mixed_normalized_and_mixed_again_without_its_mix(cli, tmp_path):
    for name in "ab":
        wav(tmp_path / f"show/{name}.wav", 2 * RATE_HZ, 1, level=0.01)
    ffmpeg("-i", "show/a.wav", "-metadata", "title=First", "show/0.flac")
    ffmpeg("-i", "show/a.wav", "-metadata", "title=Last", "show/c.flac")
    words = "apply", "show", "--mixdown", "-o", "show/mix.flac", "--normalize", -20, "--force"
    assert "tags from show/0.flac, and none from show/c.flac" in cli(*words).err.replace("\\", "/")
    first = samples_of("show/mix.flac")
    assert audiofx.loudness(first, RATE_HZ).integrated_lufs == pytest.approx(-20, abs=0.1)
    assert probe("show/mix.flac")["format"]["tags"]["title"] == "First"
    assert "the mix itself" in cli(*words).err
    np.testing.assert_array_equal(samples_of("show/mix.flac"), first)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("a.wav b.wav -o b.wav --force", "would replace its track b.wav"),
        ("a.wav b.wav -o old.wav", "already exists"),
        ("a.wav gone.wav -o mix.wav", "gone.wav"),
        ("a.wav b.wav -o mix.wav --album", "--mixdown writes one file"),
        ("a.wav b.wav -o mix.wav --start 9", "Every track ends before 9 s"),
        ("a.wav wide.wav -o mix.wav", "65 channels together"),
    ],
)
def test_a_mixdown_that_cannot_be_made_changes_nothing(cli, tmp_path, words, said):
    for name, channels in ("a", 2), ("b", 1), ("old", 1), ("wide", 63):
        wav(tmp_path / f"{name}.wav", 100, channels)
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    status, _, err = cli("apply", "--mixdown", *words.split())
    assert status != 0
    assert said in err
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


def test_a_mixdown_holds_no_track_in_memory(tmp_path):
    tracks = [
        wav(tmp_path / "a.wav", 4_000_000, 1),
        wav(tmp_path / "b.wav", 10**6, 1, rate_hz=8000),
    ]
    audiofx.apply_file(tracks, tmp_path / "short.wav", "gain gain_db=-9", end_s=1)
    tracemalloc.start()
    done = audiofx.apply_file(tracks, tmp_path / "mix.wav", "gain gain_db=-9")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert done.frames == 6_000_000
    assert peak < 20e6  # the two would take 80 MB

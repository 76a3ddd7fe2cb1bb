import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import collect_notices
from audiofx.files import pcm, reader
from audiofx.files.codecs import sndfile, wav_encoder
from audiofx.files.formats import BITS, CONTAINERS, LOSSY
from audiofx.files.recording import Recording
from audiofx.rendering.render import OutputOptions, write_audio
from media import copy, decoded, ffmpeg, probe, read_audio, samples_of, wav
from support import db, noise, tone

pytestmark = pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
LOSSLESS = [(c.extensions[0], s) for c in CONTAINERS for s in c.subtypes if s not in LOSSY]


@pytest.mark.parametrize(("kind", "subtype"), LOSSLESS)
@pytest.mark.sampled(17)
def test_unchanged_audio_comes_back_bit_for_bit(tmp_path, kind, subtype):
    stored = subtype.replace("ALAC", "PCM").replace("S8", "U8")
    full = np.clip(noise(4999, 1, 0.5), -1, 1)  # an odd length, and both ends of the scale
    soundfile.write(tmp_path / "in.wav", full, 44_100, stored)
    result = copy(tmp_path / "in.wav", out := tmp_path / f"out.{kind}", subtype=subtype)
    assert (result.frames, result.rate_hz, result.lowered_db) == (4999, 44_100, 0)
    back = decoded(out, 1) if kind == "m4a" else samples_of(out)
    np.testing.assert_array_equal(back[:4999], samples_of(tmp_path / "in.wav"))
    assert len(read_audio(out)[0]) == 4999


@pytest.mark.parametrize(
    ("name", "subtype", "kind", "kept", "words"),
    [
        ("a.wav", "PCM_16", "flac", "PCM_16", ""),
        ("a.wav", "PCM_U8", "aiff", "PCM_S8", ""),
        ("a.flac", "PCM_S8", "wav", "PCM_U8", ""),
        ("a.wav", "ULAW", "flac", "PCM_16", ""),
        ("a.wav", "DOUBLE", "caf", "DOUBLE", ""),
        ("a.ogg", "VORBIS", "wav", "PCM_24", ""),
        ("a.wav", "FLOAT", "flac", "PCM_24", "cannot hold FLOAT"),
        ("a.wav", "PCM_32", "flac", "PCM_24", "cannot hold PCM_32"),
    ],
)
def test_the_depth_is_kept_where_the_format_allows(tmp_path, name, subtype, kind, kept, words):
    with collect_notices() as said:
        copy(wav(tmp_path / name, subtype=subtype), tmp_path / f"out.{kind}", 0.9)
    assert soundfile.info(tmp_path / f"out.{kind}").subtype == kept
    assert [words in each for each in said] == [True] * bool(words)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("offset", [0.1, 0.5, -0.25])
@pytest.mark.sampled(2)
def test_dither_makes_the_error_white_and_independent_of_the_signal(bits, offset):
    steps = pcm.Quantizer(bits)(np.full((200_000, 2), offset * 2.0 ** (1 - bits))) >> (32 - bits)
    error = steps - offset
    # Triangular dither gives a mean of 0 and a variance of 1/4; the margins are 5 sigma.
    assert abs(error.mean()) < 0.004
    assert error.var() == pytest.approx(0.25, abs=0.004)
    assert abs(np.corrcoef(error.T)[0, 1]) < 0.012
    assert np.ptp(db(signal.welch(error[:, 0], nperseg=64, detrend=False)[1][1:-1]) / 2) < 0.6


def test_deeper_samples_are_rounded_and_silence_stays_silent():
    samples = noise(1000, 2)
    np.testing.assert_array_equal(pcm.Quantizer(24)(samples) >> 8, np.rint(samples * 2**23))
    assert not pcm.Quantizer(16)(np.full((1000, 2), 1e-20)).any()


@given(st.lists(st.integers(0, 500), max_size=6))
def test_dither_does_not_depend_on_the_split(cuts):
    samples, quantize = noise(500, 3), pcm.Quantizer(16)
    pieces = [quantize(block) for block in np.split(samples, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(pieces), pcm.Quantizer(16)(samples))


@pytest.mark.parametrize("on_clip", ["lower", "limit"])
def test_a_file_does_not_depend_on_the_block_size(cli, tmp_path, monkeypatch, on_clip):
    wav(tmp_path / "in.wav", 300_000, level=0.2)  # long enough to use threads
    settings = "--band", "1k=12", "--preamp", "3", "--on-clip", on_clip
    cli("eq", "in.wav", "-o", "a.wav", *settings)
    monkeypatch.setattr(reader, "BLOCK_SAMPLES", 1234)
    cli("eq", "in.wav", "-o", "b.wav", *settings)
    np.testing.assert_array_equal(samples_of("a.wav"), samples_of("b.wav"))


def check_length_and_click(folder, kind, seconds, rate_hz):
    frames = seconds * rate_hz + 77
    clicks = np.zeros((frames, 2))
    clicks[1000, 0] = clicks[frames - 3000, 1] = 0.8
    soundfile.write(folder / "in.wav", clicks, rate_hz)
    stored_hz = copy(folder / "in.wav", out := folder / f"out.{kind}").rate_hz
    scale = stored_hz / rate_hz
    theirs = decoded(out, 2)
    if kind == "m4a":  # ffmpeg before 8 decodes the padding too, but reads the length well
        theirs = theirs[: probe(out)["streams"][0]["duration_ts"]]
    for back in theirs, read_audio(out)[0]:
        assert len(back) == round(frames * scale)
        # After resampling, a click lies between two frames.
        assert np.abs(back.argmax(axis=0) - scale * np.array([1000, frames - 3000])).max() < 1


@pytest.mark.parametrize("kind", ["ogg", "opus", "mp3", "m4a"])
@pytest.mark.parametrize("seconds", [6, pytest.param(180, marks=pytest.mark.exhaustive)])
@pytest.mark.sampled(2)
def test_lossy_output_keeps_its_length_and_alignment(tmp_path, kind, seconds):
    check_length_and_click(tmp_path, kind, seconds, 44_100)


@pytest.mark.parametrize(
    ("kind", "rate_hz", "stored_hz"),
    [
        ("opus", 44_100, 48_000),
        ("opus", 11_025, 12_000),
        ("mp3", 96_000, 48_000),
        ("ogg", 384_000, 192_000),
        ("m4a", 192_000, 96_000),
    ],
)
def test_a_rate_that_the_format_lacks_is_resampled_and_told(tmp_path, kind, rate_hz, stored_hz):
    with collect_notices() as said:
        write_audio(tmp_path / f"a.{kind}", tone(440, 1, rate_hz), rate_hz)
    assert f"resampled to {stored_hz} Hz" in said[0]
    back, read_hz = read_audio(tmp_path / f"a.{kind}")
    assert (read_hz, len(back)) == (stored_hz, stored_hz)
    assert db(np.std(back[:, 0] - tone(440, 1, stored_hz)) / 0.0707) < -20


@pytest.mark.parametrize("kind", ["ogg", "opus", "mp3", "m4a"])
def test_quality_buys_size(tmp_path, kind):
    paths = [tmp_path / f"{n}.{kind}" for n in range(3)]
    for path, quality in zip(paths, (0, None, 10), strict=True):
        write_audio(path, noise(24_000, 2), 48_000, OutputOptions(quality=quality))
    low, usual, high = (path.stat().st_size for path in paths)
    assert low < usual < high


@pytest.mark.parametrize("kind", ["ogg", "opus", "m4a", "flac"])
@pytest.mark.parametrize(
    "layout",
    ["5.1", *(pytest.param(each, marks=pytest.mark.exhaustive) for each in ("3.0", "7.1"))],
)
@pytest.mark.sampled(1)
def test_surround_channels_stay_on_their_loudspeakers(tmp_path, kind, layout):
    channels = int(layout[0]) + int(layout[2])
    levels = 0.005 * 2 ** np.arange(channels)  # each channel is known by its level
    soundfile.write(tmp_path / "in.wav", tone(60, 0.5, peak=1)[:, None] * levels, 48_000)
    ffmpeg(
        "-i", tmp_path / "in.wav", "-af", f"channelmap=channel_layout={layout}", tmp_path / "m.wav"
    )
    with collect_notices() as said:
        copy(tmp_path / "m.wav", out := tmp_path / f"out.{kind}")
    assert not said
    for back in decoded(out, channels), read_audio(out)[0]:
        steps = back[4000:20_000].std(axis=0) * 2**0.5 / 0.005
        assert np.rint(np.log2(steps)).tolist() == list(range(channels))


def test_wav_becomes_rf64_past_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(wav_encoder, "RIFF_LIMIT_BYTES", 19_272)  # just what 4800 frames need
    for frames, start in (4800, b"RIFF"), (4801, b"RF64"):
        copy(source := wav(tmp_path / "in.wav", frames), out := tmp_path / f"{frames}.wav")
        assert out.read_bytes()[:4] == start
        for back in samples_of(out), decoded(out, 2), read_audio(out)[0]:
            np.testing.assert_array_equal(back, samples_of(source))


def test_aiff_is_refused_past_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(sndfile, "AIFF_LIMIT_BYTES", 10_000)
    with pytest.raises(AudiofxError, match="at most 4 GB"):
        copy(wav(tmp_path / "in.wav"), tmp_path / "out.aiff")
    assert os.listdir(tmp_path) == ["in.wav"]


def test_blocks_are_written_as_an_array_is(tmp_path):
    samples, options = noise(5000, 2), OutputOptions(subtype="pcm_16")
    write_audio(tmp_path / "a.flac", samples, 48_000, options)
    write_audio(tmp_path / "b.flac", iter(np.split(samples, [1, 1, 900])), 48_000, options)
    np.testing.assert_array_equal(samples_of(tmp_path / "a.flac"), samples_of(tmp_path / "b.flac"))
    np.testing.assert_allclose(
        samples_of(tmp_path / "a.flac"), samples, atol=1.5 * 2.0 ** (1 - BITS["PCM_16"])
    )


@pytest.mark.parametrize(("kind", "least"), [("wav", 20_000), ("flac", 12_000)])
@pytest.mark.sampled(1)
def test_a_recording_opens_though_it_was_never_closed(tmp_path, kind, least):
    program = f"""
import os, numpy, audiofx.files.recording
recording = audiofx.files.recording.Recording("a.{kind}", 48_000, 2)
for block in numpy.split(numpy.random.default_rng(0).standard_normal((20_000, 2)) / 10, 20):
    recording.write(block)
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=120)
    back = decoded(tmp_path / f"a.{kind}", 2)
    assert len(back) >= least  # FLAC loses the block that it was coding
    np.testing.assert_allclose(back, noise(20_000, 2)[: len(back)], rtol=0, atol=1e-7)


def test_a_recording_refuses_to_overwrite_or_to_use_a_fragile_format(tmp_path):
    with Recording(tmp_path / "a.wav", 48_000, 1) as recording:
        recording.write(np.full(10, 2.0))
    with pytest.raises(AudiofxError, match="already exists"):
        Recording(tmp_path / "a.wav", 48_000, 1)
    with pytest.raises(SettingError, match=r"\.wav or \.flac"):
        Recording(tmp_path / "a.m4a", 48_000, 1)
    assert samples_of(tmp_path / "a.wav").tolist() == [[2.0]] * 10

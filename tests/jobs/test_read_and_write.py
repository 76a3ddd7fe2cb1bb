"""`read`, `read_blocks` and `write`, against libsndfile, soxr and the command line."""

import io
import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr

import audiofx
from support import db, need_samples, noise, tone

RATE = 44_100


@pytest.fixture
def song(tmp_path):
    soundfile.write(path := tmp_path / "song.flac", noise(RATE, 2), RATE, "PCM_16")
    return path


@pytest.mark.parametrize("dtype", ["float64", "float32", "int32", "int16"])
def test_each_sample_type_is_libsndfiles(song, dtype):
    audio, rate_hz = audiofx.read(song, dtype=dtype)
    assert (audio.dtype, rate_hz) == (dtype, RATE)
    np.testing.assert_array_equal(audio, soundfile.read(song, dtype=dtype)[0])


def test_a_part_at_another_rate_with_channels_first(song):
    audio, rate_hz = audiofx.read(song, start_s=0.2, end_s=0.7, rate_hz=16_000, channels_first=True)
    part = soundfile.read(song, start=8820, stop=30_870)[0]
    assert (audio.shape, rate_hz) == ((2, 8000), 16_000)
    np.testing.assert_allclose(audio.T, soxr.resample(part, RATE, 16_000, "VHQ"), atol=1e-12)


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
def test_every_sample_file_is_read_as_the_command_line_reads_it(cli, tmp_path):
    paths = sorted((need_samples() / "audio").glob("*/*"))
    assert len(paths) > 20
    for path in paths:
        out = tmp_path / "out.wav"
        assert cli("eq", path, "-o", out, "--subtype", "DOUBLE", "--force").status == 0
        expected, rate_hz = soundfile.read(out, always_2d=True)
        for source in path, io.BytesIO(path.read_bytes()):
            audio, found_hz = audiofx.read(source)
            assert found_hz == rate_hz
            np.testing.assert_allclose(audio, expected, atol=1e-12, err_msg=path.name)


@pytest.mark.parametrize("frames", [1000, 32_768, 40_000, 10**6])
def test_blocks_have_the_length_asked_for(song, frames):
    blocks = list(audiofx.read_blocks(song, frames, rate_hz=96_000))
    assert {len(each) for each in blocks[:-1]} <= {frames}
    np.testing.assert_array_equal(np.concatenate(blocks), audiofx.read(song, rate_hz=96_000)[0])


def test_a_stream_is_copied_without_holding_it(tmp_path):
    second = noise(RATE, 2)
    audiofx.write(tmp_path / "long.wav", (second for _ in range(60)), RATE, subtype="FLOAT")
    tracemalloc.start()
    blocks = audiofx.read_blocks(tmp_path / "long.wav")
    written = audiofx.write(tmp_path / "copy.wav", blocks, blocks.rate_hz, subtype="FLOAT")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert written.frames == 60 * RATE
    assert peak_bytes < 15 * second.nbytes


@pytest.mark.parametrize("extension", ["wav", "flac", "aiff", "ogg", "mp3", "m4a", "opus"])
def test_a_file_object_gets_each_format_and_gives_it_back(extension):
    burst = tone(1000, 0.5).ravel() * np.hanning(24_000)  # a lossy codec smears a sudden end
    audio, file = np.array([burst, -burst / 2]), io.BytesIO(b"head")
    file.seek(4)
    audiofx.write(file, audio, 48_000, format=extension, channels_first=True)
    file.seek(4)
    back, rate_hz = audiofx.read(file, channels_first=True)
    assert (back.shape, rate_hz, file.closed) == (audio.shape, 48_000, False)
    assert db((back - audio).std() / audio.std()) < -25


def test_sixteen_bits_stay_as_they_are(song, tmp_path):
    samples = soundfile.read(song, dtype="int16")[0]
    assert audiofx.write(tmp_path / "a.wav", samples, RATE).subtype == "PCM_16"
    np.testing.assert_array_equal(soundfile.read(tmp_path / "a.wav", dtype="int16")[0], samples)


def test_nothing_clips_or_is_overwritten_unnoticed(song, tmp_path):
    loud = tone(1000, 0.1, peak=2)
    with pytest.warns(audiofx.AudiofxWarning, match="Lowered the file object by 6"):
        audiofx.write(io.BytesIO(), loud, 48_000, format="flac")
    soundfile.write(tmp_path / "loud.wav", loud, 48_000, "FLOAT")
    with pytest.warns(audiofx.AudiofxWarning, match="past full scale, which int16 clips"):
        assert audiofx.read(tmp_path / "loud.wav", dtype="int16")[0].max() == 32_767
    with pytest.raises(audiofx.AudiofxError, match="already exists"):
        audiofx.write(song, loud, 48_000)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda song: audiofx.read(7), "must be a path or a binary file object"),
        (lambda song: audiofx.read(io.StringIO("a")), "open as text"),
        (lambda song: audiofx.read(io.BytesIO(b"text" * 99)), "the file object is not audio"),
        (lambda song: audiofx.read(song, dtype="complex"), "choose from float64"),
        (lambda song: audiofx.read(song, start_s=5), "lasts only 1.000 s"),
        (lambda song: audiofx.read_blocks(song, 0), "frames"),
        (lambda song: audiofx.write(io.BytesIO(), [0.0], RATE), "needs a format"),
        (lambda song: audiofx.write(io.StringIO(), [0.0], RATE, format="wav"), "open as text"),
        (lambda song: audiofx.write(song.with_name("a.wav"), [], RATE), "no frames"),
        (lambda song: audiofx.write(song.with_name("a.wav"), None, RATE), "single value"),
        (lambda song: audiofx.write(song.with_name("a.wav"), [np.nan], RATE), "NaN"),
        (lambda song: audiofx.write(song.with_name("a.wav"), [0.0], "fast"), "sample rate"),
        (lambda song: audiofx.write(song.with_name("a.wav"), np.zeros((2, 99)), RATE), "transpose"),
    ],
)
def test_a_wrong_call_names_its_cause_and_writes_nothing(song, call, cause):
    with pytest.raises(audiofx.AudiofxError, match=cause):
        call(song)
    assert list(song.parent.glob("*.wav")) == []

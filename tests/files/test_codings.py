"""An output under its input's extension keeps the codec, and if asked the bit rate."""

import errno
import io
import os
import sys

import numpy as np
import pytest
import soundfile

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import Loss, collect_notices
from audiofx.files import reader, writer
from audiofx.rendering.render import OutputOptions, write_audio
from media import copy, decoded, ffmpeg, probe, read_audio, samples_of, wav
from support import noise

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/fd and resource limits")
UNTAGGED = "-fflags", "+bitexact", "-flags", "+bitexact"


def codec_in(path):
    return probe(path)["streams"][0]["codec_name"]


@pytest.mark.parametrize(
    ("name", "encoder", "subtype"),
    [
        ("a.ogg", "libopus", "PCM_16"),
        ("a.oga", "libvorbis", "PCM_16"),
        ("a.oga", "flac", "PCM_16"),
        ("a.ogg", "flac", "PCM_24"),
        ("a.m4a", "alac", "PCM_16"),
        ("a.m4r", "aac", "PCM_16"),
    ],
)
@pytest.mark.sampled(1)
def test_the_same_extension_keeps_the_codec(tmp_path, name, encoder, subtype):
    source, out = tmp_path / name, tmp_path / f"new-{name}"
    muxer = ["-f", "ipod"] * name.endswith("m4r")
    original = wav(tmp_path / "in.wav", 20_001, subtype=subtype)
    ffmpeg("-i", original, "-c:a", encoder, "-metadata", "title=T", *muxer, source)
    with collect_notices() as said:
        copy(source, out)
        assert len(read_audio(out)[0]) == len(read_audio(source)[0])
    assert not said
    assert codec_in(out) == codec_in(source)
    shown = probe(out)
    assert "T" in (shown["format"].get("tags", {}) | shown["streams"][0].get("tags", {})).values()
    if encoder in ("flac", "alac"):
        np.testing.assert_array_equal(decoded(out, 2), samples_of(original))


def test_another_extension_has_its_own_codec_unless_one_is_named(tmp_path):
    source = wav(tmp_path / "a.flac")
    for subtype, codec in (None, "vorbis"), ("OPUS", "opus"), ("PCM_16", "flac"):
        copy(source, out := tmp_path / f"{codec}.ogg", subtype=subtype)
        assert codec_in(out) == codec


@pytest.mark.parametrize(
    ("name", "made", "kind", "words"),
    [
        ("a.ogg", "libspeex -ar 16000", Loss, "SPEEX, which audiofx cannot write"),
        ("a.mp3", "mp2 -f mp2", Loss, "MP2, which audiofx cannot write"),
        ("a.mp3", "flac -f flac", Loss, "is lossless, but"),
        ("a.m4a", "flac -strict -2 -f mp4", Loss, "as ALAC"),
        ("a.caf", "alac", Loss, "ALAC, which audiofx cannot write"),
        ("a.wav", "adpcm_ms", str, "ADPCM, which audiofx cannot write"),
    ],
)
@pytest.mark.sampled(2)
def test_a_codec_that_cannot_be_written_is_named(tmp_path, name, made, kind, words):
    ffmpeg("-i", wav(tmp_path / "in.wav"), *UNTAGGED, "-c:a", *made.split(), tmp_path / name)
    with collect_notices() as said:
        copy(tmp_path / name, tmp_path / f"new-{name}")
    assert [type(each) for each in said if words in each] == [kind]


def test_fewer_bits_by_request_are_a_loss_only_in_place(tmp_path):
    source = wav(tmp_path / "a.wav", subtype="PCM_24")
    cases = [("b.wav", "PCM_16", False), ("a.wav", "FLOAT", False), ("a.wav", "PCM_16", True)]
    for name, subtype, is_loss in cases:
        with collect_notices() as said, reader.open_audio(source) as audio:
            writer.plan_from(audio, str(tmp_path / name), 2, OutputOptions(subtype=subtype))
        assert [type(each) for each in said] == [Loss] * is_loss


@pytest.mark.parametrize(
    ("name", "made"),
    [
        ("a.m4b", "-ac 1 -b:a 32k"),
        ("a.ogg", "-ac 1 -c:a libopus -b:a 24k"),
        ("a.ogg", "-q:a 1"),
        ("a.mp3", "-b:a 320k"),
        ("a.mp3", "-q:a 6"),
        ("a.mp3", "-ac 1 -ar 22050 -b:a 32k"),
    ],
)
@pytest.mark.sampled(1)
def test_the_same_quality_keeps_about_the_bit_rate(cli, tmp_path, name, made):
    pink = "anoisesrc=d=4:c=pink:a=0.2:seed=1"
    ffmpeg("-f", "lavfi", "-i", pink, "-ac", 2, *made.split(), name)
    status, _, err = cli("eq", name, "-o", f"new-{name}", "--quality", "same")
    assert (status, err) == (0, "")
    assert os.path.getsize(f"new-{name}") == pytest.approx(os.path.getsize(name), rel=0.2)
    assert len(read_audio(f"new-{name}")[0]) == len(read_audio(name)[0])


def test_a_file_that_grows_much_gets_a_word_on_quality(cli):
    ffmpeg("-f", "lavfi", "-i", "anoisesrc=d=3:c=pink:a=0.2:seed=1", "-b:a", "32k", "book.m4b")
    assert "add --quality same" in cli("eq", "book.m4b", "-o", "new.m4b").err


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24"])
def test_flac_takes_a_rate_that_its_frames_cannot_state(tmp_path, subtype):
    source = wav(tmp_path / "in.wav", 9001, rate_hz=96_001, subtype=subtype)
    with collect_notices() as said:
        copy(source, out := tmp_path / "out.flac")
        np.testing.assert_array_equal(read_audio(out)[0], samples_of(source))
    assert (soundfile.info(out).samplerate, said) == (96_001, [])


@posix
def test_an_open_descriptor_is_written_as_a_pipe_is(cli, tmp_path):
    source = wav(tmp_path / "in.wav")
    with open("redirected", "wb") as file:
        assert cli("eq", source, "-o", f"/dev/fd/{file.fileno()}").status == 0
    np.testing.assert_array_equal(samples_of("redirected"), samples_of(source))


@posix
def test_a_closed_pipe_is_known_by_the_error_that_windows_gives(monkeypatch):
    class Closed(io.FileIO):
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(writer, "open", lambda end, *_, **__: Closed(end, "w"), raising=False)
    source, sink = os.pipe()
    with open(source), pytest.raises(BrokenPipeError):
        write_audio(f"/dev/fd/{sink}", noise(100), 48_000)


@posix
@pytest.mark.parametrize("extension", ["mp3", "flac", "ogg", "opus", "aiff", "caf", "au", "m4a"])
@pytest.mark.sampled(2)
def test_a_disk_that_fills_in_the_last_bytes_leaves_no_output(tmp_path, extension):
    import resource

    samples, out = noise(20_001), tmp_path / f"a.{extension}"
    write_audio(out, samples, 48_000)
    whole, limits = out.stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    out.unlink()
    for lacking in 2, 30, 500:  # the very last byte may be padding
        resource.setrlimit(resource.RLIMIT_FSIZE, (whole - lacking, limits[1]))
        try:
            with pytest.raises(AudiofxError, match="File too large"):
                write_audio(out, samples, 48_000)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert not os.listdir(tmp_path)

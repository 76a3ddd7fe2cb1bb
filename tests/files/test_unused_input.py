"""Whatever an input holds besides tags and padding is in the audio that is read, or told."""

import io
import shutil
import struct

import av
import numpy as np
import pytest
import soundfile
from mutagen import apev2, id3
from scipy import signal

from audiofx.common.errors import InputError
from audiofx.common.notices import Loss, collect_notices
from audiofx.files import reader
from audiofx.files.reader import open_audio
from fifo import piped
from media import chunk, decoded, ffmpeg, read_audio, samples_of, wav
from support import db, noise, tone

JUNK = b"<html>Not what was asked for.</html>\n" * 9
ID3V1 = b"TAG" + b"Title".ljust(125, b"\0")
BARE_MP3 = "-write_xing", 0, "-id3v2_version", 0


def read(path):
    """Return the samples, their rate, the losses and the other notices."""
    with collect_notices() as said:
        samples, rate_hz = read_audio(path)
    lost = " ".join(each for each in said if isinstance(each, Loss))
    return samples, rate_hz, lost, " ".join(each for each in said if not isinstance(each, Loss))


def coded(samples, rate_hz=48_000, kind="OGG", subtype=None):
    soundfile.write(data := io.BytesIO(), samples, rate_hz, subtype, format=kind)
    return data.getvalue()


def plain(data):
    return soundfile.read(io.BytesIO(data), always_2d=True)[0]


def tag_bytes(tag):
    tag.save(data := io.BytesIO())
    return data.getvalue()


def id3v2():
    tag = id3.ID3()
    tag.add(id3.TIT2(text="Title"))
    return tag_bytes(tag)


def ape_tag():
    tag = apev2.APEv2()
    tag["Title"] = "Title"
    return tag_bytes(tag)


@pytest.fixture
def saved(tmp_path):
    def save(*parts):
        (tmp_path / "saved").write_bytes(b"".join(parts))
        return tmp_path / "saved"

    return save


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    """Half a second of noise in each format, as FFmpeg writes it."""
    folder = tmp_path_factory.mktemp("healthy")
    kinds = "wav", "w64", "aiff", "caf", "au", "flac", "ogg", "opus", "oga", "mp3", "m4a", "aac"
    paths = [folder / f"a.{kind}" for kind in (*kinds, "ac3", "wv", "tta", "mka", "wma", "mp2")]
    ffmpeg("-i", wav(folder / "in.wav", 24_001), *paths)
    return {path.suffix[1:]: path.read_bytes() for path in paths}


def test_healthy_files_are_read_without_a_word(healthy, saved):
    for kind, data in healthy.items():
        assert read(saved(data))[2:] == ("", ""), kind


def test_a_chain_is_read_whole_though_a_link_comes_twice(saved):
    jingle, song = coded(noise(9000)), coded(noise(30_000, seed=1))
    samples, _, lost, said = read(saved(jingle, song, jingle))
    np.testing.assert_array_equal(samples, np.vstack([plain(jingle), plain(song), plain(jingle)]))
    assert not lost
    assert "chain of 3" in said


def test_a_chain_takes_the_richest_rate_and_channels(saved):
    mono = coded(tone(440, 1, 24_000), 24_000, subtype="OPUS")
    stereo = coded(noise(20_000, 2), 44_100)
    samples, rate_hz, lost, _ = read(saved(mono, stereo))
    assert (rate_hz, samples.shape) == (44_100, (64_100, 2))
    np.testing.assert_array_equal(samples[44_100:], plain(stereo))
    error = samples[:44_100] - signal.resample_poly(plain(mono), 147, 80)
    assert db(error[500:-500].std() / 0.0707) < -50
    assert "converted to 2 channels at 44100 Hz" in lost


def test_a_piped_chain_keeps_the_shape_of_its_first_link(tmp_path):
    first, second = coded(noise(96_000, 2)), coded(tone(440, 3, 24_000), 24_000)
    with piped(first + second + first, tmp_path) as pipe:
        samples, rate_hz, lost, _ = read(pipe)
    assert (rate_hz, samples.shape[1]) == (48_000, 2)
    assert len(samples) == pytest.approx(7 * 48_000, abs=3000)  # FFmpeg may keep some padding
    assert "converted to 2 channels at 48000 Hz" in lost
    assert "damaged" not in lost


def test_joined_flac_files_are_read_whole(saved):
    first, second = (coded(noise(5000, seed=seed), kind="FLAC") for seed in range(2))
    samples, _, lost, _ = read(saved(first, ID3V1, second))
    np.testing.assert_array_equal(samples, np.vstack([plain(first), plain(second)]))
    assert "tags of the first" in lost


def test_a_short_mono_start_does_not_narrow_the_song(tmp_path, saved):
    song = np.stack([tone(15_000, 1, 44_100), tone(500, 1, 44_100)], axis=1)
    soundfile.write(tmp_path / "song.wav", song, 44_100)
    intro = ffmpeg("-f", "lavfi", "-i", "sine=d=0.3:r=22050", *BARE_MP3, "-f", "mp3", "-")
    ffmpeg("-i", tmp_path / "song.wav", *BARE_MP3, tmp_path / "song.mp3")
    samples, rate_hz, lost, _ = read(saved(intro, (tmp_path / "song.mp3").read_bytes()))
    assert rate_hz == 44_100
    np.testing.assert_allclose(
        samples[-40_000:], decoded(tmp_path / "song.mp3", 2)[-40_000:], atol=1e-4
    )
    assert "converted to 2 channels at 44100 Hz" in lost


@pytest.mark.parametrize("between", [ID3V1, id3v2(), ID3V1 + id3v2()], ids=["v1", "v2", "both"])
def test_tags_between_joined_mp3_files_cost_no_frame(saved, between):
    song = ffmpeg("-f", "lavfi", "-i", "sine=d=0.3", *BARE_MP3, "-f", "mp3", "-")
    expected = read(saved(song, song))[0]
    samples, _, lost, _ = read(saved(song, between, song))
    np.testing.assert_array_equal(samples, expected)
    assert "damaged" not in lost
    assert ("between its frames" in lost) == (between == ID3V1)


@pytest.mark.parametrize("kind", ["ac3", "eac3", "adts"])
@pytest.mark.sampled(1)
def test_a_stereo_start_does_not_narrow_a_surround_programme(saved, kind):
    source = "-f", "lavfi", "-i", "sine=d=0.3:r=48000"
    start, rest = (ffmpeg(*source, "-ac", count, "-f", kind, "-") for count in (2, 6))
    samples, _, lost, _ = read(saved(start, rest))
    assert (samples[2000:10_000].std(axis=0) > 0.01).tolist() == [True] * 2 + [False] * 4
    assert (samples[-10_000:-2000].std(axis=0) > 0.01).tolist() == [0, 0, 1, 0, 0, 0]
    assert "converted to 6 channels" in lost


@pytest.mark.parametrize("stale", [False, True])
@pytest.mark.parametrize(
    ("kind", "subtype"),
    [
        *((kind, "PCM_16") for kind in ("AIFF", "CAF", "AU", "WAV", "W64", "RF64")),
        *(("AIFF", "FLOAT"), ("CAF", "PCM_24"), ("WAV", "IMA_ADPCM")),
    ],
)
def test_an_unfinished_recording_is_rescued_whole(tmp_path, kind, subtype, stale):
    whole, crashed = tmp_path / "whole", tmp_path / "crashed"
    with soundfile.SoundFile(whole, "w", 48_000, 1, subtype, format=kind) as file:
        file.write(noise(4089))
        if stale:  # SFC_UPDATE_HEADER_NOW
            soundfile._snd.sf_command(file._file, 0x1060, soundfile._ffi.NULL, 0)
        file.write(noise(4 * 4089, seed=1))  # whole blocks of ADPCM
        shutil.copy(whole, crashed)
    samples, _, lost, said = read(crashed)
    np.testing.assert_array_equal(samples, samples_of(whole))
    assert not lost
    assert "unfinished" in said or not stale  # before that, a header may state no length at all


def test_flac_is_read_past_a_length_that_is_too_small(saved):
    data = coded(noise(20_000), kind="FLAC")
    samples, _, lost, said = read(saved(data[:22], (8192).to_bytes(4), data[26:]))
    np.testing.assert_array_equal(samples, plain(data))
    assert (lost, "unfinished" in said) == ("", True)


@pytest.mark.parametrize("kind", ["wav", "aiff", "caf", "flac", "ogg", "m4a", "wv", "mp3", "mka"])
def test_junk_before_a_header_is_passed_and_told(healthy, saved, kind):
    expected = read(saved(healthy[kind]))[0]
    samples, _, lost, _ = read(saved(JUNK, healthy[kind]))
    np.testing.assert_array_equal(samples, expected)
    assert "neither audio nor tags before" in lost
    for harmless in bytes(700), id3v2(), id3v2() + id3v2() + bytes(9):
        samples, _, lost, _ = read(saved(harmless, healthy[kind]))
        np.testing.assert_array_equal(samples, expected)
        assert not lost


def test_junk_before_a_header_is_passed_in_a_pipe(healthy, tmp_path):
    with piped(JUNK + healthy["flac"], tmp_path) as pipe:
        samples, _, lost, _ = read(pipe)
    np.testing.assert_array_equal(samples, plain(healthy["flac"]))
    assert f"{len(JUNK)} bytes" in lost


def monkeys_audio(frames):
    """One frame of Monkey's Audio 3.99 that is flagged as silent, in stereo at 44.1 kHz."""
    body = struct.pack("<II", 1 << 31, 3) + bytes(24)
    sizes = struct.pack("<7I", 52, 24, 4, 0, len(body), 0, 0)
    header = struct.pack("<HHIIIHHI", 2000, 0, 73_728, frames, 1, 16, 2, 44_100)
    return b"MAC " + struct.pack("<HH", 3990, 0) + sizes + bytes(16) + header + b"P\0\0\0" + body


def test_monkeys_audio_is_read_behind_an_id3_tag(saved):
    samples, rate_hz, lost, _ = read(saved(id3v2(), monkeys_audio(5000)))
    assert (samples.shape, rate_hz, lost) == ((5000, 2), 44_100, "")


@pytest.mark.parametrize("kind", ["wav", "aiff", "caf", "au", "flac", "ogg", "mp3", "aac", "ac3"])
@pytest.mark.sampled(3)
def test_after_the_audio_junk_is_told_and_tags_are_not(healthy, saved, kind):
    expected = read(saved(healthy[kind]))[0]
    padding = [] if kind == "ac3" else [bytes(300)]  # which costs AC-3 a frame, and that is told
    for harmless in ID3V1, ape_tag(), ape_tag() + ID3V1, *padding:
        samples, _, lost, _ = read(saved(healthy[kind], harmless))
        np.testing.assert_array_equal(samples, expected)
        assert not lost
    samples, _, lost, _ = read(saved(healthy[kind], JUNK))
    np.testing.assert_array_equal(samples[:23_000], expected[:23_000])
    assert lost


@pytest.mark.parametrize("kind", ["wav", "w64", "aiff", "caf", "au"])
def test_a_second_file_behind_the_first_is_told(healthy, saved, kind):
    samples, _, lost, _ = read(saved(healthy[kind], healthy[kind]))
    np.testing.assert_array_equal(samples, plain(healthy[kind]))
    assert "left out" in lost


@pytest.mark.parametrize("pad", [b"", b"\0", b"\1", b" ", b"A", b"\xff"])
def test_any_padding_or_none_may_follow_a_chunk_of_odd_size(tmp_path, saved, pad):
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 8000, 8000, 1, 8))
    odd = [(b"iXML", b"<BWFXML/>"), (b"data", b"\1\2\3"), (b"mine", b"x" * 65), (b"cue ", b"y")]
    body = b"WAVE" + form + b"".join(chunk(*each)[:-1] + pad for each in odd)
    with collect_notices() as said, open_audio(saved(chunk(b"RIFF", body))) as audio:
        assert (128 * audio.read(9)).ravel().tolist() == [-127, -126, -125]
        assert audio.decoder.chunks[1:] == [odd[0], *odd[2:]]
    assert not said
    with piped(chunk(b"RIFF", body), tmp_path) as pipe:
        samples, _, lost, _ = read(pipe)
    assert (len(samples), "save it to a file" in lost) == (3, True)


@pytest.mark.parametrize(("kind", "order"), [("aiff", ">"), ("wav", "<")])
def test_a_chunk_with_an_odd_name_hides_no_missing_end(healthy, saved, kind, order):
    data = healthy[kind]
    whole = chunk(data[:4], data[8:12] + chunk(b"odd!", b"text", order) + data[12:], order)
    assert read(saved(whole))[2:] == ("", "")
    assert "cut short" in read(saved(whole[:-9000]))[2]


VIDEO = "-f", "lavfi", "-i", "color=s=16x16:d=0.3"
SOUND = "-f", "lavfi", "-i", "sine=d=0.3"


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("a.ogg", (*VIDEO, "-c:v", "libtheora", "-c:a", "libvorbis"), "video"),
        ("a.m4a", (*VIDEO, "-c:v", "mpeg4", "-f", "mp4"), "video"),
        ("a.m4a", (*SOUND, "-map", 0, "-map", 1), "2 sound tracks"),
        ("a.ogg", (*SOUND, "-map", 0, "-map", 1), "2 sound tracks"),
        ("a.m4a", ("-i", "a.srt", "-c:s", "mov_text", "-f", "mp4"), "subtitles"),
        ("a.mka", ("-attach", "a.srt", "-metadata:s:t", "mimetype=text/plain"), "attached file"),
        ("a.mov", (*VIDEO, "-c:v", "mpeg4", "-timecode", "01:00:00:00"), "stream of data"),
    ],
)
@pytest.mark.sampled(2)
def test_other_streams_are_told_on_opening(tmp_path, monkeypatch, name, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.srt").write_text("1\n00:00:00,000 --> 00:00:00,200\nHello\n")
    ffmpeg(*SOUND, *arguments, name)
    with collect_notices() as said, open_audio(name):
        assert [type(each) for each in said if words in each] == [Loss]


def test_chapters_and_a_cover_are_no_streams(tmp_path):
    chapters = tmp_path / "chapters"
    chapters.write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=2\ntitle=One\n")
    ffmpeg(*VIDEO, "-frames", 1, tmp_path / "a.png")
    cover = "-map", 0, "-map", 2, "-c:v", "copy", "-disposition:v", "attached_pic"
    ffmpeg(*SOUND, "-i", chapters, "-i", tmp_path / "a.png", *cover, tmp_path / "a.m4b")
    assert read(tmp_path / "a.m4b")[2:] == ("", "")


def test_a_tag_that_is_not_utf8_does_not_stop_ffmpeg(cli, saved):
    data = ffmpeg(*SOUND, "-metadata", "title=cafX", "-write_crc32", 0, "-f", "matroska", "-")
    assert cli("eq", saved(data.replace(b"cafX", b"caf\xe9")), "-o", "out.flac").status == 0
    assert soundfile.SoundFile("out.flac").title.startswith("caf")


def test_alac_in_caf_keeps_its_last_frames(tmp_path):
    samples = np.int16(32_768 * noise(20_001))
    with av.open(tmp_path / "a.caf", "w") as container:
        stream = container.add_stream("alac", 48_000, layout="mono", format="s16p")
        frame = av.AudioFrame.from_ndarray(samples.T, "s16p", "mono")
        frame.sample_rate, frame.pts = 48_000, 0
        container.mux(stream.encode(frame) + stream.encode(None))
    np.testing.assert_array_equal(read(tmp_path / "a.caf")[0], samples / 32_768)


def test_a_gap_in_time_is_told(tmp_path):
    ffmpeg(*SOUND, "-af", "asetpts='PTS+gt(T,0.1)/TB'", "-c:a", "flac", tmp_path / "a.mka")
    assert "gaps of 1.0 s" in read(tmp_path / "a.mka")[2]


@pytest.mark.parametrize("kind", ["flac", "ogg", "opus", "oga", "mp3", "aac", "ac3", "wv", "m4a"])
@pytest.mark.sampled(3)
def test_no_damage_shortens_the_audio_unsaid(healthy, saved, kind):
    data, random = healthy[kind], np.random.default_rng(0)
    whole = len(read(saved(data))[0])
    for _ in range(12):
        start, size = random.integers(300, len(data) - 900), random.integers(1, 900)
        filling = [b"", bytes(size), random.bytes(size)][random.integers(3)]
        try:
            samples, _, lost, _ = read(saved(data[:start], filling, data[start + size :]))
        except InputError:
            continue
        assert lost or len(samples) >= whole, (start, size, len(filling))


class WindowsPipe(io.FileIO):
    """Says that it can seek, and does not (CPython issue 86768)."""

    def seekable(self):
        return True

    def seek(self, offset, whence=0):
        return offset


@pytest.mark.parametrize("kind", ["wav", "flac"])
@pytest.mark.parametrize("on_clip", ["lower", "limit"])
def test_a_pipe_that_claims_to_seek_comes_whole(cli, tmp_path, monkeypatch, healthy, kind, on_clip):
    monkeypatch.setattr(reader, "open", lambda path, *_, **__: WindowsPipe(path), raising=False)
    with piped(healthy[kind], tmp_path) as pipe:
        assert cli("eq", pipe, "-o", "out.wav", "--on-clip", on_clip).status == 0
    np.testing.assert_array_equal(samples_of("out.wav"), plain(healthy[kind]))

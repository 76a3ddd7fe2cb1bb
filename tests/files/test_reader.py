import os
import socket
import struct
import sys
import tracemalloc

import numpy as np
import pytest
import soundfile

from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices
from audiofx.files.reader import open_audio
from fifo import piped
from media import chunk, decoded, ffmpeg, read_audio, samples_of, wav, with_chunks
from support import SHARED, noise

SAMPLES = sorted((SHARED / "samples" / "audio").glob("*/*")) or [SHARED / "missing"]
# ffmpeg takes big-endian WAV for little-endian or refuses it, and takes 24 bits in 32 for
# floats. libsndfile judges those.
NOT_FOR_FFMPEG = ("-be", "24bit-4byte")


def read_noting(path):
    with collect_notices() as said:
        return read_audio(path)[0], " ".join(said)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
@pytest.mark.sampled(2)
def test_every_sample_is_read_whole_and_passes_a_flat_equalizer_unchanged(cli, samples, path):
    ours, said = read_noting(path)
    assert bool(said) == ("early-eof" in path.name or "unfinalised" in path.name)
    if any(part in path.name for part in NOT_FOR_FFMPEG):
        theirs = samples_of(path)
    else:
        theirs = decoded(path, ours.shape[1])
    assert ours.shape == theirs.shape
    if path.suffix == ".ogg":  # two Vorbis decoders differ by the rounding of float32
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-6)
    else:
        assert cli("eq", path, "-o", f"out{path.suffix}", "--preset", "flat").status == 0
        np.testing.assert_array_equal(samples_of(f"out{path.suffix}"), theirs)


@pytest.mark.parametrize(
    ("name", "codec", "subtype"),
    [
        ("a.wav", "pcm_u8", "PCM_U8"),
        ("a.wav", "pcm_alaw", "ALAW"),
        ("a.wav", "pcm_s24le", "PCM_24"),
        ("a.wav", "adpcm_ms", None),
        ("a.w64", "pcm_f32le", "FLOAT"),
        ("a.w64", "pcm_s24le", "PCM_24"),
        ("a.caf", "pcm_s24be", "PCM_24"),
        ("a.caf", "alac", "ALAC_24"),
        ("a.aiff", "pcm_s16le", "PCM_16"),
        ("a.au", "pcm_mulaw", "ULAW"),
        ("a.m4a", "alac", "ALAC_24"),
        ("a.mka", "flac", "PCM_24"),
        ("a.oga", "flac", "PCM_24"),
        ("a.wv", "wavpack", "PCM_32"),
        ("a.mp3", "libmp3lame", None),
        ("a.wav", "libmp3lame", None),
        ("a.opus", "libopus", None),
    ],
)
@pytest.mark.sampled(2)
def test_formats_agree_with_ffmpeg(tmp_path, name, codec, subtype):
    path = tmp_path / name
    ffmpeg("-i", wav(tmp_path / "in.wav", 20_001, subtype="PCM_24"), "-c:a", codec, path)
    with collect_notices() as said, open_audio(path) as audio:
        assert (audio.rate_hz, audio.channels, audio.subtype) == (48_000, 2, subtype)
        ours = np.concatenate(list(audio.blocks(777)))
    assert not said
    # Lossy decoders need not agree to the bit; a shift of one frame would give errors of 0.1.
    np.testing.assert_allclose(ours, decoded(path, 2), rtol=0, atol=0 if subtype else 5e-3)


def test_the_sound_of_a_video_has_its_true_length(tmp_path):
    video = "-f", "lavfi", "-i", "color=s=16x16:d=1"
    ffmpeg(*video, "-i", wav(tmp_path / "in.wav", 48_000), "-c:v", "mpeg4", tmp_path / "a.mp4")
    ours, said = read_noting(tmp_path / "a.mp4")
    assert (len(ours), said) == (48_000, f"{tmp_path / 'a.mp4'} has video, left out.")
    np.testing.assert_allclose(ours, decoded(tmp_path / "a.mp4", 2)[:48_000], atol=1e-5)
    ffmpeg(*video, "-c:v", "mpeg4", tmp_path / "mute.mp4")
    with pytest.raises(InputError, match="no sound track"):
        read_audio(tmp_path / "mute.mp4")


def test_mp3_without_a_length_header_is_read_to_its_end(tmp_path):
    loud_then_silent = np.concatenate([noise(20_000, 2), np.zeros((80_000, 2))])
    soundfile.write(tmp_path / "in.wav", loud_then_silent, 48_000)
    ffmpeg("-i", tmp_path / "in.wav", "-q:a", 2, "-write_xing", 0, tmp_path / "a.mp3")
    ours, said = read_noting(tmp_path / "a.mp3")
    assert len(ours) == len(decoded(tmp_path / "a.mp3", 2)) > 100_000
    assert not said


def test_joined_ogg_files_are_read_whole(tmp_path):
    parts = [wav(tmp_path / f"{n}.ogg", 48_000, subtype="VORBIS").read_bytes() for n in range(2)]
    (tmp_path / "both.ogg").write_bytes(b"".join(parts))
    assert len(read_noting(tmp_path / "both.ogg")[0]) >= 96_000


@pytest.mark.parametrize(
    "name", ["A.WAV", "a.mp3", "none", "-x", "a b#%d?.ogg", "é曲.raw", "http:x"]
)
@pytest.mark.sampled(3)
def test_names_do_not_matter(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    expected = samples_of(wav(tmp_path / "in.wav"))
    ffmpeg("-i", "in.wav", "made.flac", "made.wv")
    for kind in "flac", "wv":
        os.replace(f"made.{kind}", name)
        np.testing.assert_array_equal(read_audio(name)[0], expected)


@pytest.mark.parametrize(
    "kind", ["wav", "w64", "flac", "aiff", "caf", "au", "ogg", "opus", "mp3", "m4a"]
)
@pytest.mark.sampled(2)
def test_a_truncated_file_gives_what_it_holds_with_a_warning(tmp_path, kind):
    whole, cut = tmp_path / f"whole.{kind}", tmp_path / f"cut.{kind}"
    ffmpeg("-i", wav(tmp_path / "in.wav", 200_000), "-movflags", "faststart", whole)
    cut.write_bytes(whole.read_bytes()[: whole.stat().st_size * 6 // 10])
    ours, said = read_noting(cut)
    assert "cut short" in said
    assert 90_000 < len(ours) < 130_000  # Ogg is cut at a page, which lasts a second
    np.testing.assert_allclose(ours[:90_000], read_audio(whole)[0][:90_000], rtol=0, atol=1e-6)


def test_flac_is_read_on_past_damage(tmp_path):
    path = wav(tmp_path / "a.flac", 200_000)
    expected, data = samples_of(path), bytearray(path.read_bytes())
    data[300_000:300_100] = bytes(100)
    path.write_bytes(data)
    ours, said = read_noting(path)
    assert "damaged" in said
    np.testing.assert_array_equal(ours[-50_000:], expected[-50_000:])


@pytest.mark.parametrize("stated", [0, 4000, 0x7FFF_F000, 0xFFFF_FFFF])
def test_a_wav_header_with_a_wrong_length_loses_nothing(tmp_path, stated):
    path = wav(tmp_path / "a.wav")
    expected, data = samples_of(path), bytearray(path.read_bytes())
    struct.pack_into("<I", data, 4, min(stated + 36, 0xFFFF_FFFF))
    struct.pack_into("<I", data, 40, stated)
    path.write_bytes(data)
    ours, said = read_noting(path)
    np.testing.assert_array_equal(ours, expected)
    assert ("unfinished" in said) == (stated < 10_000)
    if stated != 4000:
        with piped(data, tmp_path) as pipe:
            np.testing.assert_array_equal(read_audio(pipe)[0], expected)


@pytest.mark.parametrize(
    "tail", [b"TAG" + bytes(125), b"ID3\4" + b"x" * 9000, bytes(300), chunk(b"note", b"x" * 9001)]
)
def test_what_follows_the_audio_is_not_taken_for_audio(tmp_path, tail):
    path = wav(tmp_path / "a.wav")
    expected = samples_of(path)
    path.write_bytes(path.read_bytes() + tail)
    np.testing.assert_array_equal(read_noting(path)[0], expected)


@pytest.mark.parametrize("kind", ["wav", "flac", "ogg", "mp3", "au", "matroska"])
@pytest.mark.sampled(1)
def test_pipes_are_read(tmp_path, kind):
    data = ffmpeg("-i", wav(tmp_path / "in.wav", 100_000), "-f", kind, "-")
    (tmp_path / "saved").write_bytes(data)
    with piped(data, tmp_path) as pipe:
        ours, said = read_noting(pipe)
    np.testing.assert_allclose(ours, decoded(tmp_path / "saved", 2), rtol=0, atol=1e-5)
    assert not said


@pytest.mark.parametrize("kind", ["wav", "flac", "aiff", "ogg", "mp3"])
@pytest.mark.sampled(2)
def test_seeking_gives_the_very_samples_that_reading_does(tmp_path, kind):
    ffmpeg("-i", wav(tmp_path / "in.wav", 70_000), path := tmp_path / f"a.{kind}")
    whole = read_audio(path)[0]
    with open_audio(path, start_frame=66_000) as audio:
        np.testing.assert_array_equal(audio.read(5000), whole[66_000:])
        for frame in 10, 50_000, 10**12, 0:
            audio.seek(frame)
            np.testing.assert_array_equal(audio.read(100), whole[frame : frame + 100])


@pytest.mark.parametrize(
    ("channels", "rate_hz"), [(65_535, 48_000), (65, 48_000), (0, 48_000), (2, 0), (2, 2**32 - 1)]
)
def test_an_absurd_header_is_refused_in_little_memory(tmp_path, channels, rate_hz):
    data = bytearray(wav(tmp_path / "a.wav").read_bytes())
    struct.pack_into("<HI", data, 22, channels, rate_hz)
    struct.pack_into("<I", data, 40, 0xF000_0000)
    (tmp_path / "a.wav").write_bytes(data)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"claims .*; audiofx takes (1 to 64|8000 to 384000)"):
            read_audio(tmp_path / "a.wav")
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_a_chunk_that_claims_gigabytes_costs_nothing(tmp_path):
    path = with_chunks(wav(tmp_path / "a.wav"), b"iXML\xf0\xff\xff\xff")
    assert len(read_noting(path)[0]) == 4800


@pytest.mark.skipif(sys.platform == "win32", reason="uses paths as addresses")
def test_playlists_are_not_followed(tmp_path):
    ffmpeg("-i", wav(tmp_path / "in.wav"), tmp_path / "in.mp3")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/in.mp3"
        for place in address, tmp_path / "in.mp3":
            hls = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{place}\n#EXT-X-ENDLIST\n"
            for text in hls, f"ffconcat version 1.0\nfile {place}\n":
                (tmp_path / "list.m3u8").write_text(text)
                with pytest.raises(InputError, match="not audio"):
                    read_audio(tmp_path / "list.m3u8")
        with pytest.raises(InputError, match="No such file"):
            read_audio(address)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", ["wav", "w64", "flac", "aiff", "caf", "ogg", "mp3", "m4a"])
def test_damaged_headers_give_audio_or_a_sentence(cli, tmp_path, kind):
    tags = "-metadata", "title=T", "-movflags", "faststart"
    ffmpeg("-i", wav(tmp_path / "in.wav", 3000), *tags, f"a.{kind}")
    good, random = (tmp_path / f"a.{kind}").read_bytes(), np.random.default_rng(0)
    for _ in range(25):
        data = bytearray(good[: random.integers(1, 600)] if random.random() < 0.2 else good)
        for place in random.integers(0, min(len(data), 900 if kind == "m4a" else 150), 2):
            data[place] = random.choice([0, 1, 127, 255])
        (tmp_path / "bad").write_bytes(data)
        status, _, err = cli("eq", "bad", "-o", f"out.{kind}", "--force")
        assert status == 0 or (status == 1 and len(err.splitlines()) == 1), err

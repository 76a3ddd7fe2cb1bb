import re
import struct
import subprocess
import wave

import pytest
import soundfile
from mutagen import apev2, id3

from media import (
    chunk,
    chunks_of,
    copy,
    copy_noting,
    decoded,
    ffmpeg,
    options_for,
    probe,
    tags_of,
    wav,
    with_chunks,
)
from support import need

TAGS = {
    "title": "Café 曲 = [b]1[/b]",
    "artist": "Søren",
    "album": "Two; halves",
    "album_artist": "Various",
    "date": "2020-01-02",
    "genre": "Jazz",
    "track": "3/12",
    "disc": "1/2",
    "comment": "one\ntwo",
    "composer": "Anon",
    "copyright": "© 2020",
}
IN_WAV_LIST = ("title", "artist", "album", "date", "genre", "track", "comment", "copyright")
LEVELS = {"REPLAYGAIN_TRACK_GAIN": "-3 dB", "R128_TRACK_GAIN": "5", "iTunNORM": "0"}
SLOW = pytest.mark.exhaustive
KINDS = ["flac", "mp3", "m4a", "ogg", "opus", "aiff", "wav"]


def cover_of(path):
    return ffmpeg("-i", path, "-map", "0:v", "-c", "copy", "-f", "image2pipe", "-")


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    """A folder with the same tags and cover in three formats, as ffmpeg writes them."""
    folder = tmp_path_factory.mktemp("tagged")
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=300x300", "-frames:v", 1, folder / "cover.png")
    inputs = "-i", wav(folder / "in.wav"), "-i", folder / "cover.png"
    cover = "-map", 0, "-map", 1, "-c:v", "copy", "-disposition:v", "attached_pic"
    outputs = [(*cover, *options_for(TAGS | LEVELS), folder / f"a.{kind}") for kind in KINDS[:3]]
    ffmpeg(*inputs, *(word for output in outputs for word in output))
    return folder


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "first", ["flac", *(pytest.param(kind, marks=SLOW) for kind in KINDS[1:3])]
)
@pytest.mark.sampled(1)
def test_tags_and_cover_cross_formats_and_back(tagged, tmp_path, first, kind):
    middle, last = tmp_path / f"b.{kind}", tmp_path / "c.flac"
    assert not copy_noting(tagged / f"a.{first}", middle)
    assert not copy_noting(middle, last)
    for path in middle, last:
        found = tags_of(path)
        # ffprobe shows one of a WAV's two kinds of tag; the way back shows the other.
        wanted = IN_WAV_LIST if path.suffix == ".wav" else TAGS
        assert {key: found.get(key) for key in wanted} == {key: TAGS[key] for key in wanted}
        assert cover_of(path) == (tagged / "cover.png").read_bytes()
        assert not re.search(rb"(?i)replaygain|r128|itunnorm", path.read_bytes())


@pytest.mark.parametrize("kind", ["wav", "caf", "mka", "wv", "opus"])
@pytest.mark.sampled(1)
def test_tags_of_other_writers_are_read(tmp_path, kind):
    tags = {key: TAGS[key] for key in ("title", "artist", "album", "track")}
    ffmpeg("-i", wav(tmp_path / "in.wav"), *options_for(tags), tmp_path / f"a.{kind}")
    assert not copy_noting(tmp_path / f"a.{kind}", tmp_path / "b.caf")
    assert tags.items() <= tags_of(tmp_path / "b.caf").items()
    assert soundfile.info(tmp_path / "b.caf").frames == len(decoded(tmp_path / f"a.{kind}", 2))


def test_flac_keeps_spelling_order_repeats_and_picture_blocks(samples, tmp_path):
    def metaflac(*arguments):
        return subprocess.run(
            [need("metaflac"), *arguments], check=True, capture_output=True
        ).stdout

    source = tmp_path / "a.flac"
    source.write_bytes((samples / "audio/formats/flac_cover_jpg.flac").read_bytes())
    metaflac(*(f"--set-tag={t}" for t in ("Artist=A", "odd key=", "ARTIST=B")), source)
    (tmp_path / "cue").write_text('FILE "a" WAVE\n TRACK 01 AUDIO\n  INDEX 01 00:00:00\n')
    metaflac(f"--import-cuesheet-from={tmp_path / 'cue'}", source)
    assert not copy_noting(source, tmp_path / "b.flac")
    for question in "--export-tags-to=-", "--export-picture-to=-", "--export-cuesheet-to=-":
        before, after = (metaflac(question, tmp_path / name) for name in ("a.flac", "b.flac"))
        assert before.replace(b"a.flac", b"b.flac") == after != b""
    assert "cue sheet" in copy_noting(source, tmp_path / "b.wav")


def test_id3_keeps_its_version_and_frames_that_have_no_name_elsewhere(tmp_path):
    ffmpeg("-i", wav(tmp_path / "in.wav"), source := tmp_path / "a.mp3")
    tag = id3.ID3()
    tag.add(id3.POPM(email="me", rating=200, count=7))
    tag.add(id3.TYER(text="1999"))
    tag.add(id3.TPE1(encoding=1, text="AC/DC"))
    tag.add(id3.RVA2(desc="track", channel=1, gain=-3, peak=0.5))
    tag.save(source, v2_version=3)
    assert not copy_noting(source, tmp_path / "b.mp3")
    after = id3.ID3(tmp_path / "b.mp3", translate=False)
    assert after.version == (2, 3, 0)
    assert set(after) == {"POPM:me", "TYER", "TPE1"}
    assert (after["POPM:me"].rating, str(after["TPE1"])) == (200, "AC/DC")
    assert "POPM" in copy_noting(source, tmp_path / "b.flac")


def test_stray_ape_and_id3_tags_are_taken_along(tmp_path):
    ffmpeg("-i", wav(tmp_path / "in.wav"), tmp_path / "a.mp3", tmp_path / "a.flac")
    ape, tag = apev2.APEv2(), id3.ID3()
    ape["Artist"], ape["MP3GAIN_MINMAX"] = "Stray", "1,2"
    ape.save(tmp_path / "a.mp3")
    tag.add(id3.TPE1(text="Stray"))
    tag.save(tmp_path / "a.flac")
    for kind in "mp3", "flac":
        assert not copy_noting(tmp_path / f"a.{kind}", tmp_path / f"b.{kind}")
        found = tags_of(tmp_path / f"b.{kind}")
        assert (found["artist"], set(found)) == ("Stray", {"artist", "encoder"})


@pytest.mark.parametrize("command", ["eq", "vocode", "filter --type lowpass --order 2 --edges 1k"])
@pytest.mark.sampled(1)
def test_every_command_keeps_tags_and_cover(cli, tagged, command):
    assert cli(*command.split(), tagged / "a.flac", "-o", "out.mp3").status == 0
    assert TAGS.items() <= tags_of("out.mp3").items()
    assert cover_of("out.mp3") == (tagged / "cover.png").read_bytes()


def test_odd_values_survive_formats_with_typed_fields(tmp_path):
    tags = {"date": "Summer of 69", "track": "A1", "mood": "calm", "mine": "yes"}
    ffmpeg("-i", wav(tmp_path / "in.wav"), *options_for(tags), tmp_path / "a.flac")
    for source, target in ("a.flac", "b.mp3"), ("b.mp3", "c.m4a"), ("c.m4a", "d.flac"):
        assert not copy_noting(tmp_path / source, tmp_path / target)
    assert tags.items() <= tags_of(tmp_path / "d.flac").items()


@pytest.mark.parametrize("kind", ["m4b", "mp3", "opus"])
@pytest.mark.sampled(1)
def test_chapters_are_kept(tmp_path, kind):
    marks = [(0, 400, "One"), (400, 1000, "Twö")]
    lines = [f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={a}\nEND={b}\ntitle={t}\n" for a, b, t in marks]
    (tmp_path / "marks").write_text(";FFMETADATA1\n" + "".join(lines), "utf-8")
    ffmpeg("-i", wav(tmp_path / "in.wav", 48_000), "-i", tmp_path / "marks", tmp_path / "a.m4b")
    copy(tmp_path / "a.m4b", tmp_path / f"b.{kind}")
    copy(tmp_path / f"b.{kind}", tmp_path / "c.m4a")
    for name in f"b.{kind}", "c.m4a":
        found = [
            (float(c["start_time"]), c["tags"]["title"]) for c in probe(tmp_path / name)["chapters"]
        ]
        assert found == [(0, "One"), (0.4, "Twö")]


@pytest.mark.parametrize("name", ["bwf_protools.wav", "wav_cues_zoom.wav"])
def test_broadcast_and_cue_chunks_are_kept_byte_for_byte(samples, tmp_path, name):
    source = samples / "audio/formats" / name
    assert not copy_noting(source, tmp_path / "out.wav")
    before, after = chunks_of(source), chunks_of(tmp_path / "out.wav")
    for key in {b"bext", b"cue ", b"list", b"umid", b"regn"} & set(before):
        assert after[key] == before[key]
    assert tags_of(tmp_path / "out.wav")["time_reference"] == tags_of(source)["time_reference"]
    assert "broadcast data" in copy_noting(source, tmp_path / "out.flac")


def test_only_the_loudness_leaves_broadcast_data_and_ixml(samples, tmp_path):
    source = samples / "audio/formats/bwf_nuendo_5.1.wav"
    copy(source, tmp_path / "out.wav", 0.5)
    before, after = chunks_of(source), chunks_of(tmp_path / "out.wav")
    unset = struct.pack("<5h", *[0x7FFF] * 5)
    assert after[b"bext"] == before[b"bext"][:412] + unset + before[b"bext"][422:]
    lines = before[b"iXML"].splitlines()
    true = [line for line in lines if b"LOUDNESS" not in line and b"TRUE_PEAK" not in line]
    assert len(true) == len(lines) - 5
    assert after[b"iXML"].splitlines() == true


def test_loops_are_kept_in_wav_and_aiff(tmp_path):
    loops = {b"smpl": bytes(range(60)), b"inst": b"\x3c\0\0\0\x7f\1\x7f"}
    source = with_chunks(
        wav(tmp_path / "a.wav", 4801, 1, "PCM_24"), *(chunk(*each) for each in loops.items())
    )
    copy(source, tmp_path / "b.wav")
    assert loops.items() <= chunks_of(tmp_path / "b.wav").items()
    with wave.open(str(tmp_path / "b.wav")) as simplest_reader:
        assert simplest_reader.getnframes() == 4801
    marks = {b"MARK": b"\0\1\0\1\0\0\0\x09\1a", b"NAME": b"odd"}
    source = with_chunks(wav(tmp_path / "a.aiff"), *(chunk(*each, ">") for each in marks.items()))
    assert not copy_noting(source, tmp_path / "b.aiff")
    assert marks.items() <= chunks_of(tmp_path / "b.aiff").items()
    assert "markers" in copy_noting(source, tmp_path / "c.wav")


@pytest.mark.parametrize("kind", ["wav", "w64", "flac", "aiff", "caf"])
@pytest.mark.parametrize(
    ("layout", "channels"),
    [
        ("5.1", 6),
        *(pytest.param(*each, marks=SLOW) for each in [("5.1(side)", 6), ("7.1", 8), ("2.1", 3)]),
    ],
)
@pytest.mark.sampled(1)
def test_the_channel_mask_is_kept(tmp_path, kind, layout, channels):
    plain = wav(tmp_path / "in.wav", channels=channels)
    ffmpeg("-i", plain, "-af", f"channelmap=channel_layout={layout}", tmp_path / "a.wav")
    copy_noting(tmp_path / "a.wav", tmp_path / f"b.{kind}")
    copy_noting(tmp_path / f"b.{kind}", tmp_path / "c.wav")
    assert probe(tmp_path / f"b.{kind}")["streams"][0]["channel_layout"] == layout
    assert chunks_of(tmp_path / "c.wav")[b"fmt "] == chunks_of(tmp_path / "a.wav")[b"fmt "]
    assert soundfile.info(tmp_path / f"b.{kind}").frames == 4800


def test_ambisonic_wav_stays_ambisonic(tmp_path):
    source = wav(tmp_path / "a.wav", channels=4, format="WAVEX")
    b_format = bytes(4) + bytes.fromhex("010000002107d3118644c8c1ca000000")
    plain = chunks_of(source)[b"fmt "]
    source.write_bytes(source.read_bytes().replace(plain, plain[:20] + b_format))
    assert not copy_noting(source, tmp_path / "b.wav")
    assert chunks_of(tmp_path / "b.wav")[b"fmt "][20:] == b_format
    assert "layout" in copy_noting(source, tmp_path / "b.flac")


def test_what_a_format_cannot_hold_is_told(tagged, tmp_path):
    assert "lacks its tags, cover art." in copy_noting(tagged / "a.flac", tmp_path / "b.w64")
    assert "lacks its cover art." in copy_noting(tagged / "a.flac", tmp_path / "b.caf")
    tracks = wav(tmp_path / "tracks.wav", channels=6)
    assert "Channel 4" in copy_noting(tracks, tmp_path / "b.opus")


def test_damaged_tags_do_not_stop_the_audio(tmp_path):
    source = with_chunks(wav(tmp_path / "a.wav"), chunk(b"id3 ", b"ID3\x09\0\0\0\0\0\x10"))
    assert "damaged" in copy_noting(source, tmp_path / "b.flac")
    assert soundfile.info(tmp_path / "b.flac").frames == 4800

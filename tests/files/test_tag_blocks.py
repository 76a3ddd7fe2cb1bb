"""Every block of tags in a file is carried, or named."""

import struct
import zlib

import pytest
import soundfile
from mutagen import apev2, flac, id3, mp4

import tagging
from audiofx.common.notices import Loss, collect_notices
from media import (
    chunk,
    chunks_of,
    copy,
    copy_noting,
    ffmpeg,
    options_for,
    probe,
    tags_of,
    wav,
    with_chunks,
)
from tagging import JPEG, box, frame, id3v1, id3v2, item, text


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """The bytes of a short file in each format, without tags."""
    folder = tmp_path_factory.mktemp("bare")
    outputs = {"mp3": ("-id3v2_version", 0), "flac": (), "m4a": (), "ogg": ()}
    words = [w for k, more in outputs.items() for w in (*more, "-bitexact", folder / f"a.{k}")]
    ffmpeg("-i", wav(folder / "a.wav", 48_000), *words)
    return {kind: (folder / f"a.{kind}").read_bytes() for kind in (*outputs, "wav")}


@pytest.fixture
def through(tmp_path):
    """Process these bytes into a format, and return the output and the losses that were told."""

    def run(data, kind):
        (tmp_path / "source").write_bytes(data)
        with collect_notices() as said:
            copy(tmp_path / "source", target := tmp_path / f"out.{kind}", 0.5, force=True)
        return target, " ".join(each for each in said if isinstance(each, Loss))

    return run


def chapter(number, title, *more):
    times = struct.pack(">4I", 300 * number, 300 * number + 300, 2**32 - 1, 2**32 - 1)
    return frame("CHAP", b"c%d\0" % number + times + text("TIT2", title) + b"".join(more))


@pytest.mark.parametrize("middle", ["mp3", "flac"])
@pytest.mark.sampled(1)
def test_chapters_are_stored_in_order_of_time(bare, through, middle):
    titles = ["A long introduction", "Part one", "End"]
    tag = id3v2(*(chapter(number, titles[number]) for number in (2, 0, 1)))
    out, lost = through(through(tag + bare["mp3"], middle)[0].read_bytes(), "mp3")
    assert not lost
    found = [(c["start"], c["tags"]["title"]) for c in probe(out)["chapters"]]
    assert found == list(zip((0, 300, 600), titles, strict=True))


def test_what_else_a_chapter_has_is_kept_or_named(bare, through):
    link = frame("WXXX", b"\0\0http://example.org")
    source = id3v2(chapter(0, "One", link), chapter(9, "Late")) + bare["mp3"]
    out, lost = through(source, "mp3")
    assert link in out.read_bytes()
    assert not lost
    assert (
        "chapters' pictures and links, chapter ends, chapters past the end"
        in through(source, "m4a")[1]
    )


def test_a_first_chapter_that_starts_late_does_so_in_m4a(bare, through):
    out, _ = through(id3v2(chapter(1, "One")) + bare["mp3"], "m4a")
    assert [float(each["start_time"]) for each in probe(out)["chapters"]] == [0, 0.3]


def test_a_chapters_link_follows_it_to_its_new_number(bare, through):
    lines = b"CHAPTER000=00:00:00.5", b"CHAPTER000URL=late", b"CHAPTER001=00:00:00.0"
    out, _ = through(tagging.with_blocks(bare["flac"], (4, tagging.comments(*lines))), "flac")
    found = flac.FLAC(out)
    assert (found["CHAPTER002"], found["CHAPTER002URL"]) == (["00:00:00.500"], ["late"])


@pytest.mark.parametrize("version", [3, 4])
def test_mp3_keeps_every_frame_and_its_id3v1_byte_for_byte(bare, through, version):
    names = ["TIT2", "TSOP", "TSOA", "TSOT", "TMOO", "TSST", "TRDA", "TDRL", "TZZZ", "TPE1", "TPE1"]
    frames = [text(name, f"value {number}", version) for number, name in enumerate(names)]
    frames += [frame(name, b"\x09odd", version) for name in ("NCON", "EQUA", "APIC", "TALB")]
    tag, old = id3v2(*frames, version=version), id3v1("value 0")
    out, lost = through(tag + bare["mp3"] + old, "mp3")
    assert not lost
    assert out.read_bytes().startswith(tag)
    assert out.read_bytes().endswith(old)
    out, lost = through(tag + bare["mp3"] + old, "flac")
    assert "its NCON tag, EQUA tag, APIC tag, TALB tag." in lost
    assert sorted(value for _, value in flac.FLAC(out).tags) == sorted(
        f"value {number}" for number in range(len(names))
    )


def test_id3v22_becomes_id3v23(bare, through):
    frames = text("TT2", "Old", 2), text("TYE", "1999", 2), text("TDA", "3112", 2)
    more = frame("PIC", b"\0JPG\3\0" + JPEG, 2), frame("PCS", bytes(4), 2), text("TSP", "Sort", 2)
    out, lost = through(id3v2(*frames, *more, version=2) + bare["mp3"], "mp3")
    tag = id3.ID3(out)
    assert (lost, tag.version, tag["TIT2"], tag["TSOP"]) == ("", (2, 3, 0), "Old", "Sort")
    assert (tag["APIC:"].mime, tag["APIC:"].data, "PCST" in tag) == ("image/jpeg", JPEG, True)
    assert tags_of(through(out.read_bytes(), "flac")[0])["date"] == "1999-12-31"
    assert "XYZ" in through(id3v2(text("XYZ", "?", 2), version=2) + bare["mp3"], "mp3")[1]


TITLE = b"\0" + 200 * b"\xff"
STUFFED = TITLE.replace(b"\xff", b"\xff\0")


@pytest.mark.parametrize(
    "tag",
    [
        id3v2(frame("TIT2", TITLE, 3).replace(TITLE, STUFFED), version=3, flags=0x80),
        id3v2(frame("TIT2", STUFFED), flags=0x80),
        id3v2(frame("TIT2", tagging.syncsafe(201) + STUFFED, flags=3)),
        id3v2(frame("TIT2", (201).to_bytes(4) + zlib.compress(TITLE), 3, 0x80), version=3),
        id3v2(frame("TIT2", b"\x81" + TITLE, flags=0x40)),
        id3v2(b"\0\0\0\6" + bytes(6), frame("TIT2", TITLE, 3), version=3, flags=0x40),
        id3v2(frame("TIT2", TITLE, 3), bytes(99)),
        id3v2(frame("TIT2", TITLE), bytes(20), b"remains"),
    ],
    ids=[
        "unsync3",
        "unsync4",
        "length",
        "compressed",
        "grouped",
        "extended",
        "plain-sizes",
        "remains",
    ],
)
def test_every_way_to_store_a_frame_is_read(bare, through, tag):
    out, lost = through(tag + bare["mp3"], "mp3")
    out, more = through(out.read_bytes(), "flac")
    assert (lost + more, flac.FLAC(out)["TITLE"]) == ("", [200 * "ÿ"])


@pytest.mark.parametrize("place", ["next", "padded", "joined", "end"])
def test_a_second_id3_tag_fills_the_first_and_keeps_what_differs(bare, through, place):
    frames = (
        text("TIT2", "Other"),
        text("TALB", "Second"),
        frame("APIC", b"\0image/jpeg\0\3\0" + JPEG),
    )
    second, audio = id3v2(*frames, flags=0x10 * (place == "end")), bare["mp3"]
    rest = {
        "next": second + audio,
        "padded": bytes(100) + second + audio,
        "joined": audio + second + audio,
        "end": audio + second,
    }
    source = id3v2(text("TIT2", "First", 3), version=3) + rest[place]
    out, lost = through(source, "mp3")
    tag = id3.ID3(out)
    assert (tag["TIT2"], tag["TALB"], tag["APIC:"].data) == ("First", "Second", JPEG)
    assert (out.read_bytes().count(JPEG), out.read_bytes().count(b"Other")) == (1, 1)
    assert "tag" not in lost
    assert "second TITLE tag" in through(source, "flac")[1]


def test_the_tags_at_the_end_of_an_mp3_are_kept(bare, through):
    items = {"Cover Art (Back)": b"c.jpg\0" + JPEG, "Artist": "A\0B", "Blob": b"\1\2"}
    old = tagging.lyrics3("La la") + id3v1("Old", "A/B", 7, 8)
    source = bare["mp3"] + tagging.apev2(items | {"REPLAYGAIN_TRACK_GAIN": "1 dB"}) + old
    out, lost = through(source, "mp3")
    assert (lost, set(apev2.APEv2(out))) == ("", set(items))
    assert out.read_bytes().endswith(old)
    out, lost = through(source, "flac")
    found = flac.FLAC(out)
    assert lost.endswith("lacks its tag 'Blob'.")
    assert [(each.type, each.data) for each in found.pictures] == [(4, JPEG)]
    wanted = {"artist": ["A", "B"], "lyrics": ["La la"], "title": ["Old"], "tracknumber": ["7"]}
    assert dict(found) == wanted | {"genre": ["Jazz"]}


def test_a_short_copy_in_id3v1_is_no_second_tag(bare, through):
    title = "Déjà vu, all over again and again and again"
    frames = text("TIT2", title), text("TRCK", "03/12"), text("TCON", "Shoegaze")
    source = id3v2(*frames) + bare["mp3"] + id3v1("D?j? vu, all over again and ag", "", 3, 12)
    out, lost = through(source, "flac")
    assert (lost, flac.FLAC(out)["TITLE"]) == ("", [title])


def test_flac_keeps_every_block(bare, through):
    first, second = tagging.comments(b"TITLE=Caf\xe9"), tagging.comments(b"ALBUM=Second")
    blocks = (4, first), (2, b"testdata"), (4, second), (99, b"future")
    stray = id3v2(text("TPE1", "Stray"), frame("PRIV", b"me\0mine"))
    source = stray + tagging.with_blocks(bare["flac"], *blocks)
    out, lost = through(source, "flac")
    found = flac.FLAC(out)
    assert dict(found) == {"title": ["Café"], "album": ["Second"], "artist": ["Stray"]}
    assert [b.data for b in found.metadata_blocks if b.code in (2, 99)] == [b"testdata", b"future"]
    assert (lost, list(id3.ID3(out))) == ("", ["PRIV:me:mine"])
    assert "application data, FLAC block of type 99, PRIV tag." in through(source, "ogg")[1]


@pytest.mark.parametrize("kind", ["flac", "ogg", "mp3"])
def test_a_tag_behind_junk_is_read(bare, through, kind):
    out, _ = through(50 * b"?" + id3v2(text("TIT2", "Hidden")) + bare[kind], "flac")
    assert flac.FLAC(out)["TITLE"] == ["Hidden"]


def test_later_links_of_an_ogg_chain_have_their_tags_read(tmp_path, through):
    links = [("-metadata", "title=One"), options_for({"title": "Two", "album": "Both"})]
    ffmpeg(
        "-i", wav(tmp_path / "a.wav"), *links[0], tmp_path / "1.ogg", *links[1], tmp_path / "2.ogg"
    )
    out, lost = through(b"".join((tmp_path / f"{n}.ogg").read_bytes() for n in "12"), "flac")
    assert {"title": "One", "album": "Both"}.items() <= tags_of(out).items()
    assert "second TITLE tag" in lost


@pytest.mark.parametrize(
    "options", [(), ("-f", "mov"), ("-f", "mp4"), ("-f", "mp4", "-movflags", "use_metadata_tags")]
)
@pytest.mark.sampled(1)
def test_a_memo_keeps_its_time_and_place(tmp_path, options):
    tags = {"creation_time": "2021-05-01T04:30:00Z", "location": "+51.5000-000.1000/"}
    source = tmp_path / "a.m4a"
    ffmpeg("-i", wav(tmp_path / "a.wav"), *options_for(tags | {"title": "Dawn"}), *options, source)
    before = tags_of(source)
    for kind in "m4a", "flac":
        assert not copy_noting(source, tmp_path / f"b.{kind}")
        after = tags_of(tmp_path / f"b.{kind}")
        assert after["creation_time"].startswith("2021-05-01T04:30:00")
        assert "language" not in after or kind == "m4a"
        assert (after["title"], after.get("location")) == ("Dawn", before.get("location"))
    assert mp4.MP4(tmp_path / "b.m4a")["©nam"] == ["Dawn"]


def test_a_phones_3gp_has_its_tags_read(tmp_path):
    tags = {"title": "Dawn", "album": "Birds", "track": "3", "date": "2021"}
    ffmpeg("-i", wav(tmp_path / "a.wav"), "-c:a", "aac", *options_for(tags), tmp_path / "a.3gp")
    assert not copy_noting(tmp_path / "a.3gp", tmp_path / "b.flac")
    assert tags_of(tmp_path / "b.flac") == tags


def test_m4a_keeps_every_box(bare, through):
    items = item(b"\xa9nam", b"Title"), item(b"gnre", b"\0\x09", 0), item(b"blob", bytes(20), 0)
    user, xmp = box(b"Xtra", b"windows"), box(b"uuid", bytes(16), b"<xmp/>")
    source = tagging.in_movie(bare["m4a"], box(b"udta", tagging.item_list(*items), user)) + xmp
    out, lost = through(source, "m4a")
    assert not lost
    assert all(out.read_bytes().count(each) == 1 for each in (*items, user, xmp))
    out, lost = through(source, "flac")
    assert "its tag 'blob', 'Xtra' box, 'uuid' box." in lost
    assert dict(flac.FLAC(out)) == {"title": ["Title"], "genre": ["Jazz"]}


@pytest.mark.parametrize("kind", ["flac", "mp3", "m4a", "aiff", "caf"])
@pytest.mark.sampled(2)
def test_a_recorders_text_becomes_tags(tmp_path, kind):
    said = {"description": "Wren", "originator": "Zoom H6", "origination_date": "2021:05:01"}
    options = *options_for(said | {"time_reference": "12345"}), "-write_bext", 1
    ffmpeg("-i", wav(tmp_path / "in.wav"), "-c:a", "adpcm_ima_wav", *options, tmp_path / "a.wav")
    assert "broadcast data" in copy_noting(tmp_path / "a.wav", tmp_path / f"b.{kind}")
    wanted = {"comment": "Wren", "originator": "Zoom H6", "date": "2021-05-01"}
    assert (wanted | {"time_reference": "12345"}).items() <= tags_of(tmp_path / f"b.{kind}").items()
    copy_noting(tmp_path / "a.wav", tmp_path / "c.wav")
    assert chunks_of(tmp_path / "c.wav")[b"bext"] == chunks_of(tmp_path / "a.wav")[b"bext"]


@pytest.mark.parametrize("pad", [b"\0", b"\1", b"A", b" ", b""])
@pytest.mark.sampled(1)
def test_any_padding_is_passed_over(tmp_path, pad):
    def padded(name, data):
        return chunk(name, data)[: 8 + len(data)] + pad * (len(data) % 2)

    info = b"INFO" + padded(b"IENG", b"Anne\0") + padded(b"ICRD", b"2004-05-28\0")
    added = padded(b"iXML", b"<BWFXML/>"), padded(b"LIST", info), padded(b"cue ", bytes(4))
    source = with_chunks(wav(tmp_path / "a.wav"), *added)
    assert "damaged" not in copy_noting(source, tmp_path / "b.flac")
    assert tags_of(tmp_path / "b.flac") == {"engineer": "Anne", "date": "2004-05-28"}
    assert not copy_noting(source, tmp_path / "b.wav")
    assert {b"iXML", b"LIST", b"cue "} <= set(chunks_of(tmp_path / "b.wav"))


def test_tags_tacked_on_to_a_wav_are_taken_in(bare, through):
    out, lost = through(bare["wav"] + id3v2(text("TIT2", "Late")) + id3v1("", "Old"), "wav")
    assert (lost, tags_of(out)) == ("", {"title": "Late", "artist": "Old"})


def test_au_keeps_its_annotation(tmp_path):
    ffmpeg("-i", wav(tmp_path / "in.wav"), "-metadata", "title=Sun", tmp_path / "a.au")
    for kind in "au", "flac":
        assert not copy_noting(tmp_path / "a.au", tmp_path / f"b.{kind}")
        assert tags_of(tmp_path / f"b.{kind}")["title"] == "Sun"
        assert soundfile.info(tmp_path / f"b.{kind}").frames == 4800


def test_damage_is_a_loss_and_spares_what_is_whole(bare, through):
    whole = text("TIT2", "Whole")
    cut = tagging.comments(b"TITLE=Whole", b"ALBUM=Cut")[:-2]
    listed = tagging.item_list(item(b"\xa9nam", b"Whole"), item(b"\xa9alb", b"Cut")[:-2])
    sources = {
        "ID3 tag": id3v2(whole, text("TALB", "Cut")[:-2]) + bare["mp3"],
        "APEv2 tag": bare["mp3"] + tagging.apev2({"Title": "Whole", "\1": "Cut"}),
        "Vorbis comments": tagging.with_blocks(bare["flac"], (4, cut)),
        "picture": id3v2(whole)
        + tagging.with_blocks(bare["flac"], (6, tagging.flac_picture(JPEG)[:-2])),
        "MP4 tags": tagging.in_movie(bare["m4a"], box(b"udta", listed)),
        "no whole chunk": bare["wav"]
        + chunk(b"id3 ", id3v2(whole))
        + chunk(b"iXML", 20 * b"x")[:-4],
    }
    for title, source in sources.items():
        out, lost = through(source, "flac")
        assert f"{title})" in lost
        assert flac.FLAC(out)["TITLE"] == ["Whole"]

"""What a tag has besides its text or picture is kept, or named as a loss."""

import base64
from pathlib import Path

import mutagen.flac
import pytest

from media import copy_noting, ffmpeg, wav
from tagging import JPEG, apev2, box, frame, id3v2, in_movie, item_list, text


def chapter(name, start_ms, end_ms):
    times = start_ms.to_bytes(4) + end_ms.to_bytes(4) + 8 * b"\xff"
    return frame("CHAP", name + b"\0" + times + text("TIT2", name.decode()))


def picture(kind, caption):
    return frame("APIC", b"\0image/jpeg\0%c%b\0%b" % (kind, caption, JPEG))


DETAILS = {
    "picture captions": picture(3, b"At the lake"),
    "kinds of picture": picture(4, b""),
    "chapter ends": chapter(b"a", 0, 100) + chapter(b"b", 500, 1000),
    "chapter ends.": chapter(b"a", 0, 500) + chapter(b"b", 500, 600),
    "table of contents": frame("CTOC", b"toc\0\3\1a\0" + text("TIT2", "Part one")),
    "comment languages": frame("COMM", b"\0deu\0Guten Tag"),
    "language of the lyrics": frame("USLT", b"\0fra\0Bonjour"),
    "description of the lyrics": frame("USLT", b"\0XXXVerse\0Hello"),
}


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bare")
    names = ["-id3v2_version", 0, *(folder / f"a.{kind}" for kind in ("mp3", "m4a", "flac", "ogg"))]
    ffmpeg("-i", wav(folder / "in.wav", 48_000), *names)
    return {path.suffix[1:]: path.read_bytes() for path in folder.glob("a.*")}


@pytest.mark.parametrize("title", DETAILS)
def test_a_conversion_names_each_detail_that_it_drops(bare, tmp_path, title):
    (source := tmp_path / "a.mp3").write_bytes(id3v2(DETAILS[title]) + bare["mp3"])
    assert f"lacks its {title}" in copy_noting(source, tmp_path / "b.m4a")
    assert "lacks" not in copy_noting(source, tmp_path / "b.mp3")
    assert DETAILS[title] in (tmp_path / "b.mp3").read_bytes()


def test_what_says_nothing_more_gives_no_notice(bare, tmp_path):
    plain = chapter(b"a", 0, 500), chapter(b"b", 500, 1000), frame("CTOC", b"toc\0\3\2a\0b\0")
    tag = id3v2(*plain, picture(3, b""), frame("COMM", b"\0eng\0Hello"))
    (source := tmp_path / "a.mp3").write_bytes(tag + bare["mp3"])
    assert "lacks" not in copy_noting(source, tmp_path / "b.m4a")


@pytest.mark.parametrize("title", DETAILS)
@pytest.mark.parametrize("kind", ["mp3", "m4a", "flac", "ogg"])
@pytest.mark.sampled("m4a-picture captions", "mp3-chapter ends", "mp3-comment")
def test_in_place_a_second_tag_keeps_its_details_or_the_file_stays(bare, cli, kind, title):
    data = id3v2(text("TIT2", "Song")) + id3v2(DETAILS[title]) + bare[kind]
    Path(name := f"a.{kind}").write_bytes(data)
    status, _, err = cli("eq", name, "-o", name, "--force", "--preamp", -3)
    now = Path(name).read_bytes()
    if kind == "m4a" or (kind == "ogg" and "picture" not in title):
        assert (status, now == data, f"lacks its {title}" in err) == (1, True, True)
    elif "picture" in title:
        found = mutagen.File(name)
        blocks = map(base64.b64decode, found.get("metadata_block_picture", ()))
        [kept] = (
            found.tags.getall("APIC")
            if kind == "mp3"
            else [*getattr(found, "pictures", ()), *map(mutagen.flac.Picture, blocks)]
        )
        assert (kept.type, kept.desc) == ((3, "At the lake") if "caption" in title else (4, ""))
    else:
        assert (status, DETAILS[title] in now) == (0, True)


def test_the_same_picture_with_another_caption_is_no_duplicate(bare, cli):
    Path("a.mp3").write_bytes(id3v2(picture(3, b"One")) + id3v2(picture(3, b"Two")) + bare["mp3"])
    assert "second caption" in copy_noting("a.mp3", "b.flac")
    assert cli("eq", "a.mp3", "-o", "a.mp3", "--force").status == 0
    assert all(picture(3, each) in Path("a.mp3").read_bytes() for each in (b"One", b"Two"))


def test_the_captions_of_an_m4a_and_of_ape_are_kept_or_named(bare, cli):
    caption = box(b"name", bytes(4), b"At the lake")
    cover = box(b"covr", box(b"data", (13).to_bytes(4), bytes(4), JPEG), caption)
    Path("a.m4a").write_bytes(in_movie(bare["m4a"], box(b"udta", item_list(cover))))
    assert "picture captions" in copy_noting("a.m4a", "b.flac")
    assert cli("eq", "a.m4a", "-o", "a.m4a", "--force").status == 0
    assert cover in Path("a.m4a").read_bytes()
    Path("a.flac").write_bytes(bare["flac"] + apev2({"Cover Art (Front)": b"lake.jpg\0" + JPEG}))
    assert cli("eq", "a.flac", "-o", "a.flac", "--force").status == 0
    assert b"lake.jpg" in Path("a.flac").read_bytes()

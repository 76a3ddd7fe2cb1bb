"""Tags land under the names that players read. mediafile, the tagger of beets, is the judge."""

import datetime

import pytest
from mediafile import MediaFile
from mutagen import asf, id3, wavpack

from media import copy_noting, ffmpeg, options_for, tags_of, wav

TEXTS = """title artist album genre lyricist composer composer_sort arranger grouping lyrics
    copyright albumartist albumtype label artist_sort albumartist_sort asin catalognum barcode isrc
    disctitle script language country albumstatus media albumdisambig artist_credit url
    albumartist_credit mb_trackid mb_releasetrackid mb_workid mb_albumid mb_artistid initial_key
    mb_albumartistid mb_releasegroupid acoustid_fingerprint acoustid_id comments"""
FIELDS = {name: f"Some {name}".capitalize() for name in TEXTS.split()} | {
    **{"track": 3, "tracktotal": 12, "disc": 1, "disctotal": 2, "bpm": 120, "comp": True},
    **{"date": datetime.date(1999, 12, 31), "artists": ["A", "B"]},
}
KINDS = ["flac", "mp3", "m4a", "wv", "wma"]


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    ffmpeg("-i", wav(folder / "in.wav", 24_000), *(folder / f"a.{kind}" for kind in KINDS))
    for kind in KINDS:
        file = MediaFile(folder / f"a.{kind}")
        file.update(FIELDS)
        file.save()
    return folder


@pytest.mark.parametrize("target", KINDS[:3])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sampled(7)
def test_another_tagger_finds_all_that_it_wrote(tagged, tmp_path, kind, target):
    assert not copy_noting(tagged / f"a.{kind}", tmp_path / f"b.{target}")
    before, after = MediaFile(tagged / f"a.{kind}"), MediaFile(tmp_path / f"b.{target}")
    # It does not read a total from "3/12" in a Vorbis comment, as players do.
    names = [name for name in FIELDS if target != "flac" or not name.endswith("total")]
    assert {n: getattr(after, n) for n in names} == {n: getattr(before, n) for n in names}


def test_wavpack_and_wma_keep_several_values_and_name_binary_ones(tmp_path):
    ffmpeg("-i", wav(tmp_path / "in.wav"), tmp_path / "a.wv", tmp_path / "a.wma")
    ape, wma = wavpack.WavPack(tmp_path / "a.wv"), asf.ASF(tmp_path / "a.wma")
    ape.update({"Year": "1999", "Album Artist": "AA", "Composer": ["A", "B"], "Odd": b"\1"})
    wma.update({"WM/Year": "1999", "WM/AlbumArtist": "AA", "WM/Composer": ["A", "B"], "Odd": b"\1"})
    for file in ape, wma:
        file.save()
        assert copy_noting(file.filename, tmp_path / "b.mp3", force=True).endswith("its tag 'Odd'.")
        tag = id3.ID3(tmp_path / "b.mp3")
        assert (str(tag["TDRC"]), tag["TPE2"], tag["TCOM"].text) == ("1999", "AA", ["A", "B"])


def test_a_year_beside_a_date_and_a_stores_date_are_kept(tmp_path):
    tags = {"date": "2012-03-05T08:00:00Z", "year": "2011"}
    ffmpeg("-i", wav(tmp_path / "in.wav"), *options_for(tags), tmp_path / "a.flac")
    assert not copy_noting(tmp_path / "a.flac", tmp_path / "b.mp3")
    assert tags.items() <= tags_of(tmp_path / "b.mp3").items()
    assert id3.ID3(tmp_path / "b.mp3")["TDRC"].text[0].year == 2012

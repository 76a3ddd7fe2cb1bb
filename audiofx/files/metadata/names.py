"""The table of tag names: what Vorbis comments, ID3, MP4, RIFF, AIFF and FFmpeg call each field."""

from functools import cache
from typing import NamedTuple


class Names(NamedTuple):
    """One field's name in each format. In `id3` and `mp4`, a name that is no code is free-form."""

    vorbis: str
    id3: str = ""
    mp4: str = ""
    riff: str = ""
    aiff: str = ""
    ffmpeg: str = ""  # if it is not the Vorbis name
    others: str = ""  # only read, with | between: those of APEv2, WMA, Matroska and other taggers


def _spelled(vorbis: str, name: str, others: str = "") -> Names:
    """Return the names of a free-form ID3 and MP4 field. WMA has a slash after the first word."""
    return Names(vorbis, name, name, others=f"{name}|{name.replace(' ', '/', 1)}|{others}")


NAMES = (
    Names("TITLE", "TIT2", "©nam", "INAM", "NAME"),
    Names("ARTIST", "TPE1", "©ART", "IART", "AUTH", others="Author"),
    Names("ALBUM", "TALB", "©alb", "IPRD", others="WM/AlbumTitle"),
    Names("ALBUMARTIST", "TPE2", "aART", "", "", "album_artist", "Album Artist|WM/AlbumArtist"),
    Names("DATE", "TDRC", "©day", "ICRD", others="Year|WM/Year|DATE_RELEASED|DATE_RECORDED"),
    Names("GENRE", "TCON", "©gen", "IGNR", others="WM/Genre"),
    Names("TRACKNUMBER", "TRCK", "trkn", "ITRK", "", "track", "WM/TrackNumber|Track Number|IPRT"),
    Names("TRACKTOTAL", others="TotalTracks|TRACKC|TOTAL_PARTS"),
    Names("DISCNUMBER", "TPOS", "disk", ffmpeg="disc", others="WM/PartOfSet"),
    Names("DISCTOTAL", others="TotalDiscs|DISCC"),
    Names("COMMENT", "COMM", "©cmt", "ICMT", "ANNO", others="Comments|WM/Comments"),
    Names("COPYRIGHT", "TCOP", "cprt", "ICOP", "(c) ", others="©cpy"),
    Names("COMPOSER", "TCOM", "©wrt", others="WM/Composer|©com"),
    Names("LYRICS", "USLT", "©lyr", others="WM/Lyrics|UnsyncedLyrics|Unsynced Lyrics|USLT"),
    Names("ENCODER", "TSSE", "©too", "ISFT", others="WM/EncodingSettings|©swr"),
    Names("ENCODEDBY", "TENC", "", "ITCH", "", "encoded_by", "WM/EncodedBy|Encoded-By|©enc"),
    Names("GROUPING", "TIT1", "©grp", others="WM/ContentGroupDescription|ContentGroup"),
    Names("SUBTITLE", "TIT3", others="WM/SubTitle"),
    Names("DESCRIPTION", "", "desc", others="©des"),
    Names("BPM", "TBPM", "tmpo", others="WM/BeatsPerMinute"),
    Names("COMPILATION", "TCMP", "cpil", others="WM/IsCompilation"),
    Names("CONDUCTOR", "TPE3", others="WM/Conductor"),
    Names("REMIXER", "TPE4", others="MixArtist|WM/ModifiedBy"),
    Names("LYRICIST", "TEXT", others="WM/Writer"),
    Names("ISRC", "TSRC", others="WM/ISRC"),
    Names("LABEL", "TPUB", ffmpeg="publisher", others="WM/Publisher|Organization"),
    Names("LANGUAGE", "TLAN", "", "ILNG", others="WM/Language"),
    Names("MEDIA", "TMED", "", "IMED", others="WM/Media"),
    Names("MOOD", "TMOO", others="WM/Mood"),
    Names("INITIALKEY", "TKEY", "initialkey", others="WM/InitialKey"),
    Names("ORIGINALDATE", "TDOR", others="WM/OriginalReleaseTime|WM/OriginalReleaseYear"),
    Names("ORIGINALALBUM", "TOAL", others="WM/OriginalAlbumTitle"),
    Names("ORIGINALARTIST", "TOPE", others="WM/OriginalArtist"),
    Names("RELEASEDATE", "TDRL"),
    Names("DISCSUBTITLE", "TSST", others="WM/SetSubTitle"),
    Names("TITLESORT", "TSOT", "sonm", others="WM/TitleSortOrder"),
    Names("ARTISTSORT", "TSOP", "soar", others="WM/ArtistSortOrder"),
    Names("ALBUMSORT", "TSOA", "soal", others="WM/AlbumSortOrder"),
    Names("ALBUMARTISTSORT", "TSO2", "soaa", others="WM/AlbumArtistSortOrder"),
    Names("COMPOSERSORT", "TSOC", "soco", others="WM/ComposerSortOrder"),
    Names("WORK", "", "©wrk", others="WM/Work"),
    Names("MOVEMENTNAME", "MVNM", "©mvn"),
    Names("WEBSITE", "WOAR", others="Weblink|WM/AuthorURL"),
    Names("URL", "WXXX", "©url", others="WM/URL"),
    Names("LOCATION", others="©xyz|com.apple.quicktime.location.ISO6709"),
    Names("ARTISTS", others="WM/Artists"),
    Names("ARRANGER", mp4="Arranger", others="beets/Arranger"),
    Names("PRODUCER", others="WM/Producer"),
    Names("ENGINEER", riff="IENG", others="WM/Engineer"),
    Names("KEYWORDS", "", "keyw", "IKEY"),
    Names("SUBJECT", riff="ISBJ"),
    Names("SOURCE", riff="ISRC"),
    Names("CATALOGNUMBER", others="WM/CatalogNo"),
    Names("BARCODE", others="WM/Barcode|UPC|EAN/UPN"),
    Names("ASIN", others="MusicBrainz/ASIN"),
    Names("SCRIPT", "Script", "SCRIPT", others="WM/Script"),
    _spelled("MUSICBRAINZ_TRACKID", "MusicBrainz Track Id"),
    _spelled("MUSICBRAINZ_RELEASETRACKID", "MusicBrainz Release Track Id"),
    _spelled("MUSICBRAINZ_ALBUMID", "MusicBrainz Album Id"),
    _spelled("MUSICBRAINZ_ARTISTID", "MusicBrainz Artist Id"),
    _spelled("MUSICBRAINZ_ALBUMARTISTID", "MusicBrainz Album Artist Id"),
    _spelled("MUSICBRAINZ_RELEASEGROUPID", "MusicBrainz Release Group Id"),
    _spelled("MUSICBRAINZ_WORKID", "MusicBrainz Work Id"),
    _spelled("MUSICBRAINZ_DISCID", "MusicBrainz Disc Id"),
    _spelled("MUSICBRAINZ_ALBUMCOMMENT", "MusicBrainz Album Comment"),
    _spelled("RELEASETYPE", "MusicBrainz Album Type", "MUSICBRAINZ_ALBUMTYPE"),
    _spelled("RELEASESTATUS", "MusicBrainz Album Status", "MUSICBRAINZ_ALBUMSTATUS"),
    _spelled("RELEASECOUNTRY", "MusicBrainz Album Release Country"),
    _spelled("ACOUSTID_ID", "Acoustid Id"),
    _spelled("ACOUSTID_FINGERPRINT", "Acoustid Fingerprint"),
    _spelled("ARTIST_CREDIT", "Artist Credit", "beets/Artist Credit"),
    _spelled("ALBUMARTIST_CREDIT", "Album Artist Credit", "beets/Album Artist Credit"),
)


@cache
def names_in(form: str) -> dict[str, str]:
    """Map Vorbis names to those of another format."""
    return {each.vorbis: getattr(each, form) for each in NAMES if getattr(each, form)}


@cache
def names_from(form: str) -> dict[str, str]:
    return {theirs: ours for ours, theirs in names_in(form).items()}


_SYNONYMS = {
    other.upper(): each.vorbis
    for each in NAMES
    for other in (each.ffmpeg, *each.others.split("|"))
    if other
}


def respelled(fields: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Give fields their standard names, unless taken: a year beside a date stays a year."""
    holders = {name.upper(): name.upper() for name, _ in fields}
    result = []
    for name, value in fields:
        usual = _SYNONYMS.get(name.upper())
        is_free = usual and holders.setdefault(usual, name.upper()) == name.upper()
        result.append((usual if usual and is_free else name, value))
    return result

"""Reads the tags of MP4 and QuickTime: iTunes' list, keys, user data, and any other box."""

import struct
from datetime import datetime, timedelta
from typing import BinaryIO

from audiofx.files.codecs.wav_decoder import MAX_CHUNK_BYTES
from audiofx.files.metadata import tags
from audiofx.files.metadata.boxes import (
    FLOAT,
    IMPLICIT,
    INTEGER,
    PICTURES,
    UNSIGNED,
    UTF8,
    UTF16,
    Box,
    KeptBoxes,
    boxes_in,
    inside,
    joined,
    spans,
)
from audiofx.files.metadata.file_bytes import read_at
from audiofx.files.metadata.model import Fields, Metadata, Picture, is_false, mime_of, text_of
from audiofx.files.metadata.names import names_from, names_in, respelled

# Structure and padding, which the encoder writes anew; and loudness, which is now invalid.
_NOT_COPIED = {
    *(b"ftyp", b"styp", b"mdat", b"moof", b"mfra", b"sidx", b"ssix", b"prft", b"pdin"),
    *(b"mvhd", b"iods", b"mvex", b"tkhd", b"tref", b"edts", b"mdia", b"tapt", b"load", b"trgr"),
    *(b"free", b"skip", b"wide", b"chpl", b"ludt", b"hnti", b"hinf"),
}
_3GPP = {b"titl": "TITLE", b"perf": "ARTIST", b"auth": "AUTHOR", b"albm": "ALBUM"}
_3GPP |= {b"gnre": "GENRE", b"dscp": "COMMENT", b"cprt": "COPYRIGHT"}
_EPOCH, _UNIX_EPOCH_S = datetime(1904, 1, 1), 2_082_844_800


def read(file: BinaryIO, start: int, end: int, metadata: Metadata) -> None:
    reader = _TagReader(metadata)
    with metadata.reading("MP4 boxes"):
        for name, _, first, stop in spans(file, start, end):
            if name == b"moov":
                reader.movie(read_at(file, first, stop - first))
            elif name not in _NOT_COPIED and stop - first > MAX_CHUNK_BYTES:
                metadata.only_in("", f"{_title(name)} of over {MAX_CHUNK_BYTES >> 20} MB")
            elif name not in _NOT_COPIED:
                reader.take(Box(name, read_at(file, first, stop - first)), reader.kept.top)
    reader.settle()


def _title(name: bytes) -> str:
    return f"{text_of(name).strip()!r} box"


class _TagReader:
    def __init__(self, metadata: Metadata) -> None:
        self._metadata, self.kept = metadata, KeptBoxes()
        self._listed: Fields = []
        self._others: list[Fields] = []  # of keys and user data, which iTunes does not read

    def movie(self, data: bytes) -> None:
        kept, has_sound = self.kept, False
        for box in boxes_in(data):
            if box.name == b"mvhd":
                kept.created_s = int.from_bytes(box.data[4 : 12 if box.data[0] else 8])
            elif box.name == b"udta":
                self._user_data(box.data, kept.user)
            elif box.name != b"trak":
                self.take(box, kept.movie)
            elif not has_sound and inside(box.data, b"mdia", b"hdlr")[8:12] == b"soun":
                has_sound, kept.language = True, inside(box.data, b"mdia", b"mdhd")[-4:-2]
                for part in boxes_in(box.data):
                    if part.name != b"udta":
                        self.take(part, kept.track)
                    elif boxes := self._user_data(part.data, []):
                        kept.track.append(Box(b"udta", joined(boxes)))

    def _user_data(self, data: bytes, place: list[Box]) -> list[Box]:
        with self._metadata.reading("MP4 user data"):
            for box in boxes_in(data):
                # Keys go where Apple puts them, as user data can have only one such box.
                self.take(box, self.kept.movie if box.name == b"meta" else place)
        return place

    def take(self, box: Box, place: list[Box]) -> None:
        if box.name == b"meta":
            with self._metadata.reading("MP4 tags"):
                self._meta(box, place)
        elif box.name not in _NOT_COPIED and box.data:
            place.append(box)
            if fields := _user_fields(box):
                self._others.append(fields)
            else:
                self._metadata.only_in("M4A", _title(box.name))

    def _meta(self, meta: Box, place: list[Box]) -> None:
        start = 0 if meta.data[4:8] == b"hdlr" else 4  # QuickTime's has no version
        data = meta.data[start:]
        handler = inside(data, b"hdlr")[8:12]
        if handler == b"mdta":
            keys = [text_of(each.data) for each in boxes_in(inside(data, b"keys")[8:])]
            fields: Fields = []
            items = self._items(inside(data, b"ilst"), keys, fields)
            parts = [Box(n, joined(items) if n == b"ilst" else d) for n, d in boxes_in(data)]
            place.append(Box(b"meta", meta.data[:start] + joined(parts)))
            self._others.append(fields)
        elif handler == b"mdir" or inside(data, b"ilst"):
            for box in boxes_in(data):
                if box.name == b"ilst":
                    self.kept.items += self._items(box.data, [], self._listed)
                elif box.name not in (b"hdlr", *_NOT_COPIED):
                    self.kept.beside.append(box)
                    self._metadata.only_in("M4A", _title(box.name))
        else:
            place.append(meta)
            self._metadata.only_in("M4A", _title(handler))

    def _items(self, data: bytes, keys: list[str], fields: Fields) -> list[Box]:
        """Add the items of a list to the metadata, and return those that are still valid."""
        true = []
        with self._metadata.reading("MP4 tags"):
            for item in boxes_in(data):
                name = text_of(item.name)
                try:
                    name = _name_of(item, keys)
                    if is_false(name):
                        continue
                    self._values(item, name, fields)
                except (ValueError, LookupError, struct.error):
                    self._metadata.only_in("M4A", f"tag {name!r}")
                if item.name not in (b"free", b"skip"):
                    true.append(item)
        return true

    def _values(self, item: Box, name: str, fields: Fields) -> None:
        pictures = []
        for part in boxes_in(item.data) if item.name != b"free" else ():
            kind, value = int.from_bytes(part.data[1:4]), part.data[8:]
            if part.name == b"data" and (item.name == b"covr" or kind in PICTURES.values()):
                mimes = (mime for mime, number in PICTURES.items() if number == kind)
                pictures.append(Picture(value, mime_of(value) or next(mimes, "image/jpeg")))
            elif part.name == b"data":
                fields.append((name, _text(item.name, kind, value)))
            elif part.name not in (b"mean", b"name", b"itif"):
                raise ValueError("this is no value")
            if part.name == b"name" and item.name == b"covr" and part.data[4:]:
                self._metadata.only_in("M4A", "picture captions")
            if part.name == b"data" and any(part.data[4:8]):
                self._metadata.only_in("M4A", "tag languages")
        self._metadata.add_pictures(pictures, "M4A")

    def settle(self) -> None:
        metadata, kept = self._metadata, self.kept
        for fields in self._listed, *self._others:
            usual = [(name.removeprefix("©"), text) for name, text in respelled(fields)]
            metadata.add(dict.fromkeys(each for each in usual if each[1]), "M4A")
            if fields is self._listed:
                kept.listed = {name.upper() for name, _ in metadata.fields}
        facts = {}
        if _UNIX_EPOCH_S < kept.created_s < 2**36:
            facts["CREATION_TIME"] = f"{_EPOCH + timedelta(seconds=kept.created_s):%Y-%m-%dT%XZ}"
        letters = [int.from_bytes(kept.language) >> shift & 31 for shift in (10, 5, 0)]
        language = bytes(96 + each for each in letters).decode()
        if language.isalpha() and language != "und":
            facts["LANGUAGE"] = language
        else:  # none, or a number of QuickTime's
            kept.language = b""
        metadata.add((name, text) for name, text in facts.items() if not metadata.values(name))
        # A field from another box stays only there, unless iTunes has a name for it.
        kept.listed |= {name.upper() for name, _ in metadata.fields} - set(names_in("mp4"))
        metadata.native["M4A"] = kept


def _name_of(item: Box, keys: list[str]) -> str:
    if item.name == b"----":
        return text_of(inside(item.data, b"name")[4:])
    if item.name.startswith(b"\0"):
        key = keys[int.from_bytes(item.name) - 1]
        return respelled([(key, "")])[0][0].removeprefix("com.apple.quicktime.")
    code = item.name.decode("latin-1")
    return "GENRE" if code == "gnre" else names_from("mp4").get(code, code)


def _text(code: bytes, kind: int, value: bytes) -> str:
    """Return an item's value as text. Raise ValueError if it is neither text nor a number."""
    if kind in (UTF8, UTF16):
        return text_of(value) if kind == UTF8 else value.decode("utf-16-be")
    if code in (b"trkn", b"disk"):
        number, total = struct.unpack_from(">2xHH", value)
        return f"{number}/{total}" if total else str(number)
    if code == b"gnre" and (genre := tags.genre(int.from_bytes(value) - 1)):
        return genre
    if kind == IMPLICIT and (code[0] == 0xA9 or code in (b"purl", b"egid", b"aART", b"desc")):
        return value.decode()
    if kind == FLOAT:
        return f"{struct.unpack('>f', value)[0]:g}"
    is_number = kind in (INTEGER, UNSIGNED) or (kind == IMPLICIT and code != b"----")
    if is_number and len(value) <= 8:
        return str(int.from_bytes(value, signed=kind == INTEGER))
    raise ValueError("it is binary")


def _user_fields(box: Box) -> Fields:
    """Return the text of a box of user data, or nothing if that is not all that it holds."""
    name, data = box
    if name[0] == 0xA9 and int.from_bytes(data[:2]) == len(data) - 4:
        code = name.decode("latin-1")
        return [(names_from("mp4").get(code, code), text_of(data[4:]))]
    if name in _3GPP and data[6:].find(b"\0") == len(data) - 7:
        return [(_3GPP[name], text_of(data[6:-1]))]
    if name == b"albm" and data[6:].find(b"\0") == len(data) - 8:
        return [("ALBUM", text_of(data[6:-2])), ("TRACKNUMBER", str(data[-1]))]
    if name == b"yrrc" and len(data) == 6:
        return [("DATE", str(int.from_bytes(data[4:])))]
    if name in (b"name", b"date") and (text := text_of(data.rstrip(b"\0"))).isprintable():
        return [(name.decode().upper(), text)]
    if name == b"loci" and len(parts := data[6:].split(b"\0", 1)) == 2 and len(parts[1]) >= 13:
        east, north, up = (each / 65536 for each in struct.unpack_from(">xiii", parts[1]))
        place = f"{north:+08.4f}{east:+09.4f}{f'{up:+f}' if up else ''}/{text_of(parts[0])}"
        return [("LOCATION", place)] if parts[1][13:].rstrip(b"\0") in (b"", b"earth") else []
    return []

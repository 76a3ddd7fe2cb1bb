"""Reads and builds the metadata chunks of WAV, AIFF and CAF files, such as bext and LIST INFO."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from audiofx.common.text import decode
from audiofx.files.codecs import riff
from audiofx.files.codecs.base import Chunk
from audiofx.files.codecs.wav_decoder import MAX_CHUNKS
from audiofx.files.metadata import id3
from audiofx.files.metadata.file_bytes import past_zeros, read_at
from audiofx.files.metadata.model import Fields, Metadata
from audiofx.files.metadata.names import names_from, names_in, respelled

ID3 = (b"id3 ", b"ID3 ")
AUDIO = (b"data", b"SSND")
BY_CHANNEL = (b"CHAN", b"chan", b"chna")
# Structure and padding, which the encoder writes anew; and peaks, checksums and waveform pictures,
# which processing makes invalid.
NOT_COPIED = {
    *(b"fmt ", b"fact", b"ds64", b"COMM", b"FVER", b"SSND", b"wave"),
    *(b"desc", b"kuki", b"pakt", b"free", b"peak", b"ovvw"),
    *(b"JUNK", b"junk", b"PAD ", b"FLLR", b"filr", b"Fake", b"elm1", b"elmo"),
    *(b"PEAK", b"levl", b"ovwf", b"DGDA", b"MD5 ", b"rgad", b"qlty"),
}
_TITLES = {
    b"bext": "broadcast data",
    b"iXML": "iXML",
    b"cue ": "cue points",
    b"adtl": "cue labels",
    b"smpl": "loops",
    b"CHAN": "loudspeaker layout",
    b"chan": "loudspeaker layout",
    b"MARK": "markers",
    b"INST": "loops",
    b"COMT": "comments",
}
_LOUDNESS_FIELDS = slice(412, 422)  # five numbers in version 2 of bext; EBU Tech 3285
_BROADCAST_TEXTS = {
    "DESCRIPTION": slice(0, 256),
    "ORIGINATOR": slice(256, 288),
    "ORIGINATOR_REFERENCE": slice(288, 320),
    "ORIGINATION_DATE": slice(320, 330),
    "ORIGINATION_TIME": slice(330, 338),
    "CODING_HISTORY": slice(602, None),
}
_NAME = re.compile(rb"[!-~][ -~]{3}")
_UNSET = b"\xff\x7f"
_XML_LOUDNESS = re.compile(
    rb"<((?:BWF_)?(?:LOUDNESS(?:_VALUE|_RANGE)?|MAX_TRUE_PEAK_LEVEL"
    rb"|MAX_(?:MOMENTARY|SHORT_TERM)_LOUDNESS))>.{0,2000}?</\1>\s{0,100}",
    re.DOTALL,
)


def walk(
    file: BinaryIO, framing: riff.Framing, position: int, end: int
) -> Iterator[tuple[bytes, int, int]]:
    """Yield each chunk's name, the start of its data and its size, as far as there are chunks.

    Programs pad a chunk with zero, with another byte, with many zeros or not at all.
    """
    size, wide = 0, 0
    for _ in range(MAX_CHUNKS):
        padded = position + len(framing.padding(size))
        for start in padded, position, past_zeros(file, padded, end):
            header = read_at(file, start, framing.header_bytes)
            start += framing.header_bytes
            if start <= end and _NAME.match(header):
                name, size = framing.parse(header)
                if start + size <= end or name in AUDIO:
                    break
        else:
            return
        if name == b"ds64":
            wide = int.from_bytes(read_at(file, start + 8, 8), "little")
        elif name == b"data" and size == riff.UNKNOWN_SIZE:
            size = wide or end
        yield name, start, size
        position = start + size


def still_true(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    for name, data in chunks:
        if name == b"bext" and len(data) >= _LOUDNESS_FIELDS.stop and data[346] >= 2:
            data = data[: _LOUDNESS_FIELDS.start] + 5 * _UNSET + data[_LOUDNESS_FIELDS.stop :]
        elif name == b"iXML":
            data = _XML_LOUDNESS.sub(b"", data)
        if name not in NOT_COPIED:
            yield Chunk(name, data)


def title(chunk: Chunk) -> str:
    """Return what a user would call a chunk."""
    name = chunk.data[:4] if chunk.name.upper() == b"LIST" else chunk.name
    return _TITLES.get(name, f"{name.decode('latin-1').strip()!r} chunk")


def holds_text(chunk: Chunk) -> bool:
    is_info = chunk.name.upper() == b"LIST" and chunk.data.startswith(b"INFO")
    return is_info or chunk.name == b"info" or chunk.name.decode("latin-1") in names_from("aiff")


def read_texts(found: Iterable[Chunk], family: str, metadata: Metadata) -> None:
    """Add the text chunks to the metadata. All of an AIFF file's comments are kept."""
    fields: Fields = []
    for chunk in filter(holds_text, found):
        if name := names_from("aiff").get(chunk.name.decode("latin-1")):
            fields.append((name, _text(chunk.data)))
        elif chunk.name == b"info":
            texts = [_text(each) for each in chunk.data[4:].removesuffix(b"\0").split(b"\0")]
            fields += zip(map(str.upper, texts[::2]), texts[1::2], strict=False)
            if len(texts) % 2 and texts[-1]:
                metadata.damaged.append("'info' chunk")
        else:
            fields += _info_fields(chunk.data, family, metadata)
    kind = "" if family == "CAF" else family  # a CAF's text is written anew
    metadata.add(dict.fromkeys(each for each in respelled(fields) if each[1]), kind)


def _info_fields(data: bytes, family: str, metadata: Metadata) -> Iterator[tuple[str, str]]:
    framing, end = riff.RIFF if family == "WAV" else riff.RIFX, 4
    for key, start, size in walk(io.BytesIO(data), framing, 4, len(data)):
        end, name = start + size, key.decode().strip()
        yield names_from("riff").get(name, name), _text(data[start:end])
    if data[end + 1 :].strip(b"\0"):
        metadata.only_in(family, "damaged INFO tags")


def broadcast_fields(metadata: Metadata) -> Fields:
    """Return the BWF (bext) fields as tags, for a format that has no such chunk."""
    data = next((each.data for each in metadata.chunks if each.name == b"bext"), b"")
    texts = {name: _text(data[place]).strip() for name, place in _BROADCAST_TEXTS.items()}
    if frames := int.from_bytes(data[338:346], "little"):
        texts["TIME_REFERENCE"] = str(frames)
    # Any separator is allowed.
    texts["ORIGINATION_DATE"] = re.sub(r"\D", "-", texts["ORIGINATION_DATE"])
    fields = []
    for name, text in texts.items():
        usual = {"DESCRIPTION": "COMMENT", "ORIGINATION_DATE": "DATE"}.get(name, name)
        free = [each for each in (usual, name, f"BWF_{name}") if not metadata.values(each)]
        if text.strip("-") and free and text not in metadata.values(usual) + metadata.values(name):
            fields.append((free[0], text))
    return fields


def _text(data: bytes) -> str:
    return decode(data.partition(b"\0")[0])


def text_chunks(metadata: Metadata, family: str) -> list[Chunk]:
    """Return the tags as this format's native chunks. Many programs read those, and not ID3."""
    texts = {
        name: "; ".join(values).replace("\0", " ").encode()
        for name, (_, values) in metadata.grouped().items()
    }
    names = names_in({"WAV": "riff", "AIFF": "aiff", "CAF": "ffmpeg"}[family])
    if family == "CAF":
        items = [b"%b\0%b\0" % (names.get(n, n.lower()).encode(), texts[n]) for n in texts]
        return [Chunk(b"info", len(items).to_bytes(4) + b"".join(items))] if items else []
    known = [Chunk(names[name].encode(), text) for name, text in texts.items() if name in names]
    if family == "AIFF" or not known:
        return known
    return [
        Chunk(b"LIST", b"INFO" + b"".join(riff.RIFF.chunk(n, text + b"\0") for n, text in known))
    ]


def chunks_for(family: str, metadata: Metadata) -> list[Chunk]:
    """Return all chunks for a file of this family: the source's own, or a translation."""
    same = metadata.chunk_family == family
    kept = [each for each in metadata.chunks if same and (family, each.name) != ("CAF", b"info")]
    if not same or family == "CAF":
        kept += text_chunks(metadata, family)
    if family != "CAF" and (not same or {"ID3", "MP3"} & set(metadata.native)):
        kept += [Chunk(ID3[family == "AIFF"], tag) for tag in id3.rendered(metadata)]
    return kept

"""Builds tag blocks byte by byte, as no library would: doubled, old, odd or damaged."""

import struct

JPEG = b"\xff\xd8\xff\xe0\0\x10JFIF\0"


def syncsafe(number):
    return bytes(number >> shift & 127 for shift in (21, 14, 7, 0))


def frame(name, body, version=4, flags=0):
    if version == 2:
        return name.encode() + len(body).to_bytes(3) + body
    size = syncsafe(len(body)) if version == 4 else len(body).to_bytes(4)
    return name.encode() + size + flags.to_bytes(2) + body


def text(name, value, version=4):
    return frame(name, b"\0" + value.encode("latin-1"), version)


def id3v2(*frames, version=4, flags=0):
    body = b"".join(frames)
    rest = bytes([version, 0, flags]) + syncsafe(len(body))
    return b"ID3" + rest + body + (b"3DI" + rest if flags & 0x10 else b"")


def id3v1(title="", artist="", track=0, genre=255):
    return struct.pack("3s30s30s63xBB", b"TAG", title.encode(), artist.encode(), track, genre)


def apev2(items):
    """Text is given as str, and anything else as bytes."""
    body = b""
    for name, value in items.items():
        data = value.encode() if isinstance(value, str) else value
        body += struct.pack("<II", len(data), 2 * (data is value)) + name.encode() + b"\0" + data
    return body + b"APETAGEX" + struct.pack("<IIII8x", 2000, len(body) + 32, len(items), 0)


def lyrics3(words):
    body = b"LYRICSBEGIN" + b"LYR%05d" % len(words) + words.encode()
    return body + b"%06dLYRICS200" % len(body)


def comments(*lines):
    sized = [len(line).to_bytes(4, "little") + line for line in lines]
    return bytes(4) + len(lines).to_bytes(4, "little") + b"".join(sized)


def flac_picture(data):
    return struct.pack(">II10s20xI", 3, 10, b"image/jpeg", len(data)) + data


def with_blocks(flac, *blocks):
    """Return a FLAC file with these (type, data) in place of all but its first block."""
    position = 4
    while not flac[position] & 128:
        position += 4 + int.from_bytes(flac[position + 1 : position + 4])
    audio = flac[position + 4 + int.from_bytes(flac[position + 1 : position + 4]) :]
    every = [(0, flac[8:42]), *blocks, (129, b"")]
    return b"fLaC" + b"".join(bytes([n]) + len(d).to_bytes(3) + d for n, d in every) + audio


def box(name, *parts):
    data = b"".join(parts)
    return (8 + len(data)).to_bytes(4) + name + data


def item(name, value, kind=1):
    return box(name, box(b"data", kind.to_bytes(4), bytes(4), value))


def item_list(*items):
    return box(
        b"meta", bytes(4), box(b"hdlr", bytes(8), b"mdirappl", bytes(9)), box(b"ilst", *items)
    )


def in_movie(mp4, *boxes):
    """Return a file of FFmpeg's, whose movie comes last, with these in place of its user data."""
    start = mp4.rindex(b"moov") + 4
    return mp4[: start - 8] + box(b"moov", mp4[start : mp4.rindex(b"udta") - 4], *boxes)

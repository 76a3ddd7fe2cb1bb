"""Files built from random mixes of streams, tag blocks, chunks and damage.

Each part of the input is in the output or in a message. In place, it is in the output or the file
is unchanged. A part is known by a mark that stands nowhere else.
"""

import base64
import random
import re

import mutagen
import pytest

import tagging
from audiofx.common.notices import Loss, collect_notices
from media import chunk, copy, ffmpeg, read_audio, wav
from tagging import JPEG, box, frame, item, text

FRAMES = 24_000
KINDS = ["mp3", "flac", "wav", "aiff", "m4a", "ogg"]
TARGETS = [*KINDS, "opus", "caf", "w64", "au"]
ANY_TAG = "its tags"  # what a format without tags says
SEEDS = [*range(48), *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(48, 600))]


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bare")
    outputs = {
        **{f"a.{kind}": () for kind in ("flac", "aiff", "m4a")},
        "a.ogg": ("-page_duration", 50_000),  # so that some pages outlast a cut
        "a.mp3": ("-id3v2_version", 0),
        "two.m4a": ("-map", 0, "-map", 0),
        "two.ogg": ("-map", 0, "-map", 0),
        "video.m4a": ("-map", 0, "-map", 1, "-c:v", "mpeg4", "-f", "mp4"),
        "link.ogg": ("-metadata", "artist=MarkOfLink", "-serial_offset", 9),
    }
    words = [
        word
        for name, more in outputs.items()
        for word in (*(more if "-map" in more else ("-map", 0, *more)), "-bitexact", folder / name)
    ]
    ffmpeg("-i", wav(folder / "a.wav", FRAMES), "-f", "lavfi", "-i", "color=s=16x16:d=0.4", *words)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class Mix:
    """`parts` maps each mark to what a message would call its part."""

    def __init__(self, seed, bare):
        self.random, self.bare = random.Random(seed), bare
        self.parts, self.frames = {}, FRAMES
        self.kind = KINDS[seed % len(KINDS)]
        self.data = getattr(self, self.kind)()
        if self.random.random() < 0.1:
            self.data = self.mark("junk|bytes") + b"?" * 50 + self.data
        elif self.kind != "m4a" and self.random.random() < 0.15:
            middle = self.data.index(bare[f"a.{self.kind}"][-2000:-1900]) if self.is_plain else 0
            self.data = self.data[:middle] or self.data
            self.parts = {mark: name for mark, name in self.parts.items() if mark in self.data}

    is_plain = True

    def mark(self, name):
        mark = b"Mark%03dx" % len(self.parts)
        self.parts[mark] = name
        return mark

    def field(self, name):
        return self.mark(f"second {name} tag|{ANY_TAG}").decode()

    def picture(self):
        return JPEG + self.mark("cover art")

    def some(self, *makers, most=4):
        return [make() for make in self.random.sample(makers, self.random.randint(0, most))]

    def damaged(self, make, cut=1):
        """One time in six, return a list of one part that is cut short."""
        return [make(self.mark("damaged") + b"...")[:-cut]] if self.random.random() < 1 / 6 else []

    def id3v2(self):
        v = self.random.choice([3, 4])
        frames = self.some(
            lambda: text("TIT2", self.field("TITLE"), v),
            lambda: text("TSOP", self.field("ARTISTSORT"), v),
            lambda: frame("TXXX", b"\0Mine\0" + self.field("MINE").encode(), v),
            lambda: frame("COMM", b"\0eng\0" + self.field("COMMENT").encode(), v),
            lambda: frame("APIC", b"\0image/jpeg\0\3\0" + self.picture(), v),
            lambda: frame("PRIV", b"me\0" + self.mark("PRIV"), v),
            lambda: frame("ZZZZ", b"\0" + self.mark("ZZZZ"), v),
            lambda: frame("TALB", b"\x09" + self.mark("TALB"), v),
            lambda: frame(
                "CHAP", b"c\0" + bytes(16) + text("TIT2", self.mark("chapters").decode(), v), v
            ),
        )
        frames += self.damaged(lambda mark: frame("TPE1", b"\0" + mark, v))
        return tagging.id3v2(*frames, version=v)

    def head(self):
        return b"".join(self.some(self.id3v2, self.id3v2, most=2))

    def tail(self):
        items = self.some(
            lambda: ("Title", self.field("TITLE")),
            lambda: ("Year", self.field("DATE")),
            lambda: ("Cover Art (Front)", b"c.jpg\0" + self.picture()),
            lambda: ("Blob", self.mark("Blob")),
            most=3,
        )
        old = self.some(lambda: tagging.id3v1(self.field("TITLE")), most=1)
        lyrics = self.some(lambda: tagging.lyrics3(self.field("LYRICS")), most=len(old))
        return b"".join([tagging.apev2(dict(items)) if items else b"", *lyrics, *old])

    def mp3(self):
        return self.head() + self.bare["a.mp3"] + self.tail()

    def flac(self):
        def comments():
            return 4, tagging.comments(*(f"{n}={self.field(n)}".encode() for n in ("TITLE", "ODD")))

        blocks = self.some(
            comments,
            comments,
            lambda: (6, tagging.flac_picture(self.picture())),
            lambda: (2, b"test" + self.mark("application data")),
            lambda: (77, self.mark("type 77")),
        )
        return self.head() + tagging.with_blocks(self.bare["a.flac"], *blocks) + self.tail()

    def chunks(self, name, order, *makers):
        def padded(name, data):
            pad = self.random.choice([b"\0", b"\1"]) * (len(data) % 2)
            return chunk(name, data, order)[: 8 + len(data)] + pad

        found = self.some(*makers, *2 * [lambda: (b"ID3 ", self.id3v2())])
        found += self.some(lambda: (b"odd!", self.mark("odd!") + b"."), most=1)
        cut, old = self.random.randint(0, len(found)), self.bare[name]
        start = re.search(b"data|SSND", old).start()
        before, after = (b"".join(padded(*c) for c in half) for half in (found[:cut], found[cut:]))
        after += b"".join(self.damaged(lambda mark: chunk(b"last", mark + bytes(999), order), 999))
        return chunk(old[:4], old[8:start] + before + old[start:] + after, order) + self.tail()

    def wav(self):
        return self.chunks(
            "a.wav",
            "<",
            lambda: (b"LIST", b"INFO" + chunk(b"INAM", self.field("TITLE").encode() + b"\0")),
            lambda: (b"bext", self.mark("broadcast data").ljust(602, b"\0")),
            lambda: (b"iXML", b"<a>%b</a>" % self.mark("iXML")),
        )

    def aiff(self):
        return self.chunks(
            "a.aiff",
            ">",
            lambda: (b"NAME", self.field("TITLE").encode()),
            lambda: (b"ANNO", self.field("COMMENT").encode()),
            lambda: (b"APPL", b"test" + self.mark("APPL")),
        )

    def streams(self, **others):
        name = self.random.choice(["a", "a", "a", *others])
        if name != "a":
            self.mark(others[name])
            self.is_plain = False
        return self.bare[f"{name}.{self.kind}"]

    def m4a(self):
        items = self.some(
            lambda: item(b"\xa9nam", self.field("TITLE").encode()),
            lambda: item(b"covr", self.picture(), 13),
            lambda: item(b"blob", self.mark("blob") + bytes(9), 0),
            most=3,
        )
        items += self.damaged(lambda mark: item(b"\xa9alb", mark))
        user = self.some(
            lambda: box(b"\xa9nam", b"\0\x08\0\0", self.field("TITLE").encode()),
            lambda: box(b"Xtra", self.mark("Xtra")),
            most=2,
        )
        last = self.some(lambda: box(b"uuid", bytes(16), self.mark("uuid")), most=1)
        movie = self.streams(two="sound track", video="video")
        return tagging.in_movie(movie, box(b"udta", tagging.item_list(*items), *user)) + b"".join(
            last
        )

    def ogg(self):
        data = self.streams(two="sound track|stream")
        if self.is_plain and self.random.random() < 0.5:
            self.parts[b"MarkOfLink"], self.frames = ANY_TAG, 2 * FRAMES
            data += self.bare["link.ogg"]
        return self.head() + data + self.tail()


def missing(mix, path):
    """Return the names of the parts that a file lacks."""
    held = path.read_bytes()
    if held.startswith(b"OggS"):
        for name, value in mutagen.File(path).tags:
            held += base64.b64decode(value) if "PICTURE" in name else value.encode()
    held = held.replace(b"\0", b"")  # for UTF-16
    names = [name for mark, name in mix.parts.items() if mark not in held]
    with collect_notices():
        is_short = len(read_audio(path)[0]) < mix.frames
    return names + ["cut short|damaged"] * is_short


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.sampled(3)
def test_each_part_is_in_the_output_or_in_a_message(bare, cli, tmp_path, seed):
    mix = Mix(seed, bare)
    (source := tmp_path / f"a.{mix.kind}").write_bytes(mix.data)
    for kind in mix.kind, mix.random.choice(TARGETS):
        with collect_notices() as said:
            copy(source, target := tmp_path / f"b.{kind}", 0.5, force=True)
        lost = " ".join(each for each in said if isinstance(each, Loss)).replace(str(tmp_path), "")
        assert [name for name in missing(mix, target) if not re.search(name, lost)] == [], said

    status = cli("eq", source, "-o", source, "--force", "--preset", "warm").status
    assert (source.read_bytes() == mix.data) == (status != 0)
    assert status or not missing(mix, source)
    # Or refusing every file would pass.
    is_sound = not {"damaged", "junk|bytes"} & set(mix.parts.values())
    if mix.kind == "mp3" and is_sound and mix.bare["a.mp3"] in mix.data:
        assert status == 0

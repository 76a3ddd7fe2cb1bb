"""Equalizing four minutes of loud music, beside ffmpeg's plain conversion of the same file.

The music is the demo's, or the file that AUDIOFX_BENCH_MUSIC names, looped and limited so that the
boost clips and the output has to be lowered.
"""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.harness import AUDIOFX, Row, command, race

_FFMPEG = "ffmpeg", "-nostdin", "-v", "error"
_OUR_QUALITY = {"mp3": ("-q:a", 2), "m4a": ("-b:a", "224k"), "ogg": ("-q:a", 6), "flac": ()}


def _afresh(target: Path, *words: object) -> Callable[[], object]:
    def run() -> None:
        target.unlink(missing_ok=True)
        command(*words, target)()

    return run


def rows() -> Iterator[Row]:
    if not shutil.which("ffmpeg"):
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not (music := os.environ.get("AUDIOFX_BENCH_MUSIC")):
            command(*AUDIOFX, "demo", "--output", folder / "demo")()
            music = str(folder / "demo/music.wav")
        looped = "-stream_loop", -1, "-i", music, "-vn", "-t", 240, "-ar", 44_100, "-ac", 2
        loud = "-af", "volume=9dB,alimiter=limit=0.95:level=0"
        command(*_FFMPEG, *looped, *loud, folder / "loud.wav")()
        for kind, quality in _OUR_QUALITY.items():
            source, ours, theirs = (folder / f"{each}.{kind}" for each in ("in", "ours", "theirs"))
            command(*_FFMPEG, "-i", folder / "loud.wav", *quality, source)()
            seconds = race(
                {
                    "ours": _afresh(ours, *AUDIOFX, "eq", source, "--preset", "loudness", "-o"),
                    "ffmpeg": _afresh(theirs, *_FFMPEG, "-i", source, *quality),
                }
            )
            yield Row(
                f"`eq --preset loudness`, 4 minutes, .{kind} to .{kind}",
                f"{seconds['ours']:.2f} s",
                f"ffmpeg, only converting, {seconds['ffmpeg']:.2f} s",
                f"{seconds['ours'] / seconds['ffmpeg']:.2f} times the time",
                f"{ours.stat().st_size / theirs.stat().st_size:.2f} of its size",
            )

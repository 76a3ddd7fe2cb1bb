"""`analyze --loudness` beside ffmpeg, on ten minutes of stereo."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import AUDIOFX, Row, command, noise_file, race

_SECONDS = 600


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = noise_file(Path(folder, "mix.wav"), _SECONDS)
        ours = [*AUDIOFX, "analyze", path, "--loudness"]
        ffmpeg = ["ffmpeg", "-nostdin", "-nostats", "-i", path, "-f", "null", "-af"]
        seconds = race(
            {
                "table": command(*ours),
                "json": command(*ours, "--format", "json"),
                "peak": command(*ffmpeg, "ebur128=peak=true:framelog=verbose", "-"),
                "plain": command(*ffmpeg, "ebur128=framelog=verbose", "-"),
            },
            rounds=3,
        )
    for form, what in ("table", "`--loudness`"), ("json", "`--loudness` with all bands, as JSON"):
        yield Row(
            f"{what}, 10 minutes",
            f"{seconds[form]:.2f} s",
            f"ffmpeg's ebur128 {seconds['peak']:.2f} s ({seconds['plain']:.2f} s without peaks)",
            f"{seconds['peak'] / seconds[form]:.1f} times as fast",
        )

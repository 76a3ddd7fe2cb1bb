"""What batches, cores, formats and pipes cost. Each figure is a whole process."""

import os
import shlex
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.harness import AUDIOFX, Row, command, core_sets, noise_file, peak_megabytes, race

_EQ = [*AUDIOFX, "eq", "--preset", "loudness"]


def _folder(path: Path, count: int, seconds: int) -> Path:
    path.mkdir()
    first = noise_file(path / "0.wav", seconds)
    for number in range(1, count):
        os.link(first, path / f"{number}.wav")
    return path


def _afresh(source: Path, *more: object, prefix: tuple[str, ...] = ()) -> Callable[[], object]:
    """A runner that writes new files each time: replacing one makes some disks wait."""

    def run() -> None:
        out = tempfile.mkdtemp(dir=source.parent)
        command(*prefix, *_EQ, source, "-o", out, *more)()
        shutil.rmtree(out)

    return run


def _short_files(folder: Path, long: Path) -> Row:
    seconds = race({"many": _afresh(_folder(folder / "short", 200, 3)), "one": _afresh(long)})
    return Row(
        "200 files of 3 s, 24-bit stereo WAV",
        f"{seconds['many']:.2f} s",
        f"one file of 10 minutes: {seconds['one']:.2f} s",
        f"{seconds['many'] / seconds['one']:.2f} times the cost",
    )


def _cores(folder: Path) -> Iterator[Row]:
    if not (sets := core_sets()):
        return
    batch, hour = _folder(folder / "long", 8, 600), noise_file(folder / "hour.wav", 3600)
    analyze = *AUDIOFX, "analyze", hour
    jobs = {
        "`eq`, 8 files of 10 minutes": {n: _afresh(batch, prefix=pin) for n, pin in sets.items()},
        "`analyze`, an hour in stereo": {n: command(*pin, *analyze) for n, pin in sets.items()},
    }
    for what, runners in jobs.items():
        seconds = race(runners, 3)
        yield Row(
            f"{what}, on two cores",
            f"{seconds['two']:.2f} s",
            f"pinned to one: {seconds['one']:.2f} s",
            f"{seconds['one'] / seconds['two']:.2f} times as fast",
        )


def _memory(folder: Path, long: Path) -> Iterator[Row]:
    short = noise_file(folder / "minute.wav", 60)
    eq, out = shlex.join(_EQ), shlex.quote(str(folder / "out.wav"))
    scripts = {
        "pipe to pipe, limited": f'cat "$0" | {eq} - -o - --preamp 24 >/dev/null',
        "file to file, lowered": f'{eq} "$0" -o {out} --preamp 24 --force',
    }
    for what, script in scripts.items() if shutil.which("sh") else ():
        small, large = (peak_megabytes(["sh", "-c", script, each]) for each in (short, long))
        yield Row(
            f"Peak memory, 10 minutes, {what}",
            f"{large:.0f} MB",
            f"1 minute: {small:.0f} MB",
            f"{round(large - small):+} MB",
        )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        long = noise_file(folder / "long.wav", 600)
        yield _short_files(folder, long)
        yield from _cores(folder)
        yield from _memory(folder, long)

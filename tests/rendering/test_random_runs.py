"""Random runs in place on nested folders, with failures, kills, changed options and two at once.

Each run is a process of its own, which a kill ends at one of its steps on the disk. The processes
log each original that they replace, and the files' levels must agree with that log.
"""

import os
import random
import sys
import threading
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest

from audiofx.cli.app import run
from media import samples_of, wav
from support import db, noise

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]

FILES = ["m/1.wav", "m/2.wav", "m/A/1.wav", "m/A/2.wav", "m/A/x/1.wav", "m/B/1.wav", "m/B/2.wav"]
PLACES = ["m", "m", "m", "m/A", "m/A", "m/A/x", "m/B", "m/A/1.wav", "m/B/2.wav"]
FRAMES, KILLED, CRASHED = 400, 137, 99
SEEDS = [0, *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(1, 12))]


@dataclass
class Run:
    number: int
    place: str
    gain_db: int
    flags: list
    steps: int  # on the disk, until it is killed
    status: int | None = None

    @property
    def files(self):
        return {name for name in FILES if Path(name).is_relative_to(self.place)}

    def start(self, pause_s=0):
        self.process = os.fork()
        if not self.process:
            status = CRASHED
            try:
                self.stepping = threading.Lock()  # no kill between logging a step and taking it
                for name in "fsync", "replace", "unlink":
                    setattr(os, name, self._watched(name, pause_s))
                words = "eq", self.place, "-o", self.place, "--preamp", str(self.gain_db)
                status = run([*words, "--force", *self.flags])
            finally:
                os._exit(status)

    def _watched(self, name, pause_s):
        real = getattr(os, name)

        def step(*arguments):
            time.sleep(random.uniform(0, pause_s))
            with self.stepping:
                self.steps -= 1
                if self.steps == 0:
                    os._exit(KILLED)
                if name == "replace" and str(arguments[1]).endswith(".wav"):
                    with open("log", "a") as log:
                        print(self.number, os.path.relpath(arguments[1]), file=log)
                return None if name == "fsync" else real(*arguments)

        return step

    def wait(self):
        self.status = os.waitstatus_to_exitcode(os.waitpid(self.process, 0)[1])
        assert self.status in (0, 1, KILLED)


def some_run(chance, number):
    flags = chance.choice([[], [], ["--album"], ["--on-clip", "fail"]])
    flags = flags + ["--skip-existing"] * (chance.random() < 0.15)
    steps = chance.randint(1, 30) if chance.random() < 0.4 else -1
    gain_db = chance.choice([-1, -1, -2])
    return Run(number, chance.choice(PLACES), gain_db, flags, steps)


def check(runs, broken):
    """Return who last replaced each file. None may be done again before that run has finished."""
    last, total_db = {}, Counter()
    for number, name in map(str.split, Path("log").read_text().splitlines()):
        now = runs[int(number)]
        if first := last.get(name):
            others = [e for e in runs[max(first.number - 1, 0) :] if e not in (first, now)]
            was_continued = any(each.files & first.files for each in others)
            assert first.status == 0 or (was_continued and first.files <= last.keys()), (name, runs)
        last[name] = now
        total_db[name] += now.gain_db
    for name in set(FILES) - broken:
        assert round(db(samples_of(name).std() / noise(FRAMES).std())) == total_db[name], runs
    return last


def write(name):
    wav(Path(name), FRAMES, 1, "FLOAT", 8000)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_file_is_untouched_or_processed_once_until_a_run_has_finished(cli, seed):
    chance, runs, broken = random.Random(seed), [], set()
    write("warm.wav")
    cli("eq", "warm.wav", "-o", "warm.wav", "--force", "--preamp", -1)  # loads the kernels once
    for _ in range(16):
        if not list(Path().rglob(".audiofx-unfinished*")):
            last = check(runs, broken) if runs else {}
            assert all(each.files <= last.keys() for each in last.values()), runs
            runs, broken = [], set(chance.sample(FILES, chance.randint(0, 3)))
            Path("log").write_text("")
            for name in FILES:
                write(name)
            for name in broken:
                Path(name).write_text("broken")
        together = [some_run(chance, len(runs) + i) for i in range(chance.choice([1, 1, 2]))]
        runs += together
        for each in together:
            each.start(0.004 if len(together) > 1 else 0)
        for each in together:
            each.wait()
        check(runs, broken)
        if broken and chance.random() < 0.25:
            write(name := chance.choice(sorted(broken)))
            broken.remove(name)
        os.utime(chance.choice(FILES), (1e9, 1e9))
    for name in broken:
        write(name)
    is_unfinished = bool(list(Path().rglob(".audiofx-unfinished*")))
    runs.append(Run(len(runs), "m", -1, ["--skip-existing"] if is_unfinished else [], -1))
    runs[-1].start()
    runs[-1].wait()
    assert (runs[-1].status, check(runs, set()).keys()) == (0, set(FILES))
    assert not list(Path().rglob(".audiofx-*"))

"""Keys are typed into real shells, and what counts is the words that audiofx then receives."""

import os
import select
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from support import PROGRAM, need

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these are the terminals of Linux")

ODD = 'Bob\'s $(big) "room" & more!'
# It completes as audiofx does. When it is run, it only writes down its words.
STAND_IN = """#!/bin/sh
[ -n "$AUDIOFX_COMPLETE" ] && exec {program}
printf '%s\\n' "$@" >"$HOME/words.part" && mv "$HOME/words.part" "$HOME/words"
"""
USUAL = {
    "eq my\\ s\t--preset Bo\t": ["eq", "my song.flac", "--preset", ODD],
    "apply -e 'compressor thr\t-9'": ["apply", "-e", "compressor threshold_db=-9"],
}
RARE = {
    "ana\t--time-w\tim\t": ["analyze", "--time-weighting", "impulse"],
    "live voc\t--preset rob\t": ["live", "vocode", "--preset", "robot"],
    "mf\t--stag\tg\tf\t": ["mfb", "--stagger", "flat"],
    "eq --topology=lea\t": ["eq", "--topology=leapfrog"],
    "eq --preset 'Bo\t": ["eq", "--preset", ODD],
    'eq --preset "Bo\t': ["eq", "--preset", ODD],
    "eq --preset Kü\t": ["eq", "--preset", "Küche"],
    "eq Küche.wav --preset lou\t": ["eq", "Küche.wav", "--preset", "loudness"],
    "eq --preset L:roo\tl\t": ["eq", "--preset", "L:rooms/left ear.txt"],
    "eq --preset roo\tl\t": ["eq", "--preset", "rooms/left ear.txt"],
    "eq ~/roo\tl\t": ["eq", "~/rooms/left ear.txt"],
    "analyze --mic=roo\tl\t": ["analyze", "--mic=rooms/left ear.txt"],
    "eq --preamp my\t": ["eq", "--preamp", "my"],
    "apply -e lim\t": ["apply", "-e", "limiter"],
    "apply -e 'eq preset=spe\t": ["apply", "-e", "eq preset=speech"],
    "apply -e 'filter order=4 ty\thi\t": ["apply", "-e", "filter order=4 type=highpass"],
    "apply -e 'convolver file=my\t": ["apply", "-e", "convolver file=my song.flac"],
}


@pytest.fixture
def home(cli, tmp_path, monkeypatch):
    for name in "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME", "ZDOTDIR", "INPUTRC":
        monkeypatch.delenv(name, raising=False)
    for name, value in dict(HOME=tmp_path, TERM="dumb", LC_ALL="C.UTF-8").items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    # With this last folder there, fish does not start to read every manual page.
    for name in "bin", "rooms", ".local/share/fish/generated_completions":
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "bin/audiofx").write_text(STAND_IN.format(program=shlex.join(PROGRAM)))
    (tmp_path / "bin/audiofx").chmod(0o755)
    for name in "my song.flac", "rooms/left ear.txt":
        (tmp_path / name).touch()
    for name in ODD, "Küche":
        assert cli("presets", "save", name, "--preamp", "1").status == 0
    return tmp_path


@pytest.fixture(params=["bash", "zsh", "fish"])
def press(request, home, cli, monkeypatch):
    """Installs completion, and gives a function from keys to the words that they run."""
    monkeypatch.setenv("SHELL", shell := need(request.param))
    assert cli("completion", "--install").status == 0
    with terminal(shell) as keyboard:
        yield lambda keys: words_after(keys, keyboard, home / "words")


@contextmanager
def terminal(shell):
    ours, its = os.openpty()
    command = [need("setsid"), "--ctty", shell, "-i"]
    with subprocess.Popen(command, stdin=its, stdout=its, stderr=its) as process:
        os.close(its)
        try:
            yield ours
        finally:
            process.kill()
            os.close(ours)


def words_after(keys, keyboard, record):
    os.write(keyboard, f"audiofx {keys}\n".encode())
    screen, deadline = b"", time.monotonic() + 120
    while not record.exists():
        assert time.monotonic() < deadline, screen.decode(errors="replace")
        if select.select([keyboard], [], [], 0.02)[0]:
            screen += os.read(keyboard, 4096)
    words = record.read_text("utf-8").replace(str(record.parent), "~").splitlines()
    record.unlink()
    return words


@pytest.mark.parametrize(
    "lines", [USUAL, pytest.param(RARE, marks=pytest.mark.exhaustive)], ids=["usual", "rare"]
)
@pytest.mark.sampled(1)
def test_tab_completes(press, lines):
    assert {keys: press(keys) for keys in lines} == lines


@pytest.mark.exhaustive
@pytest.mark.skipif(not shutil.which("pwsh"), reason="pwsh is not installed, and Debian has none")
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ana", ["analyze"]),
        ("eq --topol", ["eq", "--topology"]),
        ("eq my", ["eq", "./my song.flac"]),
        ("eq --preset Bo", ["eq", "--preset", ODD]),
        ("eq --preset Kü", ["eq", "--preset", "Küche"]),
        ("analyze --bands 1/6", ["analyze", "--bands", "1/6"]),
        ("apply -e 'eq preset=spe", ["apply", "-e", "eq preset=speech"]),
    ],
)
def test_powershell_completes(home, monkeypatch, line, words):
    """`TabExpansion2` is what its Tab key calls."""
    monkeypatch.setenv("LINE", f"audiofx {line}")
    monkeypatch.setenv("POWERSHELL_TELEMETRY_OPTOUT", "1")
    script = f"""
        & {shlex.join(PROGRAM)} completion powershell | Out-String | Invoke-Expression
        $found = TabExpansion2 $env:LINE $env:LINE.Length
        $kept = $env:LINE.Substring(0, $found.ReplacementIndex)
        Invoke-Expression ($kept + $found.CompletionMatches[0].CompletionText)
    """
    subprocess.run(["pwsh", "-NoProfile", "-Command", script], check=True)
    assert (home / "words").read_text("utf-8").splitlines() == words

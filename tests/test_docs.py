"""Runs what the manual shows: `sh` lines that start with audiofx, and `python` blocks.

Of the lines that cannot run here, such as those of `console` blocks, the options must exist.
"""

import re
import runpy
import shlex
import subprocess
from itertools import product, takewhile

import numpy as np
import pytest
import soundfile
import typer
from scipy import signal

from audiofx.cli.app import build
from audiofx.demo.music import play
from audiofx.demo.voice import speak
from audiofx.filters.transfer import TransferFunction, prewarp
from audiofx_cascade import Cascade
from audiofx_leapfrog import Leapfrog
from audiofx_leapfrog.merit import Merit
from manual_plugins import files_of
from midi_support import on, write_midi
from support import PROGRAM, ROOT, need, tone

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.M | re.S)
RUNNABLE = [page for page in PAGES if re.search(r"^```(sh|python)$", page.read_text(), re.M)]
BORROWS = {  # pages whose examples use the files that other pages show
    "README.md": ["correction.md"],
    "preset-formats.md": ["presets.md"],
    "leapfrog.md": ["design.md"],
}
# These need a device, a browser or an installed plugin, and have tests of their own.
ELSEWHERE = re.compile(r"audiofx (live |panel |measure -o \S+$|.*tremolo)")


@pytest.fixture
def recordings(tmp_path):
    music = play(48_000)[: 4 * 48_000]
    (tmp_path / "music").mkdir()
    for name in "song.flac", "music/one.flac", "music/two.wav":
        soundfile.write(tmp_path / name, music, 48_000)
    soundfile.write(
        tmp_path / "other.flac", signal.lfilter([0.4], [1, -0.6], music, axis=0), 48_000
    )
    for name in "voice.wav", "host.wav", "guest.wav":
        soundfile.write(tmp_path / name, speak(48_000), 48_000)
    write_midi(tmp_path / "tune.mid", [on(45), on(52, 960), on(45, 4800, 0)])
    soundfile.write(tmp_path / "calibrator.wav", tone(1000, 4), 48_000)


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
@pytest.mark.sampled("README")
def test_the_examples_run(page, recordings, cli, tmp_path):
    for other in BORROWS.get(page.name, []):
        for name, text in files_of(other).items():
            (tmp_path / name).write_text(text)
    names = {}
    for language, name, text in BLOCK.findall(page.read_text()):
        if name:
            (tmp_path / name).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                run_line(line, cli)


def run_line(line, cli):
    words = shlex.split(line, comments=True)
    if "audiofx" not in words or ELSEWHERE.match(line):
        return
    if words[0] == "audiofx" and not {"|", ">", "<"} & set(words):
        result = cli(*words[1:])
        assert result.status == 0, f"{line}\n{result.err}"
        return
    for tool in {"ffmpeg", "sox"} & set(words):
        need(tool)
    script = f'audiofx() {{ {shlex.join(PROGRAM)} "$@"; }}\n{line}'
    subprocess.run([need("bash"), "-o", "pipefail", "-c", script], check=True)


def command_lines(page):
    """Yield the words after `audiofx` of each command line that a page shows."""
    for language, _, text in BLOCK.findall(page.read_text()):
        for line in text.replace("\\\n", " ").splitlines() * (language in ("sh", "console")):
            words = shlex.split(line, comments=True)
            if "audiofx" in words:
                yield list(takewhile("|".__ne__, words[words.index("audiofx") + 1 :]))


def test_the_commands_and_options_that_are_shown_exist():
    root, unknown = typer.main.get_command(build()), []
    for page in PAGES:
        for words in command_lines(page):
            command = root
            while words and words[0] in getattr(command, "commands", {}):
                command = command.commands[words.pop(0)]
            known = {"--help"}.union(*(each.opts + each.secondary_opts for each in command.params))
            named = [word for word in words if re.match(r"--?[a-z]", word) or command is root]
            unknown += [(page.name, word) for word in named if word not in known]
    assert unknown == [("topology-plugins.md", "q"), ("topology-plugins.md", "1")]  # its own


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", BLOCK.sub("", page.read_text()))
    assert [each for each in targets if not (page.parent / each).exists()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]*)#([^)]+)", BLOCK.sub("", page.read_text()))
    lost = [(to, at) for to, at in links if at not in anchors(page.parent / (to or page.name))]
    assert lost == []


def test_the_example_plugin_is_the_one_that_the_manual_shows():
    folder = ROOT / "examples/tremolo"
    names = "pyproject.toml", "audiofx_tremolo.py", "test_tremolo.py"
    shown = files_of("plugins.md")
    assert [name for name in names if (folder / name).read_text() != shown[name]] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


NOTCHED, SMOOTH = ("cheby2", "ellip"), ("butter", "cheby1", "bessel")
R_ROWS = {
    "Bandpass with notches; 4, 8, 12 or 16 poles": ("bandpass", NOTCHED, (4, 8, 12, 16)),
    "Bandpass with notches; 6, 10 or 14 poles": ("bandpass", NOTCHED, (6, 10, 14)),
    "Bandpass without notches": ("bandpass", SMOOTH, range(4, 17, 2)),
    "Lowpass without notches": ("lowpass", SMOOTH, range(4, 13)),
    "Lowpass with notches": ("lowpass", NOTCHED, range(4, 13)),
    "Highpass": ("highpass", NOTCHED + SMOOTH, range(4, 13)),
    "Bandstop": ("bandstop", NOTCHED + SMOOTH, range(4, 13, 2)),
}


@pytest.mark.exhaustive
@pytest.mark.parametrize("row", R_ROWS)
def test_the_leapfrog_gains_over_the_cascade_what_its_page_says(row):
    kind, families, degrees = R_ROWS[row]
    bands = [1000 * 2 ** (np.array([-0.5, 0.5]) * octaves) for octaves in (1 / 3, 2 / 3, 1, 2)]
    found = []
    for family, degree, edges_hz in product(families, degrees, bands if "band" in kind else [1000]):
        order, edges = degree // np.size(edges_hz), prewarp(edges_hz, 48_000) / 1000
        zpk = signal.iirfilter(order, edges, 0.5, 60, kind, analog=True, ftype=family, output="zpk")
        function = TransferFunction(*zpk, 1000)
        merit = Merit(function)
        ours, theirs = (
            each.realize(function).sensitivity(1000 * merit.points)
            for each in (Leapfrog(), Cascade())
        )
        found.append(ours.gain_db(theirs) @ merit.weights)
    line = re.search(rf"^\| {row} \|(.*)", (ROOT / "docs/leapfrog.md").read_text(), re.M)[1]
    said = [float(each) for each in re.findall(r"(\S+) dB", line)]
    assert np.percentile(found, [0, 50, 100]) == pytest.approx(said, abs=0.3)


def test_the_reference_of_effects_is_current():
    maker = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert maker["PAGE"].read_text("utf-8") == maker["page"](), "Run `make reference`."


@pytest.mark.exhaustive
def test_the_effects_that_stand_for_pedalboards_and_soxs_run(recordings, cli):
    table = (ROOT / "docs/coming-from.md").read_text().split("## ")[1]
    effects = re.findall(r"(?m)^\|.*\|.*\| `([^`]+)`.*\|$", table)
    assert len(effects) > 20
    for effect in effects:
        result = cli("apply", "song.flac", "-o", "out.wav", "--force", "--end", 0.1, "-e", effect)
        assert result.status == 0, result.err

"""Runs what the manual shows: `sh` lines that start with audiofx, and `python` blocks."""

import re
import shlex
import subprocess

import pytest
import soundfile
from scipy import signal

from audiofx.demo.music import play
from audiofx.demo.voice import speak
from manual_plugins import files_of
from support import PROGRAM, ROOT, need, tone

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.M | re.S)
RUNNABLE = [page for page in PAGES if re.search(r"^```(sh|python)$", page.read_text(), re.M)]
BORROWS = {  # pages whose examples use the files that other pages show
    "README.md": ["presets.md", "correction.md"],
    "preset-formats.md": ["presets.md"],
    "leapfrog.md": ["design.md"],
}


@pytest.fixture
def recordings(tmp_path):
    music = play(48_000)[: 4 * 48_000]
    (tmp_path / "music").mkdir()
    for name in "song.flac", "music/one.flac", "music/two.wav":
        soundfile.write(tmp_path / name, music, 48_000)
    soundfile.write(
        tmp_path / "other.flac", signal.lfilter([0.4], [1, -0.6], music, axis=0), 48_000
    )
    soundfile.write(tmp_path / "voice.wav", speak(48_000), 48_000)
    soundfile.write(tmp_path / "calibrator.wav", tone(1000, 4), 48_000)


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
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
    if "audiofx" not in words:
        return
    if words[0] == "audiofx" and not {"|", ">", "<"} & set(words):
        result = cli(*words[1:])
        assert result.status == 0, f"{line}\n{result.err}"
        return
    for tool in {"ffmpeg", "sox"} & set(words):
        need(tool)
    script = f'audiofx() {{ {shlex.join(PROGRAM)} "$@"; }}\n{line}'
    subprocess.run([need("bash"), "-o", "pipefail", "-c", script], check=True)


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

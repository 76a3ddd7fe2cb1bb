import os
import re
import subprocess
import sys
import zipfile
from importlib.metadata import EntryPoint, entry_points

import numpy as np
import pytest
import soundfile
from hatchling.builders.wheel import WheelBuilder

from audiofx import AudiofxWarning
from audiofx.host.registry import Registry
from support import PROGRAM, ROOT, db, tone

HEAD = "from audiofx.plugin import *\nfrom audiofx_cascade import Cascade\n"
OFFER = "\n@hookimpl\ndef audiofx_topologies(): return [{}]"
BROKEN = {
    "No module named 'missing'": "import missing",
    "SyntaxError": "def (",
    "SystemExit": "raise SystemExit(3)",
    "ZeroDivisionError": OFFER.format("1 / 0"),
    "'cascade' is left out": OFFER.format("Cascade()"),
    "is not a Topology": OFFER.format("object()"),
    "needs plugin interface 2": "class New(Cascade): name = 'new'; interface = 2"
    + OFFER.format("New()"),
    "audiofx_future": "@hookimpl\ndef audiofx_future(): pass",
    "does not fit this version": "@hookimpl\ndef audiofx_topologies(extra): pass",
}


@pytest.mark.parametrize("problem", BROKEN)
def test_a_bad_plugin_is_named_and_the_rest_still_work(problem, tmp_path, monkeypatch):
    (tmp_path / "bad_plugin.py").write_text(HEAD + BROKEN[problem])
    (tmp_path / "good_plugin.py").write_text(
        HEAD + "class Mine(Cascade): name = 'mine'" + OFFER.format("Mine()")
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "bad_plugin", raising=False)
    extra = [EntryPoint(name, f"{name}_plugin", "audiofx") for name in ("bad", "good")]
    registry = Registry([*extra, *entry_points(group="audiofx")])
    with pytest.warns(AudiofxWarning, match=f"Plugin 'bad'.*{problem}") as caught:
        registry.report()
    assert len(caught) == 1
    assert set(registry.topologies) == {"leapfrog", "cascade", "mfb", "mine"}


def test_a_stranger_cannot_take_a_built_in_plugins_name():
    registry = Registry([EntryPoint("mfb", "json", "audiofx"), *entry_points(group="audiofx")])
    assert [(each.name, each.problems) for each in registry.plugins if each.problems] == [
        ("mfb", ["another plugin already has this name"])
    ]
    assert "mfb" in registry.topologies


def test_plugins_lists_what_is_loaded_and_from_where(cli):
    status, out, err = cli("plugins")
    assert (status, err) == (0, "")
    for name in "leapfrog", "cascade", "mfb":
        assert re.search(rf"{name} +audiofx [\d.]+ +topology {name}.*audiofx_{name}", out)


@pytest.mark.parametrize("words", [["--help"], ["plugins"], ["eq", "--help"]])
def test_help_and_listing_import_nothing_heavy(words):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], *words], capture_output=True, text=True
    )
    assert run.returncode == 0
    assert re.search(r"\| +typer$", run.stderr, re.M)
    assert not re.search(r"\| +(numba|scipy|matplotlib)$", run.stderr, re.M)


@pytest.mark.exhaustive
def test_the_manuals_example_installs_conforms_and_equalizes(tmp_path):
    package, site = tmp_path / "package", tmp_path / "site"
    page = (ROOT / "docs/plugins.md").read_text()
    for name, text in re.findall(r"^```\w+ (\S+)\n(.*?)^```", page, re.M | re.S):
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    (wheel,) = WheelBuilder(str(package)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    (package / "test_svf.py").rename(tmp_path / "test_svf.py")
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    def run(*words):
        environment = {**os.environ, "PYTHONPATH": path}
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True)

    assert "8 passed" in run(sys.executable, "-m", "pytest", "test_svf.py")
    assert "audiofx-svf 1.0" in run(*PROGRAM, "plugins")
    assert run(*PROGRAM, "q", "1") == "1.414\n"
    soundfile.write(tmp_path / "in.wav", tone(1000, 1), 48_000, "FLOAT")
    (tmp_path / "faders.txt").write_text("FADERS 0 0 0 0 0 -4 0 0 0 0")
    for preset, gain_db in ("honk", 9), ("faders.txt", -4):
        run(
            *PROGRAM,
            "eq",
            "in.wav",
            "-o",
            "out.wav",
            "--force",
            "--topology",
            "svf",
            "--preset",
            preset,
        )
        out = soundfile.read(tmp_path / "out.wav")[0][24_000:]
        assert db(np.std(out) * 2**0.5) == pytest.approx(-20 + gain_db, abs=0.05)


@pytest.mark.parametrize("words", [["--help"], ["plugins"], ["presets", "show", "speech"]])
def test_a_reader_that_leaves_early_ends_the_run_quietly(words):
    read_end, write_end = os.pipe()
    os.close(read_end)
    run = subprocess.run([*PROGRAM, *words], stdout=write_end, stderr=subprocess.PIPE)
    os.close(write_end)
    assert (run.returncode, run.stderr) == (0, b"")

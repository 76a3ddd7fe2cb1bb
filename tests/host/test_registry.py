import os
import re
import subprocess
import sys
from importlib.metadata import EntryPoint, entry_points

import pytest

from audiofx import AudiofxWarning
from audiofx.host.registry import Registry
from support import PROGRAM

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
@pytest.mark.sampled(1)
def test_help_and_listing_import_nothing_heavy(words):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], *words], capture_output=True, text=True
    )
    assert run.returncode == 0
    assert re.search(r"\| +typer$", run.stderr, re.M)
    assert not re.search(r"\| +(numba|scipy|matplotlib)$", run.stderr, re.M)


@pytest.mark.parametrize("words", [["--help"], ["plugins"], ["presets", "show", "speech"]])
@pytest.mark.sampled(1)
def test_a_reader_that_leaves_early_ends_the_run_quietly(words):
    read_end, write_end = os.pipe()
    os.close(read_end)
    run = subprocess.run([*PROGRAM, *words], stdout=write_end, stderr=subprocess.PIPE)
    os.close(write_end)
    assert (run.returncode, run.stderr) == (0, b"")

"""The manual's example plugins, built as wheels and installed beside audiofx.

def test(tremolo, cli): ...     # this process, and all that it starts, have the effect
def test(tremolo, card): ...    # in this order, since the card copies the environment
"""

import os
import re
import sys
import zipfile
from contextlib import contextmanager

import pytest

from audiofx.host.registry import installed
from support import ROOT


def files_of(page):
    """Return the text of each file that a page tells its reader to save, by name."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    return dict(re.findall(r"^```\w+ (\S+)\n(.*?)^```", text, re.M | re.S))


@contextmanager
def installing(files, folder, monkeypatch):
    """Build a package of these files, and let audiofx find it meanwhile."""
    from hatchling.builders.wheel import WheelBuilder

    package, site = folder / "package", folder / "site"
    for name, text in files.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text, "utf-8")
    (wheel,) = WheelBuilder(str(package)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    for name in files:  # an earlier test may have imported another module of this name
        monkeypatch.delitem(sys.modules, name.removesuffix(".py"), raising=False)
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    installed.cache_clear()
    try:
        yield
    finally:
        installed.cache_clear()


@pytest.fixture
def tremolo(tmp_path_factory, monkeypatch):
    with installing(files_of("plugins.md"), tmp_path_factory.mktemp("tremolo"), monkeypatch):
        yield

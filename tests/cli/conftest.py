import sys
from importlib.metadata import EntryPoint, entry_points

import pytest

from audiofx.host import registry

PLUGIN = '''
from typing import Annotated, Literal

import typer

from audiofx.plugin import hookimpl


def hum(mains: Annotated[Literal["europe", "america"], typer.Option(help="Where.")] = "europe"):
    """Find the hum."""


@hookimpl
def audiofx_commands():
    print("Loading.")
    return {"hum": hum}
'''


@pytest.fixture
def hum(tmp_path_factory, monkeypatch):
    """A stranger's plugin, which adds the command `hum` and prints as it loads."""
    folder = tmp_path_factory.mktemp("hum")
    (folder / "hum_plugin.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.delitem(sys.modules, "hum_plugin", raising=False)
    points = [*entry_points(group="audiofx"), EntryPoint("hum", "hum_plugin", "audiofx")]
    monkeypatch.setattr(registry, "installed", lambda: registry.Registry(points))

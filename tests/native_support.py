"""What the tests of native plugins share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from audiofx.plugin import SettingError, find_effect
from support import need

RATE = 48_000
LSP = "lv2:http://lsp-plug.in/plugins/lv2/"
LSP_LADSPA = "ladspa:http://lsp-plug.in/plugins/ladspa/"
CALF = "lv2:http://calf.sourceforge.net/plugins/"
MDA = "lv2:http://drobilla.net/plugins/mda/"
SOURCES = Path(__file__).parent / "plugins" / "native"


def lacking(what):
    """Skip; but in CI, fail."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(what)


def need_plugin(name):
    """Return the name of an installed native plugin, which may be followed by its settings."""
    try:
        find_effect(name.split()[0])
    except SettingError as error:
        if "is not installed" not in str(error) and "library lilv" not in str(error):
            raise
        lacking(str(error))
    return name


def build(source, library, *flags):
    """Compile one of the test plugins."""
    if sys.platform != "linux":
        pytest.skip("The test plugins are built on Linux")
    library.parent.mkdir(parents=True, exist_ok=True)
    command = [
        need("cc"),
        "-shared",
        "-fPIC",
        "-O1",
        *flags,
        "-o",
        library,
        SOURCES / source,
        "-lm",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    if "No such file" in done.stderr:
        lacking(f"A header is missing: {done.stderr}")
    assert done.returncode == 0, done.stderr
    return library

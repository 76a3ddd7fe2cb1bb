"""The building blocks as a plugin finds them."""

import subprocess
import sys

import audiofx.plugin
from support import ROOT


def test_the_manual_shows_every_block():
    text = (ROOT / "docs/building-blocks.md").read_text()
    offered = [
        name
        for name, value in vars(audiofx.plugin).items()
        if getattr(value, "__module__", "").startswith(("audiofx.dsp", "audiofx.kernels"))
        and name not in audiofx.plugin.__all__
    ]
    assert "Stft" in offered
    assert [name for name in offered if f"`{name}" not in text] == []


def test_importing_them_needs_neither_numba_nor_scipy():
    program = "import sys, audiofx.plugin; sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", program], check=True)

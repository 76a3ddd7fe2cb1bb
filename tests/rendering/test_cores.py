"""A long file's channels are shared among the cores."""

import numpy as np
import pytest

from audiofx import Equalizer, equalize, equalize_file
from audiofx.pipelines.base import shares_of
from audiofx.rendering import passes
from media import samples_of, wav
from support import ROOT

PRESETS = ROOT / "tests/presets/format1"


@pytest.mark.parametrize(
    ("channels", "cores", "preset", "topology", "threads"),
    [
        (2, 2, "sliders", "leapfrog", 2),
        (2, 8, "curves", None, 2),
        (6, 4, "parametric", None, 5),
        (3, 2, "bank", "mfb", 2),
    ],
)
@pytest.mark.sampled(1)
def test_the_output_is_that_of_one_core(
    tmp_path, monkeypatch, channels, cores, preset, topology, threads
):
    settings = dict(preset=PRESETS / f"{preset}.toml", topology=topology)
    if preset == "parametric":
        settings["gains_db"] = np.random.default_rng(0).uniform(-6, 6, (channels, 31))
    assert len(shares_of(Equalizer(48_000, channels, **settings), cores)) == threads

    source = wav(tmp_path / "in.wav", 600_000 // channels + 1, channels, "DOUBLE", level=0.01)
    monkeypatch.setattr(passes, "own_cores", lambda: cores)
    equalize_file(source, tmp_path / "out.wav", **settings)
    expected = equalize(samples_of(source), 48_000, **settings)
    np.testing.assert_array_equal(samples_of(tmp_path / "out.wav"), expected)

"""A preset as a list of effects, and back."""

import numpy as np
import pytest

import audiofx
from audiofx.host.presets import list_presets, preset_text
from audiofx.host.steps import checked_steps
from audiofx.presets.conversion import simplest, steps_of

GAINS = "gains_db=3,0,0,-2,0,0,1,0,0,4"


def test_every_built_in_preset_comes_back_from_its_list_of_effects():
    plain = [preset for _, preset in list_presets() if not preset.effects]
    assert {preset.kind for preset in plain} == {"equalizer", "vocoder"}
    for preset in plain:
        assert simplest(audiofx.Preset(name=preset.name, effects=steps_of(preset))) == preset


@pytest.mark.parametrize(
    ("effect", "version"),
    [
        (f"eq {GAINS} preamp_db=-3", 1),
        (f"eq {GAINS} mode=bank", 1),
        (f"eq {GAINS} wet=0.5", 2),
        (f"eq {GAINS} channels=L", 2),
        (f"eq {GAINS} topology=leapfrog", 2),
    ],
)
def test_a_lone_equalizer_is_saved_in_the_oldest_format_that_keeps_its_sound(
    effect, version, tmp_path
):
    text = preset_text(audiofx.Preset(effects=checked_steps([effect])))
    assert text.startswith(f"format = {version}")
    (path := tmp_path / "saved.toml").write_text(text, encoding="utf-8")
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, (2000, 2))
    saved, given = (audiofx.Chain(48_000, 2, each).process(noise) for each in (path, [effect]))
    np.testing.assert_array_equal(saved, given)

"""`audiofx.fx`: the effects as functions."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest

import audiofx
from audiofx import fx
from audiofx.host.registry import installed


def test_a_step_sounds_as_its_settings_say():
    both = fx.parallel(branches=[[fx.gain(gain_db=-20)], fx.gain(gain_db="-40 dB", invert=True)])
    steps = [both, fx.gain(gain_db=20, channels=2), fx.gain(gain_db=6, bypass=True)]
    out = audiofx.apply(np.ones((100, 2)), 48_000, steps)
    assert out == pytest.approx(np.tile([0.09, 0.9], (100, 1)))


def test_a_step_holds_only_what_was_given():
    step = fx.dynamic_eq(freq_hz="1.2k", ratio="4:1", wet="0@0 1@2", sidechain=None)
    wet = audiofx.Ramp([(0, 0), (2, 1)])
    assert dict(step) == dict(effect="dynamic-eq", freq_hz=1200, ratio=4, wet=wet)


@pytest.mark.parametrize("effect", installed().effects)
def test_each_effect_takes_and_explains_the_keywords_of_its_signature(effect):
    function = getattr(fx, effect.replace("-", "_"))
    required = dict(file=__file__, branches=[[]])
    given = {
        name: required[name] if each.default is each.empty else each.default
        for name, each in inspect.signature(function).parameters.items()
    }
    assert function(**given)["effect"] == effect
    assert {"wet", "channels", "bypass"} <= given.keys()
    assert [name for name in given if f"\n{name}: " not in function.__doc__] == []
    assert function.__name__ in dir(fx)


def test_the_docstring_has_range_unit_and_default():
    assert "(-120 to 0 dB; default -60)" in " ".join(fx.vocoder.__doc__.split())


@pytest.mark.parametrize(
    ("settings", "words"), [(dict(ration=3), "ration.*ratio"), (dict(ratio=-1), "ratio")]
)
def test_a_wrong_setting_is_refused_at_the_call(settings, words):
    with pytest.raises(audiofx.AudiofxError, match=f"^compressor: .*{words}"):
        fx.compressor(**settings)


def test_a_keyword_cannot_name_another_effect():
    with pytest.raises(TypeError, match="effect"):
        fx.gain(effect="reverb")


def test_a_misspelt_effect_gets_a_suggestion():
    with pytest.raises(AttributeError, match=r"compresor.*compressor"):
        fx.compresor()


def test_functions_and_steps_pickle():
    step = fx.gain(gain_db="0@0 -6@1")
    assert pickle.loads(pickle.dumps((fx.gain, step))) == (fx.gain, step)


def test_it_is_imported_only_on_first_use():
    script = (
        "import sys, audiofx; assert 'numpy' not in sys.modules;"
        "audiofx.fx.gain(); from audiofx.fx import *; dynamic_eq()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

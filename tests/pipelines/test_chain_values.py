"""A chain as a value: copied, shown, asked for its response, and given `Effect` objects."""

import copy
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import signal

import audiofx
from support import noise

AUDIO = noise(6000, 2)
FADE = {"effect": "gain", "gain_db": audiofx.Ramp([(0, -20), (0.1, 0)])}


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_has_the_latest_settings_and_no_past(duplicate):
    chain = audiofx.Chain(48_000, 2, ["compressor ratio=2", FADE])
    chain.process(AUDIO)
    chain.set(0, ratio=8)
    expected = audiofx.Chain(48_000, 2, ["compressor ratio=8", FADE]).process(AUDIO)
    np.testing.assert_array_equal(duplicate(chain).process(AUDIO), expected)


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore:The effects give 2 channels")
def test_a_spawned_worker_gives_the_same_samples():
    both = {"effect": "parallel", "branches": [[], ["eq preset=warm", FADE]]}
    chain = audiofx.Chain(48_000, 2, [both, "limiter"], out_channels=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        theirs = pool.submit(chain.process, AUDIO).result()
    np.testing.assert_array_equal(theirs, chain.process(AUDIO))


def test_a_chain_shows_its_effects():
    shown = repr(audiofx.Chain(48_000, 2, ["compressor ratio=2"]))
    assert shown == "Chain(48000, 2, [{'effect': 'compressor', 'ratio': 2.0}])"


# As a notebook's cell is run: there is no file, and no package.
CELL = """
from audiofx.plugin import Effect, KernelPipeline, Setting

def scale(source, sink, factor):
    for t in range(len(source)):
        for c in range(source.shape[1]):
            sink[t, c] = source[t, c] * factor[0]

class Scale(Effect):
    name = "gain"
    settings = (Setting("factor", 0.5, "Multiplies", 0, 2),)

    def build(self, settings, rate_hz, channels):
        import numpy as np
        return KernelPipeline(scale, rate_hz, channels, factor=np.array([settings["factor"]]))
"""


@pytest.fixture
def scale():
    exec(compile(CELL, "<cell>", "exec"), names := {"__name__": "__main__"})
    return names["Scale"]


def test_an_effect_object_needs_no_package_and_takes_the_hosts_settings(scale):
    effects = [scale(), {"effect": scale(), "factor": 0.2, "wet": 0.5}, "gain gain_db=20"]
    np.testing.assert_allclose(audiofx.apply(AUDIO, 48_000, effects), AUDIO * 3)
    both = {"effect": "parallel", "branches": [[], [scale()]]}
    np.testing.assert_allclose(audiofx.apply(AUDIO, 48_000, [both]), AUDIO * 1.5)
    with pytest.raises(audiofx.AudiofxError, match=r"give Scale\(\)"):
        audiofx.Chain(48_000, 2, [scale])


def test_an_effect_object_is_not_taken_for_the_built_in_of_its_name(scale):
    chain = audiofx.Chain(48_000, 2, ["gain"])
    chain.set_effects(scale())
    chain.set(0, factor=0.25)
    chain.reset()
    np.testing.assert_allclose(chain.process(AUDIO), AUDIO / 4)
    np.testing.assert_allclose(copy.copy(chain).process(AUDIO), AUDIO / 4)


def test_the_response_is_declared_or_probed_and_only_a_linear_chain_has_one(scale):
    freq_hz = np.array([100, 1000, 5000])
    highpass = "filter type=highpass order=2 edges_hz=1k"
    expected = signal.freqz(*signal.butter(2, 1000, "high", fs=48_000), freq_hz, fs=48_000)[1]
    # A probed response is interpolated between the bins of a spectrum.
    for effects, factor, error in ([highpass], 1, 1e-9), ([highpass, scale()], 0.5, 1e-4):
        found = audiofx.Chain(48_000, 2, effects).response(freq_hz)
        np.testing.assert_allclose(found, factor * expected[:, None, None] * np.eye(2), atol=error)
    for effect in "compressor", FADE:
        with pytest.raises(audiofx.AudiofxError, match="no frequency response"):
            audiofx.Chain(48_000, 2, [effect]).response(freq_hz)

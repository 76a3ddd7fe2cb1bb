"""A chain pickles and copies as its settings."""

import copy
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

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

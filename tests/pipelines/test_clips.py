"""What is kept from one build to the next changes no sample and no notice."""

import inspect
from functools import partial, wraps

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx.common.notices import collect_notices
from audiofx.equalizer import stages, taps
from audiofx.pipelines.kernel_pipeline import _parameter_names
from audiofx.workbench import approximations, pipeline

RATE_HZ = 16_000
CLIP = np.random.default_rng(0).normal(0, 0.1, 4000)
CACHES = stages._slider_layout, taps._realized, approximations._normalized, pipeline._prototype


def random_effects(seed, mode="accurate"):
    between = np.random.default_rng(seed).uniform
    return [
        {"effect": "eq", "gains_db": between(-6, 6, 10), "mode": mode},
        {"effect": "filter", "type": "highpass", "order": 4, "edges_hz": between(50, 200)},
    ]


def applied(effects):
    with collect_notices() as notices:
        return audiofx.apply(CLIP, RATE_HZ, effects), notices


@pytest.mark.parametrize("mode", ["accurate", "bank"])
def test_a_build_from_the_caches_is_like_a_fresh_one(mode):
    applied(random_effects(1, mode))
    misses = [cache.cache_info().misses for cache in CACHES]
    cached, cached_notices = applied(random_effects(2, mode))
    assert [cache.cache_info().misses for cache in CACHES] == misses

    for cache in CACHES:
        cache.cache_clear()
    fresh, fresh_notices = applied(random_effects(2, mode))
    assert all(cache.cache_info().misses for cache in CACHES)
    np.testing.assert_array_equal(cached, fresh)
    assert cached_notices == fresh_notices
    assert any("Left out" in message for message in cached_notices)


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
def test_one_prototype_serves_every_edge(kind):
    for edge_hz in 30, 440, 7000:
        out, _ = applied([f"filter type={kind} order=4 edges_hz={edge_hz}"])
        sections = signal.butter(4, edge_hz, kind, fs=RATE_HZ, output="sos")
        np.testing.assert_allclose(out, signal.sosfilt(sections, CLIP), rtol=0, atol=1e-9)


def test_chains_with_the_same_settings_share_no_state():
    whole, _ = applied(random_effects(3))
    with collect_notices():
        first, second = (audiofx.Chain(RATE_HZ, 1, random_effects(3)) for _ in range(2))
    start = first.process(CLIP[:2000])
    second.process(np.ones(500))
    out = np.concatenate([start, first.process(CLIP[2000:])])
    np.testing.assert_allclose(out, whole, rtol=0, atol=1e-12)


def test_a_tuning_reads_the_parameters_that_inspect_reads():
    def tune(rate_hz, gain_db, q=1, *, wet=1):
        unrelated = rate_hz, gain_db, q, wet
        return unrelated

    decorated = wraps(tune)(lambda other: None)
    for each in tune, partial(tune, 1), partial(tune, q=2), decorated, lambda a, *b, c, **d: None:
        assert _parameter_names(each) == tuple(inspect.signature(each).parameters)

import re

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from audiofx.pipelines.limiter import Limiter
from media import decoded, samples_of
from support import db, noise, tone


@pytest.fixture
def late_peak(tmp_path):
    """Quiet noise whose one peak comes after many blocks have been written."""
    samples = noise(300_000, 2, 0.02)
    samples[290_000, 1] = -0.9
    soundfile.write(tmp_path / "in.wav", samples, 48_000, "PCM_24")
    return samples_of(tmp_path / "in.wav") * 10 ** (6 / 20)


def louder(cli, *more, out="out.wav"):
    return cli("eq", "in.wav", "-o", out, "--preamp", "6", *more)


def test_the_default_lowers_just_enough_and_says_by_how_much(cli, late_peak):
    [said] = re.findall(r"Lowered out.wav by ([\d.]+) dB", louder(cli).err)
    out = samples_of("out.wav")
    assert -0.011 < db(np.abs(out).max()) < 0
    np.testing.assert_allclose(out, late_peak * 10 ** (-float(said) / 20), rtol=0, atol=2.0**-23)


def test_limit_touches_only_the_peak_and_keeps_the_alignment(cli, late_peak):
    assert "Limited" in louder(cli, "--on-clip", "limit").err
    out = samples_of("out.wav")
    assert out.shape == late_peak.shape
    np.testing.assert_allclose(out[:289_700], late_peak[:289_700], rtol=0, atol=2.0**-23)
    assert db(out[290_000, 1]) == pytest.approx(-0.1, abs=0.001)


def test_clip_counts_and_fail_leaves_nothing(cli, tmp_path, late_peak):
    status, _, err = louder(cli, "--on-clip", "fail")
    assert (status, [each.name for each in tmp_path.iterdir()]) == (1, ["in.wav"])
    assert "+5.08 dBFS" in err
    assert "Clipped 1 sample" in louder(cli, "--on-clip", "clip").err
    np.testing.assert_allclose(samples_of("out.wav"), late_peak.clip(-1, 1), rtol=0, atol=2.0**-23)


@pytest.mark.parametrize("on_clip", ["lower", "limit", "clip", "fail"])
@pytest.mark.sampled(1)
def test_float_output_is_never_rescaled_or_clipped(cli, late_peak, on_clip):
    assert louder(cli, "--on-clip", on_clip, "--subtype", "DOUBLE").status == 0
    np.testing.assert_allclose(samples_of("out.wav"), late_peak, rtol=1e-12)


@pytest.mark.parametrize("on_clip", ["lower", "limit"])
@pytest.mark.parametrize("kind", ["ogg", "opus", "mp3", "m4a"])
@pytest.mark.sampled(2)
def test_lossy_output_does_not_clip_when_decoded(cli, tmp_path, kind, on_clip):
    dense = np.tanh(8 * signal.lfilter([0.3], [1, -0.7], noise(24_000, 2, 0.5), axis=0))
    soundfile.write(tmp_path / "in.wav", 0.9 * dense, 48_000)
    assert louder(cli, "--on-clip", on_clip, out=f"out.{kind}").status == 0
    assert 0.8 < np.abs(decoded(f"out.{kind}", 2)).max() <= 1


@given(st.integers(0, 100), st.floats(0.1, 1e4), st.lists(st.integers(0, 3000), max_size=5))
def test_no_peak_passes_the_limiter_however_it_is_split(seed, level, cuts):
    samples = noise(3000, 2, level, seed) * noise(3000, 1, 1, seed + 1) ** 4
    limiter = Limiter(8000, 2, threshold=0.9)
    whole = limiter.process(samples)
    assert np.abs(whole).max() <= 0.9
    limiter.reset()
    pieces = [limiter.process(block) for block in np.split(samples, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


def test_the_limiter_is_a_pure_delay_until_a_peak_and_again_after_it():
    samples, limiter = noise(150_000, 2), Limiter(48_000, 2)
    samples[1000] = 4
    out = limiter.process(samples)[limiter.delay_frames :]
    assert limiter.delay_frames == 240
    np.testing.assert_array_equal(out[:760], samples[:760])
    np.testing.assert_array_equal(out[140_000:], samples[140_000:-240])
    np.testing.assert_allclose(out[:, 0] / samples[:-240, 0], out[:, 1] / samples[:-240, 1])
    assert limiter.deepest_db == pytest.approx(db(4) + 0.1)


@pytest.mark.parametrize("freq_hz", [20, 50, 1000])
def test_the_limiter_does_not_distort_a_steady_tone(freq_hz):
    out = Limiter(48_000, 1).process(tone(freq_hz, 2, peak=3))[48_000:]
    spectrum = np.abs(np.fft.rfft(out))
    assert db(np.linalg.norm(np.delete(spectrum, freq_hz)) / spectrum[freq_hz]) < -100

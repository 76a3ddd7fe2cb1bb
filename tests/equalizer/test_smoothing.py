"""Parametric filters that are moved while they sound."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from audiofx import Equalizer, Preset, equalize
from audiofx.equalizer.stages import ParametricStage
from audiofx.filters.parametric import TYPES, WITH_GAIN, Biquad, Iir
from audiofx.plugin import Bank, discretize
from audiofx.presets.tone import Tone
from audiofx_cascade import Cascade
from support import db, noise, tone

OTHERS = (
    Biquad("lowshelf", 105, 6, q=0.7),
    Biquad("peak", 30, -5, q=8),
    Biquad("peak", 3000, 0, q=1),
    Biquad("highshelf", 10_000, -3, slope_db=9),
)


def preset(*filters, preamp_db=0):
    return Preset(common=Tone(preamp_db, filters=filters))


def above_8khz_db(samples):
    highpass = signal.butter(8, 8000, "highpass", fs=48_000, output="sos")
    return db(signal.sosfilt(highpass, samples, axis=0)[2400:]).max()


def random_filter(rng):
    kind = str(rng.choice(TYPES))
    gain_db = rng.uniform(-18, 18) * (kind in WITH_GAIN)
    return Biquad(kind, 20 * 1000 ** rng.random(), gain_db, q=0.2 * 100 ** rng.random())


def _transposed(source, sink, coefficients, state, taps):
    for t in range(len(source)):
        x = source[t]
        for i in range(len(state)):
            c = coefficients[i]
            y = c[0] * x + state[i, 0]
            state[i, 0] = c[1] * x - c[4] * y + state[i, 1]
            state[i, 1] = c[2] * x - c[5] * y
            x = y
        sink[t] = x


class Transposed(Cascade):
    """Textbook biquads, last block first: states that are nothing like those of the built-ins."""

    def compile(self, realizations, rate_hz, channels, precision="float64"):
        s = discretize(realizations, rate_hz)
        a = np.stack([1 + 0 * s.damping, s.damping - 2, 1 - s.damping + s.stiffness], -1)
        rest = np.stack([0 * s.direct, s.from_slope, s.from_level - s.from_slope], -1)
        a, b = a[:, ::-1], (s.direct[..., None] * a + rest)[:, ::-1]

        def state_response(freq_hz):
            delays = np.exp(-2j * np.pi * np.outer(freq_hz, range(3)) / rate_hz)
            gain = np.einsum("fk,nbk->fnb", delays, b) / np.einsum("fk,nbk->fnb", delays, a)
            y = np.cumprod(gain, axis=-1)
            x = y / gain
            second = delays[:, 1, None, None] * (b[..., 2] * x - a[..., 2] * y)
            return np.stack([y - b[..., 0] * x, second], -1)

        given = dict(coefficients=np.concatenate([b, a], -1), state_response=state_response)
        return Bank(realizations, rate_hz, channels, precision, kernel=_transposed, **given)


@pytest.mark.parametrize("general", [Cascade(), Transposed()], ids=["cascade", "transposed"])
def test_a_glide_keeps_the_state_on_the_way_out_and_back(general):
    """A move too small to matter must change nothing, even in a filter that rings for long."""
    audio, peak = noise(24_000, 3), Biquad("peak", 200, 9, q=30)
    right = ("R", Tone(-2, filters=(Biquad("notch", 50, q=5),)))
    before, after = (
        replace(preset(each, *OTHERS), by_channel=(right,)).tones(3)
        for each in (peak, replace(peak, gain_db=9 + 1e-9))
    )
    preamps_db = np.array([0, -2, 0])
    stage, still = (ParametricStage(general, before, preamps_db, 48_000) for _ in range(2))
    first = stage.pipeline._run(audio[:9001])
    stage.prepare_smoothing(after, preamps_db)()
    heard, expected = np.r_[first, stage.pipeline._run(audio[9001:])], still.pipeline._run(audio)
    assert not np.array_equal(heard, expected)
    np.testing.assert_allclose(heard, expected, atol=1e-7)


@pytest.mark.parametrize("moves", [10, 60])
def test_a_peak_dragged_over_a_tone_is_heard_and_makes_no_click(moves):
    eq = Equalizer(48_000, preset=preset(Biquad("peak", 200, 9, q=1)).with_bands("third"))
    audio = tone(630, 1.6)
    heard = [eq.process(audio[:14_400])]
    blocks = np.split(audio[14_400:62_400], moves)
    for freq_hz, block in zip(np.geomspace(200, 2000, moves), blocks, strict=True):
        eq.set_preset(preset(Biquad("peak", freq_hz, 9, q=1)).with_bands("third"))
        heard.append(eq.process(block))
    heard = np.concatenate([*heard, eq.process(audio[62_400:])])
    assert above_8khz_db(heard) < -120
    assert db(heard).max() == pytest.approx(-11, abs=0.5)


def test_a_move_is_halfway_in_15_ms_and_ends_at_the_new_filter():
    audio, after = tone(4000, 0.5), preset(Biquad("peak", 4000, 12, q=1), preamp_db=-3)
    eq = Equalizer(48_000, preset=preset(Biquad("peak", 4000, 0, q=1)))
    eq.process(audio[:4800])
    eq.set_preset(after)
    heard = eq.process(audio[4800:])
    assert db(heard[700:720]).max() > -20 + 4.5
    expected = equalize(audio, 48_000, preset=after)[4800:]
    np.testing.assert_allclose(heard[4800:], expected[4800:], atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.sampled(2)
def test_wild_jumps_stay_bounded_and_end_without_a_click(seed):
    rng = np.random.default_rng(seed)
    still = [replace(random_filter(rng), type="peak") for _ in range(20 * (seed % 2))]
    still = [replace(each, gain_db=each.gain_db / 6) for each in still]
    audio, heard, start = tone(300, 3), [], 0
    eq = Equalizer(48_000, preset=preset(random_filter(rng), *still))
    for frames in [4800, *rng.choice([7, 200, 1500, 7000], 15)]:
        heard.append(eq.process(audio[start : start + frames]))
        eq.set_preset(preset(replace(random_filter(rng), freq_hz=20 * 50 ** rng.random()), *still))
        start += frames
    heard = np.concatenate([*heard, eq.process(audio[start:])])
    assert db(heard).max() < -20 + 30
    assert above_8khz_db(heard) < -80


def test_a_filter_may_land_where_it_undoes_another():
    audio, cut = tone(45, 0.6), Biquad("peak", 40, -12, q=10)
    eq = Equalizer(48_000, preset=preset(Biquad("peak", 60, 12, q=10), cut))
    first = eq.process(audio[:14_400])
    eq.set_preset(preset(replace(cut, gain_db=12), cut))
    assert above_8khz_db(np.r_[first, eq.process(audio[14_400:])]) < -120


def test_a_glide_is_the_same_in_any_blocks_and_a_reset_ends_it():
    audio, after = noise(9000, 2), preset(Biquad("highpass", 900, q=2), *OTHERS)
    heard = []
    for cuts in [], [1, 2, 300, 5759, 5760, 5761]:
        eq = Equalizer(48_000, 2, preset=preset(Biquad("peak", 60, 9, q=1), *OTHERS))
        eq.process(audio)
        eq.set_preset(after)
        heard.append(np.concatenate([eq.process(block) for block in np.split(audio, cuts)]))
    np.testing.assert_array_equal(*heard)
    eq.set_preset(preset(Biquad("notch", 50, q=2), *OTHERS))
    eq.process(audio[:100])
    eq.set_preset(after)
    eq.reset()
    np.testing.assert_array_equal(eq.process(audio), equalize(audio, 48_000, preset=after))


@pytest.mark.filterwarnings("ignore:.*Nyquist")
@pytest.mark.parametrize(
    "filters",
    [
        (Biquad("peak", 30_000, 6, q=1), *OTHERS),
        (Biquad("lowshelf", 30_000, 6, q=1), *OTHERS),
        (Iir((0.5,), (1, -0.5)), *OTHERS),
        OTHERS,
        (),
    ],
)
def test_what_cannot_glide_crossfades_under_sliders_that_run_on(filters):
    before, after = (
        preset(*each).with_band(630, 4)
        for each in [(Biquad("peak", 500, 6, q=1), *OTHERS), filters]
    )
    audio, eq = tone(630, 1), Equalizer(48_000, preset=before)
    first = eq.process(audio[:9600])
    eq.set_preset(after)
    heard = np.r_[first, eq.process(audio[9600:])]
    assert above_8khz_db(heard) < -80
    expected = equalize(audio, 48_000, preset=after)
    np.testing.assert_allclose(heard[-4800:], expected[-4800:], atol=1e-5)


def test_another_thread_may_move_a_filter():
    eq, audio = Equalizer(48_000, preset=preset(Biquad("peak", 200, 9, q=1))), tone(1000, 0.002)

    def drag():
        for freq_hz in np.geomspace(200, 2000, 40):
            eq.set_preset(preset(Biquad("peak", freq_hz, 9, q=1)))

    heard = [eq.process(np.tile(audio, 50))]
    (thread := threading.Thread(target=drag)).start()
    while thread.is_alive():
        heard.append(eq.process(audio))
    assert above_8khz_db(np.concatenate(heard)) < -80

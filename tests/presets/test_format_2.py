"""The files in format2/ must never be edited: every later version has to read them so."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx import load_preset
from audiofx.host.presets import write_preset
from audiofx.plugin import Biquad, Curve, Iir, Preset, Tone
from preset_support import FREQ_HZ, cookbook, sos_db
from support import noise

# A notice would mean that a part of the file was passed over.
pytestmark = pytest.mark.filterwarnings("error::audiofx.AudiofxWarning")

FORMAT_2 = Path(__file__).with_name("format2")
COMMON = [cookbook("peak", 1000, 4, q=1.41), cookbook("lowshelf", 105, 5.5, q=0.7)]
RIGHT = [cookbook("lowpass", 8000, q=0.6)]


def test_sliders():
    preset = load_preset(FORMAT_2 / "sliders.toml")
    assert (preset.description, preset.mode) == ("Sliders and a curve", "constant-q")
    left = Tone(
        preamp_db=-2.5,
        gains_db=(3, 0, 0, 0, 0, -4.5, 0, 0, 0, 0),
        curves=(Curve(((1000, 0), (3000, 4)), "linear"),),
    )
    assert list(preset.tones(2)) == [left, replace(left, gains_db=(3, *[0] * 9))]


def test_bank():
    tone = Tone(gains_db=(0, 0, -np.inf, -np.inf, -40, 0, 6, 0, 0, 0))
    assert load_preset(FORMAT_2 / "bank.toml") == Preset(name="bank", mode="bank", common=tone)


def test_filters_that_are_off_are_kept_and_not_heard():
    preset = load_preset(FORMAT_2 / "parametric.toml")
    expected = [-6 + sos_db(COMMON), -6 + sos_db(COMMON + RIGHT)]
    np.testing.assert_allclose(preset.response_db(FREQ_HZ, 48_000, 2).T, expected, atol=1e-6)
    assert preset.common.off == ((1, Biquad("notch", 500, q=3)),)
    assert dict(preset.by_channel)["R"].off == ((0, Iir((0.9, 0.1), (1, -0.2))),)


def test_vocoder():
    preset = load_preset(FORMAT_2 / "vocoder.toml")
    got = preset.vocoder
    assert (preset.kind, got.carrier, got.notes) == ("vocoder", "pulse", ("A2", 165))
    assert (got.bands, got.attack_ms, got.release_ms, got.formant_semitones) == (12, 3, 60, 2)


def test_chain():
    dynamics = dict(threshold_db=-18, ratio=3, attack_ms=5, release_ms=200, knee_db=4, makeup_db=2)
    assert [dict(each) for each in load_preset(FORMAT_2 / "chain.toml").effects] == [
        dict(effect="filter", type="highpass", order=4, edges_hz=(80,)),
        dict(effect="eq", gains_db=((0, 0, 0, 0, 0, 3, 0, 0, 0, -2),), topology="cascade"),
        dict(effect="vocoder", bands="12", notes=("A2", "E3"), bypass=True),
        dict(effect="mix", routes=("L=0.5*L+0.5*R", "R=L")),
        dict(effect="delay", time_ms=(0, 0.35), whole=True),
        dict(effect="crossfeed", level_db=6, cutoff_hz=650),
        dict(effect="compressor", **dynamics),
        dict(effect="limiter", ceiling_db=-1.5),
    ]


def test_a_chain_that_uses_other_files_sounds_as_it_says():
    audio = noise(4800, 2)
    left, right = signal.sosfilt(COMMON, audio.T) * 10 ** ((-3 - 6) / 20)
    left, right = signal.sosfilt(RIGHT, right), 0.5 * left
    left = signal.sosfilt([cookbook("peak", 3000, -5, q=2)], left)
    left, right = signal.lfilter([0.5, 0, 0, -0.25], 1, [left, right]) * 10 ** (-1 / 20)
    expected = np.column_stack([left, np.r_[np.zeros(7), right[:-7]]])
    got = audiofx.apply(audio, 48_000, FORMAT_2 / "linked.toml")
    np.testing.assert_allclose(got, expected, atol=1e-9)


@pytest.mark.parametrize("name", ["sliders", "bank", "parametric", "vocoder", "chain"])
def test_what_is_written_reads_back_the_same(name, tmp_path):
    preset = load_preset(FORMAT_2 / f"{name}.toml")
    write_preset(preset, tmp_path / f"{name}.toml")
    assert load_preset(tmp_path / f"{name}.toml") == preset

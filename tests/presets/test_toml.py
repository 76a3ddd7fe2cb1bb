"""The files in format1/ must never be edited: every later version has to read them so."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from audiofx import load_preset
from audiofx.common.errors import InputError, SettingError
from audiofx.filters.grids import GRIDS
from audiofx.plugin import Biquad, Preset, Tone
from audiofx.presets import toml
from preset_support import FREQ_HZ, asked_db, cookbook, read, sos_db

FORMAT_1 = Path(__file__).with_name("format1")


def test_a_filter_that_is_off_is_not_saved_as_format_1():
    peak = Biquad("peak", 1000, 3, q=1)
    assert toml.write(Preset(common=Tone(filters=(peak,)))).startswith("format = 1")
    assert toml.write(Preset(by_channel=(("L", Tone(off=((0, peak),))),))).startswith("format = 2")


def test_format_1_sliders():
    preset = load_preset(FORMAT_1 / "sliders.toml")
    left, right = preset.tones(2)
    moved = {31.5: 3, 100: -4.5, 1000: 2, 1250: 1, 3150: -6, 12500: 5}
    assert (preset.name, preset.bands, preset.mode) == ("sliders", "third", "constant-q")
    assert preset.description == "Sliders, typed by hand"
    assert left.gains_db == tuple(moved.get(hz, 0) for hz in GRIDS["third"].labels_hz)
    assert right.gains_db == tuple(0 if gain == -4.5 else gain for gain in left.gains_db)
    assert left.preamp_db == right.preamp_db == -2.5


def test_format_1_bank():
    preset = load_preset(FORMAT_1 / "bank.toml")
    assert (preset.bands, preset.mode) == ("octave", "bank")
    assert preset.tones(1)[0].gains_db == (0, 0, -np.inf, -np.inf, -40, 0, 6, 0, 0, 0)


def test_format_1_parametric():
    preset = load_preset(FORMAT_1 / "parametric.toml")
    common_db = -6 + sos_db(
        [
            cookbook("peak", 1000, 4, q=1.41),
            cookbook("peak", 8000, -3, bandwidth_oct=0.5),
            cookbook("lowshelf", 105, 5.5, q=0.7),
            cookbook("highshelf", 10_000, -2, slope_db=6),
            cookbook("highpass", 25, q=0.7),
            cookbook("lowpass", 18_000, q=0.6),
            cookbook("notch", 50, q=30),
            [0.9, 0.1, 0, 1, -0.2, 0],
        ]
    )
    bandpass_db = sos_db([cookbook("bandpass", 60, q=0.5)])
    expected = [common_db] * 6
    expected[2:4] = common_db + bandpass_db, common_db + bandpass_db + 10
    assert preset.bands is None
    np.testing.assert_allclose(preset.response_db(FREQ_HZ, 48_000, 6).T, expected, atol=1e-6)


def test_format_1_curves():
    gains_db = load_preset(FORMAT_1 / "curves.toml").response_db([10, 200, 2000, 20_000], 48_000, 3)
    tilt = np.array([6, 6 - 6 * np.log10(2), -6 * np.log10(2), -6])
    smoothstep = 3 * 0.25**2 - 2 * 0.25**3
    expected = [tilt + np.array([0, 0, 2, 4]), tilt + np.array([0, 8 * smoothstep, 8, 8]), tilt]
    np.testing.assert_allclose(gains_db.T, expected, atol=1e-9)


def test_format_1_vocoder():
    preset = load_preset(FORMAT_1 / "vocoder.toml")
    got = preset.require("vocoder").vocoder
    assert (got.bands, got.attack_ms, got.release_ms, got.formant_semitones) == (16, 2, 40, -3)
    assert (got.carrier, got.notes) == ("pulse", ("C3", 220))
    with pytest.raises(SettingError, match="'vocoder' is for the vocoder, not the equalizer"):
        preset.tones(2)


@pytest.mark.parametrize("path", sorted(FORMAT_1.iterdir()), ids=lambda path: path.stem)
def test_what_is_written_reads_back_the_same(path):
    preset = load_preset(path)
    assert read(toml.write(preset), path.name) == (preset, "")


@given(st.text())
def test_any_description_survives(description):
    preset = replace(load_preset(FORMAT_1 / "bank.toml"), description=description)
    assert read(toml.write(preset))[0].description == description


@pytest.mark.parametrize(
    "line",
    [
        "31.5 = -2.5",
        "31,5 = -2,5",
        "31.5\u00a0=\u00a0\u22122.5",
        "\t31 Hz\t=\t-2,5 dB  # it's a comment",
        '"31.5" = "-2.5"',
        "'31.5' = \u201c-2.5\u201d",
    ],
)
def test_a_slider_as_people_type_it(line):
    preset, _ = read(f"format = 1\nbands = octave\n[gains_db]\n{line}\n")
    assert preset.common.gains_db == (-2.5, *[0] * 9)


def test_an_inline_table_of_sliders():
    preset, _ = read('format = 1\nbands = "octave"\ngains_db = {31.5 = 3, 1k = 2}')
    assert preset.common.gains_db == (3, 0, 0, 0, 0, 2, 0, 0, 0, 0)


@pytest.mark.parametrize("typed", ["1250", "1 250", "1\u202f250,0", "1k25", "1,25 kHz"])
def test_a_filter_as_people_type_it(typed):
    preset, _ = read(f'[[filters]]\ntype = "peak"\nfreq_hz = {typed}\ngain_db = +3\nq = 1,414')
    np.testing.assert_allclose(
        asked_db(preset), sos_db([cookbook("peak", 1250, 3, 1.414)]), atol=1e-9
    )


def test_without_bands_a_whole_row_implies_its_grid():
    row = "".join(f"{hz} = 1\n" for hz in GRIDS["octave"].labels_hz)
    assert read(f"[gains_db]\n{row}")[0].bands == "octave"
    assert read("[gains_db]\n1k = 1")[0].bands == "third"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 3", "reads formats 1 and 2"),
        ("preamp = 3", "did you mean 'preamp_db'"),
        ("[gains]\n1k = 3", "did you mean 'gains_db'"),
        ("[bands]\n31.5 = 3", "no table 'bands'; did you mean 'gains_db'"),
        ("[sliders]\n31.5 = 3", "did you mean 'gains_db'"),
        ("[curve]\n31.5 = 3", "did you mean 'gains_db'"),
        ("bands = [1, 2]", "a list of gains is `gains_db`"),
        ('name = "Mine"', "did you mean 'description'"),
        ('format = "1"', "with no quotes"),
        ("[gains_db.left]\n63 = 3", r"under `\[channels.left.gains_db\]`"),
        ("31.5 = 3", r"belongs under a line `\[gains_db\]`"),
        ("[gains_db]\npreamp_db = 3", "move it above"),
        ("[gains_db]\n1100 = 3", "the nearest is 1k"),
        ("[gains_db]\n31 = 1\n31.5 = 3", "given twice"),
        ("[gains_db]\n1k = 1\n1k = 3\n", "given twice.*line 3"),
        ("[gains_db]\n1k = 25", "band 1k is 25 dB"),
        ("[gains_db]\n1k = nan", "band 1k is nan"),
        ("[gains_db]\n1k = off", "band 1k is -inf"),
        ("[gains_db]\n1k = true", "must be a number"),
        ("gains_db = [1, 2]", "2 gains fit no grid"),
        ("mode = acurate", "did you mean 'accurate'"),
        ("[channels.lft]\npreamp_db = 1", "did you mean 'left'"),
        ('[[filters]]\ntype = "peek"\nfreq_hz = 1\nq = 1', "filter 1: .*did you mean 'peak'"),
        ('[[filters]]\ntype = "peak"\nfreq_hz = 1\nq = 1', "gain_db is missing"),
        ('[[filters]]\ntype = "notch"\nfreq_hz = 1,000\nq = 1', "line 3.*ambiguous"),
        ("[[curves]]\npoints = [[1, 2, 3]]", r"curve 1: A point is \[hertz, decibels\]"),
        ("[vocoder]\natack_ms = 3", "did you mean 'attack_ms'"),
        ("preamp_db = 1\n[vocoder]", "cannot set both"),
        ("a = " + "[" * 5000, "nested"),
        ("a" + ".a" * 50_000 + " = 1", "nested"),
        ("# nothing", "no settings"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        read(text, "mine.toml")

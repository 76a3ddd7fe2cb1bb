"""The plots and tables that results give of themselves, against values found another way."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal

import audiofx
from audiofx.filters.parametric import Biquad
from audiofx.presets.tone import Curve, Tone

RATE = 48_000
TIME = np.arange(4 * RATE) / RATE
SINE = 0.1 * np.sin(2 * np.pi * 1000 * TIME)
PEAK = "biquad type=peak freq_hz=1000 gain_db=6 q=2"


def drawn(result, ax=None, **options):
    ax = ax or Figure().subplots()
    assert result.plot(ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


def cells(result):
    table = ElementTree.fromstring(result._repr_html_())
    return [[cell.text or "" for cell in row] for row in table.iter("tr")]


def test_levels_show_a_tone_in_its_band_and_channel():
    levels = audiofx.analyze(np.outer(SINE, [1, 0.1]), RATE, "octave", weighting=["Z", "A"])
    table = levels.table()
    keys = zip(table["weighting"], table["channel"], table["band_hz"], strict=True)
    leq_db = dict(zip(keys, table["leq_db"], strict=True))
    assert leq_db["Z", 1, 1000] == pytest.approx(levels.total.leq_db[0], abs=0.1)
    assert leq_db["A", 2, None] == pytest.approx(leq_db["Z", 1, None] - 20, abs=0.1)
    assert set(levels.weightings["A"].table()["weighting"]) == {"A"}
    assert ["2", "Total", f"{leq_db['Z', 2, None]:.1f}"] in [row[:3] for row in cells(levels)]
    for channel, line in enumerate(drawn(levels).lines, 1):
        x, y = line.get_data()
        assert (x[y.argmax()], y.max()) == (1000, leq_db["Z", channel, 1000])


def test_a_stereo_tone_of_minus_20_db_shows_minus_20_lufs():
    found = audiofx.loudness(np.outer(SINE, [1, 1]), RATE)
    assert found.table()["integrated_lufs"] == pytest.approx([-20], abs=0.05)
    assert cells(found)[1][0] == "-20.0"
    for line in drawn(found).lines:
        assert line.get_ydata()[-1] == pytest.approx(-20, abs=0.05)


def test_reverberation_shows_the_time_of_a_made_decay():
    clap = np.random.default_rng(0).normal(0, 0.2, RATE) * 10 ** (-3 * TIME[:RATE] / 0.5)
    found = audiofx.reverberation(clap, RATE, range_hz=(2000, 8000))
    assert found.table()["band_hz"] == [2000, 4000, 8000]
    assert found.table()["t30_s"] == pytest.approx([0.5] * 3, rel=0.05)
    line = next(line for line in drawn(found).lines if line.get_label() == "T30")
    assert line.get_ydata() == pytest.approx([0.5] * 3, rel=0.05)


def test_a_design_shows_scipys_response_and_butterworths_qs():
    design = audiofx.design(type="lowpass", order=4, edges_hz=1000, topology="cascade")
    assert sorted(design.table()["q"]) == pytest.approx([0.5412, 1.3066], abs=1e-4)
    x, y = drawn(design).lines[0].get_data()
    gain = signal.freqs(*signal.butter(4, 1000, analog=True), x)[1]
    assert y == pytest.approx(20 * np.log10(abs(gain)), abs=1e-6)


@pytest.mark.parametrize("kind", ["chain", "preset"])
def test_a_peak_is_drawn_as_the_cookbook_has_it(kind):
    preset = audiofx.Preset(common=Tone(filters=[Biquad("peak", 1000, 6, q=2)]))
    x, y = drawn(audiofx.Chain(RATE, 2, [PEAK]) if kind == "chain" else preset).lines[0].get_data()
    a = 10 ** (6 / 40)
    digital = signal.bilinear([1, a / 2, 1], [1, 1 / a / 2, 1], 0.5 / np.tan(np.pi * 1000 / RATE))
    assert y == pytest.approx(20 * np.log10(abs(signal.freqz(*digital, x, fs=RATE)[1])), abs=0.01)


def test_a_plot_leaves_a_running_chain_alone_and_says_that_it_is_not_linear():
    plotted, other = (audiofx.Chain(RATE, 1, ["compressor threshold_db=-40"]) for _ in range(2))
    for chain in plotted, other:
        chain.process(SINE[:999])
    assert "one quiet click" in drawn(plotted, label="a").get_legend().get_texts()[0].get_text()
    assert np.array_equal(plotted.process(SINE[:999]), other.process(SINE[:999]))


def test_a_chains_table_has_a_column_for_each_setting():
    chain = audiofx.Chain(RATE, 1, ["gain gain_db=-3", "eq preset=warm"])
    chain.bypass(0)
    assert chain.table() == dict(
        effect=["gain", "eq"], bypass=[True, False], gain_db=[-3, None], preset=[None, "warm"]
    )
    assert cells(chain)[1:] == [["0", "gain", "gain_db=-3", "off"], ["1", "eq", "preset=warm", ""]]


def test_a_presets_table_lists_all_its_parts():
    off = ((0, Biquad("notch", 50, q=9)),)
    right = Tone(-2, None, [Biquad("peak", 300, 4, q=1)], [Curve(((100, 1), (200, 2)))], off)
    preset = audiofx.Preset(common=Tone(gains_db=range(10)), by_channel=(("R", right),))
    table = preset.table()
    assert table["channels"] == ["all"] * 10 + ["R"] * 5
    assert table["type"][9:] == ["slider", "preamp", "notch", "peak", "curve 1", "curve 1"]
    assert table["freq_hz"][9:] == [16_000, None, 50, 300, 100, 200]
    assert table["gain_db"] == [*range(10), -2, 0, 4, 1, 2]
    assert np.flatnonzero(table["bypass"]).tolist() == [11]


def test_a_vocoder_preset_shows_its_bands():
    preset = audiofx.load_preset("robot")
    peaks_hz = [line.get_xdata()[line.get_ydata().argmax()] for line in drawn(preset).lines]
    assert peaks_hz == pytest.approx(audiofx.Vocoder(RATE, preset=preset).band_hz, rel=0.01)
    assert preset.table()["bands"] == [len(peaks_hz)]


def test_users_text_stays_text():
    name = r"<script>&$\nothing{$"
    preset = audiofx.Preset(name=name, description="</table>")
    caption = ElementTree.fromstring(preset._repr_html_()).find("caption")
    assert caption.text == f"{name}: </table>"
    assert drawn(preset).get_title().startswith(name)
    assert drawn(preset, label=name).get_legend().get_texts()[0].get_text().startswith(name)


def test_a_long_table_is_cut_only_in_html():
    preset = audiofx.Preset(common=Tone(curves=[Curve([(hz, 0) for hz in range(1, 1001)])]))
    assert (len(cells(preset)), len(preset.table()["type"])) == (201, 1000)
    assert "the first 200 of 1,000 rows" in preset._repr_html_()


def test_results_that_share_axes_all_stay_in_view():
    ax = drawn(audiofx.Chain(RATE, 1, ["gain gain_db=20"]), label="up")
    drawn(audiofx.Chain(RATE, 1, ["gain gain_db=-20"]), ax, label="down")
    assert ax.get_ylim()[0] < -20 < 20 < ax.get_ylim()[1]
    assert ax.get_legend_handles_labels()[1] == ["up: Channel 1", "down: Channel 1"]


def test_silence_and_totals_alone_can_be_shown():
    silence = np.zeros(RATE)
    for result in audiofx.analyze(silence, RATE, None), audiofx.loudness(silence, RATE):
        assert np.isfinite(drawn(result).get_ylim()).all()
        assert "-inf" in cells(result)[1]


def test_an_array_of_axes_is_refused():
    with pytest.raises(audiofx.AudiofxError, match="one matplotlib Axes, not ndarray"):
        audiofx.Preset().plot(Figure().subplots(2))


@pytest.mark.exhaustive
def test_a_table_imports_no_plotting_or_notebook_library():
    script = (
        "import sys, audiofx; audiofx.Preset()._repr_html_(); audiofx.Preset().table();"
        "assert not {'matplotlib', 'pandas', 'IPython'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_array_in_a_chain_is_drawn_and_named_by_its_shape():
    chain = audiofx.Chain(RATE, 1, [{"effect": "convolver", "file": np.array([0.5, 0.5])}])
    assert cells(chain)[1][2] == "file=<an array of shape (2, 1)>"
    x, y = drawn(chain).lines[0].get_data()
    assert 10 ** (y / 20) == pytest.approx(np.cos(np.pi * x / RATE), abs=1e-4)

import csv
import io
import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import signal

from audiofx_mfb import calculator
from audiofx_mfb.burst import tone_burst
from spice import simulate
from support import db

ARTICLE = ["mfb", "--freq", "159.155", "--q", "4"]


def test_the_articles_example(cli, tmp_path):
    report = json.loads(cli(*ARTICLE, "--format", "json", "--spice", "f.cir").out)
    names = ["r1_ohm", "r2_ohm", "r3_ohm", "c_farad", "offset_ohm"]
    assert [report[name] for name in names] == pytest.approx([40e3, 1290.3, 80e3, 1e-7, 80e3], 1e-4)
    freq_hz, gain = simulate((tmp_path / "f.cir").read_text(), tmp_path)
    assert np.interp([140.5, 180.3], freq_hz, db(gain)) == pytest.approx([-3.01] * 2, abs=0.02)
    table = " ".join(cli(*ARTICLE).out.split())
    assert "R1 40 kohm R2 1.29 kohm R3 80 kohm C1, C2 100 nF" in table


def test_rounded_parts_typed_back_give_the_reported_response(cli):
    forward = json.loads(cli(*ARTICLE, "--series", "E24", "--format", "json").out)
    assert [forward[f"r{n}_ohm"] for n in (1, 2, 3)] != pytest.approx([40e3, 1290.3, 80e3], 1e-3)
    parts = [f"--r{n}={forward[f'r{n}_ohm'] / 1000}k" for n in (1, 2, 3)]
    assert json.loads(cli("mfb", *parts, "--capacitor", "0.1uF", "--format", "json").out) == forward


def test_ngspice_agrees_on_real_stages(cli, tmp_path):
    more = "--stages 3 --stagger flat --series E96 --source 600 --gbw 100k --gain 6dB"
    more += " --offset-resistor"
    result = cli(*ARTICLE, *more.split(), "--format", "json", "--spice", "f.cir")
    whole = json.loads(result.out)["combined"]
    assert "too slow" in result.err
    freq_hz, gain = simulate((tmp_path / "f.cir").read_text(), tmp_path)
    assert abs(gain).max() == pytest.approx(whole["gain"], 2e-3)
    assert whole["gain"] == pytest.approx(2, 0.05)
    edges_db = np.interp([whole["low_hz"], whole["high_hz"]], freq_hz, db(gain / whole["gain"]))
    assert edges_db == pytest.approx([-3.01] * 2, abs=0.05)


@pytest.mark.parametrize(
    ("bands", "first_hz", "q"),
    [(10, 31.62, 1.419), (20, 31.62, 2.881), (30, 25.12, 4.333), (31, 19.95, 4.333)],
)
@pytest.mark.sampled(1)
def test_a_bank_as_csv(cli, bands, first_hz, q):
    rows = list(csv.DictReader(io.StringIO(cli("mfb", "--bands", bands, "--format", "csv").out)))
    r1, r2, r3, c, label = (
        np.array([float(row[name]) for row in rows])
        for name in ("r1_ohm", "r2_ohm", "r3_ohm", "c_farad", "band_hz")
    )
    w = np.sqrt((r1 + r2) / (r1 * r2 * r3)) / c
    assert (len(rows), w[0] / (2 * np.pi)) == (bands, pytest.approx(first_hz, 1e-3))
    np.testing.assert_allclose(w / (2 * np.pi), label, 0.03)
    np.testing.assert_allclose(w * c * r3 / 2, q, 1e-3)
    assert f"the {bands} bands" in cli("mfb", "--bands", bands).out


def test_the_schematic_labels_the_parts_that_are_there(cli, tmp_path):
    def labels(*arguments):
        assert cli(*ARTICLE, *arguments, "--schematic", "f.svg", "--force").status == 0
        return " ".join(
            " ".join(ElementTree.parse(tmp_path / "f.svg").getroot().itertext()).split()
        )

    plain, full = labels(), labels("--gain", 32, "--offset-resistor", "--capacitor", "1u")
    assert all(each in plain for each in ("R1 40 k\u03a9", "R2 1.2903 k\u03a9", "C2 100 nF"))
    assert all(each in full for each in ("Rx 8 k\u03a9", "C1 1 \u00b5F"))
    assert ("Rx" in plain, "R2" in full) == (False, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--gain 33", "largest possible is 32"),
        ("--capacitor 100", "as in 100n"),
        ("--capacitor 4k7", "not a capacitance"),
        ("--r1 10k", "does not go with given resistors"),
        ("--bands 10", "does not go with --bands"),
        ("--spice f.cir --schematic f.svg --plot f.txt", "must end in"),
        ("--plot f.png --schematic f.jpg", "end in .svg"),
        ("--spice - --schematic -", "are both"),
        ("--stagger 5", "--stages 2"),
        ("--stages 1000000", "1 to 8"),
        ("--spice f.cir --schematic f.txt", "end in .svg"),
    ],
)
@pytest.mark.sampled(4)
def test_a_wrong_call_is_one_sentence_and_writes_nothing(cli, tmp_path, arguments, message):
    result = cli(*ARTICLE, *arguments.split())
    assert (result.status, result.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in result.err


def test_loading_the_plugin_imports_none_of_its_work():
    code = (
        "import sys, audiofx.host.registry as r; r.installed().commands['mfb']; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "audiofx_mfb.bandpass"} & set(loaded)


def test_one_file_by_two_names_and_a_negative_gain_are_refused(cli, tmp_path):
    stage = ("mfb", "--freq", "1k", "--q", 4)
    assert "are both" in cli(*stage, "--spice", "a.svg", "--schematic", tmp_path / "a.svg").err
    assert "inverts by itself" in cli(*stage, "--gain", "-2").err


@pytest.mark.parametrize("more", ["2", "3 --stagger flat", "2 --stagger 20", "8"])
@pytest.mark.sampled(1)
def test_neighbours_meet_at_3_db_whatever_the_stages(cli, more):
    result = cli("mfb", "--bands", 10, "--stages", *more.split(), "--format", "json")
    band = json.loads(result.out)["bands"][5]["combined"]
    assert [band["low_hz"], band["high_hz"]] == pytest.approx([707.95, 1412.5], 1e-4)
    assert ("at most" in result.err) == (more == "8")


def test_a_bank_runs_in_ngspice_and_is_drawn(cli, tmp_path):
    files = ["--spice", "b.cir", "--schematic", "b.svg", "--plot", "p.svg"]
    assert cli("mfb", "--bands", 10, "--stages", 2, *files).status == 0
    freq_hz, gain = (
        each.reshape(10, -1) for each in simulate((tmp_path / "b.cir").read_text(), tmp_path)
    )
    for i, centre_hz in enumerate(1000 * 10 ** (0.3 * np.arange(-5, 5))):
        level_db = np.interp(centre_hz * 10 ** np.array([-0.15, 0, 0.15]), freq_hz[i], db(gain[i]))
        assert level_db == pytest.approx([-3.01, 0, -3.01], abs=0.01)
    assert "out_31p5" in (tmp_path / "b.svg").read_text()
    assert "10 bands" in (tmp_path / "p.svg").read_text()


def test_a_narrow_band_that_the_op_amp_moves_is_found(cli, tmp_path):
    stage = ["mfb", "--freq", "20k", "--q", 100, "--gbw", "3M"]
    whole = json.loads(cli(*stage, "--format", "json", "--spice", "f.cir").out)["combined"]
    freq_hz, gain = simulate((tmp_path / "f.cir").read_text(), tmp_path)
    assert freq_hz[abs(gain).argmax()] == pytest.approx(whole["freq_hz"], 2e-3)
    assert abs(gain).max() == pytest.approx(whole["gain"], 0.05)


def test_the_plot_gives_the_articles_figures(cli, tmp_path):
    assert cli(*ARTICLE, "--plot", "p.svg").status == 0
    page = (tmp_path / "p.svg").read_text()
    assert all(each in page for each in ("140.5 Hz", "180.29 Hz", "Hz = 4", "2.9 cycles"))


@pytest.mark.parametrize("gbw_hz", [np.inf, 1e5])
def test_the_burst_is_scipys(gbw_hz):
    chain = calculator.design(1000, 3, stages=2, stagger="flat")
    burst = tone_burst(chain, gbw_hz)
    radians = 2 * np.pi * burst.freq_hz * burst.time_s
    wanted = np.sin(radians) * (burst.time_s < burst.off_s)
    for each in chain.stages:
        w = each.freq_hz / burst.freq_hz
        ideal = [1, w / each.q, w * w]
        slow = np.array([1, w / each.q + 2 * each.q * w, w * w, 0]) * burst.freq_hz / gbw_hz
        below = np.trim_zeros(np.polyadd(ideal, slow), "f")
        wanted = signal.lsim(([-each.gain * w / each.q, 0], below), wanted, radians)[1]
    np.testing.assert_allclose((burst.phasor * np.exp(1j * radians)).imag, wanted, atol=1e-3)
    freq_hz = np.geomspace(100, 10_000, 50)
    nodal = chain.circuit(gbw_hz=gbw_hz).response(freq_hz)
    np.testing.assert_allclose(chain.response(freq_hz, gbw_hz), nodal, 1e-9)


def test_the_report_gives_the_largest_input(cli):
    louder = [*ARTICLE, "--gain", 2, "--supply", "+-12 V"]
    assert "On +-12 V the largest input is 5 V peak" in cli(*louder).out  # outputs reach 10 V
    dynamics = json.loads(cli(*louder, "--format", "json").out)["dynamics"]
    assert dynamics["largest_input_v"] == pytest.approx(5, 1e-3)

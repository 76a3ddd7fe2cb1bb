import csv
import io
import json

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import signal

from spice import simulate
from support import db

ELLIPTIC = "--type bandpass --family elliptic --order 6 --edges 800,1k25 --ripple 0.5"
ELLIPTIC = [*ELLIPTIC.split(), "--attenuation", "50"]
ALL_POLE = ["--type", "bandpass", "--order", "4", "--edges", "800,1250"]
RESONATOR = ["--type", "bandpass", "--order", "2", "--edges", "800,1250"]


def chain_response(report, freq_hz):
    """Solve the equations by which the JSON is defined."""
    gains = []
    for s in 1j * freq_hz / report["reference_hz"]:
        own = np.array(
            [
                np.polyval(block["numerator"][::-1], s) / np.polyval(block["denominator"][::-1], s)
                for block in report["blocks"]
            ]
        )
        inputs = np.eye(len(own), k=-1) + np.diag(report["feedback"], 1)
        outputs = np.linalg.solve(np.diag(1 / own) - inputs, np.eye(len(own))[0])
        gains.append(report["gain"] * outputs[-1])
    return np.array(gains)


@pytest.mark.parametrize("topology", ["leapfrog", "cascade"])
@pytest.mark.sampled(1)
def test_json_blocks_make_scipys_filter(cli, topology):
    report = json.loads(cli("design", *ELLIPTIC, "--topology", topology, "--format", "json").out)
    freq_hz = np.geomspace(100, 10_000, 200)
    zpk = signal.ellip(3, 0.5, 50, [800, 1250], "bandpass", analog=True, output="zpk")
    np.testing.assert_allclose(chain_response(report, freq_hz), signal.freqs_zpk(*zpk, freq_hz)[1])
    assert (report["topology"], report["pole_count"], report["block_count"]) == (topology, 6, 3)
    assert any(report["feedback"]) == (topology == "leapfrog")


def test_expert_options_print_table_one(cli, example_file):
    options = ["zero-order=1,3,2,4", "k2=3.3e-6", "roots=L", "scale=no"]
    result = cli("design", "--zpk", example_file, *(f"--option={each}" for each in options))
    assert "8 poles on the leapfrog topology, in 4 blocks" in result.out
    assert "3 0.25 0 1 9.3159 0 9.50989 -1" in " ".join(result.out.split())
    assert "k2_max=3.32668e-06" in result.out
    listing = cli("design", "--option", "help")
    assert listing.status == 0
    assert "zero_order" in listing.out


def test_compare_lists_each_topology_or_why_not(cli):
    arguments = ["--compare", "--trials", 50, "--tolerance", "2,0,5"]
    report = json.loads(cli("design", *RESONATOR, *arguments, "--format", "json").out)
    opamps = {each["topology"]: each["opamps"] for each in report["comparison"]}
    assert opamps == dict(leapfrog=3, cascade=3, mfb=1)
    assert [each["tolerance_percent"] for each in report["yields"]] == [2, 0.5]
    table = cli("design", *ELLIPTIC, *arguments).out
    assert "Yield at 0.5 %" in table
    assert "The mfb topology cannot build this filter: it builds only bandpass" in table


def test_the_parts_list_is_the_netlist_and_gives_the_reported_response(cli, tmp_path):
    arguments = ["design", *ALL_POLE, "--series", "E24", "--gbw", "3MHz"]
    report = json.loads(cli(*arguments, "--format", "json", "--spice", "f.cir").out)
    netlist = (tmp_path / "f.cir").read_text()
    assert cli(*arguments, "--spice", "-").out == netlist
    freq_hz, gain = simulate(netlist, tmp_path)
    assert db(gain).max() == pytest.approx(report["circuit"]["response"]["peak_db"], abs=0.02)
    assert freq_hz[0] <= 100 < 10_000 <= freq_hz[-1]

    rows = list(csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv").out)))
    assert len(rows) == sum(
        report["circuit"][kind] for kind in ("opamps", "resistors", "capacitors")
    )
    assert all(f"{row['name']} {row['nodes']} " in netlist for row in rows)
    assert {row["unit"] for row in rows} == {"ohm", "F", ""}
    assert "These parts give" in cli(*arguments).out


@pytest.mark.exhaustive
def test_a_plot_gains_a_row_for_each_yield(cli, tmp_path):
    allpass = dict(zeros=[[1, 0]], poles=[[-1, 0]], gain=1, reference_hz=100)
    (tmp_path / "allpass.json").write_text(json.dumps(allpass))
    assert (
        cli("design", "--zpk", "allpass.json", "--topology", "cascade", "--plot", "a.png").status
        == 0
    )
    compare = ["--compare", "--trials", 20, "--series", "E96"]
    assert cli("design", *ALL_POLE, *compare, "--plot", "b.png").status == 0
    plain, compared = (len(imread(tmp_path / name)) for name in ("a.png", "b.png"))
    assert compared / plain == pytest.approx(6 / 4, abs=0.01)


def test_no_file_is_overwritten_unasked(cli, tmp_path):
    (tmp_path / "f.cir").write_text("mine")
    result = cli("design", *RESONATOR, "--spice", "f.cir", "--plot", "f.png")
    assert (result.status, result.out) == (1, "")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f.cir", "mine")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--edges", "1,000"], "not 1,000"),
        (["--max-ripple", "1"], "add --tolerance"),
        (["--stopband", "900,1100"], "overlap"),
        (["--tolerance", "50"], "0 to 20 %"),
        (["--tolerance", "1", "--trials", "1000000000"], "1 to 50000"),
        (["--option", "k2"], "NAME=VALUE"),
    ],
)
def test_a_wrong_call_is_one_sentence(cli, arguments, message):
    result = cli("design", *RESONATOR, *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_zeros_off_the_axis_name_the_topology_that_takes_them(cli, tmp_path):
    (tmp_path / "f.json").write_text(
        '{"zeros":[[-2,0]],"poles":[[-1,0]],"gain":1,"reference_hz":9}'
    )
    result = cli("design", "--zpk", "f.json")
    assert result.status == 2
    assert "imaginary axis" in result.err
    assert "--topology cascade" in result.err


def test_the_netlist_never_replaces_the_zpk_file(cli, tmp_path):
    text = '{"zeros": [], "poles": [[-1, 0]], "gain": 1, "reference_hz": 1000}'
    (tmp_path / "mine.json").write_text(text)
    result = cli("design", "--zpk", "mine.json", "--spice", tmp_path / "mine.json", "--force")
    assert result.status == 2
    assert "--zpk and --spice are both" in result.err
    assert (tmp_path / "mine.json").read_text() == text


def test_trials_without_a_tolerance_are_refused(cli):
    result = cli("design", "--type", "lowpass", "--order", 2, "--edges", "1k", "--trials", 10)
    assert result.status == 2
    assert "--trials is for the yield" in result.err

"""Frequency responses from text, as people save them."""

import numpy as np
import pytest

from audiofx import AudiofxError, AudiofxWarning
from audiofx.correction.measurements.responses import read_response, read_responses

REW = "* Measurement data measured by REW V5.31.3\n* Note: ; B\xfcro\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("20 -1.5\n1000 0\n20000 2.25\n", "unknown"),
        ("20000;2,25\r1000;0\r20;-1,5", "unknown"),
        ("0 -9\n2.0E+01 -1.5e0\n1k 0\n1000 0\n2e4 +2.25 dB\n", "unknown"),
        ('"Sens Factor =-.86dB, SERNO: 7"\n"Upward"\n20\t-1.5\n1000\t0\n20000\t2.25', "microphone"),
        ("*1000Hz\t-41.1\n\t\n20.00\t-1.5\n1000.00\t0.0\n20000.00\t2.25\n", "microphone"),
        ("1000Hz,-41.1\n,\n20,-1.5\n1000,0\n20000,2.25\n", "microphone"),
        (REW + "* Freq(Hz) SPL(dB)\r\r\n20 -1.5\r\r\n1000 0\r\r\n20000 2.25\r\r\n", "measurement"),
        ("Frequency (Hz),Gain (dB)\n20,-1.5\n1000,0\n20000,2.25\n", "correction"),
    ],
)
def test_layouts(text, kind, encoding):
    found = read_response("a.txt", text.encode(encoding))
    assert (found.kind, found.name, found.phase_deg) == (kind, "a.txt", None)
    assert found.freq_hz.tolist() == [20, 1000, 20_000]
    assert found.level_db.tolist() == [-1.5, 0, 2.25]


def test_phase_and_comments():
    rows = "20, 70.5, -170\n200, 80.5, 12.5\n"
    for name, head in ("a.frd", ""), ("a.txt", REW + "* Freq(Hz), SPL(dB), Phase(degrees)\n"):
        found = read_response(name, (head + rows).encode("latin-1"))
        assert (found.level_db.tolist(), found.phase_deg.tolist()) == ([70.5, 80.5], [-170, 12.5])
    assert found.comments[:2] == ("Measurement data measured by REW V5.31.3", "Note: ; B\xfcro")
    np.testing.assert_allclose(found.at([0, 20 * 10**0.5, 9000]), [70.5, 75.5, 80.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("20 1 3\n200 2 4\n", "third column is taken for phase"),
        ("frequency,error,raw\n20,7,1\n200,7,2\n", "'error' is ignored"),
        ("Hz,dB\n20,1\n50,nan\n200,2\n", "line 3: This row has no level"),
        ("20 -1\n20 3\n200 2\n", "Rows at 20 Hz differ"),
    ],
)
def test_what_is_assumed_or_left_is_told(text, message):
    with pytest.warns(AudiofxWarning, match=message):
        assert read_response("a.txt", text.encode()).level_db.tolist() == [1, 2]


def test_a_curve_for_each_channel():
    found = read_responses("a.csv", b"Hz,Left (dB),Right (dB)\n20,70,71\n200,80,81\n")
    assert [(each.name, each.level_db[0]) for each in found] == [
        ("a.csv (L)", 70),
        ("a.csv (R)", 71),
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", " \n", "is empty"),
        ("a.txt", "Dear customer\n", "holds no frequency response"),
        ("a.zma", "20 6.5 10\n200 8 -3\n", "impedance"),
        ("a.csv", "freq,gain,q\n20,1,2\n200,1,2\n", "table of filters"),
        ("a.csv", "20,-1,5\n200,1\n2000,0,5\n", "line 1: .*ambiguous"),
        ("a.csv", "Hz,dB\n20,1\n", "two frequencies"),
        ("a.csv", "Hz,dB\n20,1\n200,1x\n", "line 3: '1x' is not a number"),
        ("a.csv", "Hz,dB\n-20,1\n200,1\n", "line 2: No sound has"),
        ("a.txt", "20 1\n200 2\n20 3\n200 4\n", "come twice"),
        ("a.csv", "Hz,dB\n20,1\n200,2\n\nHz,dB\n20,3\n200,4\n", "holds 2 curves"),
    ],
)
def test_what_is_no_response_is_refused(name, text, message):
    with pytest.raises(AudiofxError, match=message):
        read_response(name, text.encode())


@pytest.mark.exhaustive
def test_more_lines_than_a_preset_may_have():
    rows = "".join(f"{n * 0.25:.2f} 75.0 -3.0\n" for n in range(1, 100_100))
    assert len(read_response("a.frd", rows.encode()).freq_hz) == 100_099


def test_makers_files_read_as_numpy_reads_their_rows(samples):
    paths = sorted((samples / "measurements" / "mics").iterdir())
    assert paths
    for path in paths:
        found = read_response(path)
        assert found.kind == "microphone"
        rows = np.loadtxt(path, comments=("*", '"'))
        np.testing.assert_array_equal(np.c_[found.freq_hz, found.level_db], rows)

import pickle

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.common.notices import collect_notices
from support import db, noise

SCIPY_NAMES = dict(
    butterworth="butter",
    chebyshev1="cheby1",
    chebyshev2="cheby2",
    elliptic="ellip",
    bessel="bessel",
)
BAND = dict(type="bandpass", family="chebyshev1", order=6, edges_hz=(800, 1250), ripple_db=0.5)


def error_db(topology, family, kind, order, edges_hz, rate_hz=48_000):
    with collect_notices():
        design = audiofx.design(
            type=kind, family=family, order=order, edges_hz=edges_hz, topology=topology,
            ripple_db=0.5, attenuation_db=60,
        )  # fmt: skip
    sos = signal.iirfilter(
        order // np.size(edges_hz), edges_hz, 0.5, 60, kind, ftype=SCIPY_NAMES[family],
        output="sos", fs=rate_hz,
    )  # fmt: skip
    samples = noise(20_000, 2)
    expected = signal.sosfilt(sos, samples, axis=0)
    running = audiofx.Filter(design, rate_hz, 2)
    actual = np.concatenate([running.process(part) for part in np.split(samples, [1, 700])])
    return db(np.std(actual - expected) / np.std(expected))


@pytest.mark.parametrize("family", SCIPY_NAMES)
@pytest.mark.parametrize("topology", ["leapfrog", "cascade"])
@pytest.mark.parametrize(
    ("kind", "order", "edges_hz"),
    [
        ("lowpass", 5, 15_000),
        ("highpass", 4, 80),
        ("bandpass", 8, (800, 1250)),
        ("bandstop", 6, (4000, 16_000)),
    ],
)
@pytest.mark.sampled(8)
def test_output_is_scipys_digital_filter(topology, family, kind, order, edges_hz):
    assert error_db(topology, family, kind, order, edges_hz) < -150


def test_mfb_output_is_scipys_digital_filter():
    assert error_db("mfb", "butterworth", "bandpass", 2, (9000, 14_000), 44_100) < -150


@pytest.mark.parametrize("topology", ["leapfrog", "cascade"])
@pytest.mark.filterwarnings("ignore:With these parts .* misses the design")
@pytest.mark.sampled(1)
def test_real_parts_sound_as_their_circuit_measures(topology):
    design = audiofx.design(**BAND, topology=topology, series="E12")
    with pytest.warns(audiofx.AudiofxWarning, match="prewarped at 1000 Hz|real parts move"):
        running = audiofx.Filter(design, 48_000)
    spectrum = np.fft.rfft(running.process(np.eye(48_000, 1)[:, 0]))[100:5000]
    analog_hz = 1000 * np.tan(np.pi * np.arange(100, 5000) / 48_000) / np.tan(np.pi / 48)
    expected = design.circuit.response(analog_hz) * (-1 if design.circuit.inverts else 1)
    assert abs(spectrum - expected).max() < 1e-9
    assert abs(expected - design.response(analog_hz)).max() > 1e-3


def test_tolerance_is_seeded_and_survives_pickling():
    design = pickle.loads(pickle.dumps(audiofx.design(**BAND)))
    with collect_notices():
        first, again, other = (
            audiofx.Filter(design, 48_000, tolerance_percent=5, seed=seed).response([800, 1250])
            for seed in (1, 1, 2)
        )
    assert (first == again).all()
    assert abs(db(first) - db(other)).max() > 0.1


def test_given_poles_are_exact_at_the_reference_and_report_the_rest():
    zpk = dict(zeros=[], poles=[[-1, 0]], gain=1, reference_hz=5000)
    with collect_notices() as notices:
        running = audiofx.Filter(audiofx.design(zpk=zpk, topology="cascade"), 48_000)
    assert running.response(5000) == pytest.approx(1 / (1 + 1j))
    warped = np.tan(np.pi * 20 / 48) / np.tan(np.pi * 5 / 48)
    assert f"{db((1 + 1j * warped) / (1 + 4j)):.2f} dB down to" in notices[0]


def test_an_edge_past_nyquist_is_refused():
    with pytest.raises(audiofx.AudiofxError, match=r"4000 Hz is not below the Nyquist"):
        audiofx.Filter(audiofx.design(type="lowpass", order=2, edges_hz=4000), 8000)


@pytest.mark.exhaustive
@pytest.mark.parametrize("family", SCIPY_NAMES)
@pytest.mark.parametrize("topology", ["leapfrog", "cascade"])
def test_high_orders_at_the_ends_of_the_range(topology, family):
    for kind, edges_hz in [
        ("lowpass", 100), ("lowpass", 20_000), ("highpass", 100), ("highpass", 20_000),
        ("bandpass", (89, 112)), ("bandpass", (5000, 20_000)),
        ("bandstop", (89, 112)), ("bandstop", (5000, 20_000)),
    ]:  # fmt: skip
        assert error_db(topology, family, kind, 12, edges_hz) < -150


def test_parts_that_would_oscillate_are_refused():
    design = audiofx.design(
        type="lowpass", family="elliptic", order=11, edges_hz=1000, ripple_db=1, attenuation_db=40
    )
    with collect_notices(), pytest.raises(audiofx.AudiofxError, match="would oscillate"):
        [audiofx.Filter(design, 48_000, tolerance_percent=20, seed=seed) for seed in range(20)]


def test_the_command_and_the_function_filter_a_file_as_scipy_does(cli, tmp_path):
    samples = noise(30_000, 3)
    soundfile.write(tmp_path / "in.wav", samples, 44_100, "DOUBLE")
    spec = ["--type", "bandpass", "--order", 8, "--edges", "300,3k4"]
    assert cli("filter", "in.wav", "-o", "a.wav", *spec).status == 0
    design = audiofx.design(type="bandpass", order=8, edges_hz=(300, 3400))
    assert audiofx.filter_file("in.wav", "b.wav", design).frames == len(samples)
    sos = signal.butter(4, (300, 3400), "bandpass", fs=44_100, output="sos")
    for name in "a.wav", "b.wav":
        assert db(np.std(soundfile.read(name)[0] - signal.sosfilt(sos, samples, axis=0))) < -200


def test_the_command_reports_real_parts_and_refuses_before_writing(cli, tmp_path, example_file):
    soundfile.write(tmp_path / "in.wav", noise(1000), 8000)
    result = cli("filter", "in.wav", "-o", "a.wav", "--zpk", example_file, "--series", "E24")
    assert (result.status, result.err.count("dB in the passband")) == (0, 2)
    result = cli(
        "filter", "in.wav", "-o", "b.wav", "--type", "lowpass", "--order", 2, "--edges", "5k"
    )
    assert (result.status, (tmp_path / "b.wav").exists()) == (2, False)
    assert "Nyquist" in result.err

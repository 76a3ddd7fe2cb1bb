"""EasyEffects' bands against LSP Plugins, which it runs, and the report of unused keys."""

import itertools
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from audiofx.filters.parametric import designs
from audiofx.filters.transfer import prewarp
from preset_support import bell, easyeffects, gain_at, read
from support import need

TYPES = ("Bell", "Hi-pass", "Hi-shelf", "Lo-pass", "Lo-shelf", "Notch", "Resonance", "Allpass")
MODES = ("RLC (BT)", "RLC (MT)", "BWC (BT)", "BWC (MT)", "LRX (BT)", "LRX (MT)", "APO (DR)")
FRAMES = 1 << 14


def lsp(bands, rate_hz=48_000):
    """Return the spectrum of each band's impulse response in the real plugin."""
    library = next(Path("/usr/lib/ladspa").glob("lsp-plugins*.so"), None)
    if library is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("LSP Plugins is absent")
    plugin = r"'http\://lsp-plug.in/plugins/ladspa/para_equalizer_x16_mono'"
    graph = f"asplit={len(bands)}" + "".join(f"[i{n}]" for n in range(len(bands)))
    for n, band in enumerate(bands):
        controls = (
            f"c10={TYPES.index(band['type']) + 1}|c11={MODES.index(band['mode'])}"
            f"|c12={int(band['slope'][1]) - 1}|c15={band['frequency']}"
            f"|c16={10 ** (band['gain'] / 20)}|c17={band['q']}"
        )
        graph += f";[i{n}]ladspa=f={library}:p={plugin}:c={controls}[o{n}]"
    graph += ";" + "".join(f"[o{n}]" for n in range(len(bands))) + f"concat={len(bands)}:0:1"
    impulse = np.eye(1, 2 * FRAMES, FRAMES, dtype=np.float32)  # after the plugin has faded in
    command = [need("ffmpeg"), "-v", "error", "-f", "f32le", "-ar", str(rate_hz), "-i", "-"]
    command += ["-filter_complex", graph, "-f", "f32le", "-"]
    out = subprocess.run(command, input=impulse.tobytes(), capture_output=True, check=True).stdout
    return np.fft.rfft(np.frombuffer(out, np.float32).reshape(len(bands), 2, FRAMES)[:, 1])


def ours(band, rate_hz=48_000):
    tone = read(easyeffects(band))[0].common
    analog_hz = prewarp(np.fft.rfftfreq(FRAMES, 1 / rate_hz), rate_hz)
    responses = [each.response(analog_hz) for each in designs(tone.filters, rate_hz)]
    return 10 ** (tone.preamp_db / 20) * np.prod(responses, axis=0)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("slope", "frequency", "gain", "q"),
    [
        ("x1", 1000, 6, 4.36),
        pytest.param("x2", 9000, -9, 0, marks=pytest.mark.exhaustive),
        pytest.param("x3", 3000, -12, 0.7, marks=pytest.mark.exhaustive),
        pytest.param("x4", 5000, 4, 0.3, marks=pytest.mark.exhaustive),
    ],
)
@pytest.mark.sampled(1)
def test_bands_have_the_gain_and_phase_of_lsp_plugins(mode, slope, frequency, gain, q):
    settings = dict(mode=mode, slope=slope, frequency=frequency, gain=gain, q=q)
    bands = [bell(type=kind, **settings) for kind in TYPES]
    audible = slice(FRAMES * 50 // 48_000, FRAMES * 20 // 48)
    for band, expected in zip(bands, lsp(bands), strict=True):
        got, expected = ours(band)[audible], expected[audible]
        assert (abs(got - expected) < 0.003 * abs(expected) + 1e-4).all(), band["type"]


@pytest.mark.parametrize(
    ("band", "freq_hz", "expected_db"),
    [
        (bell(type="Resonance", gain=9, q=0.7), 500, 4.29),
        (bell(mode="LRX (BT)", q=4.36), 1000, 21.3),
    ],
)
def test_figures_measured_in_lsp_plugins(band, freq_hz, expected_db):
    preset, _ = read(easyeffects(band))
    assert gain_at(preset, freq_hz) == pytest.approx([expected_db] * 2, abs=0.05)


def test_every_key_is_used_or_named():
    document = json.loads(easyeffects(bell(), bell(mute=True), right={"band0": bell(gain=1)}))
    equalizer = document["output"]["equalizer#0"]
    equalizer["left"]["band5"] = bell()
    holders = [document, document["output"], equalizer, equalizer["left"]]
    for n, holder in enumerate([*holders, equalizer["left"]["band0"]]):
        holder[f"novel{n}"] = 1
    equalizer["mode"] = "FFT"
    document["input"] = {"gate": {}, "plugins_order": ["gate"]}
    preset, notices = read(json.dumps(document).replace('"q": 2', '"q": 9, "q": 2', 1))
    assert preset == read(easyeffects(bell()))[0]
    named = ["band5", "right one's", "FFT", "gate", "q is given more than once"]
    for words in itertools.chain(named, (f"novel{n}" for n in range(5))):
        assert words in notices


def test_a_missing_width_is_not_assumed_in_silence():
    assert "There is no q; 4.36" in read(easyeffects(bell(q=None)))[1]


def test_real_presets_have_no_unknown_key(samples):
    for path in (samples / "presets" / "easyeffects").iterdir():
        assert "does not know" not in read(path.read_bytes())[1]

"""Real plugins, against the same plugins in other hosts."""

import subprocess

import numpy as np
import pytest
import soundfile

import audiofx
from native_support import CALF, LSP, MDA, RATE, need_plugin
from support import db, need, noise

BLOCK = 1024

# The file, the label, the channels, and settings as both hosts take them.
LADSPA = [
    ("amp_1181", "amp", 2, "c0=-6"),
    ("sc4_1882", "sc4", 2, "c3=-25 c4=6"),
    ("valve_1209", "valve", 2, "c0=0.5 c1=0.5"),
    ("foverdrive_1196", "foverdrive", 1, "c0=2"),
    ("plate_1423", "plate", 1, "c0=2"),
    ("gverb_1216", "gverb", 1, "c0=40"),
    ("dj_eq_1901", "dj_eq", 2, "c0=-6 c2=3"),
    ("fast_lookahead_limiter_1913", "fastLookaheadLimiter", 2, "c0=10 c1=-6"),
    ("caps", "Eq10", 2, "c2=6 c7=-9"),
    ("caps", "CompressX2", 2, "c2=0.3"),
    ("caps", "Narrower", 2, "c1=0.5"),
    ("caps", "Saturate", 1, "c1=12"),
    ("hard_limiter_1413", "hardLimiter", 2, "c0=-20"),
    ("sinus_wavewrapper_1198", "sinusWavewrapper", 1, "c0=2"),
    ("diode_1185", "diode", 2, "c0=1"),
    ("ZamEQ2-ladspa", "ZamEQ2", 2, "c0=6"),
]
LV2 = [
    (CALF + "Compressor", 2, "ratio=6 threshold=0.05"),
    (CALF + "Reverb", 2, "decay_time=3"),
    (CALF + "BassEnhancer", 2, "amount=2"),
    (CALF + "Deesser", 2, "threshold=0.02"),
    (CALF + "StereoTools", 2, "slev=2"),
    (MDA + "Overdrive", 2, "drive=0.6"),
    (MDA + "Loudness", 2, "loudness=0.3"),
    (MDA + "Delay", 2, "feedback=0.5"),
    (MDA + "Ambience", 2, "size=0.5"),
    (CALF + "Exciter", 2, "amount=2"),
    (CALF + "Gate", 2, "threshold=0.5"),
    ("lv2:urn:zamaudio:ZaMaximX2", 2, "thresh=-12"),
    ("lv2:urn:zamaudio:ZamGEQ31", 1, "band10=6"),
    ("lv2:urn:zamaudio:ZamTube", 1, "tubedrive=3"),
]


def source(folder, channels):
    audio = noise(16 * BLOCK, channels).astype(np.float32)
    soundfile.write(folder / "in.wav", audio, RATE, "FLOAT")
    return audio


def through_ffmpeg(folder, graph):
    command = [need("ffmpeg"), "-v", "error", "-i", "in.wav", "-c:a", "pcm_f32le"]
    command += ["-af", f"asetnsamples={BLOCK},{graph}", "out.wav"]
    subprocess.run(command, cwd=folder, check=True)
    return soundfile.read(folder / "out.wav", always_2d=True)[0]


def assert_alike(effect, audio, expected):
    with audiofx.Chain(RATE, audio.shape[1], [effect]) as chain:
        out = chain.process(audio)
    assert out.shape == expected.shape
    assert abs(out).max() > 1e-3
    assert abs(out[:, :1] - audio[:, :1]).max() > 1e-3  # so the effect did something
    print(f"{effect}: {db(abs(out - expected).max()):.0f} dBFS")
    assert db(abs(out - expected).max()) < -120


@pytest.mark.sampled(2)
@pytest.mark.parametrize(("file", "label", "channels", "settings"), LADSPA)
def test_ladspa_gives_what_it_does_in_ffmpeg(tmp_path, file, label, channels, settings):
    effect, audio = need_plugin(f"ladspa:{label} {settings}"), source(tmp_path, channels)
    controls = f":c={'|'.join(settings.split())}" if settings else ""
    assert_alike(effect, audio, through_ffmpeg(tmp_path, f"ladspa=f={file}:p={label}{controls}"))


@pytest.mark.sampled(2)
@pytest.mark.parametrize(("name", "channels", "settings"), LV2)
def test_lv2_gives_what_it_does_in_lv2file(tmp_path, name, channels, settings):
    effect, audio = need_plugin(f"{name} {settings}"), source(tmp_path, channels)
    controls = [f"-p{each.replace('=', ':')}" for each in settings.split()]
    command = [need("lv2file"), "-i", "in.wav", "-o", "out.wav", "-b", str(BLOCK), *controls]
    command += ["--ignore-clipping", name.removeprefix("lv2:")]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert_alike(effect, audio, soundfile.read(tmp_path / "out.wav", always_2d=True)[0])


@pytest.mark.parametrize(
    ("name", "settings"), [("compressor_stereo", "cr=4 al=0.05"), ("limiter_stereo", "th=0.2")]
)
def test_lsp_gives_what_it_does_in_ffmpeg(tmp_path, name, settings):
    """lv2file crashes with these."""
    effect, audio = need_plugin(f"{LSP}{name} {settings}"), source(tmp_path, 2)
    uri = LSP.removeprefix("lv2:").replace(":", r"\\:") + name
    graph = f"lv2=p={uri}:c={'|'.join(settings.split())}"
    assert_alike(effect, audio, through_ffmpeg(tmp_path, graph))


@pytest.mark.parametrize("lookahead_ms", [1, 5, 20])
@pytest.mark.parametrize(
    "effect",
    [
        LSP + "limiter_stereo lk",
        "ladspa:http://lsp-plug.in/plugins/ladspa/limiter_stereo lookahead_ms",
    ],
)
def test_a_limiter_with_look_ahead_is_lined_up_with_its_input(effect, lookahead_ms):
    effect, audio = need_plugin(f"{effect}={lookahead_ms}"), noise(8000, 2, level=0.01)
    assert audiofx.Chain(RATE, 2, [effect]).delay_frames == 48 * lookahead_ms
    out = audiofx.apply(audio, RATE, [effect])
    assert np.correlate(out[:, 0], audio[:, 0], "full").argmax() == len(audio) - 1
    assert db(abs(out - audio)[1000:].max()) < -120

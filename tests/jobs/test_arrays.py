"""Arrays as people have them: either way round, in place of a file, and normalized."""

import array
import gc
import pickle
import tempfile

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.host.presets import write_preset
from support import noise

RATE = 48_000
AUDIO = noise(RATE, 2)
DECAY = AUDIO * 10 ** (-6 * np.arange(RATE) / RATE)[:, None]


@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
@pytest.mark.parametrize(
    "function",
    [
        lambda audio, **how: audiofx.apply(audio, RATE, ["crossfeed"], **how).T,
        lambda audio, **how: audiofx.equalize(audio, RATE, preset="warm", **how).T,
        lambda audio, **how: audiofx.vocode(audio, RATE, audio / 2, **how).T,
        lambda audio, **how: audiofx.analyze(audio, RATE, "octave", **how).total.leq_db,
        lambda audio, **how: audiofx.loudness(audio, RATE, **how).true_peaks_db,
        lambda audio, **how: audiofx.reverberation(audio, RATE, **how).t30_s[3],
    ],
)
def test_channels_first_gives_the_same_result_turned(function):
    turned = np.asarray(function(DECAY.T.copy(), channels_first=True))
    assert turned.shape[-1] == 2
    np.testing.assert_array_equal(turned.T, function(DECAY))


def test_a_shape_that_is_the_wrong_way_round_is_told_of():
    with pytest.warns(audiofx.AudiofxWarning, match=r"\(2, 40\).*channels_first=True"):
        assert audiofx.apply(AUDIO[:40].T, RATE, []).shape == (2, 40)
    with pytest.raises(audiofx.AudiofxError, match=r"\(2, 48000\).*channels_first=True"):
        audiofx.apply(AUDIO.T, RATE, [])
    with pytest.raises(audiofx.AudiofxError, match=r"\(48000, 2\).*channels_first=False"):
        audiofx.apply(AUDIO, RATE, [], channels_first=True)


class Tensor:
    def __array__(self, dtype=None, copy=None):
        return np.array([0.5, -0.25])


@pytest.mark.parametrize(
    "audio",
    [
        Tensor(),
        array.array("h", [16_384, -8192]),
        memoryview(array.array("f", [0.5, -0.25])),
        np.array([0.5, -0.25], ">f4"),
        np.array([-0.25, 0, 0.5], "float16")[::-2],
    ],
)
def test_anything_that_numpy_can_view(audio):
    np.testing.assert_allclose(audiofx.apply(audio, RATE, ["gain invert=true"]), [-0.5, 0.25])


@pytest.mark.filterwarnings("ignore:Limited the peaks")
@pytest.mark.parametrize("lufs", [-30, -8])
def test_an_array_is_normalized_as_a_file_is(tmp_path, lufs):
    soundfile.write(tmp_path / "a.wav", AUDIO, RATE, "DOUBLE")
    audiofx.apply_file(tmp_path / "a.wav", tmp_path / "b.wav", ["crossfeed"], normalize_lufs=lufs)
    out = audiofx.apply(AUDIO, RATE, ["crossfeed"], normalize_lufs=lufs)
    np.testing.assert_allclose(out, soundfile.read(tmp_path / "b.wav")[0], atol=1e-9)
    assert audiofx.loudness(out, RATE).integrated_lufs == pytest.approx(lufs, abs=0.1)


@pytest.mark.parametrize("taps", [3, 500, 9000])
def test_an_array_is_an_impulse_response(taps):
    response = DECAY[:taps, 0]
    out = audiofx.apply(AUDIO, RATE, [{"effect": "convolver", "file": response}])
    np.testing.assert_allclose(out, signal.fftconvolve(AUDIO, response[:, None])[:RATE], atol=1e-6)


@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
@pytest.mark.parametrize(
    ("effect", "key"), [("convolver", "file"), ("compressor", "sidechain"), ("vocoder", "carrier")]
)
@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_an_array_with_its_rate_sounds_as_its_file(tmp_path, effect, key, dtype):
    soundfile.write(path := tmp_path / "a.wav", noise(2000, 2, 0.2, seed=1), 16_000, "PCM_16")
    given = {"effect": effect, key: audiofx.read(path, dtype=dtype)}
    chain = pickle.loads(pickle.dumps(audiofx.Chain(RATE, 2, [given])))
    expected = audiofx.Chain(RATE, 2, [{"effect": effect, key: path}]).process(AUDIO)
    np.testing.assert_allclose(chain.process(AUDIO), expected, atol=1e-12)


def test_an_arrays_file_goes_with_its_chain(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    chain = audiofx.Chain(RATE, 2, [{"effect": "convolver", "file": DECAY[:100]}])
    chain.set(0, gain_db=-3)
    assert len(list(tmp_path.glob("audiofx-*"))) == 1
    del chain
    gc.collect()
    assert list(tmp_path.glob("audiofx-*")) == []


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (DECAY.T, "transpose"),
        (np.zeros(0), "some frames"),
        ([0.5, np.nan], "NaN"),
        ([20_000, 3], "array of floats"),
        ((DECAY, 7), "sample rate"),
    ],
)
def test_a_wrong_array_is_refused(response, cause):
    with pytest.raises(audiofx.AudiofxError, match=cause):
        audiofx.Chain(RATE, 2, [{"effect": "convolver", "file": response}])


def test_a_preset_with_an_array_is_not_saved_without_it(tmp_path):
    chain = audiofx.Chain(RATE, 2, [{"effect": "convolver", "file": DECAY[:100]}])
    with pytest.raises(audiofx.AudiofxError, match="cannot hold an array"):
        write_preset(audiofx.Preset(effects=chain.effects), tmp_path / "a.toml", False)

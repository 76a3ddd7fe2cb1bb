"""The compressor against its formulas, and the limiter against scipy's oversampling."""

import numpy as np
import pytest
from scipy import signal

import audiofx
from audiofx import Chain
from audiofx.files.reader import open_audio
from audiofx.pipelines.true_peak import TruePeak
from support import db, noise, tone

RATE_HZ = 48_000
USUAL, STEEP = ("kaiser", 5.0), signal.firwin(2049, 1 / 8, window=("kaiser", 10))  # oversamplers


def curve(level_db, threshold_db, ratio, knee_db):
    over = level_db - threshold_db
    if 2 * abs(over) < knee_db:
        return level_db + (1 / ratio - 1) * (over + knee_db / 2) ** 2 / (2 * knee_db)
    return min(level_db, threshold_db + over / ratio)


@pytest.mark.parametrize("freq_hz", [0, 100, 997, 9973])
@pytest.mark.parametrize(("ratio", "knee_db"), [(1, 6), (2, 0), (4, 12), (1000, 3)])
def test_the_static_curve(freq_hz, ratio, knee_db):
    effect = f"compressor threshold_db=-24 ratio={ratio} knee_db={knee_db} makeup_db=3"
    chain, wave = (
        Chain(RATE_HZ, 1, [effect]),
        np.cos(2 * np.pi * freq_hz * np.arange(9600) / RATE_HZ),
    )
    for level_db in -60, -30, -27, -25, -24, -23, -21, -18, -10, 0, 12:
        out = chain.process(10 ** (level_db / 20) * wave)[-2400:]
        assert db(np.abs(out).max()) == pytest.approx(
            curve(level_db, -24, ratio, knee_db) + 3, abs=0.01
        )


@pytest.mark.parametrize(("text", "ratio"), [("4:1", 4), ("2,5 : 1", 2.5), ("3:2", 1.5)])
def test_a_ratio_is_read_as_on_a_front_panel(text, ratio):
    assert Chain(RATE_HZ, 1, [f"compressor ratio={text}"]).effects[0]["ratio"] == ratio


@pytest.mark.parametrize(
    "text", ["ratio=1:4", "ratio=4:0", "ratio=4:", "ratio=4:1:1", "knee_db=4:1"]
)
def test_what_is_no_ratio_is_refused(text):
    with pytest.raises(audiofx.AudiofxError, match=text.partition("=")[0]):
        Chain(RATE_HZ, 1, [f"compressor {text}"])


@pytest.mark.parametrize("freq_hz", [0, 4000])
@pytest.mark.parametrize("rate_hz", [16_000, 96_000])
@pytest.mark.parametrize(("attack_ms", "release_ms"), [(3, 50), (10, 300), (60, 20)])
def test_the_time_constants(freq_hz, rate_hz, attack_ms, release_ms):
    levels = np.repeat([1.0, 0.01], rate_hz)
    x = levels * np.cos(2 * np.pi * freq_hz * np.arange(len(levels)) / rate_hz)
    effect = f"compressor knee_db=0 attack_ms={attack_ms} release_ms={release_ms}"
    crests = slice(None, None, rate_hz // 4000)
    share = db(audiofx.apply(x, rate_hz, [effect])[crests] / x[crests]) / -15
    times_ms = np.arange(4000) / 4 + 1000 / rate_hz  # a frame's gain is that of its end
    for left, wanted_ms in (1 - share[:4000], attack_ms), (share[4000:], release_ms):
        once, twice = (np.interp(-np.exp(-k), -left, times_ms) for k in (1, 2))
        assert once == pytest.approx(wanted_ms, rel=0.02)
        assert twice - once == pytest.approx(wanted_ms, rel=0.06)


@pytest.mark.parametrize("effect", ["compressor", "limiter ceiling_db=-12"])
def test_all_channels_get_the_gain_that_the_loudest_needs(effect):
    x = noise(9000, 3) * [0.01, 5, 0.1]
    gains = audiofx.apply(x, RATE_HZ, [effect]) / x
    assert gains == pytest.approx(
        np.tile(audiofx.apply(x[:, 1:2], RATE_HZ, [effect]) / x[:, 1:2], 3)
    )
    assert gains.min() < 0.5


def test_the_compressor_leaves_quiet_audio_bit_for_bit():
    x = noise(5000, 2, level=0.01)
    assert np.array_equal(audiofx.apply(x, RATE_HZ, ["compressor"]), x)


def true_peak_db(x, filters=(USUAL, STEEP)):
    x = np.pad(x, [(500, 500)] + [(0, 0)] * (x.ndim - 1))
    return max(db(np.abs(signal.resample_poly(x, 8, 1, window=each)).max()) for each in filters)


def over_db(x, rate_hz):
    return true_peak_db(audiofx.apply(x, rate_hz, ["limiter ceiling_db=-1"])) + 1


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 192_000])
@pytest.mark.parametrize("cycles", [0.002, 1 / 8, 1 / 6, 1 / 4, 1 / 3, 0.4, 0.45])
@pytest.mark.parametrize("peak", [1.0, 30.0])
@pytest.mark.sampled(21)
def test_tones_that_peak_between_samples(rate_hz, cycles, peak):
    x = peak * np.cos(2 * np.pi * cycles * (np.arange(3000) + 0.5))
    assert -0.3 < over_db(x, rate_hz) < 0.2


@pytest.mark.parametrize("release_ms", [1, 80])
@pytest.mark.parametrize("kind", ["noise", "clipped", "clicks", "square"])
@pytest.mark.sampled(2)
def test_hard_signals(kind, release_ms):
    x = {
        "noise": noise(20_000, level=1),
        "clipped": np.clip(noise(20_000, level=3), -1, 1),
        "clicks": noise(20_000, level=10) * (np.arange(20_000) % 2500 < 3)[:, None],
        "square": np.sign(tone(997, 0.3)),
    }[kind]
    out = audiofx.apply(x, RATE_HZ, [f"limiter ceiling_db=-3 release_ms={release_ms}"])
    assert true_peak_db(out, [USUAL]) < -3 + 0.2
    # Loud sound right up to half the rate peaks the higher, the steeper the oversampler is.
    assert true_peak_db(out, [STEEP]) < -3 + (1 if kind == "clipped" else 0.2)


def test_music(samples):
    paths = sorted((samples / "audio/music").iterdir())
    assert paths
    for path in paths:
        with open_audio(path) as audio:
            audio.seek(audio.rate_hz)
            x = audio.read(audio.rate_hz)
        assert -0.3 < over_db(4 * x / np.abs(x).max(), audio.rate_hz) < 0.2


def test_the_limiter_leaves_audio_below_the_ceiling_bit_for_bit():
    x = signal.lfilter(*signal.butter(8, 0.7), noise(9000, 2), axis=0)
    x *= 10 ** ((-1.02 - true_peak_db(x)) / 20)
    assert np.array_equal(audiofx.apply(x, RATE_HZ, ["limiter"]), x)
    chain = Chain(RATE_HZ, 2, ["limiter"])
    assert np.array_equal(chain.process(x)[chain.delay_frames :], x[: -chain.delay_frames])


@pytest.mark.parametrize("cycles", [0.01, 1 / 4, 0.4535])
def test_the_true_peak_of_a_tone_is_its_amplitude(cycles):
    x = np.cos(2 * np.pi * cycles * (np.arange(3000) + 0.5))
    assert db(TruePeak(RATE_HZ, 1).process(x)[100:].max()) == pytest.approx(0, abs=0.01)

"""Changes, ramps, sidechains, meters and declarations of the built-in effects, against formulas."""

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx import AudiofxError, AudiofxWarning, Chain
from audiofx.filters.parametric import TYPES, WITH_GAIN
from audiofx.pipelines.base import response_of
from audiofx.plugin import Biquad, Preset, Tone
from support import db, noise, tone

RATE_HZ = 48_000
FADE_FRAMES = 1152
HIGHPASS = signal.ellip(12, 0.1, 140, 5000, "high", fs=RATE_HZ, output="sos")
# A setting that moves the sound's level, from one value to another.
GAINS = [
    ("gain", "gain_db", -40, 0),
    ("compressor threshold_db=0", "makeup_db", -40, 0),
    ("compressor attack_ms=0", "threshold_db", -6, -36),
    ("compressor attack_ms=0", "ratio", 2, 20),
    ("convolver", "gain_db", -40, 0),
    ("convolver", "wet", 0, 1),
    ("crossfeed", "level_db", 1, 30),
    ("crossfeed", "cutoff_hz", 200, 3000),
    ("biquad", "gain_db", -24, 6),
    ("biquad type=lowpass", "freq_hz", 200, 4000),
]


@pytest.fixture
def typed(response):
    """Give the convolver a file."""
    path = response(noise(300, 4, level=0.03))["file"]
    return lambda effect: effect.replace("convolver", f"convolver file='{path}'", 1)


def stereo_tone(seconds):
    return tone(1000, seconds, peak=0.5)[:, None] * [1, -0.5]


def buzz_db(out):
    return db(np.abs(signal.sosfilt(HIGHPASS, out, axis=0)[9600:]).max())


@pytest.mark.parametrize(
    ("effect", "key", "old", "new"),
    [
        *GAINS,
        ("mix", "matrix", "1,0;0,1", "0,-1;0.1,0"),
        ("mix", "routes", "L=R", "R=L"),
        ("biquad", "type", "lowpass", "highpass"),
        ("biquad", "type", "allpass", "notch"),
        ("delay", "time_ms", 0, 100.5),
        ("delay", "time_ms", 5, 6.3),
    ],
)
def test_a_change_keeps_the_pipeline_and_leaves_no_buzz(effect, key, old, new, typed):
    x, chain = stereo_tone(0.6), Chain(RATE_HZ, 2, [f"{typed(effect)} {key}={old}"])
    first, core = chain.process(x[:14_413]), chain._slots[0].core
    chain.set(0, **{key: new})
    out = np.concatenate([first, chain.process(x[14_413:])])
    assert chain._slots[0].core is core
    wanted = Chain(RATE_HZ, 2, [f"{typed(effect)} {key}={new}"]).process(x)
    assert np.abs(out - wanted)[-4800:].max() < 1e-9
    assert buzz_db(out) < -100


@pytest.mark.parametrize(("effect", "key", "old", "new"), GAINS)
def test_a_ramp_arrives_in_any_blocks_and_leaves_no_buzz(effect, key, old, new, typed):
    x, effects = stereo_tone(1.6), [f"{typed(effect)} {key}={old}@0.3 {new}@1.3"]
    out, chain = Chain(RATE_HZ, 2, effects).process(x), Chain(RATE_HZ, 2, effects)
    blocks = np.split(x, np.cumsum(np.random.default_rng(0).integers(0, 700, 200)))
    assert np.abs(np.concatenate([chain.process(each) for each in blocks]) - out).max() < 1e-9
    for value, part in (old, slice(0, 14_000)), (new, slice(-4800, None)):
        wanted = Chain(RATE_HZ, 2, [f"{typed(effect)} {key}={value}"]).process(x)
        assert np.abs(out - wanted)[part].max() < 1e-9
    assert buzz_db(out) < -100


@pytest.mark.parametrize("effect", ["compressor", "limiter"])
def test_every_number_of_the_dynamics_moves_and_ramps(effect):
    x, chain = noise(20_000, 2, level=0.5), Chain(RATE_HZ, 2, [effect])
    core, values = chain._slots[0].core, dict(release_ms=9, ceiling_db=-9)
    if effect == "compressor":
        values = dict(release_ms=9, attack_ms=2, threshold_db=-30, ratio=9, knee_db=20, makeup_db=2)
    chain.process(x)
    chain.set(0, **values)
    assert chain._slots[0].core is core
    wanted = Chain(RATE_HZ, 2, [{"effect": effect, **values}]).process(x)[-2000:]
    ramps = {key: f"1@0 {value}@0.05" for key, value in values.items()}
    for moved in chain, Chain(RATE_HZ, 2, [{"effect": effect, **ramps}]):
        assert np.abs(moved.process(x)[-2000:] - wanted).max() < 1e-8


def test_a_swept_lowpass_follows_the_static_response():
    x, times = tone(4000, 2), np.arange(2 * RATE_HZ) / RATE_HZ
    effects = ["biquad type=lowpass freq_hz=200@0 16k@2"]
    turned = np.cos(2 * np.pi * 4000 * times) * 0.1
    level = np.hypot(*audiofx.apply(np.c_[x, turned], RATE_HZ, effects).T) / 0.1
    ratio = np.tan(np.pi * 4000 / RATE_HZ) / np.tan(np.pi * 200 * 80 ** (times / 2) / RATE_HZ)
    error_db = np.abs(db(level * np.sqrt(1 + ratio**4)))[2400:].max()  # after the tone's onset
    assert error_db < 0.3


def test_a_sweep_stops_under_nyquist_and_says_so():
    x = tone(1000, 0.5, 22_050)
    with pytest.warns(AudiofxWarning, match="sweep stops at 11003 Hz") as told:
        out = audiofx.apply(x, 22_050, ["biquad type=lowpass freq_hz=200@0 16k@0.2"])
    assert len(told) == 1
    assert np.abs(out - x)[-2000:].max() < 1e-3


@pytest.mark.filterwarnings("ignore:.*Nyquist")
@pytest.mark.parametrize("freq_hz", [30, 5000, 30_000])
@pytest.mark.parametrize("kind", TYPES)
def test_a_biquad_gives_the_samples_of_the_equalizer(kind, freq_hz):
    x, own = noise(5000, 2), dict(type=kind, freq_hz=freq_hz, q=2)
    own["gain_db"] = -7 if kind in WITH_GAIN else 0
    preset = Preset(common=Tone(filters=(Biquad(**own),)))
    wanted = audiofx.apply(x, RATE_HZ, [{"effect": "eq", "preset": preset}])
    assert np.abs(audiofx.apply(x, RATE_HZ, [{"effect": "biquad", **own}]) - wanted).max() < 1e-9


def test_a_delay_keeps_its_line_through_changes_in_a_row():
    x, chain = noise(12_000), Chain(RATE_HZ, 1, ["delay frames=10"])
    chain.process(x[:6000])
    done = np.arange(1, FADE_FRAMES + 1)[:, None] / FADE_FRAMES
    mix, at = 10 * done**3 - 15 * done**4 + 6 * done**5, 6000
    for old, new in (10, 5000), (5000, 0), (0, 1):
        chain.set(0, frames=new)
        wanted = (1 - mix) * x[at - old :][:FADE_FRAMES] + mix * x[at - new :][:FADE_FRAMES]
        assert np.abs(chain.process(x[at:][:FADE_FRAMES]) - wanted).max() < 1e-7
        at += FADE_FRAMES


@pytest.mark.parametrize(("time_ms", "latency"), [(0.26, 19), (9000, 0), ("0@0 1@1", 31)])
def test_a_delay_is_built_anew_for_another_latency_or_more_room(time_ms, latency):
    chain = Chain(RATE_HZ, 1, ["delay time_ms=1"])
    core = chain._slots[0].core
    chain.set(0, time_ms=time_ms)
    assert chain._slots[0].core is not core
    assert chain._slots[0].core.delay_frames == latency


def test_a_ramp_slides_the_delay():
    times = np.arange(RATE_HZ) / RATE_HZ
    out = audiofx.apply(tone(9000, 1, peak=1), RATE_HZ, ["delay time_ms=2@0 30@1"])
    wanted = np.sin(2 * np.pi * 9000 * (times - 0.002 - 0.028 * times))
    assert db(np.abs(out - wanted)[500:].max()) < -90
    chain = Chain(RATE_HZ, 1, ["delay time_ms=2@0 30@1"])
    blocks = np.split(tone(9000, 1, peak=1), [1, 300, 301, 7777])
    assert np.abs(np.concatenate([chain.process(each) for each in blocks]) - out).max() < 1e-9
    with pytest.raises(AudiofxError, match="leave out whole"):
        Chain(RATE_HZ, 1, ["delay time_ms=2@0 30@1 whole=true"])


def reduction_db(key):
    """Of a compressor with a threshold of -35 dB, no knee, and otherwise its defaults."""
    levels = np.pad(np.abs(key).max(axis=1), (360, 0))
    held = np.lib.stride_tricks.sliding_window_view(levels, 361).max(axis=1)
    attack, release = np.exp(-1 / 480), np.exp(-1 / (0.95 * 7200))
    peak, peaks = 0, []
    for needed in 0.75 * np.maximum(db(held) + 35, 0):
        peaks.append(peak := max(needed, needed + release * (peak - needed)))
    envelope, envelopes = 0, []
    for peak in peaks:
        envelopes.append(envelope := min(peak, peak + attack * (envelope - peak)))
    return np.array(envelopes)[:, None]


@pytest.mark.parametrize("source", ["input", "file", "channels"])
def test_the_compressor_and_its_meter_follow_the_sidechain(source, tmp_path):
    x, key = noise(12_000, 2), noise(12_000, 2, level=0.2, seed=1)
    key[:2000] = key[7000:] = 0
    soundfile.write(tmp_path / "talk.wav", key[:7000], RATE_HZ, "DOUBLE")
    effect, given = dict(effect="compressor", threshold_db=-35, knee_db=0, makeup_db=2), x
    if source == "file":
        effect["sidechain"] = tmp_path / "talk.wav"
    elif source == "channels":
        effect["sidechain_channels"], given = "3 4", np.c_[x, key]
    wanted_db = reduction_db(x if source == "input" else key)
    with Chain(RATE_HZ, given.shape[1], [effect]) as chain:
        for start in range(0, 12_000, 1000):
            part = slice(start, start + 1000)
            out = chain.process(given[part])
            assert np.abs(out[:, :2] - x[part] * 10 ** ((2 - wanted_db[part]) / 20)).max() < 1e-12
            assert np.array_equal(out[:, 2:], given[part, 2:])
            assert abs(chain.meters[0]["gain_reduction_db"] - wanted_db[part][-1, 0]) < 1e-10


def test_the_limiters_meter_is_the_gain_of_its_last_frame():
    x, chain = noise(9000, level=0.5), Chain(RATE_HZ, 1, ["limiter ceiling_db=-9"])
    assert chain.meters[0] == {"gain_reduction_db": 0}
    for end in range(1000, 9000, 1000):
        gain = chain.process(x[end - 1000 : end])[-1, 0] / x[end - 1 - chain.delay_frames, 0]
        assert chain.meters[0]["gain_reduction_db"] == pytest.approx(-db(gain), abs=1e-9)
        assert gain < 0.5


@pytest.mark.filterwarnings("ignore:.*comes out as stereo")
@pytest.mark.parametrize(
    ("effect", "channels"),
    [
        ("convolver wet=0.4 gain_db=3", 1),
        ("convolver channels='3 1' wet=0.4", 3),
        ("convolver only_at_hz=8k", 2),
        ("mix matrix=1,2;3,4;5,6", 2),
        ("crossfeed", 1),
        ("crossfeed cutoff_hz=200", 2),
        ("delay frames=0.3,40,77.7", 3),
        ("biquad type=highshelf gain_db=9", 2),
    ],
)
@pytest.mark.parametrize("rate_hz", [RATE_HZ, 44_100])
def test_the_declared_response_and_tail_are_those_of_an_impulse(effect, channels, rate_hz, typed):
    chain, freqs = Chain(rate_hz, channels, [typed(effect)]), np.linspace(0, rate_hz / 2, 50)
    core, times = chain._slots[0].core, np.arange(3000) - chain.delay_frames
    turns = np.exp(-2j * np.pi * np.outer(freqs / rate_hz, times))
    for c, impulse in enumerate(np.eye(channels)):
        chain.reset()
        out = chain.process(np.outer(signal.unit_impulse(3000), impulse))
        assert np.abs(turns @ out - response_of(core, freqs)[:, :, c]).max() < 1e-8
        if not effect.startswith("biquad"):
            assert np.abs(out[times > core.tail_frames]).max() < 1e-12


def test_the_dynamics_declare_their_bounds():
    effects = ["compressor makeup_db=0@0 6@1", "limiter ceiling_db=-3@0 -9@1"]
    compressor, limiter = (slot.core for slot in Chain(RATE_HZ, 2, effects)._slots)
    assert (compressor.tail_frames, compressor.max_gain_db) == (0, 6)
    assert (limiter.tail_frames, limiter.max_gain_db) == (0, 0)
    assert limiter.ceiling_db == pytest.approx(-3)

"""What is not the sound: the filters' switch-on, a DC offset, and clipping."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from audiofx import Analyzer, AudiofxWarning, analyze, analyze_file
from audiofx.common.notices import collect_notices
from audiofx.sweeps.faults import Clipped, check_flat_tops
from audiofx.views.analysis.level_history import stacked
from support import noise, tone

RATE = 48_000


def hum(phase=0.0):
    return (
        0.5 * np.cos(2 * np.pi * 50 / RATE * np.arange(6 * RATE) + phase)
        + noise(6 * RATE, level=1e-5)[:, 0]
    )


@pytest.mark.parametrize("phase", [0, 1, np.pi / 2])
def test_a_part_begins_with_settled_filters(write, phase):
    path = write("a.wav", hum(phase), "PCM_24")
    with pytest.warns(AudiofxWarning, match=r"raises the bands at .*2000.*start_s=1"):
        whole = analyze_file(path, "octave", interval_s=2)
    assert whole.raised[2:, 0].all()
    part = analyze_file(path, "octave", start_s=4)
    assert part.leq_db[5, 0] == pytest.approx(-114.8, abs=0.3)
    np.testing.assert_allclose(part.leq_db, whole.intervals.leq_db[2], atol=0.01)
    assert not part.raised.any()
    assert analyze_file(path, "octave", start_s=0.5).max_db[5, 0] < -113


@pytest.mark.parametrize("name", ["slow", "impulse"])
def test_a_part_begins_with_a_settled_detector(name):
    samples = noise(100 * 8000) * np.geomspace(1, 0.1, 100 * 8000)[:, None]
    settings = dict(bands="octave", range_hz=(30, 2000), time_weighting=name)
    over = analyze(samples, 8000, interval_s=10, **settings).intervals
    part = analyze(samples, 8000, start_s=80, end_s=90, **settings)
    np.testing.assert_allclose(stacked(part), stacked(over, 8), atol=0.001)


def test_a_total_that_the_switch_on_raises(write, totals):
    _, said = totals(write("a.wav", hum()), "--weighting", "A", "--totals")
    assert "maximum and peak of the A total" in said
    assert "--start 1" in said
    [row], said = totals("a.wav", "--weighting", "A", "--start", 1)
    assert [round(float(row[key]), 1) for key in ("peak_db", "max_db")] == [-36.3, -39.2]
    assert said == ""


@pytest.mark.parametrize("seed", range(4))
def test_noise_and_a_bang_at_the_start_are_no_switch_on(seed, recwarn):
    bang = noise(2 * RATE, seed=seed)[:, 0] * (np.geomspace(1, 1e-20, 2 * RATE) + 1e-3)
    for samples in noise(2 * RATE, seed=seed), np.r_[np.zeros(100), bang]:
        assert not analyze(samples, RATE, weighting="A").raised.any()
    assert not recwarn


@pytest.mark.parametrize("offset", [0.001, -0.3])
def test_an_offset_is_kept_out_and_told(offset):
    clean = noise(5 * RATE, 2, level=1e-4)
    with pytest.warns(AudiofxWarning, match=rf"DC offset of {offset:g} \(channel 2\)") as told:
        levels = analyze(clean + np.array([0, offset]), RATE)
    assert len(told) == 1
    np.testing.assert_allclose(stacked(levels), stacked(analyze(clean, RATE)), atol=0.05)
    np.testing.assert_allclose(levels.dc_offset, [0, offset], atol=1e-6)


def test_bass_is_no_offset_and_a_late_offset_is_told(recwarn):
    for freq_hz in 7.3, 21, 33.3:
        samples = tone(freq_hz, 1.3)
        assert analyze(samples, RATE, None).total.leq_db == pytest.approx(
            10 * np.log10(np.mean(samples**2)), abs=0.001
        )
    assert not recwarn
    with pytest.warns(AudiofxWarning, match="Z total includes it"):
        analyze(np.r_[np.zeros(3 * RATE), tone(1000, 3) + 0.1], RATE, None)


def test_a_stream_follows_an_unknown_offset():
    analyzer = Analyzer(8000, 1, None, dc_offset=0)
    analyzer.process(0.01 + tone(100, 40, 8000, peak=0.001))
    assert analyzer.meters().total_db == pytest.approx(-63.01, abs=0.03)


def clipped(samples, rate_hz=RATE):
    analyzer = Analyzer(rate_hz, samples.size // len(samples), None)
    for block in np.array_split(samples, 7):
        analyzer.process(block)
    return analyzer.levels().clipped.sum()


@pytest.mark.parametrize("level", [0.02, 0.5, 0.9, 1, 30])
@pytest.mark.parametrize(("freq_hz", "drive"), [(40, 1.1), (997, 1.1), (1000, 2.2), (3001, 3)])
def test_flat_tops_at_any_level(level, freq_hz, drive):
    wave = tone(freq_hz, 0.2, peak=drive)
    for cut in wave.clip(-1, 1), np.minimum(wave, 1):
        following = np.sum((abs(cut[1:]) == 1) & (cut[1:] == cut[:-1]))
        assert clipped(level * cut) == pytest.approx(following, rel=0.03)
    assert clipped(level * wave.clip(-1, 1) * (1 + noise(len(wave), level=3e-5)[:, 0]))
    assert not clipped(level * wave)


def test_a_sweep_that_just_reaches_full_scale_does_not_clip():
    assert not clipped(signal.chirp(np.arange(5 * RATE) / RATE, 10, 5, 20_000, "log", phi=-90))


@pytest.mark.parametrize("bits", [8, 16, 24])
def test_the_steps_of_quiet_or_slow_sound_are_no_flat_tops(bits):
    waves = [
        tone(f, 0.5, peak=p) for f in (5, 20, 100, 440, 3000) for p in (1e-4, 0.003, 0.1, 0.98)
    ]
    waves += [noise(RATE // 2, level=level)[:, 0] for level in (3e-5, 1e-3, 0.02)]
    waves += [np.sign(tone(100, 0.5)) / 2, np.full(RATE // 2, 0.2)]
    assert not clipped(np.round(np.transpose(waves) * 2 ** (bits - 1)) / 2 ** (bits - 1))


def coarse_sounds():
    """Tones and a dull decay, in whole steps: from a few of them to thousands."""
    seconds = np.arange(RATE) / RATE
    dull = signal.lfilter([0.03], [1, -0.97], noise(RATE, level=1)[:, 0])
    waves = [tone(f, 1, peak=p) for f in (20, 100, 440, 3000) for p in (3, 11, 40, 120)]
    return np.round(np.transpose([*waves, 3000 * dull * 10 ** (-4 * seconds)]))


@pytest.mark.parametrize(
    "change",
    [
        lambda steps: steps * 1.7e-4,
        lambda steps: np.round(steps * 569.6) / 2**23,
        lambda steps: np.round(steps * 10.4) / 2**15,
        lambda steps: ((steps + 0.37) * 1.7e-4).astype(np.float32),
        lambda steps: steps * np.linspace(2**-15, 2**-17, len(steps))[:, None],
        lambda steps: steps * np.linspace(2**-17, 2**-15, len(steps))[:, None],
    ],
    ids=["gain", "to 24 bits", "to 16 bits", "offset", "faded out", "faded in"],
)
def test_steps_are_no_flat_tops_after_a_change_of_gain(change):
    assert not clipped(change(coarse_sounds()))
    cut = np.round(tone(997, 1, peak=3000).clip(-2000, 2000))[:, None]
    assert clipped(change(cut)) > RATE / 4


@pytest.mark.parametrize("subtype", ["ULAW", "ALAW"])
def test_the_wide_steps_of_telephone_codes_are_no_flat_tops(write, subtype):
    waves = [tone(f, 0.2, peak=p) for f in (100, 440, 997, 2100) for p in (0.01, 0.1, 0.37, 0.9)]
    assert not clipped(soundfile.read(write("a.wav", np.transpose(waves), subtype))[0])


@pytest.mark.parametrize("steps", [10, 30, 100, 300])
def test_a_quiet_recording_of_a_sweep_is_not_clipped(steps):
    sweep = signal.chirp(np.arange(RATE) / RATE, 20, 1, 20_000, "log")
    check_flat_tops(np.round((steps + 0.4) * sweep) * 3e-5)
    with pytest.raises(Clipped):
        check_flat_tops(np.round((300 + steps) * (2 * sweep).clip(-1, 1)) * 3e-5)


@pytest.mark.parametrize("name", ["music/trumpet", "speech/libri_198_female"])
def test_real_recordings(samples, name):
    audio, rate_hz = soundfile.read(samples / "audio" / f"{name}.ogg")
    assert not clipped(np.round(audio * 2**14) / 2**15, rate_hz)
    assert clipped(audio.clip(-abs(audio).max() / 2, abs(audio).max() / 2), rate_hz)
    with collect_notices() as told:
        analyze(signal.detrend(audio, axis=0), rate_hz, None, weighting="A,Z")
    assert told == []

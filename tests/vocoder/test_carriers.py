"""The synthesizer, note names, and loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from audiofx import AudiofxError
from audiofx.pipelines.looping import Loop
from audiofx.presets.vocoder import VocoderSettings, note_hz
from audiofx.vocoder.synthesizer import Synthesizer
from support import db, noise, tone
from vocoder_support import RATE, filtered, level_db, off_harmonics_db, saw, spectrum


def play(wave, chord_hz):
    synthesizer = Synthesizer(RATE, 24)
    synthesizer.choose(wave)
    synthesizer.hold(chord_hz)
    out = np.zeros((3000, 24, 2))
    for tick in out:
        synthesizer.kernel(tick, tick)
    return out[..., 0].ravel()


@pytest.mark.parametrize("wave", ["saw", "pulse"])
@pytest.mark.parametrize("pitch_hz", [110, 1237, 4186])
def test_waves_have_no_aliases(wave, pitch_hz):
    # A saw sampled without a band limit reads -27 to -11 dB.
    assert off_harmonics_db(play(wave, [pitch_hz]), pitch_hz) < -80


@pytest.mark.parametrize("wave", ["saw", "pulse"])
def test_harmonics_follow_the_fourier_series(wave):
    k = np.arange(1, 21)
    series = 1 / k if wave == "saw" else np.sin(np.pi * 0.29 * k) / k
    measured = np.sqrt(spectrum(play(wave, [220]))[220 * k])
    np.testing.assert_allclose(db(measured / measured[0]), db(series / series[0]), atol=0.2)


def test_one_note_too_many_ends_the_oldest():
    chord_hz = list(range(300, 470, 10))
    power = spectrum(play("saw", chord_hz))[chord_hz]
    assert power[0] < 1e-6 * power[1]
    np.testing.assert_allclose(power[1:], power[1], rtol=0.01)


@pytest.mark.parametrize(
    ("note", "hertz"),
    [
        ("A4", 440),
        ("c4", 261.63),
        ("F#3", 185),
        ("Bb3", 233.08),
        ("bb3", 233.08),
        ("B3", 246.94),
        ("E\u266d2", 77.78),
        ("C-1", 8.18),
        ("1k2", 1200),
        ("110 Hz", 110),
    ],
)
def test_notes_match_the_piano_table(note, hertz):
    assert note_hz(note) == pytest.approx(hertz, abs=0.01)


@pytest.mark.parametrize("text", ["C3,E3", " C3, E3,", "C3;E3", "C3 E3", "C3,\u00a0E3\n"])
def test_a_chord_may_be_typed_in_any_usual_way(text):
    assert VocoderSettings(notes=text).notes == ("C3", "E3")


@given(st.text("ABCb#-0123456789.,; kHz", max_size=12))
def test_typed_notes_are_read_or_refused(text):
    try:
        notes = VocoderSettings(notes=text).notes
    except AudiofxError:
        return
    assert all(8 <= note_hz(note) <= 13_000 for note in notes)


def looped(sound, frames):
    loop = Loop(lambda: np.array_split(sound[:, None], 1 + len(sound) // 50_000), RATE)
    return np.concatenate([loop.read(count) for count in (0, 1, frames - 1)])[:, 0]


@pytest.mark.parametrize("frames", [3_001, 20_111, 300_100])
def test_a_loop_has_no_click_and_keeps_its_tempo(frames):
    sound = saw(110, frames, top_hz=600)
    out = looped(sound, 3 * frames)
    clicks = [abs(filtered(x, 4000, "highpass")[1000:]).max() for x in (out, np.tile(sound, 3))]
    assert db(clicks[0]) < -65 < -40 < db(clicks[1])
    np.testing.assert_array_equal(out[:frames], sound)
    np.testing.assert_array_equal(out[2 * frames + 960 :], sound[960:])


def test_a_loop_of_noise_has_no_gap():
    out = looped(filtered(noise(9600)[:, 0], 3000, "lowpass"), 19_200)
    assert min(map(level_db, out.reshape(-1, 240))) > level_db(out) - 6


def test_a_single_cycle_repeats_unchanged():
    np.testing.assert_allclose(looped(tone(100, 0.01), RATE), tone(100, 1), atol=1e-12)


@given(frames=st.integers(1, 300))
def test_a_sound_of_any_length_loops(frames):
    sound = np.linspace(0, 1, frames) ** 2
    assert abs(looped(sound, 2000)).max() <= 2

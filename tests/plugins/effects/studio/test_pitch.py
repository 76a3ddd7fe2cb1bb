"""The pitch shifter on tones, chords, attacks and speech."""

import numpy as np
import pytest
import soundfile
from pystoi import stoi
from scipy import signal

import audiofx
from audiofx.demo.voice import speak
from support import db, need_samples, noise, tone

RATE_HZ = 48_000
NOTES_HZ = {
    "bass": [55],
    "tone": [1000],
    "high": [1873.3],
    "A2 major": [110, 138.59, 164.81],
    "C3 major": [130.81, 164.81, 196],
    "C4 seventh": [261.63, 329.63, 392, 466.16],
}


def shifted(x, semitones, rate_hz=RATE_HZ):
    return audiofx.apply(x, rate_hz, [f"pitch semitones={semitones}"])


@pytest.mark.parametrize("notes", NOTES_HZ)
@pytest.mark.parametrize("rate_hz", [8000, 44_100, 48_000, 192_000])
@pytest.mark.sampled(4)
def test_each_note_lands_in_tune_and_at_its_level(notes, rate_hz):
    x = sum(tone(hz, 1.5, rate_hz) for hz in NOTES_HZ[notes])
    window, errors = signal.windows.blackmanharris(rate_hz), []
    for semitones in -12, -5, 0.3, 3, 12:
        out = shifted(x, semitones, rate_hz)
        assert out.shape == x.shape
        for hz in np.array(NOTES_HZ[notes]) * 2 ** (semitones / 12):
            piece, edges_hz = window * out[rate_hz // 4 :][:rate_hz], [hz / 1.03, hz * 1.03]
            found = abs(signal.zoom_fft(piece, edges_hz, 2001, fs=rate_hz, endpoint=True))
            cents = 1200 * np.log2(np.linspace(*edges_hz, 2001)[found.argmax()] / hz)
            errors.append([cents, db(found.max() * 2 / window.sum() / 0.1)])
    cents, level_db = np.abs(errors).max(axis=0)
    print(f"pitch: within {cents:.2f} cents and {level_db:.2f} dB")
    assert cents < 3
    assert level_db < 1


def test_no_shift_changes_nothing():
    x = noise(20_000, 2)
    assert shifted(x, 0) == pytest.approx(x, abs=1e-12)


@pytest.mark.parametrize("semitones", [-12, 3, 12])
def test_an_attack_stays_short_and_on_time(semitones):
    x = noise(RATE_HZ, level=1e-5)[:, 0]
    x[20_111:20_207] = noise(96, seed=1)[:, 0]  # 2 ms
    energy = shifted(x, semitones) ** 2
    assert energy[20_015:20_303].sum() > 0.95 * energy.sum()


def test_the_stereo_image_stays():
    out = shifted(noise(20_000) * [1, -0.5], 4)
    assert out[:, 1] == pytest.approx(-0.5 * out[:, 0], abs=1e-12)


@pytest.mark.parametrize("semitones", [-5, 3])
def test_a_gliding_voice_becomes_the_same_voice_at_another_pitch(semitones):
    """There and back could hide a fault that undoes itself, so this goes one way."""

    def voice(ratio):
        pitch_hz = ratio * 130 * 2 ** (tone(1.5, 2, peak=0.25))
        return sum(np.sin(2 * np.pi * n * np.cumsum(pitch_hz) / RATE_HZ) / n for n in range(1, 21))

    found, wanted = (
        abs(signal.stft(each[12_000:-12_000], nperseg=1536)[2])
        for each in (shifted(voice(1), semitones), voice(2 ** (semitones / 12)))
    )
    assert db(np.linalg.norm(found - wanted) / np.linalg.norm(wanted)) < -17


@pytest.mark.parametrize(
    "name",
    [
        "demo",
        "audio/speech/libri_198_female.ogg",
        "audio/speech/libri_3436_male.ogg",
        "voice/vctk_p286.flac",
    ],
)
@pytest.mark.sampled("demo")
def test_speech_there_and_back_is_as_clear_as_pedalboards(name):
    peer = pytest.importorskip("pedalboard").PitchShift
    x, rate_hz = (
        (speak(RATE_HZ), RATE_HZ) if name == "demo" else soundfile.read(need_samples() / name)
    )
    ours = stoi(x, shifted(shifted(x, 3, rate_hz), -3, rate_hz), rate_hz)
    theirs = stoi(x, peer(-3)(peer(3)(x.astype(np.float32), rate_hz), rate_hz), rate_hz)
    print(f"STOI {ours:.3f}; pedalboard {theirs:.3f}")
    assert ours > theirs - 0.03

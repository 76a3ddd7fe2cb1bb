"""`audiofx correct`: what it reads, what it refuses, and what it writes."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from audiofx import load_preset
from audiofx.jobs.correcting import UploadedMeasurement, correction_of
from support import noise, tone

RATE = 48_000
HZ = np.geomspace(20, 20_000, 200)
BUMP = signal.iirpeak(500, 1, fs=RATE)


def bumped(samples):
    """Add 6 dB at 500 Hz."""
    return samples + signal.lfilter(*BUMP, samples, axis=0)


def bump_db(freq_hz=HZ):
    return 20 * np.log10(abs(1 + signal.freqz(*BUMP, freq_hz, fs=RATE)[1]))


def rows(level_db, form="{:.3f} {:.3f}"):
    return "\n".join(form.format(*row) for row in zip(HZ, level_db + 0 * HZ, strict=True))


def pink(seconds):
    spectrum = np.fft.rfft(noise(seconds * RATE)[:, 0])
    return 40 * np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)) + 10 * seconds))


def cut_db(path="out.toml", channel=0):
    gains_db = load_preset(path).response_db([500, 10_000], RATE)[:, channel]
    return gains_db[1] - gains_db[0]


@pytest.fixture
def correct(cli):
    Path("bump.txt").write_text(rows(bump_db() + 80))
    Path("flat.txt").write_text(rows(80))

    def run(words):
        result = cli("correct", *words.split(), "-o", "out.toml", "--force")
        assert result.status == 0, result.err
        return result

    return run


@pytest.mark.parametrize(
    ("name", "head", "form", "encoding"),
    [
        ("a.txt", "* Measurement data measured by REW\n* Note: Küche\n", "{}\t{}\t12.5", "latin-1"),
        ("a.frd", "", "{:e} {:e} -170", "utf-8"),
        ("a.csv", "frequency,raw,error,equalization,target\n", "{},{},1,2,3", "utf-8-sig"),
        ("a.dat", "Hz;dB\n", "{:.2f};{:.2f}", "utf-16"),
    ],
)
@pytest.mark.sampled(1)
def test_text_is_read_as_it_was_saved(correct, name, head, form, encoding):
    Path(name).write_text(head + rows(bump_db(), form), encoding)
    assert "RMS error" in correct(name).out
    assert cut_db() == pytest.approx(6, abs=0.15)


@pytest.mark.parametrize(("delay", "frames"), [(0, 1024), (30_000, 96_000)])
def test_an_impulse_response_is_read_from_a_file_or_from_bytes(correct, delay, frames):
    soundfile.write("a.flac", bumped(signal.unit_impulse(frames, delay)) / 4, RATE, "PCM_24")
    correct("a.flac")
    assert cut_db() == pytest.approx(6, abs=0.15)
    uploaded = correction_of(UploadedMeasurement("a.flac", Path("a.flac").read_bytes()))
    assert uploaded.preset.common == load_preset("out.toml").common


def test_pink_noise_is_read_without_the_silence_around_it(correct):
    recorded = np.pad(bumped(pink(10)), 2 * RATE)[:, None] * [1, 0] + noise(14 * RATE, 2, 1e-6)
    soundfile.write("a.wav", recorded, RATE, "FLOAT")
    assert "Channel 2 of a.wav is silent" in correct("a.wav").err
    gain_db = load_preset("out.toml").response_db(HZ, RATE)[:, 0]
    assert np.ptp((gain_db + bump_db())[HZ > 100]) < 1.2


def test_a_noisy_impulse_is_no_noise_and_a_knock_no_part_of_noise(correct):
    soundfile.write("a.wav", signal.unit_impulse(9 * RATE) + pink(9) / pink(9).std() / 400, RATE)
    assert "taken for an impulse response" in correct("a.wav").err
    recorded = pink(10)
    recorded[4 * RATE : 4 * RATE + 9600] += tone(500, 0.2, RATE, 3 * recorded.std())
    soundfile.write("a.wav", recorded, RATE, "FLOAT")
    assert "hold other sounds" in correct("a.wav").err
    assert abs(cut_db()) < 0.7


def test_a_device_gets_its_own_file_for_one_channel(correct, cli):
    words = "correct L:flat.txt R:bump.txt --device minidsp-2x4hd --filters 3 --channel R"
    biquads = np.array(re.findall(r"=([-\d.]+)", cli(*words.split()).out), float).reshape(-1, 5)
    sections = np.insert(biquads * [1, 1, 1, -1, -1], 3, 1, axis=1)
    gains = abs(signal.sosfreqz(sections, [500, 1e4], fs=96_000)[1])
    assert gains[1] / gains[0] == pytest.approx(2, abs=0.05)


def test_a_microphone_is_subtracted_once_and_a_target_is_followed(correct):
    Path("mic.txt").write_text('"Sens Factor =-1dB, SERNO: 1"\n' + rows(bump_db()))
    correct("bump.txt --mic mic.txt")
    assert cut_db() == pytest.approx(0, abs=0.05)
    Path("done.txt").write_text("* Microphone: mic.txt\n" + rows(bump_db() + 80))
    assert "already allows" in correct("done.txt --mic mic.txt").err
    assert cut_db() == pytest.approx(6, abs=0.15)
    Path("aim.csv").write_text("frequency,raw,target\n" + rows(bump_db(), "{},0,{}"))
    correct("flat.txt --target aim.csv")
    assert cut_db() == pytest.approx(-6, abs=0.15)


@pytest.mark.parametrize(
    "words", ["L:bump.txt R:flat.txt", "HD_R.txt HD_L.txt", "both.csv", "room.txt", "both.wav"]
)
@pytest.mark.sampled(1)
def test_channels_are_told_apart(correct, words):
    Path("HD_L.txt").write_text(rows(bump_db() + 80))
    Path("HD_R.txt").write_text(rows(80))
    Path("both.csv").write_text("Hz,Right (dB),Left (dB)\n" + rows(bump_db(), "{},0,{}"))
    Path("room.txt").write_text("* Loudspeaker L: bump.txt\n* Loudspeaker R: flat.txt\n" + rows(80))
    click = signal.unit_impulse(2048) / 4
    soundfile.write("both.wav", np.c_[bumped(click), click], RATE, "FLOAT")
    correct(words)
    assert [cut_db(), cut_db(channel=1)] == pytest.approx([6, 0], abs=0.15)
    correct(f"{words} --together")
    assert [cut_db(), cut_db(channel=1)] == pytest.approx([10 * np.log10(2.5)] * 2, abs=0.15)


@pytest.mark.parametrize("ending", ["txt", "wav", "toml"])
@pytest.mark.sampled(1)
def test_the_ending_chooses_the_format(correct, cli, ending):
    assert cli("correct", "bump.txt", "--filters", 2, "-o", f"eq.{ending}").status == 0
    if ending == "wav":
        gains = abs(signal.freqz(soundfile.read("eq.wav")[0][:, 0], 1, [500, 1e4], fs=RATE)[1])
        assert gains[1] / gains[0] == pytest.approx(2, abs=0.05)
    else:
        assert cut_db(f"eq.{ending}") == pytest.approx(6, abs=0.2)


def test_it_saves_plots_and_pipes(correct, cli):
    correct("bump.txt --target room --name mine --plot a.svg")
    assert "Corrects bump.txt toward room" in load_preset("mine").description
    drawn = Path("a.svg").read_text()
    assert all(each in drawn for each in ("Measured", "Target: room", "Predicted", "Correction"))
    assert cli("correct", "bump.txt", "-o", "-").out.startswith("Preamp: ")
    assert "`audiofx correct`" in cli("presets", "show", "bump.txt").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Preamp: -3 dB\nFilter 1: ON PK Fc 100 Hz Gain 3 dB Q 1\n", "is a preset"),
        ("GraphicEQ: 20 1; 100 -2; 1000 3; 20000 0\n", "is a preset"),
        ("format = 1\npreamp_db = -3\n", "is a preset"),
        ("format = 1\n[[curves]]\npoints = [\n" + rows(1, "[{}, {}],") + "\n]\n", "is a preset"),
        ("frequency,gain\n" + rows(1, "{},{}"), "is a preset"),
        ("Freq(Hz) Z(Ohms) Phase(degrees)\n" + rows(8, "{} {} 1"), "ohms"),
        (rows(6 + 5 * bump_db() ** 4 / 200, "{} {} -20"), "like an impedance"),
        ('"Sens Factor =-1dB"\n' + rows(0), "with --mic"),
        ("1000 80\n1100 80\n", "less than half an octave"),
        ("", "is empty"),
    ],
    ids=lambda text: text[:12],
)
def test_other_text_is_refused(cli, text, message):
    Path("a.txt").write_text(text)
    result = cli("correct", "a.txt", "--name", "mine")
    assert (result.status, message in result.err) == (1, True), result.err


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros(RATE), "is silent"),
        (tone(1000, 3, RATE), "neither"),
        (signal.chirp(np.arange(4 * RATE) / RATE, 20, 4, 20_000, "log") / 2, "measure --recording"),
        (pink(1), "too short"),
    ],
)
def test_other_audio_is_refused(cli, samples, message):
    soundfile.write("a.wav", samples, RATE, "FLOAT")
    assert message in cli("correct", "a.wav", "--name", "mine").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bump.txt -o bump.txt --force", "would replace the input"),
        ("bump.txt -o a.xyz", "implies no format"),
        ("L:bump.txt flat.txt", "names none"),
        ("bump.txt --max-gain 6", "add --filters"),
        ("bump.txt --smoothing 1/0", "0 to 4"),
    ],
)
def test_a_wrong_call_is_refused(correct, cli, words, message):
    result = cli("correct", *words.split())
    assert (result.status, message in result.err) == (2, True), result.err


def test_real_files_are_taken_for_what_they_are(correct, cli, samples):
    folder = samples / "measurements"
    for path in folder.glob("mics/*"):
        assert "with --mic" in cli("correct", path).err
        assert cli("correct", "flat.txt", "--mic", path).status == 0
    others = [*folder.glob("sweeps/*"), samples / "audio/music/brahms_hungarian_5.ogg"]
    for path in others:
        assert "neither an impulse response" in cli("correct", path).err, path

"""The real commands on real PortAudio: what comes out of the card."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.cli.live.watching import Rereader
from audiofx.common.notices import collect_notices
from audiofx.presets import toml
from audiofx.presets.vocoder import VocoderSettings
from card import LOOP, RATE_HZ, until
from support import PROGRAM, ROOT, db, noise, tone

FLOAT32 = 2.0**-24  # half a step at full scale
PARAMETRIC = "Filter 1: ON PK Fc 1000 Hz Gain {} dB Q 1.4\nFilter 2: ON HP Fc 30 Hz\n"
CURVE = "GraphicEQ: 20 0; 300 0; 800 {0}; 1250 {0}; 3000 0; 20000 0\n"


def sound(seconds=0.4, seed=0):
    return noise(round(seconds * RATE_HZ), 2, seed=seed).astype(np.float32)


def wav(path, samples, rate_hz=RATE_HZ):
    soundfile.write(path, samples, rate_hz, "FLOAT")
    return path


def recorded(card, tmp_path, *arguments):
    """Run a command to the end of its --play file, and return its recording."""
    program = card.spawn(*PROGRAM, "live", *arguments, "--record", tmp_path / "out.wav")
    assert program.finish() == 0, program.err
    return soundfile.read(tmp_path / "out.wav", always_2d=True)[0]


def gain_db(card):
    """The gain that a 1 kHz tone of 0.1 comes back with just now."""
    return db(card.listen(4800)[:, 0].std() / (0.1 / 2**0.5))


def assert_only_the_tone(heard):
    """A click is broadband: a 1 dB step would leave -60 dB or so up here."""
    highpass = signal.butter(12, 5000, "highpass", fs=RATE_HZ, output="sos")
    assert db(abs(signal.sosfilt(highpass, heard[:, 0])[4800:]).max()) < -110


@pytest.mark.exhaustive
def test_flat_equalizer_is_bit_exact_and_adds_no_delay(card):
    program = card.run("live", "eq", *LOOP)
    samples = np.random.default_rng(0).uniform(-1, 1, (RATE_HZ // 2, 2)).astype(np.float32)
    samples[100] = 1, -1
    np.testing.assert_array_equal(card.exchange(samples), samples)
    assert card.delay == 256  # the one block that any loop in JACK takes
    assert program.interrupt() == 0
    assert [line.split(":")[0] for line in program.err.splitlines()][-1] == "stopped"
    assert "feedback" not in program.err


def test_preset_equals_offline(card):
    card.run("live", "eq", *LOOP, "--preset", "loudness", "--band", "R:1k=-6", "--blocksize", 512)
    preset = audiofx.load_preset("loudness").with_band("1k", -6, "R")
    expected = audiofx.equalize(sound().astype(float), RATE_HZ, preset=preset)
    np.testing.assert_allclose(card.exchange(sound()), expected, rtol=0, atol=FLOAT32)


def test_filter_equals_scipy(card):
    card.run("live", "filter", *LOOP, "--type", "highpass", "--order", 6, "--edges", 300)
    sos = signal.butter(6, 300, "highpass", fs=RATE_HZ, output="sos")
    expected = signal.sosfilt(sos, sound().astype(float), axis=0)
    np.testing.assert_allclose(card.exchange(sound()), expected, rtol=0, atol=FLOAT32)


@pytest.mark.filterwarnings("ignore:The voice's two channels differ")
@pytest.mark.parametrize("carrier", ["saw", "file", "channel"])
@pytest.mark.sampled(1)
def test_vocoder_equals_offline(card, tmp_path, carrier):
    source = wav(tmp_path / "in.wav", sound() * np.hanning(len(sound()))[:, None] / 2)
    arguments = dict(
        saw=dict(preset="choir"),
        file=dict(carrier=wav(tmp_path / "carrier.wav", sound(0.15, seed=1), 44_100)),
        channel=dict(voice_channel=2),
    )[carrier]
    options = [word for k, v in arguments.items() for word in (f"--{k.replace('_', '-')}", v)]
    live = recorded(card, tmp_path, "vocode", "--play", source, *options)
    audiofx.vocode_file(source, tmp_path / "offline.wav", subtype="FLOAT", **arguments)
    offline = soundfile.read(tmp_path / "offline.wav", always_2d=True)[0]
    assert offline.std() > 0.005
    # A resampled carrier reaches the callback as float32, and its rounding is carried along.
    np.testing.assert_allclose(live, offline, rtol=0, atol=1e-6 if carrier == "file" else 1e-30)


@pytest.mark.exhaustive
def test_vocoder_takes_voice_and_carrier_from_the_card(card, tmp_path):
    """The vocoder's state runs on in silence, so the offline one must hear as much of it."""
    path = tmp_path / "out.wav"
    program = card.run("live", "vocode", *LOOP, "--carrier-channel", 2, "--record", path)
    heard = card.exchange(sound())
    assert program.interrupt() == 0
    kept = soundfile.read(path)[0]
    first = np.flatnonzero(kept)[0]
    np.testing.assert_array_equal(heard, np.repeat(kept[first:][: len(heard), None], 2, axis=1))
    fed = np.pad(sound().astype(float), [(first // 256 * 256, 256), (0, 0)])
    expected = audiofx.Vocoder(RATE_HZ).process(fed[:, 0], fed[:, 1])
    assert expected.std() > 0.001
    np.testing.assert_allclose(kept[: len(expected)], expected, rtol=0, atol=FLOAT32)


@pytest.mark.exhaustive
def test_one_microphone_feeds_both_outputs_each_with_its_own_settings(card):
    card.run("live", "eq", *LOOP, "--input-channels", 2, "--preamp", "L:-20")
    np.testing.assert_allclose(card.exchange(sound()), sound()[:, [1]] * [0.1, 1], atol=FLOAT32)


@pytest.mark.exhaustive
def test_a_file_at_another_rate_keeps_its_pitch_and_length(card, tmp_path):
    source = wav(tmp_path / "in.wav", tone(1000, 0.5, 44_100), 44_100)
    played = recorded(card, tmp_path, "eq", "--play", source)
    assert played.shape == (RATE_HZ // 2, 2)
    np.testing.assert_allclose(played[2000:-2000, 1], tone(1000, 0.5)[2000:-2000], atol=1e-6)


@pytest.mark.exhaustive
def test_a_looped_file_plays_on_through_the_chosen_output(card, tmp_path):
    source = wav(tmp_path / "in.wav", tone(1000, 0.1))
    output = "--output", "portaudio", "--output-channels", 2
    card.run("live", "eq", "--play", source, "--loop", *output)
    heard = card.listen(RATE_HZ // 2)
    assert not heard[:, 0].any()
    assert heard[:, 1].std() == pytest.approx(0.1 / 2**0.5, rel=1e-4)
    assert_only_the_tone(heard[:, 1:])


@pytest.mark.exhaustive
def test_limiter_keeps_a_boost_at_full_scale_and_says_so(card):
    program = card.run("live", "eq", *LOOP, "--preamp", 24)
    card.play(tone(1000, 1, peak=0.5))
    program.expect("limiting by 18.0 dB")
    assert abs(card.heard()).max() == 1


@pytest.mark.exhaustive
def test_every_kind_of_preset_applies_when_saved_without_a_click(card, tmp_path):
    path, spare = tmp_path / "mine.txt", tmp_path / "spare"
    path.write_text(PARAMETRIC.format(-3))
    program = card.run("live", "eq", *LOOP, "--preset", path)
    card.play(tone(1000, 1))
    card.heard(RATE_HZ // 4)
    assert gain_db(card) == pytest.approx(-3, abs=0.01)
    sliders = [
        audiofx.Preset.from_gains(bands=bands).with_band("1k", gain)
        for bands, gain in [("third", 6), ("third", -12), ("octave", 9)]
    ]
    texts = [*map(toml.write, sliders), CURVE.format(-6), PARAMETRIC.format(12)]
    for count, (text, wanted_db) in enumerate(zip(texts, [6, -12, 9, -6, 12], strict=True), 1):
        if count % 2:
            path.write_text(text)
        else:  # as vim and others save
            spare.write_text(text)
            os.replace(spare, path)
        program.expect("Applied", count)
        card.listen(RATE_HZ // 4)
        assert gain_db(card) == pytest.approx(wanted_db, abs=0.1)
    spoils = [
        lambda: path.write_text("format = ["),
        lambda: path.write_text(PARAMETRIC.format("twelve")),
        path.unlink,
    ]
    for count, spoil in enumerate(spoils, 1):
        spoil()
        program.expect("carries on unchanged. ", count)
        assert gain_db(card) == pytest.approx(12, abs=0.01)
    assert str(path) in program.err.split("unchanged")[1]
    path.write_text(PARAMETRIC.format(0))
    until(lambda: abs(gain_db(card)) < 0.01)
    program.interrupt()  # which fades out
    assert not card.listen(2560)[1280:].any()
    assert_only_the_tone(card.heard())


@pytest.mark.exhaustive
def test_a_vocoder_preset_applies_when_saved(card, tmp_path):
    def save(**settings):
        preset = audiofx.Preset(vocoder=VocoderSettings(**settings))
        (tmp_path / "mine.toml").write_text(toml.write(preset))

    save()
    card.play(tone(1000, 1))
    program = card.run("live", "vocode", *LOOP, "--preset", tmp_path / "mine.toml")
    save(dry=1)
    program.expect("Applied")
    card.listen(RATE_HZ)
    assert_only_the_tone(card.listen(RATE_HZ // 4))
    assert gain_db(card) == pytest.approx(0, abs=0.01)
    save(bands=8)
    program.expect("unchanged. The bands of a running vocoder cannot change")


def test_analyzer_reads_a_tone_in_its_band_and_lights_the_example(card):
    card.play(np.c_[tone(1000, 1), tone(63, 1, peak=0.01)])
    program = card.run("live", "analyze", "--input", "PortAudio", "--format", "jsonl")
    until(lambda: program.out and json.loads(program.out.splitlines()[-1])["time_s"] > 1.2)
    assert program.interrupt() == 0
    frame = json.loads(program.out.splitlines()[-1])
    levels = np.array(frame["level_db"], float)
    assert [frame["band_hz"][i] for i in np.nanargmax(levels, axis=1)] == [1000, 63]
    np.testing.assert_allclose(np.nanmax(levels, axis=1), [-23.01, -43.01], atol=0.1)
    np.testing.assert_allclose(frame["total_peak_db"], [-20, -40], atol=0.1)
    assert not card.heard().any()
    example = [sys.executable, ROOT / "examples" / "sound_to_light.py"]
    lamps = subprocess.check_output(example, input=program.out, text=True)
    red, green, blue = map(int, lamps.split()[-3:])
    assert min(red, green) > 240
    assert blue == 0


@pytest.mark.exhaustive
def test_a_slow_reader_gets_fresh_frames_and_a_gone_one_ends_the_run(card):
    options = "--format", "jsonl", "--interval", "10ms"
    program = card.run("live", "analyze", *options, read_out=False)
    pipe = program.process.stdout
    first = json.loads(os.read(pipe.fileno(), 1 << 16))
    card.listen(RATE_HZ)
    waiting = json.loads(os.read(pipe.fileno(), 1 << 16))  # one line, however long the pause
    fresh = json.loads(os.read(pipe.fileno(), 1 << 16))
    assert fresh["time_s"] - first["time_s"] >= 0.95
    assert waiting["skipped"] + fresh["skipped"] == fresh["frame"] - first["frame"] - 2 > 50
    pipe.close()
    assert program.finish() == 0
    assert "Error" not in program.err


@pytest.mark.exhaustive
def test_analyzer_prints_columns_without_a_terminal(card):
    card.play(tone(250, 1))
    options = "--bands", "octave", "--interval", 0.1
    program = card.run("live", "analyze", "--input", "PortAudio", *options)
    until(lambda: len(program.out.splitlines()) > 1 and float(program.out.split()[-12]) > 1)
    heading, *_, last = (line.split() for line in program.out.splitlines())
    assert dict(zip(heading, last, strict=True))["250"] == "-23.0"


SCRIPT = """
import sys
sys.path.append({tests!r})
import audiofx, card
{prelude}
equalizer = audiofx.Equalizer(48_000, 2, preamp_db=-20)
with audiofx.Live(equalizer, input={input!r}, output={output!r}) as live:
    print("running", file=sys.stderr, flush=True)
    for line in sys.stdin:
        exec(line)
        print("done", file=sys.stderr, flush=True)
"""


def script(card, prelude="", input="PortAudio", output="PortAudio"):
    """Run `Live` in a program that executes what it is told."""
    text = SCRIPT.format(tests=str(ROOT / "tests"), prelude=prelude, input=input, output=output)
    program = card.spawn(sys.executable, "-c", text, stdin=subprocess.PIPE)
    program.expect("running")

    def tell(line, wait=True):
        count = program.err.count("done")
        print(line, file=program.process.stdin, flush=True)
        program.expect("done", count + wait)

    return program, tell


@pytest.mark.exhaustive
def test_python_runs_on_while_the_gil_is_held(card):
    program, tell = script(card)
    tell("live.set_meters('octave')")
    # A call through PyDLL keeps the GIL, here until the next byte comes.
    hold = "print('held', file=sys.stderr, flush=True); __import__('ctypes').PyDLL(None).getchar()"
    tell(hold, wait=False)
    program.expect("held")
    np.testing.assert_allclose(card.exchange(sound()), sound() / 10, atol=FLOAT32)
    assert program.err.count("done") == 1
    tell("")
    # Silence flows on between the two readings. That lowers a Leq, but not an exposure.
    tell("before_db = live.before.levels().total.exposure_db")
    card.listen(RATE_HZ // 10)
    tell("print(*before_db - live.after.levels().total.exposure_db)")
    tell("print(live.status().running, live.status().latency_s * 48_000)")
    program.process.stdin.close()
    assert program.finish() == 0
    *differences, running, latency = program.out.split()
    assert [*map(float, differences)] == pytest.approx([20, 20], abs=0.01)
    assert (running, float(latency)) == ("True", pytest.approx(512))


@pytest.mark.exhaustive
def test_falls_back_to_a_python_callback_with_a_notice(card):
    program, _ = script(card, "card.without_private_names()")
    assert "sounddevice 9.9 cannot take a compiled callback" in program.err
    np.testing.assert_allclose(card.exchange(sound()), sound() / 10, atol=FLOAT32)


@pytest.mark.exhaustive
def test_two_streams_carry_a_tone_across_the_bridge(card):
    prelude = "import audiofx.soundcard.devices as d; d.Device.shares_clock = lambda *_: False"
    card.play(tone(1000, 1))
    script(card, prelude)
    until(lambda: abs(gain_db(card) + 20) < 0.05)


@pytest.mark.parametrize("typo", ["Preamp -6 dB", "Filter: ON PK Fc x", "Channel: Q"])
def test_only_an_edit_that_adds_an_ignored_line_is_refused(tmp_path, typo):
    path = tmp_path / "mine.txt"
    read = Rereader(lambda: audiofx.load_preset(path))
    with collect_notices():
        path.write_text("My speakers\n" + PARAMETRIC.format(3))
        first = read()
        path.write_text("# moved down\nMy speakers\n" + PARAMETRIC.format(6))
        assert read() != first
        path.write_text("My speakers\n" + PARAMETRIC.format(6) + typo)
        with pytest.raises(audiofx.AudiofxError, match="line 4"):
            read()

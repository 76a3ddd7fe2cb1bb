"""Other programs' mixes, delays and convolutions, against numpy and scipy."""

import json

import numpy as np
import pytest
import soundfile
import yaml
from scipy import signal

import audiofx
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices
from preset_support import bell, cookbook, read

RATE = 48_000
NOISE = np.random.default_rng(1).normal(0, 0.05, (2000, 6))
STEREO = NOISE[:, :2]
LEFT, RIGHT = STEREO.T
TAPS = np.random.default_rng(2).normal(0, 0.05, (90, 4)).astype(np.float32).astype(float)
PEAK = "Filter: ON PK Fc 1000 Hz Gain 6 dB Q 2"


def peaked(x):
    return signal.sosfilt([cookbook("peak", 1000, 6, 2)], x, axis=0)


def late(x, frames):
    return np.r_[np.zeros(frames), x[: len(x) - frames]]


def through(x, taps):
    return signal.fftconvolve(x, taps)[: len(x)]


@pytest.fixture(autouse=True)
def responses(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    monkeypatch.delenv("XDG_CONFIG_HOME", raising=False)
    for name, count in ("one.wav", 1), ("two.wav", 2), ("four.wav", 4), ("Room.irs", 2):
        soundfile.write(tmp_path / name, TAPS[:, :count], RATE, "FLOAT", format="WAV")


@pytest.fixture
def opened(tmp_path):
    return lambda text, **options: read(text, path=tmp_path / "config", **options)


def assert_gives(preset, audio, *channels):
    with collect_notices():
        out = audiofx.apply(audio, RATE, preset)
    np.testing.assert_allclose(out, np.stack(channels, axis=1), atol=1e-6)


@pytest.mark.parametrize(
    ("lines", "left", "right"),
    [
        ("Copy: L=R R=L", RIGHT, LEFT),
        ("Copy: 1=0.5*1+0,5*2", (LEFT + RIGHT) / 2, RIGHT),
        ("Copy: L=-6dB*R R=R+-1*L", RIGHT * 10**-0.3, RIGHT - LEFT),
        ("Channel: L\nCopy: R=0 L=0.0 L=R", RIGHT, 0 * RIGHT),
        (f"Channel: L\n{PEAK}\nCopy: L=R R=L", RIGHT, peaked(LEFT)),
        (f"Copy: L=R R=L\nChannel: L\n{PEAK}", peaked(RIGHT), LEFT),
        (
            "Channel: R\nDelay: 1.01 ms\nChannel: all\nDelay: 2.5 samples",
            late(LEFT, 3),
            late(RIGHT, 51),
        ),
        (
            f"Copy: XL=R XR=L\nChannel: XL XR\n{PEAK}\nDelay: 9 samples\nCopy: L=L+XL R=R+0.5*XR",
            LEFT + late(peaked(RIGHT), 9),
            RIGHT + late(peaked(LEFT), 9) / 2,
        ),
        (f"Copy: V=L\n{PEAK}\nCopy: R=V", peaked(LEFT), LEFT),
        (f"Copy: V=L\nChannel: all\n{PEAK}\nCopy: R=V", peaked(LEFT), peaked(LEFT)),
        (f"Copy: SUB=L+R\nChannel: SUB\n{PEAK}\nCopy: L=SUB", peaked(LEFT + RIGHT), RIGHT),
        ("Copy: SL=L SR=R", LEFT, RIGHT),
        ("Convolution: ONE.wav", through(LEFT, TAPS[:, 0]), through(RIGHT, TAPS[:, 0])),
        (
            "Channel: R L\nConvolution: two.wav",
            through(LEFT, TAPS[:, 0]),
            through(RIGHT, TAPS[:, 1]),
        ),
        ("Convolution: four.wav", through(LEFT, TAPS[:, 0]), through(RIGHT, TAPS[:, 1])),
        (
            "Channel: R\nConvolution: C:\\Program Files\\config\\two.wav",
            LEFT,
            through(RIGHT, TAPS[:, 0]),
        ),
        (
            "Copy: A=L B=L X=R Y=R\nChannel: A B X Y\nConvolution: four.wav\nCopy: L=A+X R=B+Y",
            through(LEFT, TAPS[:, 0]) + through(RIGHT, TAPS[:, 2]),
            through(LEFT, TAPS[:, 1]) + through(RIGHT, TAPS[:, 3]),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_apo_lines_do_what_they_do_there(opened, lines, left, right):
    assert_gives(opened(lines)[0], STEREO, left, right)


def test_apo_routes_follow_the_audios_speakers(opened):
    preset, _ = opened("Copy: LFE=LFE+0.5*L+0.5*C C=0")
    left, right, centre, bass, *rear = NOISE.T
    assert_gives(preset, NOISE, left, right, 0 * centre, bass + (left + centre) / 2, *rear)


def test_virtual_channels_fix_the_number_of_real_ones(opened):
    preset, _ = opened("Preamp: -6 dB\nCopy: V=L\nCopy: R=R+V")
    assert preset.common.preamp_db == -6
    assert_gives(preset, LEFT[:, None], LEFT * 10**-0.3, 2 * LEFT * 10**-0.3)
    with pytest.raises(SettingError, match="6 channels"):
        audiofx.apply(NOISE, RATE, preset)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Copy: L=0.5", "a constant"),
        ("Copy: L=L-R", "unknown channel 'L-R'"),
        ("Copy: L=x*R", "not a number"),
        ("Delay: 11000 ms", "delay is 11,?000"),
        ("Convolution: gone.wav", "no file 'gone.wav'"),
        ("Copy: " + " ".join(f"V{n}=L" for n in range(70)), "limit of 64"),
    ],
)
def test_what_cannot_be_followed_is_refused_with_its_line(opened, line, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        opened(f"{PEAK}\n{line}")


@pytest.mark.parametrize("line", ["Copy: L = R", "Delay: 5", "Delay: -1 ms"])
def test_a_line_that_apo_ignores_is_named(opened, line):
    preset, notices = opened(f"{PEAK}\n{line}")
    assert not preset.effects
    assert "line 2" in notices


def gain_at(preset, rate_hz):
    """The gain of a steady level, once the response has passed."""
    with collect_notices():
        return audiofx.apply(np.full((4000, 2), 0.01), rate_hz, preset)[3000] / 0.01


def test_of_responses_for_several_rates_apo_runs_those_at_the_devices(opened, tmp_path):
    for rate_hz, gain in (44_100, 0.25), (48_000, 0.5):
        soundfile.write(tmp_path / f"{rate_hz}.wav", gain * np.eye(256, 1, -99), rate_hz, "FLOAT")
    preset, notices = opened("Convolution: 44100.wav\nConvolution: 48000.wav")
    assert "each runs only at its own sample rate" in notices
    for rate_hz, gain in (44_100, 0.25), (48_000, 0.5), (96_000, 1):
        assert gain_at(preset, rate_hz) == pytest.approx(gain)
    alone, notices = opened("Convolution: 44100.wav")
    assert (gain_at(alone, 48_000), notices) == (pytest.approx(0.25, rel=0.001), "")


@pytest.mark.parametrize(
    ("lines", "left", "right"),
    [
        (f"Copy: X=L\nChannel: 3\n{PEAK}\nCopy: R=X", LEFT, peaked(LEFT)),
        (f"Copy: X=L Y=R\nChannel: 4\n{PEAK}\nCopy: L=4 R=3", peaked(RIGHT), LEFT),
        ("Copy: X=L\nCopy: 3=0.5*R\nCopy: L=X", RIGHT / 2, RIGHT),
        (f"Copy: SUB=L+R\nChannel: 3\n{PEAK}\nCopy: L=SUB", peaked(LEFT + RIGHT), RIGHT),
    ],
    ids=range(4),
)
def test_apo_numbers_count_virtual_channels(opened, lines, left, right):
    preset, notices = opened(lines)
    assert "taken to have 2 channels" in notices
    assert_gives(preset, STEREO, left, right)


def test_apo_numbers_are_speakers_where_no_virtual_channel_can_be_meant(opened):
    preset, notices = opened(f"Copy: X=L\nChannel: 3 6\n{PEAK}\nCopy: R=X")
    one, _, three, four, five, six = NOISE.T
    assert notices == ""
    assert_gives(preset, NOISE, one, one, peaked(three), four, five, peaked(six))
    preset, _ = opened(f"Copy: X=LFE\nChannel: 7\n{PEAK}\nCopy: R=X")
    assert_gives(preset, NOISE, one, peaked(four), three, four, five, six)


def camilla(*pipeline, mixers=None, **filters):
    kinds = {name: {"type": kind, "parameters": given} for name, (kind, given) in filters.items()}
    top = {"devices": {"samplerate": RATE}, "filters": kinds, "mixers": mixers}
    return yaml.safe_dump(top | {"pipeline": list(pipeline)})


def run(name, *channels):
    return {"type": "Filter", "channels": list(channels), "names": [name]}


def test_a_camilladsp_crossover(opened):
    def to(dest, *sources):
        return {"dest": dest, "sources": list(sources)}

    half = {"gain": 0.5, "scale": "linear"}
    mapping = [
        to(0, {"channel": 0, "gain": -6}),
        to(1, {"channel": 1, "inverted": True}, {"channel": 0, "mute": True}),
        to(3, {"channel": 0, **half}, {"channel": 1, **half}),
    ]
    text = camilla(
        run("peak", 1),
        {"type": "Mixer", "name": "m"},
        *(run("far", 0), run("room", 1), run("peak", 3), run("short", 3)),
        mixers={"m": {"channels": {"in": 2, "out": 4}, "mapping": mapping}},
        peak=("Biquad", dict(type="Peaking", freq=1000, gain=6, q=2)),
        far=("Delay", dict(delay=343, unit="mm")),
        short=("Delay", dict(delay=7.4, unit="samples")),
        room=("Conv", dict(type="Wav", filename="two.wav", channel=1)),
    )
    preset, notices = opened(text)
    assert notices == ""
    bass = late(peaked(LEFT + peaked(RIGHT)) / 2, 7)
    tops = late(LEFT, 48) * 10**-0.3, -through(peaked(RIGHT), TAPS[:, 1])
    assert_gives(preset, STEREO, *tops, 0 * LEFT, bass)


def test_camilladsp_replaces_tokens_in_a_mixers_name(opened):
    swap = [{"dest": side, "sources": [{"channel": 1 - side}]} for side in (0, 1)]
    text = camilla(
        {"type": "Mixer", "name": "from$channels$at$samplerate$"},
        mixers={f"from2at{RATE}": {"channels": {"in": 2, "out": 2}, "mapping": swap}},
    ).replace("devices:", "devices:\n  capture: {channels: 2}")
    assert_gives(opened(text)[0], STEREO, RIGHT, LEFT)


def test_camilladsp_takes_the_first_coefficient_for_one(opened):
    preset, notices = opened(camilla(run("x", 0), x=("DiffEq", dict(a=[2, -0.5], b=[1]))))
    assert "a[0] is 2" in notices
    assert_gives(preset, STEREO, signal.lfilter([1], [1, -0.5], LEFT), RIGHT)


def test_camilladsp_looks_beside_its_file_and_then_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = camilla(run("x", 0), x=("Conv", dict(type="Raw", filename="taps/a.txt")))
    for folder, tap in ("taps", 0.5), ("configs/taps", 0.25):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "a.txt").write_text(f"{tap}\n")
        preset, notices = read(text, path=tmp_path / "configs" / "c.yml")
        assert notices == ""
        assert_gives(preset, STEREO, tap * LEFT, RIGHT)


EXACT = np.array([0.5, -0.25, 0.125, -1.0])
WHOLE = (EXACT * 2**23).astype("<i4")


@pytest.mark.parametrize(
    ("form", "data"),
    [
        ("TEXT", b"a\nb\nc\n" + b"\r\n".join(b"%g" % tap for tap in EXACT)),
        ("FLOAT32LE", b"abc" + EXACT.astype("<f4").tobytes()),
        ("F64_LE", b"abc" + EXACT.astype("<f8").tobytes()),
        ("S16LE", b"abc" + (WHOLE >> 8).astype("<i2").tobytes()),
        ("S24LE", b"abc" + WHOLE.tobytes()),
        ("S24LE3", b"abc" + b"".join(each.tobytes()[:3] for each in WHOLE)),
        ("S32LE", b"abc" + (WHOLE << 8).tobytes()),
        (None, b""),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_camilladsp_taps_in_every_form(opened, tmp_path, form, data):
    (tmp_path / f"{RATE}.raw").write_bytes(data)
    raw = dict(type="Raw", filename="$samplerate$.raw", format=form, skip_bytes_lines=3)
    given = raw if form else dict(type="Values", values=EXACT.tolist())
    preset, _ = opened(camilla(run("x", 0), x=("Conv", given)))
    assert_gives(preset, STEREO, through(LEFT, EXACT), RIGHT)


def easyeffects(*order, **settings):
    blocks = {
        "convolver#0": {"kernel-name": "Room", "autogain": False} | settings,
        "equalizer#0": {"num-bands": 1, "left": {"band0": bell()}},
    }
    order = order or ["convolver#0"]
    return json.dumps({"output": {key: blocks[key] for key in order} | {"plugins_order": order}})


PAIR = TAPS[:, :2]


@pytest.mark.parametrize(
    ("settings", "taps"),
    [
        ({"input-gain": -2, "output-gain": -4}, PAIR * 10**-0.3),
        ({"autogain": True}, PAIR / np.linalg.norm(PAIR, axis=0).max()),
        ({"ir-width": 50}, PAIR + PAIR[:, ::-1] / 3),
        ({"wet": -6, "dry": -20}, PAIR * 10**-0.3 + 0.1 * np.eye(len(PAIR), 1)),
        ({"kernel-name": "", "kernel-path": "/home/other/.config/PulseEffects/irs/Room.irs"}, PAIR),
    ],
)
def test_easyeffects_convolver(opened, settings, taps):
    preset, notices = opened(easyeffects(**settings))
    assert notices == ""
    assert_gives(preset, STEREO, through(LEFT, taps[:, 0]), through(RIGHT, taps[:, 1]))


@pytest.mark.parametrize("rate_hz", [48_000, 96_000, 192_000])
@pytest.mark.parametrize("autogain", [True, False])
def test_easyeffects_resamples_a_response_before_it_sets_the_level(
    opened, tmp_path, rate_hz, autogain
):
    taps = signal.firwin(255, 16_000, fs=96_000)
    soundfile.write(tmp_path / "Room.irs", np.c_[taps, taps / 2], 96_000, "FLOAT", format="WAV")
    played = signal.resample_poly(taps, rate_hz, 96_000)
    wet = played.sum() / (np.linalg.norm(played) if autogain else 1) * np.array([1, 0.5])
    assert gain_at(opened(easyeffects(autogain=autogain))[0], rate_hz) == pytest.approx(wet, 0.003)
    mixed, _ = opened(easyeffects(autogain=autogain, wet=-6, dry=0))
    assert gain_at(mixed, rate_hz) == pytest.approx(wet * 10**-0.3 + 1, 0.003)


def test_easyeffects_width_takes_from_the_cross_paths(opened, tmp_path):
    soundfile.write(tmp_path / "Room.irs", TAPS, RATE, "FLOAT", format="WAV")
    ll, lr, rl, rr = TAPS.T
    left = through(LEFT, ll + rr / 3) + through(RIGHT, rl - lr / 3)
    right = through(LEFT, lr - rl / 3) + through(RIGHT, rr + ll / 3)
    assert_gives(opened(easyeffects(**{"ir-width": 50}))[0], STEREO, left, right)


def test_a_sofa_file_is_named_as_one(opened, tmp_path):
    (tmp_path / "irs").mkdir()
    (tmp_path / "irs" / "head.sofa").write_bytes(b"\x89HDF\r\n\x1a\n")
    with pytest.raises(InputError, match=r"head\.sofa is a SOFA file"):
        opened(easyeffects(**{"kernel-name": "head", "sofa": {"azimuth": 0}}))


def test_only_what_bears_on_the_sound_is_named_as_left_out():
    def notices(decramp):
        equalizer = {"decramp": decramp, "num-bands": 1, "left": {"band0": bell()}}
        blocks = {"equalizer#0": equalizer, "level_meter#0": {"bypass": False}}
        return read(json.dumps({"output": blocks | {"plugins_order": list(blocks)}}))[1]

    assert notices("Off") == ""
    assert "decramp x2 oversamples" in notices("x2")
    peace = "[General]\nConfiguration Icon=2\n[Frequencies]\nFrequency1=100\n[Gains]\nGain1=3\n"
    assert read(peace, "a.peace")[1] == ""


@pytest.mark.parametrize(
    "folder",
    ["irs", "home/.config/easyeffects/irs", "home/.local/share/easyeffects/irs",
     "home/.var/app/com.github.wwmm.easyeffects/data/easyeffects/irs"],
)  # fmt: skip
def test_easyeffects_responses_are_found_where_it_keeps_them(opened, tmp_path, folder):
    (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "Room.irs").rename(tmp_path / folder / "Room.irs")
    preset, _ = opened(easyeffects("convolver#0", "equalizer#0"))
    left, right = peaked(STEREO).T
    assert_gives(preset, STEREO, through(left, TAPS[:, 0]), through(right, TAPS[:, 1]))


def test_a_missing_easyeffects_response_is_named(opened):
    missing = {"kernel-name": "Gone"}
    with pytest.raises(InputError, match=r"no file 'Gone\.irs'"):
        opened(easyeffects(**missing))
    preset, notices = opened(easyeffects("equalizer#0", "convolver#0", **missing))
    assert (preset.kind, "Gone.irs" in notices) == ("equalizer", True)


def test_an_impulse_response_is_a_preset_with_sliders_on_top(cli):
    soundfile.write("in.wav", STEREO, RATE, "DOUBLE")
    assert cli("eq", "in.wav", "-o", "a.wav", "--preset", "Room.irs", "--band", "1k=6").status == 0
    left, right = audiofx.equalize(STEREO, RATE, preset=audiofx.Preset().with_band("1k", 6)).T
    wanted = np.c_[through(left, TAPS[:, 0]), through(right, TAPS[:, 1])]
    np.testing.assert_allclose(soundfile.read("a.wav")[0], wanted, atol=1e-6)
    out = audiofx.equalize(STEREO, RATE, preset="one.wav", preamp_db=-6)
    np.testing.assert_allclose(out[:, 1], through(RIGHT, TAPS[:, 0]) * 10**-0.3, atol=1e-6)

    assert cli("apply", "in.wav", "-o", "b.wav", "--preset", "R:one.wav").status == 0
    wanted = np.c_[LEFT, through(RIGHT, TAPS[:, 0])]
    np.testing.assert_allclose(soundfile.read("b.wav")[0], wanted, atol=1e-6)


def test_a_response_may_be_larger_than_a_preset_but_a_song_is_none(tmp_path):
    soundfile.write(tmp_path / "long.wav", np.eye(12 * RATE, 2), RATE, "FLOAT")
    assert audiofx.load_preset(tmp_path / "long.wav").kind == "chain"
    soundfile.write(tmp_path / "song.flac", np.zeros(21 * 8000), 8000)
    with pytest.raises(InputError, match="too long for an impulse response"):
        audiofx.load_preset(tmp_path / "song.flac")
    soundfile.write(tmp_path / "word.wav", np.full(100, 0.5), RATE)
    with pytest.warns(audiofx.AudiofxWarning, match="boosts by up to 34 dB"):
        audiofx.load_preset(tmp_path / "word.wav")


def test_an_upload_may_be_a_response_or_hold_one(tmp_path):
    preset, _ = read((tmp_path / "one.wav").read_bytes(), "one.wav")
    assert_gives(preset, LEFT[:, None], through(LEFT, TAPS[:, 0]))
    preset, _ = read(camilla(run("x", 0), x=("Conv", dict(type="Values", values=[0, 1]))))
    assert_gives(preset, LEFT[:, None], late(LEFT, 1))


@pytest.mark.parametrize(
    "text",
    [
        "Convolution: PATH",
        camilla(run("x", 0), x=("Conv", dict(type="Wav", filename="PATH"))),
        camilla(run("x", 0), x=("Conv", dict(type="Raw", filename="PATH", format="S16LE"))),
        easyeffects(**{"kernel-name": "", "kernel-path": "PATH"}),
        '[[effects]]\neffect = "convolver"\nfile = "PATH"',
        '[[effects]]\neffect = "Convolver"\nfile = "PATH"\nbypass = true',
        '[[effects]]\neffect = "vocoder"\ncarrier = "PATH"',
        '[[effects]]\neffect = "filter"\nzpk = "PATH"',
        '[[effects]]\neffect = "eq"\npreset = "PATH"',
        'format = 2\neffects = ["convolver file=PATH"]',
        '[[effects]]\neffect = "eq"\npreset.effects = [{effect = "convolver", file = "PATH"}]',
    ],
    ids=range(11),
)
@pytest.mark.parametrize("absolute", [True, False])
def test_an_upload_reaches_no_other_file(tmp_path, monkeypatch, text, absolute):
    monkeypatch.chdir(tmp_path)
    name = (tmp_path / "two.wav").as_posix() if absolute else "two.wav"
    with pytest.raises(InputError, match="uploaded preset cannot use another file"):
        read(text.replace("PATH", name))

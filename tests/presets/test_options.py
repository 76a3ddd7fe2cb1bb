"""An option given twice, presets in series, and a preset for each channel."""

import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import typer
from scipy import signal

from audiofx import Preset, load_preset
from audiofx.cli.live.watching import Watcher
from audiofx.cli.tone import ToneOptions
from audiofx.common.notices import collect_notices
from audiofx.presets.channels import split_channel_file
from audiofx.presets.series import in_series, on_channels
from preset_support import FREQ_HZ, asked_db, cookbook, sos_db

LEFT, RIGHT = cookbook("peak", 100, -6, 4), cookbook("peak", 1000, -6, 4)
LEFT_DB, RIGHT_DB = sos_db([LEFT]), sos_db([RIGHT])
SIDES = ("--preset", "L:left.txt", "--preset", "R:right.txt")


@pytest.fixture
def save(cli):
    """Returns the response of both channels, as read back from a saved preset, and the notices."""
    Path("left.txt").write_text("Filter: ON PK Fc 100 Hz Gain -6 dB Q 4\n")
    Path("right.txt").write_text("Filter: ON PK Fc 1000 Hz Gain -6 dB Q 4\n")

    def saved(*options):
        result = cli("presets", "save", "mine", "--force", *options)
        assert result.status == 0, result.err
        return load_preset("mine").response_db(FREQ_HZ, 48_000).T, result.err.splitlines()[:-1]

    return saved


def close(got, wanted, atol=1e-6):
    np.testing.assert_allclose(got, np.broadcast_to(wanted, np.shape(got)), atol=atol)


def test_the_last_preset_counts_and_the_notice_names_the_remedy(save):
    gains_db, (told,) = save("--preset", "left.txt", "--preset", "right.txt")
    close(gains_db, RIGHT_DB)
    assert told.startswith("--preset is given twice, and only the last counts: right.txt.")
    assert "--add-preset" in told


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--mode bank --mode=accurate", ["--mode is given twice, and only the last counts: acc"]),
        ("--preamp 1 --preamp 2 --preamp 3", ["--preamp is given 3 times"]),
        ("--preamp left:1 --preamp 2 --preamp L:3", ["the last counts: L:3."]),
        ("--band 1k=1,2k=1 --band 1000=2", ["the last counts: 1000=2."]),
        ("--band 1k=1 --band 1250=2 --band R:1k=3 --preamp 1 --preamp R:1 --force", []),
        ("--description --mode --mode bank", []),
    ],
)
def test_only_a_value_that_is_replaced_gets_a_notice(save, options, told):
    notices = save(*options.split())[1]
    assert len(notices) == len(told)
    assert all(words in line for words, line in zip(told, notices, strict=True))


def test_a_plugins_command_tells_of_repeats_too(cli, monkeypatch):
    def tint(preset: str = "", loud: bool = typer.Option(False, "--loud/--soft")):
        print(preset, loud)

    commands = SimpleNamespace(commands={"tint": tint}, plugins=[])
    monkeypatch.setattr("audiofx.host.registry.installed", lambda: commands)
    result = cli("tint", "--preset", "a", "--loud", "--preset", "b", "--soft")
    assert result.out == "b False\n"
    assert result.err.splitlines() == [
        "--preset is given twice, and only the last counts: b.",
        "--loud is given twice, and only the last counts: --soft.",
    ]


@pytest.mark.parametrize("channels", [1, 2, 6])
def test_a_preset_for_each_side_touches_no_other_channel(cli, save, channels):
    audio = np.random.default_rng(0).normal(0, 0.05, (4000, channels))
    soundfile.write("in.wav", audio, 48_000, "DOUBLE")
    result = cli("eq", "in.wav", "-o", "out.wav", *SIDES, "--save-preset", "both.toml")
    for index, row in enumerate([LEFT, RIGHT] if channels > 1 else []):
        audio[:, index] = signal.sosfilt([row], audio[:, index])
    close(soundfile.read("out.wav", always_2d=True)[0], audio)
    assert ("L, R are left out: the audio is mono" in result.err) == (channels == 1)
    assert "twice" not in result.err
    close(load_preset("both.toml").response_db(FREQ_HZ, 48_000).T, [LEFT_DB, RIGHT_DB])


@pytest.mark.parametrize(
    ("options", "left_db", "right_db"),
    [
        ("--preset left.txt --add-preset right.txt", LEFT_DB + RIGHT_DB, LEFT_DB + RIGHT_DB),
        ("--add-preset left.txt --add-preset left.txt", 2 * LEFT_DB, 2 * LEFT_DB),
        ("--preset 2:right.txt --preset left.txt", LEFT_DB, LEFT_DB + RIGHT_DB),
        ("--preset L:left.txt --preset left:right.txt", LEFT_DB + RIGHT_DB, 0 * LEFT_DB),
        ("--preset L,R:left.txt --add-preset R:right.txt", LEFT_DB, LEFT_DB + RIGHT_DB),
    ],
)
def test_presets_add_up(save, options, left_db, right_db):
    gains_db, notices = save(*options.split())
    close(gains_db, [left_db, right_db])
    assert not notices


def test_sliders_set_by_hand_do_not_replace_those_of_an_added_preset(save):
    gains_db, _ = save("--gains", "2," * 10, "--add-preset", "loudness", "--preamp", "-9")
    close(gains_db, asked_db(load_preset("loudness").with_preamp(-9)) + 2)


def test_sliders_stay_sliders_where_they_can(save):
    save("--preset", "L:loudness", "--preset", "R:loudness", "--add-preset", "left.txt")
    for tone in load_preset("mine").tones(2):
        assert (tone.gains_db, tone.curves) == (load_preset("loudness").common.gains_db, ())


def random_preset(random):
    count, mode = random.choice([10, 10, 31]), random.choice(["accurate", "constant-q", "bank"])
    rows = random.uniform(-6, 6, (2, count)) * random.integers(0, 2, (2, 1))
    preset = Preset.from_gains(rows[0], mode=str(mode), preamp_db=random.uniform(-3, 0))
    channel = random.choice(["", "L", "1", "R", "L R"])
    return preset.with_gains(rows[1], str(channel)) if channel else preset


@pytest.mark.exhaustive
def test_any_two_sets_of_sliders_add_up():
    random = np.random.default_rng(0)
    for _ in range(80):
        first, second = random_preset(random), random_preset(random)
        first_db, second_db = (each.response_db(FREQ_HZ, 48_000, 3) for each in (first, second))
        with collect_notices():
            both, right = in_series(first, second), in_series(first, on_channels(second, "R"))
        close(both.response_db(FREQ_HZ, 48_000, 3), first_db + second_db, 0.05)
        close(right.response_db(FREQ_HZ, 48_000, 3), first_db + second_db * [0, 1, 0], 0.05)


def test_one_side_of_a_stereo_preset(cli, save):
    Path("both.txt").write_text("Preamp: -1 dB\nChannel: L\nPreamp: -2 dB\nChannel: R\nPreamp: -4")
    gains_db, (told,) = save("--preset", "L:both.txt")
    close(gains_db.T, [-3, 0])
    assert "channel R, which are left out" in told
    Path("one.txt").write_text("Channel: L\nPreamp: -2 dB")
    assert "none for R" in cli("presets", "save", "x", "--preset", "R:one.txt").err


def test_pick_is_for_the_file_that_has_several(save):
    curves = "".join(f'<curve name="{n}"><point f="9" d="{n}"/></curve>' for n in (-1, -2))
    Path("two.xml").write_text(f"<equalizationeffect>{curves}</equalizationeffect>")
    close(save("--preset", "left.txt", "--add-preset", "two.xml", "--pick", "2")[0], LEFT_DB - 2)


@pytest.mark.parametrize(
    ("typed", "parts"),
    [
        ("L:there.txt", (None, "L:there.txt")),
        (r"C:\missing.txt", (None, r"C:\missing.txt")),
        (r"r:C:\eq.txt", ("R", r"C:\eq.txt")),
        ("Rock: live.txt", (None, "Rock: live.txt")),
        ("2:~", ("2", str(Path.home()))),
    ],
)
def test_a_path_is_not_taken_for_a_channel(typed, parts):
    assert split_channel_file(typed, {"L:there.txt"}.__contains__) == parts


def test_a_saved_name_is_not_taken_for_a_channel(cli, save):
    cli("presets", "save", "L:x", "--preamp", "-2")
    close(save("--preset", "L:x")[0], -2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--preset X:left.txt", "no channel 'X'"),
        ("--preset L:", "give a name or a file"),
        ("--preset L:gone.txt", "Cannot read gone.txt"),
        ("--add-preset robot", "for the vocoder"),
        ("--add-preset up.txt " * 3, "add up to 150 dB"),
    ],
)
def test_a_wrong_preset_is_named(cli, save, options, message):
    Path("up.txt").write_text("Filter: ON PK Fc 100 Hz Gain 50 dB Q 1")
    result = cli("presets", "save", "mine", *options.split())
    assert result.status
    assert message in result.err


def test_every_file_that_counts_is_watched(save):
    tone = ToneOptions(preset=["gone.txt", "flat", "L:left.txt"], add_preset=["right.txt"])
    assert [path.name for path in tone.paths()] == ["flat.toml", "left.txt", "right.txt"]
    changed = threading.Event()
    with Watcher(tone.paths()).calling(changed.set):
        Path("right.txt").write_text("Preamp: -3 dB")
        assert changed.wait(60)
    close(asked_db(tone.resolve()), LEFT_DB - 3)

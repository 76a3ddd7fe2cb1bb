import io
import os

import pytest
import soundfile

from audiofx import load_preset
from audiofx.host.presets import list_presets

TEN = (-3, 0, 1.5, 0, 0, 0, 0, 0, 0, 2)


def saved(cli, *options):
    result = cli("presets", "save", "mine", *options)
    assert result.status == 0, result.err
    return load_preset("mine")


def test_the_built_in_presets(cli):
    presets = {each.name: preset for each, preset in list_presets("equalizer")}
    assert len(presets) >= 12
    assert {preset.bands for preset in presets.values()} == {"octave", "third"}
    assert not any(presets["flat"].common.gains_db)
    listing = cli("presets").out
    assert all(p.description and p.description in listing for p in presets.values())


@pytest.mark.parametrize(
    "gains",
    [
        "-3,0,1.5,0,0,0,0,0,0,+2",
        "\u22123, 0, 1.5, 0, 0, 0, 0, 0, 0, 2,",
        "-3;0;1,5;0;0;0;0;0;0;2",
        "-3 0 1,5 0 0 0 0 0 0 2 dB",
        "[-3, 0, 1.5, 0, 0, 0, 0, 0, 0, 2]",
    ],
)
def test_gains_as_people_type_them(cli, gains):
    assert saved(cli, "--gains", gains).common.gains_db == TEN


@pytest.mark.parametrize(
    "bands",
    [
        ["31=-3", "125=1.5", "16k=+2"],
        ["31,5=-3,125=1,5,16kHz=2dB"],
        ["32 Hz = -3", "125=1,5;16000=2"],
    ],
)
def test_bands_as_people_type_them(cli, bands):
    options = [word for band in bands for word in ("--band", band)]
    assert saved(cli, "--bands", "octave", *options).common.gains_db == TEN


def test_options_adjust_a_preset_and_one_channel(cli):
    options = ["--band", "R:1k=-4", "--band", "1k=+3", "--preamp", "left:-1", "--preamp", "-6"]
    left, right = saved(cli, "--preset", "loudness", *options).tones(2)
    start = load_preset("loudness").common.gains_db
    assert (left.preamp_db, left.gains_db) == (-7, (*start[:5], 3, *start[6:]))
    assert (right.preamp_db, right.gains_db) == (-6, (*start[:5], -4, *start[6:]))


def test_gains_for_one_channel_imply_the_grid(cli):
    preset = saved(cli, "--gains", "R:" + ",".join(map(str, TEN)))
    assert [tone.gains_db for tone in preset.tones(2)] == [(0,) * 10, TEN]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--preset", "loudnes"], "did you mean 'loudness'"),
        (["--preset", "loudness", "--band", "1k3=2"], "the nearest is 1k"),
        (["--band", "1k"], "1k=+3"),
        (["--band", "1k=30"], "-24 to 24 dB"),
        (["--band", "1k=nan"], "not a gain"),
        (["--band", "X:1k=1"], "no channel 'X'"),
        (["--gains", "1,2,3"], "3 gains fit no grid"),
        (["--gains", ""], "0 gains fit no grid"),
        (["--gains", "0," * 10, "--bands", "third"], "takes 31 gains, not 10"),
        (["--mode", "constantq"], "did you mean 'constant-q'"),
        (["--preamp", "1000"], "The preamp is 1000 dB"),
        (["--pick", "1"], "--preset"),
        (["--preset", "flat", "--shelves", "middle"], "shelf rule"),
    ],
)
def test_a_wrong_option_is_named(cli, config_folder, options, message):
    result = cli("presets", "save", "mine", *options)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
    assert not os.listdir(config_folder)


def test_nothing_is_replaced_or_hidden_without_force(cli):
    saved(cli, "--preamp", "1")
    for name in ("MINE", "flat"):
        assert "--force" in cli("presets", "save", name, "--preamp", "2").err
        assert load_preset(name).common.preamp_db != 2
        assert cli("presets", "save", name, "--preamp", "2", "--force").status == 0
        assert load_preset(name).common.preamp_db == 2


@pytest.mark.parametrize(
    "name", ["../up", "..\\up", "a/../../up", "", ".hidden", "a\nb", "x" * 300]
)
def test_a_name_that_is_no_name_is_refused(cli, config_folder, name):
    assert cli("presets", "save", name).status == 2
    assert not os.listdir(config_folder)
    assert not (config_folder.parent / "up.toml").exists()


@pytest.mark.parametrize("name", ["<b>bold</b>", "C:x", "50%41", "con", "Café v1.2", "[red]"])
@pytest.mark.sampled(2)
def test_any_other_name_stays_in_the_store_as_typed(cli, config_folder, name):
    assert cli("presets", "save", name, "--preamp", "1").status == 0
    assert [path.is_file() for path in config_folder.iterdir()] == [True]
    assert load_preset(name).name == name
    assert name in cli("presets").out


def test_a_broken_preset_hides_no_other(cli, config_folder):
    (config_folder / "broken.toml").write_text("format = ")
    result = cli("presets")
    assert (result.status, "loudness" in result.out, "'broken' is left out" in result.err) == (
        0,
        True,
        True,
    )


def test_a_vocoder_preset_is_listed_and_shown_but_equalizes_nothing(cli, config_folder):
    (config_folder / "dalek.toml").write_text("format = 1\n[vocoder]\nbands = 8")
    assert "vocoder" in next(line for line in cli("presets").out.splitlines() if "dalek" in line)
    assert "bands = 8" in cli("presets", "show", "dalek").out
    for arguments in (["save", "x", "--preset"], ["export"], ["sliders"]):
        assert "for the vocoder, not the equalizer" in cli("presets", *arguments, "dalek").err


def test_import_show_and_export(cli, tmp_path):
    text = "Preamp: -3 dB\nFilter 1: ON PK Fc 100 Hz Gain 3 dB Q 1\n"
    (tmp_path / "HD 650.txt").write_text(text)
    assert "1 filter" in cli("presets", "list", "HD 650.txt").out
    assert cli("presets", "import", "HD 650.txt").status == 0
    assert cli("presets", "export", "hd 650").out == text
    (tmp_path / "shown").write_text(cli("presets", "show", "HD 650").out)
    assert load_preset("shown").common == load_preset("HD 650.txt").common
    assert cli("presets", "export", "HD 650", "-o", "ir.wav", "--rate", "44.1k").status == 0
    assert soundfile.info("ir.wav").samplerate == 44_100
    assert "--force" in cli("presets", "export", "flat", "-o", "ir.wav").err
    assert "--format" in cli("presets", "export", "flat", "-o", "ir.xyz").err
    assert "easyeffects" in cli("presets", "formats").out


def test_sliders_are_printed_and_saved(cli):
    result = cli("presets", "sliders", "speech", "--bands", "octave", "--name", "ten")
    gains_db = [float(line.split()[1]) for line in result.out.splitlines()[3:]]
    assert tuple(gains_db) == load_preset("ten").common.gains_db
    assert "approximate" in result.err


def test_a_preset_can_come_through_a_pipe(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"Preamp: -3 dB")))
    assert cli("presets", "show", "-").out == "format = 1\npreamp_db = -3\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--preset", ""], "give a name or a file"),
        (["--preset", "loudness", "--band", "1250=3"], "add --bands third"),
    ],
)
def test_a_wrong_call_names_its_remedy(cli, options, message):
    result = cli("presets", "save", "mine", *options)
    assert result.status == 2
    assert message in result.err


@pytest.mark.parametrize("typed", ["1k", "1.5 kHz", "1k2"])
def test_kilohertz_in_a_graphiceq_line_are_not_taken_for_hertz(cli, typed, tmp_path):
    (tmp_path / "typed.txt").write_text(f"GraphicEQ: 20 1; {typed} 3")
    result = cli("presets", "show", "typed.txt")
    assert result.status == 1
    assert f"line 1: Equalizer APO would not read '{typed}'" in result.err

import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from audiofx import load_preset
from audiofx.common.errors import InputError, SettingError
from audiofx.host import presets as host
from audiofx.host.registry import Registry, installed
from audiofx.plugin import Preset, PresetFormat, Tone, hookimpl
from preset_support import (
    FREQ_HZ,
    asked_db,
    bell,
    cookbook,
    easyeffects,
    gain_at,
    log_curve_db,
    read,
    sos_db,
)
from support import db

POINTS = ((31.5, 3), (500, -2.5), (1000, 1), (12_500, -4))


@pytest.mark.parametrize(
    "text",
    [
        "31.5,3\n500,-2.5\n1000,1\n12500,-4",
        "31.5, 3\n500, -2.5\n1000, 1\n12500, -4",
        "31,5 3\n500 -2,5\n1000 1\n12500 -4",
        "My curve, 2024\n\nFrequenz;Pegel\n31,5;3\n500;-2,5\n;\n1.000;1\n12.500;-4\n",
        'Frequency (Hz),Gain (dB),Note\n31.5,3,a b\n500,-2.5,\n"1,000",1,\n"12,500",-4,"x, y"',
        "sep=;\nHz;dB\n31,5;3\n500;\u22122,5\n1\u00a0000;1\n12\u202f500;-4",
        "Frequency (Hz) Gain (dB)\n31.5 Hz +3 dB\n500 Hz -2.5 dB\n1 kHz 1 dB\n12.5k -4",
        "Gain\tFreq (kHz)\n3\t0.0315\n-2.5\t0.500\n1\t1.000\n-4\t12.500",
        ",31.5,3\n,500,-2.5\n,1000,1\n,12500,-4",
        "# comment\n12500 -4\n1000 1\n500 -2.5\n31.500 3.000",
        "frequency,raw,equalization,target\n31.5,9,3,9\n500,9,-2.5,9\n1000,9,1,9\n12500,9,-4,9",
    ],
)
def test_tables(text):
    preset, notices = read(text)
    np.testing.assert_allclose(preset.common.curves[0].points, POINTS)
    unused = "column 'Note' is" if "Note" in text else "columns 'raw', 'target' are"
    assert notices == f"test.txt, line 1: The {unused} ignored." * ("Note" in text or "raw" in text)


def test_the_order_of_rows_can_settle_a_thousands_separator():
    assert read("250;0\n500;1\n1.000;2")[0].common.points_hz.tolist() == [250, 500, 1000]


def test_a_table_for_each_side():
    preset, _ = read("Hz,Left (dB),Right (dB)\n100,1,2\n1000,1,2")
    assert preset.response_db(500, 48_000).tolist() == [1, 2]


def test_a_table_with_q_holds_filters():
    preset, _ = read(
        "Generic\nNumber\tEnabled\tControl\tType\tFrequency(Hz)\tGain(dB)\tQ\tBandwidth(Hz)\n"
        "1\tTrue\tAuto\tPK\t80.0\t-2.0\t4.00\t20\n2\tTrue\tAuto\tLS_Q\t50.0\t3.0\t0.70\n"
        "3\tFalse\tAuto\tPK\t90.0\t9.0\t1.00\t90\n4\tTrue\tAuto\tNone\n"
    )
    expected = sos_db([cookbook("peak", 80, -2, 4), cookbook("lowshelf", 50, 3, 0.7)])
    np.testing.assert_allclose(asked_db(preset), expected, atol=1e-6)


@pytest.mark.parametrize("row", ["#N/A,3", "200,", "Total,3", "0,3"])
def test_a_row_that_is_passed_over_gets_a_notice(row):
    preset, notices = read(f"Hz,dB\n100,1\n{row}\n1000,2")
    assert preset.common.curves[0].points == ((100, 1), (1000, 2))
    assert "line 3" in notices


def test_audacity_pairs_points_by_index_and_adds_a_macros_steps():
    pairs = sorted(f'f{i}="{100 * (i + 1)}" v{i}="{i},5"' for i in range(12))
    text = (
        f'GraphicEq:{" ".join(pairs)} InterpolateLin="1" f13="9999" v13="9"\n'
        'Normalize:PeakLevel="-1"\nFilterCurve:f0="1000" f1="3000" InterpolateLin="1" v1="-4"'
    )
    preset, notices = read(text)
    first = log_curve_db([(100 * (i + 1), i + 0.5) for i in range(12)])
    np.testing.assert_allclose(asked_db(preset), first + np.interp(FREQ_HZ, [1000, 3000], [0, -4]))
    assert all(words in notices for words in ("Normalize", "first 12 of these 13", "approximate"))


def test_a_long_audacity_curve_is_read_to_its_end():
    hertz = np.geomspace(20, 20_000, 250).round()
    pairs = (f'f{i}="{hz:g}" v{i}="{-6 * (i >= 210)}"' for i, hz in enumerate(hertz))
    preset, notices = read(f"FilterCurve:{' '.join(pairs)}")
    assert gain_at(preset, 10_000) == pytest.approx([-6, -6], abs=0.1)
    assert "All 250 points" in notices


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            'FilterCurve:f0="9" f0="99" v0="1" v7="2" Novel="1" stray',
            ["f0", "v7", "Novel", "stray"],
        ),
        (
            '<equalizationeffect><curve tint="1"><point f="9" d="1"/><dot/>stray</curve>'
            "</equalizationeffect>",
            ["tint", "<dot>", "stray"],
        ),
        ("Rock\n" + "1\n" * 18, ["line 1"]),
    ],
)
def test_what_a_reader_does_not_know_is_named(text, names):
    notices = read(text)[1]
    assert [name for name in names if name not in notices] == []


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("master_enable=true\ngraphiceq_param=GraphicEQ: 25 0; 40 3", "JamesDSP"),
        ('<map><string name="geq_nodes">\nGraphicEQ: 25 0;</string></map>', "JamesDSP"),
        ("SR_44100:1,0,0,0,0\nSR_48000:1,0,0,0,0", "JamesDSP"),
        ("biquad1,\nb0=1.0,\nb1=0,\nb2=0,\na1=0,\na2=0,", "miniDSP"),
        ('<setting version="1.2"><filter name="PEQ_1_1"/></setting>', "miniDSP"),
        ("context.modules = [\n{ name = libpipewire-module-filter-chain\n", "PipeWire"),
        ('{"nodes": [{"type": "builtin", "label": "bq_peaking"}], "output": 1}', "PipeWire"),
        ('[{"name": "a", "preamp": 0, "parametric": true, "bands": []}]', "Poweramp"),
    ],
)
def test_a_format_that_is_not_read_is_named(text, name):
    with pytest.raises(InputError, match=f"{name}.*which audiofx does not read"):
        read(text)
    commented = "".join(f"# {line}\n" for line in text.split("\n"))
    assert read(f"{commented}Preamp: -3 dB")[0].common == Tone(-3)


@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
def test_one_of_several_presets_is_picked_by_name_or_number(tmp_path):
    path = tmp_path / "curves.xml"
    path.write_text(
        '<?xml version="1.0" encoding="UTF-16"?><equalizationeffect>'
        '<curve name="Up"><point f="100" d="3"/></curve>'
        '<curve name="A &amp; B"><point f="100" d="-2,5"/></curve></equalizationeffect>',
        "utf-16",
    )
    with pytest.raises(SettingError, match=r"2 presets: 1 'Up', 2 'A & B'.*with pick"):
        load_preset(path)
    with pytest.raises(SettingError, match="did you mean 'Up'"):
        load_preset(path, pick="upp")
    assert load_preset(path, pick="a & b") == load_preset(path, pick=2)
    assert load_preset(path, pick="2").common.curves[0].points == ((100, -2.5),)


def test_easyeffects_cookbook_bands_are_exact():
    text = easyeffects(
        bell(),
        bell(mute=True),
        bell(type="Off"),
        bell(type="Hi-pass", frequency=40),
        right={"band0": bell(solo=True, gain=-3), "band1": bell()},
        **{
            "split-channels": True,
            "input-gain": -1,
            "output-gain": -2,
            "pitch-right": 12,
            "balance": 50,
        },
    )
    preset, notices = read(text)
    left = sos_db([cookbook("peak", 1000, 6, 2), cookbook("highpass", 40, 0, 2)]) + db(0.5)
    right = sos_db([cookbook("peak", 2000, -3, 2)]) + db(1.5)
    np.testing.assert_allclose(
        [asked_db(preset, 0), asked_db(preset, 1)], [left - 3, right - 3], atol=1e-6
    )
    assert not notices


@pytest.mark.parametrize(("q", "slope"), [(0, 1), (4.36, 1), (2, 3)])
def test_easyeffects_rlc_bells_have_the_width_of_the_original(q, slope):
    preset, notices = read(easyeffects(bell(mode="RLC (BT)", q=q, slope=f"x{slope}")))
    gain = 10 ** (6 / 20 / slope)
    k = 2 * (gain + 1 / gain) / (1 + 2 * q / slope) / np.hypot(1, gain)
    b, a = signal.bilinear([1, k * gain, 1], [1, k, 1], fs=0.5 / np.tan(np.pi / 48))
    np.testing.assert_allclose(asked_db(preset), slope * sos_db([[*b, *a]]), atol=1e-6)
    assert "approximate" in notices


def test_easyeffects_names_what_it_leaves_out():
    equalizer = {"state": "true", "num-bands": "1", "left": {"band0": bell(gain="3,5")}}
    effects = {"gate": {"state": "true"}, "reverb": {"state": "false"}, "equalizer": equalizer}
    preset, notices = read(json.dumps({"output": effects | {"plugins_order": [*effects, "pitch"]}}))
    assert preset.common.filters[0].gain_db == 3.5
    assert notices.endswith("left out: gate; add all_effects=True to run them.")
    preset, notices = read(easyeffects(bell(), bypass=True))
    assert (preset.common, "bypassed" in notices) == (Tone(), True)


def test_foobar_steps_are_level_in_the_middle_of_each_band():
    gains_db = np.random.default_rng(0).integers(-20, 45, 18)
    preset, notices = read("".join(f"{gain}\r\n" for gain in gains_db))
    middles_hz = 55 * 2 ** (np.arange(18) / 2)
    np.testing.assert_allclose(preset.common.curve_db(middles_hz), gains_db)
    assert "approximate" in notices


def winamp(*sliders):
    return b"Winamp EQ library file v1.1\x1a!--" + b"Caf\xe9\0junk".ljust(257) + bytes(sliders)


def test_winamp():
    preset, notices = read(winamp(0, 31, 32, 63, 31, 31, 31, 31, 31, 31, 63))
    assert preset.common.curves[0].points[:4] == ((60, 12), (170, 0), (310, 0), (600, -12))
    assert (preset.name, preset.common.preamp_db) == ("Café", -12)
    assert "approximate" in notices


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Dear diary,\nit is 5 past 6.", "not a preset"),
        (b"RIFF" + bytes(range(256)), "not a preset"),
        ("1.000;1\n2.000;2", "line 1: .*1.000 is ambiguous"),
        ("Hz,dB\n100,1\n31,5,3", "line 3: .*ambiguous"),
        ("100,1,2\n200,1,2", "line 1: .*add a header"),
        ("Hz,dB\n100,1\n200,x", "line 3: 'x' is not a number"),
        ("Hz,dB\n100,1\n#DIV/0!,3", "line 3: .* is not a number"),
        ("Hz,dB\n100,1\n200,99", "line 3: .*99 dB"),
        ("frequency,raw\n100,1\n200,2", "measurement"),
        ("Hz,a,b\n100,1,2", "which column"),
        ('<!DOCTYPE a [<!ENTITY b "1">]><equalizationeffect/>', "entities are not expanded"),
        ("<equalizationeffect>\n<curve>", "line 2: .*not valid XML"),
        ('{"output": {\n"equalizer": }', "line 2: .*not valid JSON"),
        ('{"output": {"gate": {}}}', "no equalizer"),
        ('{"output": ' + "[" * 90_000, "nested"),
        (easyeffects(bell(type="Ladder-pass")), "band0: .*Ladder-pass.*skip_unsupported=True"),
        (winamp(1, 2, 3), "cut short"),
        (winamp(*[64] * 11), "beyond"),
        ("Filter: ON PK Fc 100 Hz Gain 3 dB Q -1", "line 1: .*Q is -1"),
        ("Filter: ON PK Fc 100 Hz Gain 50 dB Q 1\n" * 3, "add up to 150 dB"),
        ("Filter: ON PK Fc 100 Hz Gain 0 dB Q 1\n" * 501, "limit of 500 filters"),
        ("Preamp: 0 dB\n" * 5001, "limit of 5,000 commands"),
        ("GraphicEQ: " + "1 0; " * 50_001, "limit of 50,000 points"),
        ("1,0\n" * 60_000, "limit of 50,000 points"),
        ("#" * 4_000_001, "limit of 4,000,000 bytes"),
    ],
    ids=lambda value: ascii(value[:24]),
)
@pytest.mark.sampled(5)
def test_bad_files_get_a_clear_error(content, message):
    with pytest.raises(InputError, match=f"test.txt.*{message}"):
        read(content)


class Volume(PresetFormat):
    name, summary = "volume", "A stranger's format"

    def recognizes(self, file):
        return file.text.startswith("volume")

    def read(self, file):
        with file.at(1):
            return [Preset(common=Tone(file.number(file.text.split()[1])))]


def test_a_strangers_format_arrives_through_the_hook(monkeypatch):
    class Plugin:
        @hookimpl
        def audiofx_preset_formats(self):
            return [Volume()]

    point = SimpleNamespace(name="volume", value="volume", dist=None, load=Plugin)
    formats = installed().preset_formats | Registry([point]).preset_formats
    monkeypatch.setattr(host, "installed", lambda: SimpleNamespace(preset_formats=formats))
    assert read("volume -3\n1 2\n3 4")[0].common == Tone(-3)  # asked before the table's reader
    with pytest.raises(InputError, match="line 1: 'up' is not a number"):
        read("volume up")
    with pytest.raises(InputError, match="reader of the volume format failed"):
        read("volume")


def test_readers_are_imported_only_for_foreign_files():
    code = "import sys, audiofx; audiofx.load_preset('flat'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "audiofx_presets" in modules
    assert "audiofx_presets.readers" not in modules

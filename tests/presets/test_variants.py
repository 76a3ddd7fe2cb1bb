"""Each format as people save it, and as accidents damage it."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices
from audiofx.common.text import plain_syntax
from audiofx.host.presets import read_presets
from audiofx.presets import toml
from audiofx.presets.file import PresetFile
from preset_support import FREQ_HZ, read

TEXTS = {
    "apo": "# Café\nPreamp: -2.5 dB\nChannel: L\nFilter 1: ON LS 6dB Fc 100.5 Hz Gain -3.5 dB\n"
    "Filter: ON PK Fc 1250 Hz Gain 2 dB BW Oct 0.5\nGraphicEQ: 20 -1.5; 1000 2\n"
    "Filter: ON IIR Order 1 Coefficients 1 0.5 1 -0.25\n",
    "rew": "Filter Settings file\nEqualiser: Generic\n"
    "Filter  1: ON  PK  Fc 91.5 Hz Gain -3.5 dB Q 2.00\n",
    "table": "Frequency;Gain\n31.5;-3.5\n100;2\n1000;-1\n",
    "filter-table": "Type;Hz;dB;Q\nPK;31.5;-3.5;1\nHS;1000;2;0.7\n",
    "audacity": 'FilterCurve:f0="100.5" f1="1000" InterpolateLin="1" v0="-3.5" v1="2"\n',
    "xml": '<equalizationeffect>\n<curve name="Café">\n<point f="100.5" d="-3.5"/>\n</curve>\n'
    "</equalizationeffect>\n",
    "easyeffects": '{"output": {"plugins_order": ["equalizer"],\n'
    '"equalizer": {"num-bands": 1, "left":\n'
    '{"band0": {"frequency": "100.5", "gain": "-3.5", "q": 1, "slope": "x2"}}}}}\n',
    "peace": "[General]\nDescription=Den\nPreAmp=-2.5\n[Frequencies1]\nFrequency1=100.5\n"
    "[Gains1]\nGain1=-3.5\n[Qualities1]\nQuality1=4\n[Filters1]\nFilter1=16\n",
    "camilladsp": "title: Den\nfilters:\n  a:\n    type: Biquad\n    parameters:\n"
    "      type: LowshelfFO\n      freq: 100.5\n      gain: -3.5\n"
    "pipeline:\n  - {type: Filter, channel: 1, names: [a]}\n",
    "foobar": "-3\n2\n0\n" * 6,
    "toml": 'format = 1\ndescription = "Café"\npreamp_db = -2.5\n[gains_db]\n31.5 = -3.5\n'
    '[[channels.L.filters]]\ntype = "peak"\nfreq_hz = 100.5\ngain_db = -1\nq = 1.5\n'
    "[[curves]]\npoints = [[20, 1], [100, -2]]\n",
    "vocoder": 'format = 1\n[vocoder]\ngate_db = -40.5\nnotes = ["C3", 220]\nbands = 16\n',
}
SEEDS = {name: text.encode() for name, text in TEXTS.items()} | {
    "winamp": b"Winamp EQ library file v1.1\x1a!--" + b"a".ljust(257, b"\0") + bytes(range(11))
}
TYPINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", "  \n\n"),
    "no last line end": str.rstrip,
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text),
    "minus": lambda text: re.sub(r"-(?=\d)", "\u2212", text),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "tabs": lambda text: text.replace(" ", "\t"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_every_way_of_saving_and_typing_gives_the_same_preset(name):
    text, clean = TEXTS[name], read(TEXTS[name])[0]
    for typing, change in TYPINGS.items():
        assert read(change(text))[0] == clean, typing
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"):
        assert read(text.replace(" ", "\u00a0").encode(encoding))[0] == clean, encoding


@pytest.mark.parametrize(
    "name", ["apo", "rew", "table", "audacity", "foobar", "peace", "camilladsp"]
)
def test_a_title_changes_nothing(name):
    assert (
        read(f"Мои наушники 650\n{TEXTS[name]}".encode("cp1251", "replace"))[0]
        == read(TEXTS[name])[0]
    )


def test_one_line_in_another_encoding_spoils_no_other():
    assert read(b"# Caf\xe9\n" + "Preamp: \u22123 dB".encode())[0].common.preamp_db == -3


def test_strings_and_comments_stay_as_typed():
    kept = ['"\u2212\\"\u2212"', "'\u2212'", '"""\n\u2212"\u2212"""', "# \u2212"]
    assert plain_syntax("\u2212".join(kept)) == "-".join(kept)


TOKENS = [
    *(
        b"0",
        b"-0",
        b"-1",
        b"1e308",
        b"1e-320",
        b"1e999",
        b"nan",
        b"inf",
        b"9" * 5000,
        b"1.000",
        b"",
    ),
    *(
        b"0.0001",
        b"60",
        b"-120",
        b"24000",
        b"true",
        b"null",
        b"[]",
        b"{}",
        b"[[1]]",
        b"\0",
        b"\xff",
    ),
    *(bytes([char]) for char in b"\n\t \"',.;:=#`\\<&["),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 500), st.one_of(st.sampled_from(TOKENS), st.binary(max_size=4))),
    min_size=1,
    max_size=4,
)


def fuzz_target(data):
    """Any bytes give presets that work, or an error that names the file and blames no reader."""
    message = "fuzz"
    with collect_notices() as notices:
        try:
            presets = read_presets(PresetFile("fuzz", data))
        except InputError as error:
            presets, message = [], str(error)
        for preset in presets:
            assert read(toml.write(preset))[0].common == preset.common
            assert preset.vocoder or np.isfinite(preset.response_db(FREQ_HZ, 44_100)).all()
    assert message.startswith("fuzz")
    assert "The reader of" not in f"{message}{notices}"


def tokens_of(name):
    return re.findall(rb"(?s)[-+\d.]+|\w+ *|\0+|.", SEEDS[name])


def damaged(name, edits):
    tokens = tokens_of(name)
    for position, token in edits:
        tokens[position % len(tokens)] = token
    return b"".join(tokens)


@pytest.mark.parametrize("name", SEEDS)
@given(edits=EDITS)
@pytest.mark.sampled(4)
def test_a_damaged_file_gives_a_preset_or_a_clear_error(name, edits):
    fuzz_target(damaged(name, edits))


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", SEEDS)
def test_every_single_damage(name):
    for position in range(min(len(tokens_of(name)), 110)):
        fuzz_target(b"".join(tokens_of(name)[:position]))
        for token in TOKENS:
            fuzz_target(damaged(name, [(position, token)]))


@settings(max_examples=100)
@given(st.one_of(st.binary(), st.text().map(str.encode)))
def test_arbitrary_bytes(data):
    fuzz_target(data)

"""Tables: each column and row is used or named, and a measurement is not taken for a preset."""

import re

import numpy as np
import pytest

from audiofx import load_preset
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import collect_notices
from audiofx.host import presets as host
from audiofx.host.registry import installed
from audiofx.plugin import Preset, PresetFormat, Tone
from audiofx.presets.file import PresetFile
from preset_support import FREQ_HZ, asked_db, cookbook, heard_db, log_curve_db, read, sos_db

SHELF, CUT = cookbook("lowshelf", 100, 6, 0.7), cookbook("peak", 3000, -3, 2)
ROWS = "LS,100,6,0.7\nPK,3000,-3,2\n"
HEADER = "Type,Frequency,Gain,Q\n"


def close(got, wanted):
    np.testing.assert_allclose(got, np.broadcast_to(wanted, np.shape(got)), atol=1e-6)


@pytest.mark.parametrize(
    ("text", "filters", "preamp_db", "told"),
    [
        (
            "Band,Frequency,Gain,Q\n1,60,-9,8\n2,3000,-6,4",
            [cookbook("peak", 60, -9, 8), cookbook("peak", 3000, -6, 4)],
            0,
            "column 'Band' is ignored",
        ),
        (
            "Type,Frequency,Gain,Bandwidth\nPK,60,-9,0.1\nPK,3000,-6,0.2",
            [
                cookbook("peak", f, g, bandwidth_oct=b)
                for f, g, b in [(60, -9, 0.1), (3e3, -6, 0.2)]
            ],
            0,
            "in octaves",
        ),
        ("Bandwidth (Hz),Fc,dB\n1500,3000,-3", [CUT], 0, ""),
        ("Filter,Frequency,Gain,Q\nLow shelf,100,6,0.7", [SHELF], 0, ""),
        ("Filter,Frequency,Gain,Q\nFilter 1,3000,-3,2", [CUT], 0, "'Filter' is ignored"),
        ("Filter,Art,Hz,dB,Q\n1,Low-Shelf,100,6,0.7", [SHELF], 0, "'Filter' is ignored"),
        ("type,frequency,gain,q\n**lowshelf**,100,6,0.7\npeak,3000,-3,2", [SHELF, CUT], 0, ""),
        (f"Preamp,-6\n{HEADER}{ROWS}", [SHELF, CUT], -6, ""),
        (f"Preamp,6\n{HEADER}{ROWS}", [SHELF, CUT], 6, ""),
        (f"Preamp: -6 dB\n{HEADER}{ROWS}", [SHELF, CUT], -6, ""),
        (f"Preamp - 6 dB\n{HEADER}{ROWS}", [SHELF, CUT], 0, "line 1: .*ignored"),
        ("Type Fc Gain Q\nLow shelf 100 6 0.7\nPeak 3k -3 2", [SHELF, CUT], 0, ""),
        ("Speaker,Hz,dB,Q\nDesk,3000,-3,2\nDesk,50,0,1", [CUT], 0, "'Speaker' is ignored"),
        ("Frequency response (dB),Frequency (Hz)\n-2,100", [], -2, ""),
        ("Hz,Gain (dBFS)\n100,-2", [], -2, ""),
        ("NaN 3\n100 -2\n200 -2", [], -2, "line 1: .*ignored"),
        (f"{HEADER}Preamp,,-6.5,\n{ROWS}", [SHELF, CUT], -6.5, ""),
        (f"{HEADER}{ROWS}\nPre-amp (dB),-6", [SHELF, CUT], -6, ""),
        ("No,Type,Hz,dB,Q\n1,Preamp,0,-6,0\n2,PK,3000,-3,2", [CUT], -6, "'No' is ignored"),
        ("Hz,dB,Q,Preamp\n3000,-3,2,-4", [CUT], -4, ""),
        (f"Apply preamp of **-6.4 dB** first.\n{HEADER}{ROWS}", [SHELF, CUT], -6.4, "line 1"),
        (f"Volume,-6\n{HEADER}{ROWS}", [SHELF, CUT], 0, "line 1: .*ignored"),
        (f"Frequency response,mine\n{HEADER}{ROWS}", [SHELF, CUT], 0, "line 1: .*ignored"),
        (f"{HEADER}Band,Hz list\n{ROWS}", [SHELF, CUT], 0, "line 2: .*ignored"),
        (f"{HEADER},kHz,dB,\nPK,3,-3,2", [CUT], 0, ""),
        (f"# {HEADER}{ROWS}", [SHELF, CUT], 0, ""),
        (f"#,{HEADER}#1,LS,100,6,0.7\n2,PK,3000,-3,2", [SHELF, CUT], 0, "'#' is ignored"),
        (f"{HEADER}#LS,100,6,0.7\nPK,3000,-3,2", [CUT], 0, "line 2: .*comment"),
        (f"{HEADER}LS,100,6,0.7\n{HEADER}PK,3000,-3,2", [SHELF, CUT], 0, ""),
        (f"{HEADER}{ROWS}\nYear,Month,Day,Hour\nPK,2020,5,3", [SHELF, CUT], 0, "line 6"),
        ("Hz,dB,Q,Note\n3000,-3,2,None", [CUT], 0, "'Note' is ignored"),
        ("Hz,dB,Q\n3000,-3,2,harsh", [CUT], 0, "column 4 is ignored"),
        ("Hz,dB,Q,Bypass\n3000,-3,2,no\n50,9,1,yes", [CUT], 0, "line 3: .*off"),
        ("Type,Hz,dB\nHPF,40,3", [cookbook("highpass", 40, q=0.5**0.5)], 0, "(?s)0.707.*3 is ign"),
        ("Type,Hz,dB,Slope\nLS,99,6,6 dB/oct", [cookbook("lowshelf", 99, 6, slope_db=6)], 0, ""),
    ],
    ids=lambda value: ascii(value[:28]) if isinstance(value, str) else "",
)
def test_all_of_a_table_is_used_or_named(text, filters, preamp_db, told):
    preset, notices = read(text)
    close(asked_db(preset), (sos_db(filters) if filters else 0) + preamp_db)
    assert re.search(told or "^$", notices)


@pytest.mark.parametrize(
    "text",
    [
        "Channel,Type,Frequency,Gain,Q\nL,LS,100,6,0.7\nR,PK,3000,-3,2",
        "Ohr,Type,Frequency,Gain,Q\nleft,LS,100,6,0.7\nright,PK,3000,-3,2",
        "Ch,Type,Hz,dB,Q\n1,LS,100,6,0.7\nL+R,PK,3000,-3,2\nL,PK,3000,3,2",
        "Type,Hz,Gain L,Gain R,Q\nLS,100,6,0,0.7\nPK,3000,0,-3,2",
    ],
)
def test_filters_for_each_channel_are_heard_on_that_channel(text):
    freq_hz, gains_db = heard_db(read(text)[0], channels=2, frames=1 << 14)
    close(gains_db.T, [sos_db([SHELF], freq_hz), sos_db([CUT], freq_hz)])


@pytest.mark.parametrize(
    "text",
    [
        "Channel,Hz,dB\nL,100,1\nR,100,2\nC,100,3\nL,Preamp,-1\nR,Preamp,-2\nC,Preamp,-3",
        "Hz,Left,Center,Right\n100,1,3,2\nPreamp,-1,-3,-2",
    ],
)
def test_curves_and_preamps_for_each_channel(text):
    preset, notices = read(text)
    assert [(t.preamp_db, t.curve_db(50)) for t in preset.tones(3)] == [(-1, 1), (-2, 2), (-3, 3)]
    assert not notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Band,Gain\n1,3\n2,4\n3,0", "'Band' only counts the rows"),
        ("Freq L,Gain L,Freq R,Gain R\n100,1,200,2", "'Freq L', 'Freq R'"),
        ("Hz,Gain A,Gain B\n100,1,2", "'Gain A', 'Gain B'"),
        ("Type,Hz,dB\nPK,100,3", "line 2: .*no Q"),
        (f"{HEADER}Tilt,100,3,1", "line 2: .*'Tilt' is unknown"),
        ("Filter,Hz,dB,Q\nTilt,100,3,1", "line 2: .*'Tilt' is unknown"),
        ("Type,Hz,Q,Slope\nHP,100,0.7,24", "line 2: .*order 2"),
        ("Channel,Hz,dB\nX,100,3", "line 2: .*no channel 'X'"),
        ("On,Hz,dB\nmaybe,100,3", "line 2: .*'maybe'"),
        (f"Preamp,Left,-3\n{HEADER}{ROWS}", "line 1: This preamp is not clear"),
        ("Hz,dB\n100,1\nPreamp,-6,5", "line 3: This preamp is not clear"),
        (HEADER, "No row has a frequency"),
        ("Hz,dB,x\n100,,1\n200,,1", "No setting .* understood"),
        ("# Preamp: -3 dB\n# GraphicEQ: 20 3; 1000 0\n", "Every line .* is a comment"),
        ("* Hz dB\n* 20 3\n* 1000 0\n", "Every line .* is a comment"),
    ],
)
def test_what_is_not_clear_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


MARKDOWN = "| Type | Fc (Hz) | Q | Gain (dB) |\n|---|---|---|---|\n| Peaking | 60 | {} | 6 |\n"


@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
@pytest.mark.parametrize(
    ("text", "name", "preamps_db"),
    [
        ("{}\nOr, for fixed sliders:\n\n{}", "Or, for fixed sliders", (0, 0)),
        ("{}{}", "table at line 4", (0, 0)),
        ("## A\nUse a preamp of -1 dB.\n\n{}\n## B\nUse a preamp of -2 dB.\n\n{}", "B", (-1, -2)),
        ("{}| Preamp | | | -1 |\n\nB\n{}| Preamp | | | -2 |", "B", (-1, -2)),
    ],
)
def test_several_tables_are_choices(tmp_path, text, name, preamps_db):
    path = tmp_path / "two.md"
    path.write_text(text.format(MARKDOWN.format(1), MARKDOWN.format(1.41)))
    with pytest.raises(SettingError, match=f"2 presets: .*2 '{name}'.*with pick"):
        load_preset(path)
    with pytest.raises(SettingError, match="no preset 'zz'"):
        load_preset(path, pick="zz")
    for pick, q, preamp_db in zip((1, name), (1, 1.41), preamps_db, strict=True):
        close(
            asked_db(load_preset(path, pick=pick)), sos_db([cookbook("peak", 60, 6, q)]) + preamp_db
        )


def test_a_table_that_is_not_picked_may_be_anything(tmp_path):
    path = tmp_path / "two.txt"
    path.write_text("Before\n20 75\n1000 80\n\nAfter\n20 3\n1000 -2\n")
    assert load_preset(path, pick="after").common.curves[0].points == ((20, 3), (1000, -2))


NAMES = {
    "type": ["Type", "Filter", "filter type", "Shape", "FilterType"],
    "hertz": ["Frequency", "Fc", "freq_hz", "Centre (Hz)", "Hz", "Band"],
    "gain": ["Gain", "gain_db", "dB", "Level [dB]", "Boost"],
    "q": ["Q", "Q factor", "Quality"],
    "channel": ["Channel", "Ch", "Side"],
}
STRANGE_COLUMNS = ["Zork", "No.", "Band", "Comment", "Weight", "Level", "Rate (Hz)", "Filter"]
STRANGE_ROWS = [["Total", "3"], ["made by me"], ["Delay", "12", "ms"], ["Trim", "-2 dB"], ["7"]]


def random_table(random):
    """Return its text, the gains of both channels, and the names and lines that were added."""
    count, is_curve = random.integers(2, 6), random.random() < 0.4
    hertz = random.choice(np.arange(30, 900), count, replace=False) * 10
    kinds = random.choice(["peak", "lowshelf", "highshelf"], count)
    gains, qs = random.integers(-90, 90, count) / 10, random.integers(5, 30, count) / 10
    sides = random.choice(["L", "R", "all"], count)
    data = {"hertz": hertz, "gain": gains}
    wanted_db = [log_curve_db(sorted(zip(hertz, gains, strict=True)))] * 2
    if not is_curve:
        data |= {"type": kinds, "q": qs, "channel": sides}
        each = [sos_db([cookbook(*row)]) for row in zip(kinds, hertz, gains, qs, strict=True)]
        wanted_db = [(sides != other) @ np.array(each) for other in "RL"]
    table, strange = {}, []
    for role, values in data.items():
        name = random.choice(NAMES[role])
        if random.random() < 0.08 and not (role == "gain" and strange):  # or it is no table
            strange.append(name := f"Xy{role[-1]}")
        table[name] = values
    for name in random.choice(STRANGE_COLUMNS, random.integers(3), replace=False):
        if name not in table:
            table[name] = np.arange(1, count + 1)
            strange.append(name)
    names = random.permutation(list(table))
    rows = [list(names), *([str(table[n][i]) for n in names] for i in random.permutation(count))]
    preamp_db = -random.integers(4)
    added = [STRANGE_ROWS[i] for i in random.choice(5, random.integers(3), replace=False)]
    for row in added + [["Preamp", str(preamp_db)]] * bool(preamp_db):
        rows.insert(random.integers(len(rows) + 1), row)
    # A word or a number alone above the header is a title, which needs no notice.
    lines = [
        rows.index(row) + 1 for row in added if row[1:] or rows.index(row) > rows.index([*names])
    ]
    delimiter = random.choice([",", ";", "\t", " | "])
    text = "\n".join(map(delimiter.join, rows))
    return text, np.array(wanted_db).T + preamp_db, [f"'{name}'" for name in strange], lines


def test_any_table_gives_the_clean_response_or_names_what_is_strange():
    random, right = np.random.default_rng(0), 0
    for _ in range(400):
        text, wanted_db, names, lines = random_table(random)
        places = [f"line {number}:" for number in lines]
        try:
            preset, told = read(text)
        except InputError as error:
            assert any(each in str(error) for each in names + places), text  # noqa: PT017
            continue
        assert all(each in told for each in places), text
        if np.allclose(preset.response_db(FREQ_HZ, 48_000), wanted_db, atol=1e-6):
            assert all(name in told for name in names if "Xy" not in name), text
            right += 1
        else:  # only a column that was renamed past recognition may change the response
            assert any(name in told for name in names if "Xy" in name), text
    assert right > 250


def rows_of(levels_db, more=""):
    freq_hz = np.geomspace(20, 20_000, len(levels_db))
    return "".join(f"{f:.2f} {db:.2f}{more}\n" for f, db in zip(freq_hz, levels_db, strict=True))


WAVY = 3 * np.sin(np.arange(60) / 5)
RAGGED = np.r_[np.zeros(300), 5 * np.sin(np.arange(100) / 3)]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("* Freq(Hz) SPL(dB)\n20 45.0\n1000 52.5\n20000 48.0", "measurement"),
        ("* Freq(Hz) SPL(dB) Phase(degrees)\n20 75.0 10\n1000 82.5 0", "measurement"),
        ("* Measurement data measured by REW V5.31\n20 1\n1000 2", "measurement"),
        ("20 45.0\n1000 52.5\n20000 48.0", "measurement"),
        ("20,75,10\n1000,82.5,0", "measurement"),
        ("Frequency,Gain\n20,45\n1000,52", "measurement"),
        ("Hz,Left,Right\n20,45,44\n1000,52,51", "measurement"),
        pytest.param(
            "* Freq(Hz) SPL(dB)\n" + "20 1\n" * 54_559, "measurement", marks=pytest.mark.exhaustive
        ),
        ("".join(f"{20 + n} 1 {n * 9 - 90}\n" for n in range(20)), "measurement"),
        ('"Sens Factor =-.8643dB, SERNO: 7047870"\n' + rows_of(WAVY), "microphone"),
        ("*1000Hz\t-41.1\n\t\n" + rows_of(WAVY, " 0"), "microphone"),
        ("Sensitivity: 12.5 mV/Pa\nFrequency Gain\n" + rows_of(WAVY), "microphone"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_measurement_is_refused_as_such(text, kind):
    with pytest.raises(InputError, match=f"This is a {kind}") as refusal:
        read(text, skip_unsupported=True)
    assert "`gain`" not in str(refusal.value)


@pytest.mark.parametrize("levels_db", [WAVY - 50, RAGGED])
def test_a_header_overrules_a_mere_likeness_to_a_measurement(levels_db):
    with pytest.raises(InputError, match=r"measurement.*`gain`"):
        read(rows_of(levels_db))
    points = read("frequency,gain\n" + rows_of(levels_db))[0].common.curves[0].points
    close([gain_db for _, gain_db in points], levels_db.round(2))


@pytest.mark.parametrize(
    "text",
    [
        "20 -30\n20000 -30",
        "From my measurement with a UMIK microphone\n" + rows_of(WAVY),
        rows_of(np.linspace(20, -20, 400)),
        rows_of(np.minimum(0, np.linspace(400, -100, 400))),
        rows_of(6 * np.sin(np.arange(400) / 3)),
    ],
    ids=["pad", "title", "tilt", "lowpass", "comb"],
)
def test_an_unusual_curve_is_no_measurement(text):
    assert read(text)[0].common.curves


def test_published_measurements_are_refused_and_their_corrections_open(samples):
    for path in (samples / "measurements").glob("*/*.[tc]*"):
        if path.parent.name == "contest":
            rows = path.read_text().partition("\n")[2]  # even with no header to say what it is
            assert len(read(rows)[0].common.curves[0].points) == 384
        else:
            kind = "microphone" if path.parent.name == "mics" else "measurement"
            with pytest.raises(InputError, match=f"This is a {kind}"):
                load_preset(path)


class Lenient(PresetFormat):
    """A stranger's reader, which passes over the lines that it does not know."""

    name, summary = "lenient", ""

    def recognizes(self, file):
        return True

    def read(self, file):
        if "bypass" in file.text:
            file.understood()
        gains = [file.number(line[5:]) for _, line in file.lines if line.startswith("gain ")]
        return [Preset(common=Tone(sum(gains)))]


def test_a_file_of_which_a_plugin_understood_nothing_is_refused(monkeypatch):
    monkeypatch.setattr(installed(), "preset_formats", {"lenient": Lenient()})
    assert read("gain 0")[0].common == read("bypass")[0].common == Tone()
    with pytest.raises(InputError, match=r"No setting .* lenient"):
        read("volume -3")
    with pytest.raises(InputError, match="is a comment"), collect_notices():
        host.read_presets(PresetFile("test.txt", b"# gain 3"))

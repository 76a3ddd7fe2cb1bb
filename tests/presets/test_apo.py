import numpy as np
import pytest

from audiofx import load_preset
from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices
from preset_support import asked_db, cookbook, gain_at, log_curve_db, read, sos_db

PEAK = "Filter 1: ON PK Fc 1000 Hz Gain 3 dB Q 2\n"
REW = (
    "Filter Settings file\n\nRoom EQ V5.31\nDated: 1 May 10:00:00\n\nNotes:\nEqualiser: {}\nsofa\n"
)
HALF = np.sqrt(0.5)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("PK Fc 50 Hz Gain -3.5 dB Q 2", ("peak", 50, -3.5, 2)),
        ("PEQ Q2 Gain+3dB Fc50H z", ("peak", 50, 3, 2)),
        ("Modal Fc 50 Hz Gain 3 dB Q 5 T60 target 100 ms", ("peak", 50, 3, 5)),
        ("PK Fc 9000 Hz Gain 3 dB Q 9 BW Oct 0.5", ("peak", 9000, 3, None, 0.5)),
        ("PK Fc 9000 Hz Gain 3 dB Q 9 BW Oct 0", ("peak", 9000, 3, 9)),
        ("LP Fc 500 Hz Gain 9 dB", ("lowpass", 500, 0, HALF)),
        ("LPQ Fc 500 Hz Q 2", ("lowpass", 500, 0, 2)),
        ("HP Fc 500 Hz", ("highpass", 500, 0, HALF)),
        ("HPQ Fc 500 Hz BW Oct 1", ("highpass", 500, 0, None, 1)),
        ("BP Fc 500 Hz", ("bandpass", 500, 0, HALF)),
        ("NO Fc 500 Hz", ("notch", 500, 0, 30)),
        ("AP Fc 500 Hz Q 1", ("allpass", 500, 0, 1)),
        ("LS Fc 300 Hz Gain 6 dB", ("lowshelf", 300, 6, None, None, 10.8)),
        ("HS Fc 300 Hz Gain 6 dB BW Oct 1", ("highshelf", 300, 6, None, None, 10.8)),
        ("LSC Fc 300 Hz Gain 6 dB Q 0.9", ("lowshelf", 300, 6, 0.9)),
        ("HSC 6 dB Fc 300 Hz Gain -6 dB Q 3", ("highshelf", 300, -6, None, None, 6)),
        ("LS 6dB Fc 300 Hz Gain -8 dB", ("lowshelf", 300 * 10**0.2, -8, None, None, 6)),
        ("HS 12dB Fc 300 Hz Gain 8 dB", ("highshelf", 300 / 10**0.1, 8, None, None, 12)),
    ],
)
def test_every_filter_type(arguments, expected):
    preset, _ = read(f"Filter: ON {arguments}")
    assert preset.common.filters[0].type == expected[0]
    np.testing.assert_allclose(asked_db(preset), sos_db([cookbook(*expected)]), atol=1e-6)


def test_raw_coefficients():
    preset, notices = read("Filter: ON IIR Order 2 Coefficients 1 0.5 2e-1 2 -1 0.5")
    np.testing.assert_allclose(
        asked_db(preset), sos_db([[0.5, 0.25, 0.1, 1, -0.5, 0.25]]), atol=1e-9
    )
    assert "one sample rate" in notices


def test_the_shelf_switch():
    shelf = "Filter 9: ON LS Fc 105 Hz Gain 5.5 dB Q 0.71\n"
    autoeq = "Preamp: -6.0 dB\n" + PEAK.replace("Q 2", "Q 2.00") * 4 + shelf
    for text, shelves, freq_hz, advice in [
        (shelf, "auto", 122.9, "shelves='centre'"),
        (shelf, "centre", 105, ""),
        (autoeq, "auto", 105, "shelves='corner'"),
        (autoeq, "corner", 122.9, ""),
    ]:
        preset, notices = read(text, shelves=shelves)
        assert preset.common.filters[-1].freq_hz == pytest.approx(freq_hz, abs=0.05)
        assert advice in notices if advice else not notices


@pytest.mark.parametrize(
    ("typed", "gain", "freq_hz", "noticed"),
    [
        ("50,0", "3,0", 50, False),
        ("8.000", "3,0", 8000, False),
        ("8,000", "3.0", 8000, False),
        ("8\u00a0000", "3", 8000, False),
        ("8,000.5", "3", 8000.5, False),
        ("8.000,5", "3", 8000.5, False),
        ("62.5000", "3", 62.5, False),
        ("62.500", "3.0", 62_500, True),
        ("8,000", "3", 8000, True),
        ("1000.000", "3.000", 1000, True),
    ],
)
def test_thousands_in_a_frequency(typed, gain, freq_hz, noticed):
    preset, notices = read(f"\nFilter: ON PK Fc {typed} Hz Gain {gain} dB Q 1")
    assert preset.common.filters[0].freq_hz == freq_hz
    assert f"line 2: Fc {typed}" in notices if noticed else not notices


@pytest.mark.parametrize(
    "points",
    [
        "20 -1.5; 1000 3; 100 0",
        "20 -1,5; 100 0; 1000 3;",
        "20, -1.5, 100, 0, 1000, 3",
        "20 -1.5 100 0 1e3 +3",
        "20 -1,5; 100 0; 1\u00a0000 3",
        "20 -1.5; 100 0; 1,000 3",
        "20 Hz -1.5 dB; 100 Hz 0 dB; 1000 Hz 3 dB",
    ],
)
def test_graphic_eq(points):
    preset, notices = read(f"GraphicEQ: {points}")
    np.testing.assert_allclose(asked_db(preset), log_curve_db([(20, -1.5), (100, 0), (1000, 3)]))
    assert not notices


@pytest.mark.parametrize("points", ["500 0; 1.000 3", "500 0; 1,000 3", "31.5 0; 100 -3,5", "20,0"])
def test_an_ambiguous_curve_is_never_read_in_silence(points):
    try:
        _, message = read(f"GraphicEQ: {points}")
    except InputError as error:
        message = str(error)
    assert "line 1" in message


def test_preamps_add_up_on_the_selected_channels():
    text = (
        "Preamp: -1 dB\nChannel: l C\nPreamp: -2,5\nChannel: 2\nPreamp: 4\nChannel: ALL\nPreamp:-1"
    )
    assert [tone.preamp_db for tone in read(text)[0].tones(3)] == [-4.5, 2, -4.5]


@pytest.mark.parametrize(
    "line",
    [
        "Filter: OFF PK Fc 100 Hz Gain 3 dB Q 1",
        "Filter: On PK Fc 100 Hz Gain 3 dB Q 1",
        "filter: ON PK Fc 100 Hz Gain 3 dB Q 1",
        "Filter: ON PK Fc 100 Hz Gain 3 dB",
        "Filter: ON PK Fc 100 Hz Q 1",
        "Filter: ON XY Fc 100 Hz Gain 3 dB Q 1",
        "Filter: ON AP Fc 100 Hz",
        "Filter: ON IIR Order 2 Coefficients 1 2",
        "Preamp -3 dB",
        "Preamp: loud",
        "GraphicEQ:",
        "Channel: nowhere\nPreamp: 3 dB",
    ],
)
def test_a_line_that_apo_ignores_gets_a_notice(line):
    preset, notices = read(f"# Copy: L=R\n{PEAK}Filter 2: ON None\nDevice: all\n{line}")
    assert preset == read(PEAK)[0]
    assert notices.startswith("test.txt, line 5: ")
    assert "\n" not in notices


@pytest.mark.parametrize(
    "line",
    [
        "Convolution: room.wav",
        "Copy: L=0.5",
        "Stage: capture",
        "VSTPlugin: Library x.dll",
        "Preamp: `-x` dB",
        "If: a\nIf: b\nPreamp: 1 dB\nEndIf:\nElse:\nPreamp: 2 dB\nEndIf:",
        "Include: other.txt",
    ],
)
def test_what_cannot_be_honoured_is_refused_unless_skipped(line):
    with pytest.raises(InputError, match=r"test.txt, line 2: .*skip_unsupported=True"):
        read(f"\n{line}\n{PEAK}")
    preset, notices = read(f"\n{line}\n{PEAK}", skip_unsupported=True)
    assert preset == read(PEAK)[0]
    assert "line 2" in notices


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("Filter: ON LP Fc 100 Hz q 2", "'q 2'"),
        ("Filter: ON HP Fc 100 Hz Gain 3 dB", "'Gain 3 dB'"),
        ("Filter: ON LS Fc 100 Hz Gain 3 dB BW Oct 1", "'BW Oct 1'"),
        ("Filter: ON PK Fc 100 Hz Gain 3 dB Q 0.5 BW Oct 1", "'Q 0.5'"),
        (PEAK.strip() * 2, "Filter 1"),
        ("Preamp: -3 dB Channel: L", "'Channel: L'"),
        ("GraphicEQ: 20 1; mids off; 100 2", "'mids off'"),
        (REW.format("Generic") + "Filter 1 ON PK Fc 50 Hz Gain 1 dB Q 1\n" + PEAK, "line 9"),
        ("Filter: ON HP Fc 100 Hz Gain 0.0 dB Q 0 # rumble", ""),
        ("Filter: ON Modal Fc 50 Hz Gain 3 dB Q 5 T60 target 100 ms", ""),
    ],
)
def test_every_word_is_used_or_named(line, named):
    notices = read(line)[1]
    assert named in notices if named else not notices


@pytest.mark.parametrize("text", ["filter1: none", "Channel: L", "Convolution: room.wav"])
def test_a_file_that_sets_nothing_is_never_flat(text):
    with pytest.raises(InputError, match="No line of this file sets"):
        read(text, skip_unsupported=True)


def test_a_table_under_a_preamp_line_keeps_its_rows():
    preset, _ = read("Preamp: -6 dB\nHz,dB\n100,1\n1000,2")
    assert preset.common.curves[0].points == ((100, 1), (1000, 2))


@pytest.mark.parametrize("rate_hz", [8_000, 44_100, 48_000, 96_000])
def test_a_low_shelf_above_nyquist_keeps_its_gain(rate_hz):
    preset, _ = read("Filter: ON LS Fc 20000 Hz Gain -10 dB Q 0.71")
    assert gain_at(preset, 1000, rate_hz) == pytest.approx([-10, -10], abs=0.01)


@pytest.mark.parametrize(("code", "expected_db"), [("HPQ", -68.0), ("BP", -34.0), ("LPQ", 0)])
def test_a_pass_filter_above_nyquist_keeps_its_lower_skirt(code, expected_db):
    preset, _ = read(f"Filter: ON {code} Fc 5000 Hz Q 1")
    assert gain_at(preset, 100, 8_000) == pytest.approx([expected_db] * 2, abs=0.1)


def test_rew():
    text = REW.format("Generic") + (
        "Filter  1: ON  LS Q     Fc   200.0 Hz  Gain   6.00 dB Q  0.707\n"
        "Filter  2: ON  HP Q     Fc    30.0 Hz  Q  0.500\n"
        "Filter  3: ON  Notch    Fc   800.0 Hz\n"
        "Filter  4: OFF None\n"
    )
    preset, notices = read(text)
    rows = [("lowshelf", 200, 6, 0.707), ("highpass", 30, 0, 0.5), ("notch", 800, 0, 30)]
    np.testing.assert_allclose(asked_db(preset), sos_db([cookbook(*r) for r in rows]), atol=1e-6)
    assert not notices
    assert "approximate" in read(REW.format("DCX2496") + PEAK)[1]
    with pytest.raises(InputError, match="line 9: This REW filter"):
        read(REW.format("Generic") + "Filter 1: ON LP1 Fc 100 Hz")


@pytest.fixture
def folder(tmp_path):
    def make(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.txt").write_text(text)
        return tmp_path / "main.txt"

    return make


def test_an_include_inherits_the_channels_and_restores_them(folder, tmp_path):
    (tmp_path / "my  eq").mkdir()
    (tmp_path / "my  eq" / "Sub.txt").write_text("Preamp: 1 dB\nChannel: R\nInclude: ..\\last.txt")
    main = folder(main="Channel: L\nInclude: My  EQ\\sub.txt\nPreamp: 2 dB", last="Preamp: 4 dB")
    assert [tone.preamp_db for tone in load_preset(main).tones(2)] == [3, 4]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (dict(main="Include: a.txt", a="\nInclude: main.txt"), r"a.txt, line 2: .*cycle"),
        (dict(main="Include: a.txt", a="Eval: x=1"), r"a.txt, line 1: .*Eval"),
        (dict(main="Include: gone.txt"), "no file 'gone.txt'"),
        (dict(main="Include: ."), "no file"),
        (dict(main="Include: a.txt\n" * 20, a="Include: b.txt\n" * 20, b=""), "200 includes"),
        (
            {"main": "Include: 0.txt"} | {str(i): f"Include: {i + 1}.txt" for i in range(20)},
            "depth",
        ),
    ],
)
def test_bad_includes(folder, files, message):
    with pytest.raises(InputError, match=message):
        load_preset(folder(**files))


def test_an_included_file_that_is_no_preset_is_not_echoed(folder):
    main = folder(main="Include: diary.txt", diary="Monday: private\nprivate too")
    with (
        collect_notices() as notices,
        pytest.raises(InputError, match=r"diary.txt is not") as error,
    ):
        load_preset(main)
    assert "private" not in f"{error.value}{notices}"


def test_an_upload_includes_nothing(folder):
    with pytest.raises(InputError, match="uploaded preset cannot use Include"):
        read(f"Include: {folder(main=PEAK)}")

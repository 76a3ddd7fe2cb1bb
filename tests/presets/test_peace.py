"""Peace's files, against the Equalizer APO lines that they stand for."""

import numpy as np
import pytest
from scipy import signal

from audiofx.common.errors import InputError
from preset_support import asked_db, gain_at, read, sos_db

SLIDER = "[Frequencies]\nFrequency1=100\n[Gains]\nGain1=6\n[Qualities]\nQuality1=4\n"


def test_a_slider_and_the_preamp():
    preset, notices = read(f"{SLIDER}[General]\nPreAmp=-6\nDescription=Warm\x0eand low")
    assert gain_at(preset, 100) == pytest.approx([0, 0], abs=1e-6)
    assert (preset.common.preamp_db, preset.description, notices) == (-6, "Warm and low", "")


@pytest.mark.parametrize(
    ("code", "line"),
    {
        **dict(enumerate(f"{kind} Q 4" for kind in ("PK", "LPQ", "HPQ", "BP"))),
        **{4: "LS", 5: "HS", 6: "NO Q 4", 7: "AP Q 4", 8: "LSC 4 dB", 9: "HSC 4 dB"},
        **{14: "LSC Q 4", 15: "HSC Q 4", 16: "LS Q 4", 17: "HS Q 4"},
    }.items(),
)
def test_each_type_is_its_line_in_equalizer_apo(code, line):
    preset, _ = read(f"{SLIDER}[Filters]\nFilter1={code}")
    assert preset == read(f"Filter: ON {line} Fc 100 Hz Gain 6 dB")[0]


@pytest.mark.parametrize(
    ("code", "kind", "order", "times"),
    [(10, "lowpass", 4, 1), (11, "highpass", 4, 1), (12, "lowpass", 2, 2), (13, "highpass", 2, 2)],
)
def test_a_crossovers_quality_is_its_order(code, kind, order, times):
    preset, _ = read(f"{SLIDER}[Filters]\nFilter1={code}")
    rows = signal.butter(order, 100, kind, fs=48_000, output="sos")
    np.testing.assert_allclose(asked_db(preset), times * sos_db(rows), atol=1e-6)


def test_speakers_curves_and_typed_commands():
    preset, notices = read(
        "[General]\nPreAmp2=-2\nGraphicEQ1=1\nUpmix=0\n[Configuration]\nHotKey=^1\n"
        "[Speakers]\nSpeakerId1=1\nSpeakerTargets1=C SUB\nSpeakerName1=Middle\n"
        "[Frequencies1]\nFrequency1=100\nFrequency2=900\n[Gains1]\nGain2=-4\n"
        "[Commands]\n0=Channel: L\tPreamp: 1 dB\n1=Preamp: -5 dB"
    )
    lines = "Preamp: -5\nChannel: L\nPreamp: 1\nChannel: C SUB\nGraphicEQ: 100 0; 900 -4\n"
    assert (preset, notices) == (read(f"{lines}Channel: R\nPreamp: -2")[0], "")


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ("[General]\nNovel=1", "general novel"),
        ("[Novel]\nKey=1", "novel"),
        ("[Gains]\nBoost1=1", "gains boost1"),
        ("[Gains]\nGain1=3", "line 8: gain1 is given more than once"),
        ("stray words", "line 7"),
        ("[Gains]\nGain2=1\n[Disabled]\nDisabled2=1", "slider 2: The slider is disabled"),
        ("[General]\nPreAmp1=3\nOff1=1", "for L are switched off"),
    ],
)
def test_every_key_is_used_or_named(more, named):
    preset, notices = read(SLIDER + more)
    assert (preset, named in notices) == (read(SLIDER)[0], True)


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ("[General]\nRouting=R=1.000*L", "routing"),
        ("[General]\nBass Gain=4", "bass gain"),
        ("[Commands]\n0=Eval: x=3", "line 8: .*Eval"),
        ("[Filters]\nFilter2=99", "slider 2: .*type 99"),
        ("[Gains]\nGain2=3", "slider 2: .*no frequency"),
    ],
)
def test_what_cannot_be_honoured_is_refused_unless_skipped(more, named):
    with pytest.raises(InputError, match=f"{named}.*skip_unsupported=True"):
        read(SLIDER + more)
    assert read(SLIDER + more, skip_unsupported=True)[0] == read(SLIDER)[0]


def test_a_file_is_flat_only_if_it_was_understood():
    assert read("[Frequencies]\nFrequency1=100")[0] == read("Preamp: 0 dB")[0]
    with pytest.raises(InputError, match="No setting"):
        read("[Gains]\nBand1=3")

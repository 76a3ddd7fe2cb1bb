"""Edits to parametric filters, as the page sends them."""

import numpy as np
import pytest

import audiofx
from audiofx import AudiofxError, Preset
from audiofx.filters.parametric import Biquad, Iir
from audiofx.presets.tone import Tone

PEAK = Biquad("peak", 1000, 6, bandwidth_oct=1)
SHELF = Biquad("lowshelf", 100, 4, slope_db=12)
RAW = Iir((0.5,), (1, -0.5))


@pytest.fixture
def tuned(panel_session, song):
    made = panel_session(song, preset=Preset(common=Tone(-6, filters=(PEAK, SHELF, RAW))))
    made.tune = lambda index, gesture=None, group="", **change: made.do(
        "filter", group=group, index=index, change=change, gesture=gesture
    )
    return made


def test_a_width_keeps_its_kind_until_it_cannot(tuned):
    rows = tuned.equalizer.shown["filters"]
    assert [row.get("q") for row in rows] == pytest.approx([1.41, 0.707, None], abs=0.002)
    tuned.tune(0, freq_hz=500)
    tuned.tune(1, type="highshelf")
    assert tuned.equalizer.preset.common.filters[:2] == (
        Biquad("peak", 500, 6, bandwidth_oct=1),
        Biquad("highshelf", 100, 4, slope_db=12),
    )
    tuned.tune(0, q=3)
    tuned.tune(1, type="highpass")
    assert tuned.equalizer.preset.common.filters[:2] == (
        Biquad("peak", 500, 6, q=3),
        Biquad("highpass", 100, q=0.7071),
    )


@pytest.mark.filterwarnings("ignore:Saved the preset")
def test_a_filter_that_is_off_is_not_heard_and_keeps_its_place_when_saved(tuned):
    tuned.tune(0, on=False)
    tuned.tune(0, gain_db=-2)
    without = Preset(common=Tone(-6, filters=(SHELF, RAW)))
    shown = tuned.equalizer.shown
    expected_db = without.response_db(shown["freq_hz"], 48_000)[:, 0]
    np.testing.assert_allclose(shown["curves"][0]["curve_db"], expected_db, atol=0.01)
    for _ in range(2):  # the second time, all are off
        rows = tuned.equalizer.shown["filters"]
        tuned.do("store", name="kept", force=True)
        tuned.do("reset", effect="equalizer")
        assert tuned.equalizer.shown["filters"] == []
        tuned.do("load", name="kept", whole=True)
        assert tuned.equalizer.shown["filters"] == rows
        for index in 1, 2:
            tuned.tune(index, on=False)
    assert rows[0]["gain_db"] == -2
    assert audiofx.load_preset("kept").common.filters == ()


def test_a_drag_is_undone_at_once_and_a_channel_has_filters_of_its_own(tuned):
    before = tuned.equalizer.preset
    for freq_hz in 900, 800, 700:
        tuned.tune(0, 0.5, freq_hz=freq_hz)
    tuned.do("undo")
    assert tuned.equalizer.preset == before
    place = tuned.do("add_filter", group="R", freq_hz=5000, gain_db=-9)
    tuned.tune(**place, q=4)
    left, right = tuned.equalizer.preset.tones(2)
    assert right.filters == (*left.filters, Biquad("peak", 5000, -9, q=4))
    tuned.do("remove_filter", **place)
    assert tuned.equalizer.preset == before


@pytest.mark.parametrize(
    ("index", "change", "words"),
    [
        (0, dict(q=0), "Q"),
        (0, dict(freq_hz=-5), "frequency"),
        (0, dict(gain_db=100), "gain"),
        (0, dict(type="bell-ish"), "filter type"),
        (0, dict(colour=1), "malformed"),
        (2, dict(q=1), "raw coefficients"),
        (3, dict(q=1), "no longer"),
        (-1, dict(q=1), "no longer"),
    ],
)
@pytest.mark.sampled(1)
def test_a_wrong_edit_is_refused_and_changes_nothing(tuned, index, change, words):
    before = tuned.equalizer.shown
    with pytest.raises(AudiofxError, match=words):
        tuned.tune(index, **change)
    assert tuned.equalizer.shown == before

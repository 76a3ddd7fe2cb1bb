import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.interpolate import PchipInterpolator

from audiofx import AudiofxWarning, Preset
from audiofx.common.errors import SettingError
from audiofx.filters import parametric
from audiofx.filters.grids import GRIDS
from audiofx.filters.transfer import prewarp
from audiofx.plugin import Biquad, Curve, Iir, Tone
from preset_support import cookbook


@pytest.mark.parametrize("kind", parametric.TYPES)
@given(
    share=st.floats(0.001, 0.45),
    gain_db=st.floats(-30, 30),
    width=st.floats(0.1, 3),
    by_q=st.booleans(),
    rate_hz=st.sampled_from([8_000, 44_100, 192_000]),
)
@pytest.mark.sampled(2)
def test_a_design_is_the_cookbook_biquad_in_gain_and_phase(
    kind, share, gain_db, width, by_q, rate_hz
):
    other = {"slope_db": 4 * width} if kind in parametric.SHELVES else {"bandwidth_oct": width}
    arguments = (kind, share * rate_hz, gain_db * (kind in parametric.WITH_GAIN))
    widths = {"q": width**3} if by_q else other
    freq_hz = np.geomspace(0.0005, 0.499, 50) * rate_hz
    expected = signal.sosfreqz(
        [cookbook(*arguments, **widths, rate_hz=rate_hz)], freq_hz, fs=rate_hz
    )
    got = Biquad(*arguments, **widths).design(rate_hz).response(prewarp(freq_hz, rate_hz))
    # The direct form's own rounding, at the lowest frequencies, sets the tolerance.
    np.testing.assert_allclose(got, expected[1], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("b", "a"),
    [
        signal.butter(4, 0.1),
        signal.butter(3, 0.02, "highpass"),
        signal.ellip(6, 1, 50, 0.3),
        ([0, 0, 1], [2]),
        ([0.25, 0.5, 0.25], [1]),
        ([-1], [1, -0.5]),
    ],
)
def test_raw_coefficients_keep_their_response(b, a):
    freq_hz = np.geomspace(20, 22_000, 100)
    got = Iir(tuple(b), tuple(a)).design(44_100).response(prewarp(freq_hz, 44_100))
    np.testing.assert_allclose(got, signal.freqz(b, a, freq_hz, fs=44_100)[1], atol=1e-9)


@pytest.mark.parametrize("a", [(1, -1), (1, 1), (1, 0, 1.01), (0, 1)])
def test_unstable_coefficients_are_refused(a):
    with pytest.raises(SettingError, match="IIR filter"):
        Iir((1,), a)


def test_a_filter_above_nyquist_is_left_out_with_a_notice():
    with pytest.warns(AudiofxWarning, match="peak filter at 16000 Hz is left out"):
        assert Biquad("peak", 16_000, 3, q=1).design(32_000) is None


@pytest.mark.parametrize(
    ("names", "channels", "expected"),
    [
        ("left", 2, [0]),
        ("R 2", 2, [1]),
        ("C", 1, [0]),
        ("sub", 6, [3]),
        ("SL RL", 6, [4]),
        ("SL RL", 8, [4, 6]),
        ("RR", 7, [6]),
        ("10", 10, [9]),
    ],
)
def test_channel_names(names, channels, expected):
    tones = Preset(common=Tone(1), by_channel=((names, Tone(2)),)).tones(channels)
    assert [tone.preamp_db for tone in tones] == [
        3 if i in expected else 1 for i in range(channels)
    ]


def test_settings_for_an_absent_channel_get_a_notice():
    with pytest.warns(AudiofxWarning, match="channel LFE are left out"):
        assert Preset(by_channel=(("LFE", Tone(2)),)).tones(2) == (Tone(), Tone())


def test_gains_imply_the_grid():
    assert [Preset.from_gains([1] * n).bands for n in (10, 20, 31)] == ["octave", "half", "third"]
    assert Preset.from_gains([1] * 30).common.gains_db == (0, *[1] * 30)
    assert [t.gains_db[0] for t in Preset.from_gains([[1] * 10, [2] * 10]).tones(2)] == [1, 2]


@pytest.mark.parametrize("gains", [3, [], "loud", [[1] * 10, [1] * 20], [25] * 10, [None] * 10])
def test_other_gains_are_refused(gains):
    with pytest.raises(SettingError):
        Preset.from_gains(gains)


@given(
    st.lists(
        st.tuples(
            st.sampled_from([None, "L", "R", 1, 2, "L R"]),
            st.sampled_from([0, 5, "preamp"]),
            st.integers(-24, 24),
        )
    )
)
def test_the_last_change_wins_under_any_name_for_a_channel(changes):
    preset, rows, trims, preamp_db = Preset.from_gains([0] * 10), np.zeros((2, 10)), np.zeros(2), 0
    for channel, band, gain_db in changes:
        which = {"L": [0], 1: [0], "R": [1], 2: [1]}.get(channel, [0, 1])
        if band != "preamp":
            preset = preset.with_band(GRIDS["octave"].labels_hz[band], gain_db, channel)
            rows[which, band] = gain_db
        elif channel is None:
            preset, preamp_db = preset.with_preamp(gain_db), gain_db
        else:
            preset, trims[which] = preset.with_preamp(gain_db, channel), gain_db
    assert [tone.gains_db for tone in preset.tones(2)] == [*map(tuple, rows)]
    assert [tone.preamp_db for tone in preset.tones(2)] == [*(trims + preamp_db)]
    assert pickle.loads(pickle.dumps(preset)) == preset


def test_another_grid_follows_the_smooth_curve():
    gains_db = [3, 3, 1, -4, -2, 0, 6, 2, 1, 1]
    old, new = (np.log(GRIDS[name].centres_hz) for name in ("octave", "third"))
    expected = PchipInterpolator(old, gains_db)(np.clip(new, old[0], old[-1]))
    third = Preset.from_gains(gains_db).with_bands("third")
    np.testing.assert_allclose(third.common.gains_db, expected, atol=1e-4)
    assert third.with_bands("octave") == Preset.from_gains(gains_db)


def test_silent_faders_rise_when_the_mode_changes():
    bank = Preset.from_gains([-np.inf] * 10, mode="bank")
    assert bank.with_bands("third").common.gains_db == (-np.inf,) * 31
    with pytest.warns(AudiofxWarning, match="only bank mode"):
        assert bank.with_mode("accurate") == Preset.from_gains([-24] * 10)


def test_a_band_adds_sliders_to_an_imported_preset():
    tone = Tone(-3, filters=(Biquad("peak", 1000, 2, q=1),), curves=(Curve(((100, 4),)),))
    preset = Preset(common=tone).with_band("1k", 5).with_preamp(-1)
    assert preset.response_db(1000, 48_000) == pytest.approx([2 + 4 + 5 - 1] * 2)

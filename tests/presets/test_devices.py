"""Equalizer APO's Device sections, as choices."""

import pytest

from audiofx import load_preset
from audiofx.common.errors import InputError, SettingError
from preset_support import gain_at, read

pytestmark = pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")

BOOST = "Filter: ON PK Fc 100 Hz Gain {} dB Q 1\n"
TWO = f"Device: Speakers\n{BOOST.format(6)}Device: Headphones\n{BOOST.format(4)}"
GUID = "{0123abcd-0000-1111-2222-0123456789ab}"


@pytest.fixture
def load(tmp_path):
    def load(text, included="", **options):
        (tmp_path / "config.txt").write_text(text)
        (tmp_path / "other.txt").write_text(included)
        return load_preset(tmp_path / "config.txt", **options)

    return load


@pytest.mark.parametrize("devices", ["Speakers", "Speakers; Line out"])
def test_one_section_is_used(devices):
    preset, notices = read(f"Device: {devices}\n{BOOST.format(6)}")
    assert gain_at(preset, 100) == pytest.approx([6, 6])
    assert "'Speakers'" in notices


@pytest.mark.parametrize("skip", [False, True])
def test_two_devices_are_a_choice(load, skip):
    with pytest.raises(SettingError, match=r"1 'Speakers', 2 'Headphones'.*with pick"):
        load(TWO, skip_unsupported=skip)
    assert gain_at(load(TWO, pick="headphones", skip_unsupported=skip), 100) == pytest.approx(
        [4, 4]
    )
    assert gain_at(load(TWO, pick=1, skip_unsupported=skip), 100) == pytest.approx([6, 6])


@pytest.mark.parametrize(
    ("pick", "preamps_db"),
    [("Speakers", [-35, -33]), ("USB speakers", [-39, -33]), ("Phones", [-61, -61])],
)
def test_a_device_gets_every_section_that_matches_it(load, pick, preamps_db):
    text = (
        "Preamp: -1 dB\nStage: post-mix\n"
        "Device: Speakers\nChannel: L\nPreamp: -2 dB\n"
        f"Device: USB speakers {GUID}; Phones\nPreamp: -4 dB\n"
        "Device: Phones\nInclude: other.txt\nPreamp: -16 dB\n"
        "Device: ALL\nChannel: all\nPreamp: -32 dB\n"
    )
    preset = load(text, "Device: all\nPreamp: -8 dB\nDevice: Phones Pro\nPreamp: 3 dB", pick=pick)
    assert [tone.preamp_db for tone in preset.tones(2)] == preamps_db


def test_what_another_device_needs_is_no_obstacle(load):
    text = f"{TWO}Convolution: room.wav\n"
    assert load(text, pick="Speakers") == load(TWO, pick="Speakers")
    for pick in (None, "Headphones"):
        with pytest.raises(InputError, match=r"line 5: .* for Convolution"):
            load(text, pick=pick)


def test_a_flood_of_devices_is_refused():
    with pytest.raises(InputError, match="100 devices"):
        read("".join(f"Device: d{n}\n" for n in range(101)))

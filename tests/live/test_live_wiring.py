"""Choosing devices, rates and channels, among devices that are only described."""

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.cli.card import CardOptions
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.files.reader import open_audio
from audiofx.live import wiring
from audiofx.pipelines.routing import spread
from audiofx.soundcard.devices import Device, choose

INPUTS = [
    Device(0, "Headset Mic", "ALSA", "input", 1, 16_000, 0.01, True),
    Device(2, "USB Audio (2)", "ALSA", "input", 8, 96_000, 0.01, False),
    Device(3, "USB Audio", "ALSA", "input", 2, 44_100, 0.01, False),
    Device(4, "pulse", "ALSA", "input", 32, 44_100, 0.01, False),
]
OUTPUTS = [
    Device(1, "Speakers", "ALSA", "output", 2, 48_000, 0.01, True),
    Device(2, "USB Audio (2)", "ALSA", "output", 8, 96_000, 0.01, False),
    Device(4, "pulse", "ALSA", "output", 32, 44_100, 0.01, False),
]


pytestmark = pytest.mark.filterwarnings("ignore:The default microphone")


@pytest.fixture
def wire(monkeypatch):
    monkeypatch.setattr(Device, "takes", lambda self, rate_hz, _: rate_hz in (self.rate_hz, 32e3))

    def run(make=audiofx.Equalizer, outputs=OUTPUTS, **requested):
        monkeypatch.setattr(
            "audiofx.soundcard.devices.devices", dict(input=INPUTS, output=outputs).get
        )
        unsaid = dict.fromkeys(wiring.StreamSettings.__annotations__)
        return wiring.wire(make, wiring.StreamSettings(**unsaid | requested))

    return run


@pytest.mark.parametrize(
    ("wanted", "number"),
    [(None, 0), (2, 2), (" 3 ", 3), ("usb  audio", 3), ("audio (2", 2), ("MIC alsa", 0)],
)
def test_a_device_is_chosen_by_number_or_words(wanted, number):
    assert choose(wanted, "input", INPUTS).number == number


def test_other_names_list_the_choices():
    with pytest.raises(SettingError, match=r"2 inputs match 'usb'.*: 2 'USB Audio \(2\)'.*, 3 "):
        choose("usb", "input", INPUTS)
    with pytest.raises(SettingError, match=r"no input 1;.*0 'Headset Mic'"):
        choose(1, "input", INPUTS)
    with pytest.raises(AudiofxError, match="No sound output was found"):
        choose(None, "output", [])


@pytest.mark.parametrize(
    ("requested", "rate_hz", "inputs", "outputs"),
    [
        ({}, 48_000, [[1], [1]], np.eye(2)),
        (dict(channels=1), 48_000, [[1]], [[1], [1]]),
        (dict(input=2), 48_000, np.eye(2), np.eye(2)),
        (dict(input=2, output=2), 96_000, np.eye(8), np.eye(8)),
        (dict(input=4, output=4), 44_100, np.eye(2), np.eye(2)),
        (dict(input=4, output=4, channels=6), 44_100, np.eye(6), np.eye(6)),
        (dict(input=2, input_channels=[3, 1]), 48_000, [[0, 0, 1], [1, 0, 0]], np.eye(2)),
        (dict(input=3, output=2, output_channels=[3]), 96_000, [[0.5, 0.5]], [[0], [0], [1]]),
    ],
)
def test_rate_and_channels_come_from_the_devices(wire, requested, rate_hz, inputs, outputs):
    wired = wire(**requested)
    assert wired.pipeline.rate_hz == rate_hz
    np.testing.assert_array_equal(wired.inputs, inputs)
    np.testing.assert_array_equal(wired.outputs, outputs)
    assert (wired.source.channels, wired.sink.channels) == (len(inputs[0]), len(outputs))


@pytest.mark.parametrize("outputs", [OUTPUTS, []])
def test_an_analyzer_goes_by_its_input_alone(wire, outputs):
    wired = wire(audiofx.Analyzer, outputs, input=2)
    assert (wired.pipeline.rate_hz, wired.pipeline.channels, wired.sink) == (96_000, 8, None)


def test_a_vocoder_hears_a_voice_and_a_carrier(wire):
    wired = wire(audiofx.Vocoder(48_000, carrier_channels=1), input=3, sidechain_channel=1)
    np.testing.assert_array_equal(wired.inputs, [[0, 1], [1, 0]])
    with pytest.raises(SettingError, match="carrier_channels=1"):
        wire(lambda rate_hz, _: audiofx.Vocoder(rate_hz), input=3, sidechain_channel=1)


def test_a_refused_rate_lists_those_that_work(wire):
    with pytest.raises(SettingError, match="8000 Hz; use rate_hz 32000 or 48000"):
        wire(rate_hz=8000)


def test_a_surround_file_is_mixed_down_with_a_notice(wire, tmp_path):
    soundfile.write(tmp_path / "film.wav", np.zeros((10, 6)), 48_000)
    with open_audio(tmp_path / "film.wav") as audio, pytest.warns(match="mixed down to 2"):
        gains = wire(played=audio).inputs
    half = 0.5**0.5
    np.testing.assert_allclose(
        gains / gains[0, 0], [[1, 0, half, 0, half, 0], [0, 1, half, 0, 0, half]]
    )


def test_no_mix_can_pass_full_scale():
    assert max(spread(n, m).sum(axis=1).max() for n in range(1, 20) for m in range(1, 9)) < 1 + 1e-9


@pytest.mark.parametrize("text", ["1,2,3", "1-3", "1 \u2013 3", "left; R 3", "1,\u00a02, 3,"])
def test_channels_as_people_type_them(text):
    assert CardOptions(input_channels=text).settings()["input_channels"] == [1, 2, 3]

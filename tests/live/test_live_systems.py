"""Windows' sound systems, as PortAudio's source describes them. No real one is run here."""

from types import SimpleNamespace

import numpy as np
import pytest
import sounddevice

import audiofx
from audiofx.live import wiring
from audiofx.soundcard import devices

LISTED = [  # name, system, inputs, outputs
    ("Microphone (USB Audio Interface", 0, 2, 0),
    ("Speakers (Realtek)", 0, 0, 8),
    ("Microphone (USB Audio Interface)", 1, 4, 0),
    ("Speakers (Realtek)", 1, 0, 6),
]


@pytest.fixture
def windows(monkeypatch):
    """Shared mode takes only the mixer's format, unless it may convert. Opening always fails."""
    state = SimpleNamespace(opened=[], error=("Error opening: Device unavailable", -9985))

    def describe(name, system, inputs, outputs):
        latencies = dict(default_low_input_latency=0.003, default_low_output_latency=0.003)
        sides = dict(max_input_channels=inputs, max_output_channels=outputs)
        return dict(name=name, hostapi=system, default_samplerate=48e3) | latencies | sides

    def check(device, channels, dtype, extra_settings=None, samplerate=None):
        if not LISTED[device][1] and extra_settings:
            raise sounddevice.PortAudioError("Incompatible host API specific stream info", -9984)
        if (
            LISTED[device][1]
            and samplerate != 48e3
            and not (extra_settings or {}).get("auto_convert")
        ):
            raise sounddevice.PortAudioError("Invalid sample rate", -9997)

    def stream(kind, device, channels, dtype, extra_settings, samplerate, **_):
        check(device, channels, dtype, extra_settings, samplerate)
        state.opened.append((device, channels, samplerate))
        if kind == "output":
            raise sounddevice.PortAudioError(*state.error)
        return SimpleNamespace(latency=0.02, close=lambda: None)

    for name, value in dict(
        query_hostapis=lambda: [dict(name="MME"), dict(name="Windows WASAPI")],
        query_devices=lambda: [describe(*each) for each in LISTED],
        default=SimpleNamespace(device=dict(input=0, output=1)),
        check_input_settings=check,
        check_output_settings=check,
        WasapiSettings=dict,
        _ffi=SimpleNamespace(cast=lambda _, value: value),
        _StreamBase=stream,
    ).items():
        monkeypatch.setattr(sounddevice, name, value, raising=False)
    return state


def test_words_choose_wasapi_which_converts_the_rate(windows, cli):
    result = cli("live", "eq", "--input", "usb", "--output", "speakers", "--rate", "44.1k")
    assert windows.opened == [(2, 4, 44_100), (3, 6, 44_100)]
    assert "(Device unavailable); close any other program" in result.err
    assert devices.choose("speakers mme", "output", devices.devices("output")).number == 1


@pytest.mark.parametrize(("input", "output", "counts"), [(0, 1, (2, 2)), (2, 3, (4, 6))])
@pytest.mark.filterwarnings("ignore:The default microphone feeds the default speakers")
def test_one_channel_is_picked_and_not_left_for_windows_to_mix(windows, input, output, counts):
    wishes = wiring.StreamSettings(input, output, None, None, [1], [1], None, 0, None)
    wired = wiring.wire(audiofx.Equalizer, wishes)
    assert (wired.source.channels, wired.sink.channels) == counts
    np.testing.assert_array_equal(wired.inputs, np.eye(1, counts[0]))
    np.testing.assert_array_equal(wired.outputs, np.eye(counts[1], 1))


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (("Invalid sample rate", -9997), "(Invalid sample rate); try --rate 48000"),
        (("Invalid number of channels", -9998), "another number of --channels"),
        (("Buffer too small", -9990), "raise --blocksize"),
        (("Invalid device", -9996), "connected and switched on, close any other program"),
        (("Unanticipated host error", -9999, (1, 6, "No driver.")), "(No driver); check that"),
    ],
)
def test_the_advice_fits_the_error(windows, cli, error, words):
    windows.error = error
    result = cli("live", "eq", "--input", 2, "--output", 3)
    assert (result.status, words in result.err) == (1, True), result.err


def test_a_microphone_that_is_refused_points_to_the_privacy_settings(windows, cli, monkeypatch):
    def refuse(*_, **__):
        raise sounddevice.PortAudioError("Invalid device", -9996)

    monkeypatch.setattr(sounddevice, "_StreamBase", refuse)
    assert "privacy settings" in cli("live", "eq", "--input", 2, "--output", 3).err

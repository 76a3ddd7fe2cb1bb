"""CamillaDSP's compressor and gate, against the formulas of that program."""

import numpy as np
import pytest
import soundfile
import yaml

import audiofx
from audiofx.common.errors import InputError
from preset_support import read
from support import db, tone

RATE = 48_000
COMPRESSOR = dict(channels=2, attack=0.025, release=1.0, threshold=-30, factor=5, makeup_gain=6)
GATE = dict(channels=2, attack=0.005, release=0.1, threshold=-40, attenuation=30)
SINE = tone(1000, 1, peak=1).reshape(-1, 1)


def config(kind, parameters, after_db=0):
    return yaml.safe_dump(
        dict(
            processors={"p": dict(type=kind, parameters=parameters)},
            filters={"g": dict(type="Gain", parameters=dict(gain=after_db))},
            pipeline=[dict(type="Processor", name="p"), dict(type="Filter", names=["g"])],
        )
    )


def gains_db(text, levels):
    heard = audiofx.apply(SINE * levels, RATE, read(text)[0])
    return db(abs(heard[-4800:]).max(axis=0) / np.abs(levels))


def camilla_gain(audio, rate_hz, attack, release, threshold, factor, makeup_gain, channels):
    rise, fall = np.exp(-1 / rate_hz / np.array([attack, release])).tolist()
    level_db, levels_db = -100.0, []
    for now_db in (20 * np.log10(abs(audio.sum(axis=1)) + 1e-9)).tolist():
        level_db = now_db + (rise if now_db >= level_db else fall) * (level_db - now_db)
        levels_db.append(level_db)
    over_db = np.maximum(np.array(levels_db) - threshold, 0)
    return 10 ** ((makeup_gain - over_db * (1 - 1 / factor)) / 20)


@pytest.mark.parametrize(("attack", "release"), [(0.001, 1), (0.025, 1), (0.01, 0.1), (0.1, 0.1)])
@pytest.mark.parametrize("name", ["music/brahms_hungarian_5.ogg", "speech/libri_198_female.ogg"])
def test_the_compressor_is_about_as_loud_as_camilladsps(samples, name, attack, release):
    audio, rate_hz = soundfile.read(samples / "audio" / name, 250_000, always_2d=True)
    audio, parameters = audio[:, [0, -1]], COMPRESSOR | dict(attack=attack, release=release)
    preset, notices = read(config("Compressor", parameters))
    theirs = audio * camilla_gain(audio, rate_hz, **parameters)[:, None]
    ours = audiofx.apply(audio, rate_hz, preset)
    assert "approximate" in notices
    assert audiofx.loudness(ours, rate_hz).integrated_lufs == pytest.approx(
        audiofx.loudness(theirs, rate_hz).integrated_lufs, abs=3
    )


def test_the_sum_of_the_monitored_channels_controls_the_processed_ones():
    text = config("Compressor", COMPRESSOR)
    assert gains_db(text, [0.5, -0.5]) == pytest.approx([6, 6], abs=0.01)
    assert gains_db(text, [0.25, 0.25]) - gains_db(text, [0.5, 0.5]) == pytest.approx(
        4.82, abs=0.05
    )
    for monitored, is_reduced in ([0], True), ([1], False):
        chosen = dict(monitor_channels=monitored, process_channels=[1])
        left_db, right_db = gains_db(config("Compressor", COMPRESSOR | chosen), [0.5, 0.001])
        assert left_db == pytest.approx(0, abs=0.01)
        assert right_db < 0 if is_reduced else right_db == pytest.approx(6, abs=0.01)


def test_the_clip_limit_holds_and_a_later_gain_stays_later():
    parameters = COMPRESSOR | dict(factor=1, clip_limit=-12, soft_clip=True)
    assert gains_db(config("Compressor", parameters, 3), [1, 1]) == pytest.approx([-9, -9], abs=0.3)


def test_the_gate_attenuates_only_quiet_audio():
    text = config("NoiseGate", GATE)
    assert gains_db(text, [0.05, 0.05]) == pytest.approx([0, 0], abs=0.01)
    assert gains_db(text, [0.002, 0.002]) == pytest.approx([-30, -30], abs=0.01)


def test_a_command_that_skipped_them_keeps_its_sound_until_it_asks_for_all_effects():
    text = config("NoiseGate", GATE)
    preset, notices = read(text, skip_unsupported=True)
    assert (preset.effects, "add all_effects=True" in notices) == ((), True)
    assert read(text, skip_unsupported=True, all_effects=True)[0] == read(text)[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [(dict(monitor_channels=[2]), "from 0 to 1"), (dict(attack=0), "attack: 0 is outside")],
)
def test_wrong_parameters_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        read(config("Compressor", COMPRESSOR | changes))


def test_unknown_parameters_are_named():
    assert "parameters novel" in read(config("NoiseGate", GATE | dict(novel=1)))[1]

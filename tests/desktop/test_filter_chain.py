"""The exported filter-chain, run by PipeWire itself."""

import numpy as np
import pytest

import audiofx
from audiofx.host.presets import save_preset
from support import tone
from virtual_desktop import VirtualDesktop, levels_db, need_desktop

TONES_HZ = np.array([30, 65, 125, 310, 1000, 3150, 6300, 12_500, 18_000])
PRESETS = {
    "shelves": "Preamp: -6 dB\nFilter: ON LSC Fc 105 Hz Gain 6 dB Q 1.6\n"
    "Filter: ON PK Fc 3000 Hz Gain -5 dB Q 3\nFilter: ON HSC Fc 14000 Hz Gain -9 dB Q 1.2\n"
    "Filter: ON HPQ Fc 35 Hz Q 1.3\n",
    "sides": "Channel: L\nGraphicEQ: 20 6; 200 -3; 2000 4; 20000 -6\nChannel: R\nPreamp: -5 dB\n",
    'a "crossed" one }': "Copy: L=L+0.5*R\nChannel: R\nDelay: 1 ms\nFilter: ON LP Fc 9000 Hz\n",
}


def stimulus(rate_hz):
    left = sum(tone(each, 1, rate_hz, peak=0.02) for each in TONES_HZ)
    return np.stack([left, np.roll(left, 7) / 2], axis=1)


@pytest.mark.parametrize(
    "rate_hz",
    [44_100, *(pytest.param(e, marks=pytest.mark.exhaustive) for e in (48_000, 96_000, 64_000))],
)
def test_nine_tones_come_out_as_audiofx_itself_gives_them(cli, tmp_path, rate_hz):
    need_desktop()
    files, second = {}, stimulus(rate_hz)
    for number, (name, text) in enumerate(PRESETS.items()):
        (tmp_path / f"{name}.txt").write_text(text)
        result = cli(
            "presets",
            "export",
            f"{name}.txt",
            "--format=pipewire",
            f"--rate={rate_hz}" if rate_hz == 64_000 else "--rate=48k",
        )
        assert "~/.config/pipewire/pipewire.conf.d" in result.err
        files[f"pipewire/pipewire.conf.d/{number}.conf"] = result.out
    with VirtualDesktop(rate_hz, files=files) as desktop:
        outputs = {each["description"]: name for name, each in desktop.outputs().items()}
        for name in PRESETS:
            wanted = audiofx.apply(np.tile(second, (2, 1)), rate_hz, tmp_path / f"{name}.txt")
            player = desktop.play(second, outputs[f"{name} (audiofx)"])
            wanted_db = levels_db(wanted[rate_hz:], TONES_HZ, rate_hz)
            desktop.await_levels("speakers", TONES_HZ, wanted_db, within_db=0.1)
            player.interrupt()


@pytest.mark.exhaustive
def test_the_channels_that_a_chain_adds_are_played(cli):
    """Only the added pair sounds, and PipeWire mixes it onto the stereo speakers at -3 dB."""
    need_desktop()
    save_preset(audiofx.Preset(effects=["mix routes=1=0;2=0;3=R;4=L"]), "rear")
    text = cli("presets", "export", "rear", "--format=pipewire").out
    second = stimulus(48_000)
    with VirtualDesktop(48_000, files={"pipewire/pipewire.conf.d/rear.conf": text}) as desktop:
        outputs = {each["description"]: name for name, each in desktop.outputs().items()}
        desktop.play(second, outputs["rear (audiofx)"])
        wanted_db = levels_db(second[:, ::-1] * 0.5**0.5, TONES_HZ, 48_000)
        desktop.await_levels("speakers", TONES_HZ, wanted_db, within_db=0.1)


def test_an_effect_that_no_convolution_holds_is_refused_by_name(cli, tmp_path, config_folder):
    steps = [{"effect": "delay", "time_ms": 1}, {"effect": "compressor"}, {"effect": "crossfeed"}]
    save_preset(audiofx.Preset(effects=steps), "squeezed")
    result = cli("presets", "export", "squeezed", "-o", "eq.conf")
    assert result.status == 2
    assert "The effect compressor of the preset 'squeezed'" in result.err
    assert not (tmp_path / "eq.conf").exists()
    assert not (config_folder / "pipewire").exists()

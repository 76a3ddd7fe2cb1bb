import tomllib

import numpy as np
import pytest
import soundfile

from audiofx import Chain, load_preset
from support import ROOT
from voices import FEMALE, MALE, RATE, STUDIO, episode, intelligibility, level_db, lufs


@pytest.mark.parametrize("tracks_apart", [False, True])
@pytest.mark.parametrize(
    ("host", "guest", "apart_db"),
    [(FEMALE, MALE, 16), (MALE, FEMALE, 16), (MALE, FEMALE, -12), (STUDIO, MALE, 7)],
)
@pytest.mark.sampled(1)
def test_a_rough_episode_comes_out_even_and_quiet(host, guest, apart_db, tracks_apart, cli):
    tracks, voices = episode(host, guest, apart_db)
    inputs = dict(host=tracks[0], guest=tracks[1]) if tracks_apart else dict(both=sum(tracks))
    for name, audio in inputs.items():
        soundfile.write(f"{name}.wav", audio, RATE, "FLOAT")
    words = [f"{name}.wav" for name in inputs] + (["--mixdown"] if tracks_apart else [])
    result = cli("apply", *words, "-o", "out.wav", "--preset", "clean-voice", "--normalize", "-16")
    assert result.status == 0, result.err
    out = soundfile.read("out.wav")[0]
    heard = out[2 * RATE : 15 * RATE], out[17 * RATE : 30 * RATE]
    assert lufs(out) == pytest.approx(-16, abs=0.2)
    assert lufs(heard[0]) == pytest.approx(lufs(heard[1]), abs=1.5)
    for start_s, end_s in (0, 1.9), (15.2, 16.9), (30.2, 32):
        assert level_db(out[round(start_s * RATE) : round(end_s * RATE)]) < -60
    assert min(map(intelligibility, voices, heard)) > 0.9


@pytest.mark.filterwarnings("ignore:deesser")
@pytest.mark.parametrize("rate_hz", [8000, 44_100, 48_000, 384_000])
def test_call_is_under_30_ms_late(rate_hz):
    assert Chain(rate_hz, 1, load_preset("call")).delay_frames < 0.03 * rate_hz


def test_call_evens_the_voices_and_never_clips():
    chain = Chain(RATE, 1, load_preset("call"))
    out = chain.process(sum(episode(MALE, FEMALE, -16)[0])).ravel()
    assert lufs(out[2 * RATE : 15 * RATE]) == pytest.approx(lufs(out[17 * RATE :]), abs=1.5)
    assert level_db(out[round(15.5 * RATE) : round(16.5 * RATE)]) < -65
    assert np.abs(out).max() < 0.9


@pytest.mark.parametrize("name", ["clean-voice", "call"])
def test_a_plugin_of_the_same_name_cannot_change_them(name):
    text = (ROOT / f"presets/audiofx_presets/{name}.toml").read_text()
    names = {step["effect"] for step in tomllib.loads(text)["effects"]}
    assert {each for each in names if ":" not in each} <= {"filter", "compressor", "limiter"}

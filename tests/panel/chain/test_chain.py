"""The panel's chain of effects, with no browser."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.common.notices import collect_notices
from audiofx.panel.library import KEPT_UPLOADS
from audiofx.panel.server import uploads
from audiofx.presets.model import Preset
from front_panel import FLOAT32, loudness_db, play, wav
from support import db, noise, tone

TALK = [
    "filter type=highpass order=4 edges_hz=80",
    "eq preset=speech",
    "compressor threshold_db=-45 ratio=3",
    "limiter ceiling_db=-30",
]


def slots(made):
    return made.chain.shown["slots"]


def names(made):
    return [each["effect"] for each in slots(made)]


def add(made, effect, **settings):
    slot = made.do("add", effect=effect)["slot"]
    made.do("set", slot=slot, settings=settings)
    return slot


def upload(made, name, content, **choices):
    entry = made.library.reserve(name)
    entry.path.write_bytes(content)
    with collect_notices():
        return uploads.take(made, entry, uploads.UploadRequest(name, **choices))


def fetched(made, result):
    return made.library.find_download(result["address"].removeprefix("download/")).path


def saved(made):
    work = made.do("save", extension="wav", on_clip="fail")
    return soundfile.read(fetched(made, work()), always_2d=True)[0]


def test_a_preset_with_effects_is_heard_late_and_saved_as_the_command_line_does(
    panel_session, cli, tmp_path
):
    source = wav(tmp_path, noise(24_000, 2, 0.03))
    effects = [f"-e{each}" for each in TALK]
    assert cli("apply", source, "-o", "out.wav", *effects, "--save-preset", "talk").status == 0
    expected, made = (
        soundfile.read("out.wav")[0],
        panel_session(source, preset=audiofx.load_preset("talk")),
    )
    assert names(made) == ["filter", "eq", "compressor", "limiter"]
    late = audiofx.Chain(48_000, 2, TALK).delay_frames
    assert made.chain.shown["delay_ms"] == pytest.approx(late / 48, abs=0.05)
    assert late
    np.testing.assert_array_equal(saved(made), expected)
    heard = play(made, 48_000)  # with the end, which the delay holds back
    np.testing.assert_allclose(heard[late:][2400:], expected[2400:], atol=FLOAT32)


def test_the_whole_chain_is_stored_exported_loaded_and_undone(panel_session, song, cli):
    made = panel_session(song)
    made.do("fader", band_hz=1000, gain_db=6, channel="", gesture=0)
    compressor = add(made, "compressor", threshold_db="-50 dB")
    for ratio in 2, 3:
        made.do("set", slot=compressor, settings=dict(ratio=ratio), gesture=1)
    made.do("bypass", slot=add(made, "crossfeed"), on=True)
    made.do("move", slot=compressor, to=0)
    assert names(made) == ["compressor", "eq", "crossfeed"]
    with collect_notices():
        made.do("store", name="mine")
    expected = saved(made)
    for preset in "mine", fetched(made, made.do("export", format="toml")):
        assert cli("apply", song, "-o", "out.wav", "--force", "--preset", preset).status == 0
        np.testing.assert_array_equal(soundfile.read("out.wav")[0], expected)

    made.do("load", name="warm")
    assert (names(made), made.chain.shown["edited"]) == (["compressor", "eq", "crossfeed"], True)
    made.do("load", name="warm", whole=True)
    assert (names(made), made.chain.shown["edited"]) == (["eq"], False)
    made.do("load", name="mine")
    assert [each["bypass"] for each in slots(made)] == [False, False, True]
    np.testing.assert_array_equal(saved(made), expected)
    for _ in range(7):  # three loads, the move, the bypass, the crossfeed and the drag
        made.do("undo")
    assert names(made) == ["eq", "compressor"]
    assert slots(made)[1]["values"] == dict(threshold_db=dict(value=-50, text="-50"))


def test_an_equalizer_alone_stays_a_preset_of_the_first_format(panel_session):
    made = panel_session(preset=audiofx.load_preset("warm"))
    made.do("topology", effect="equalizer", name="leapfrog")
    made.do("remove", slot=add(made, "limiter"))
    assert "format = 1" in fetched(made, made.do("export", format="toml")).read_text("utf-8")
    made.do("load", name="robot", whole=True)
    assert names(made) == ["eq", "vocoder"]
    assert made.chain.preset().vocoder == audiofx.load_preset("robot").vocoder


def test_a_response_as_a_preset_gets_sliders_and_is_stored_with_its_file(panel_session, tmp_path):
    source, response = noise(9600, 2, 0.03), noise(200, 1, 0.1, seed=1)
    made, room = panel_session(wav(tmp_path, source)), wav(tmp_path, response, "room.wav")
    upload(made, "my room.wav", room.read_bytes(), role="preset")
    made.do("preamp", gain_db=-6, channel="", gesture=0)
    expected = signal.fftconvolve(source, response, axes=0)[:9600] * 10 ** (-6 / 20)
    np.testing.assert_allclose(saved(made), expected, atol=FLOAT32)
    assert slots(made)[1]["values"]["file"]["text"] == "my room.wav"
    assert "audiofx-panel" not in json.dumps(made.sections(), default=str)
    with collect_notices() as notices:
        text = fetched(made, made.do("export", format="toml")).read_text("utf-8")
        made.do("store", name="room")
    assert '"my room.wav"' in text
    assert "my room.wav" in notices[0]
    made.do("load", name="warm", whole=True)
    made.do("load", name="my room", imported=True)
    assert names(made) == ["eq", "convolver"]
    made.close()
    np.testing.assert_allclose(audiofx.apply(source, 48_000, "room"), expected, atol=FLOAT32)


def test_no_setting_and_no_uploaded_preset_reaches_a_path(panel_session, song, tmp_path):
    made, private = panel_session(song), wav(tmp_path, noise(10), "private.wav")
    (preset := tmp_path / "private.txt").write_text("Preamp: -3 dB\n")
    for effect, key, path in (
        ("convolver", "file", private),
        ("vocoder", "carrier", private),
        ("filter", "zpk", preset),
        ("eq", "preset", preset),
    ):
        slot, before = add(made, effect), made.chain.state
        for value in str(path), [str(path)], dict(path=str(path)):
            with pytest.raises(audiofx.AudiofxError, match=r"no such file|no preset"):
                made.do("set", slot=slot, settings={key: value})
        text = f"format = 2\n[[effects]]\neffect = '{effect}'\n{key} = '{path}'\n"
        with pytest.raises(audiofx.AudiofxError, match="upload"):
            upload(made, "chain.toml", text.encode())
        assert made.chain.state == before
    made.do("set", slot=slots(made)[1]["id"], settings=dict(file=made.library.audio[0].id))
    assert made.chain.files() == [song]


def test_uploads_for_settings_are_few_but_one_in_use_stays(panel_session, tmp_path):
    made, content = panel_session(), wav(tmp_path, noise(10)).read_bytes()
    first, second = add(made, "convolver"), add(made, "convolver")
    for slot in [first] + [second] * KEPT_UPLOADS:
        upload(made, "a.wav", content, slot=slot, setting="file")
    assert len(made.library.attachments) == KEPT_UPLOADS
    assert all(path.exists() for path in made.chain.files())
    with pytest.raises(audiofx.AudiofxError, match="takes no file"):
        upload(made, "a.wav", content, slot=first, setting="gain_db")


def test_a_half_set_effect_keeps_its_last_sound_and_is_not_saved(panel_session, tmp_path):
    made = panel_session(wav(tmp_path, tone(1000, 2)))
    slot = add(made, "filter", edges_hz="1k")
    made.do("set", slot=slot, settings=dict(type="bandpass"))
    assert "edge" in slots(made)[1]["fault"].lower()
    assert "--" not in slots(made)[1]["fault"]
    assert db(play(made, 9600)[4800:].std() * 2**0.5 / 0.1) == pytest.approx(-3.01, abs=0.05)
    for command, fields in (
        ("save", dict(extension="wav", on_clip="fail")),
        ("store", dict(name="x")),
    ):
        with pytest.raises(audiofx.AudiofxError, match="Filter is not ready"):
            made.do(command, **fields)
    with pytest.raises(audiofx.AudiofxError, match="Order is 99"):
        made.do("set", slot=slot, settings=dict(order=99))
    made.do("set", slot=slot, settings=dict(edges_hz="500, 2k"))
    assert not slots(made)[1]["fault"]
    assert db(play(made, 24_000)[19_200:].std() * 2**0.5 / 0.1) == pytest.approx(0, abs=0.05)


def test_channels_change_along_the_chain_and_with_the_file(panel_session, song, tmp_path):
    mono = tone(1000, 1)
    made = panel_session(wav(tmp_path, mono), song)
    mix = add(made, "mix", matrix="1; -0.5")
    second = add(made, "eq")
    assert [each["channels"] for each in slots(made)] == [[1, 1], [1, 2], [2, 2]]
    assert made.analyzer.shown["channels"] == ["L", "R"]
    made.do("preamp", gain_db=6, channel="R", gesture=0)
    expected = mono.reshape(-1, 1) * [1, -0.5 * 10 ** (6 / 20)]
    np.testing.assert_allclose(saved(made), expected, atol=FLOAT32)
    np.testing.assert_allclose(play(made, 9600)[2400:], expected[2400:9600], atol=FLOAT32)
    made.do("select", slot=slots(made)[0]["id"])
    assert [row["preamp_db"] for row in made.equalizer.shown["rows"]] == [0]
    made.do("remove", slot=second)

    made.do("set", slot=mix, settings=dict(matrix="1,0,0;0,1,0"))
    made.do("open", file=made.library.audio[1].id)
    assert (made.source.name, slots(made)[1]["running"]) == ("song.flac", False)
    assert "channels" in slots(made)[1]["fault"]
    with pytest.raises(audiofx.AudiofxError, match="channels"):
        panel_session(song, preset=Preset(effects=["mix matrix=1,0,0;0,1,0"]))


def test_an_equalizer_that_is_off_or_gone_is_still_drawn_and_comes_back(panel_session, song):
    made, samples = panel_session(song), soundfile.read(song)[0]
    made.do("bypass", slot=slots(made)[0]["id"], on=True)
    made.do("preamp", gain_db=6, channel="", gesture=0)
    assert made.equalizer.shown["curves"][0]["curve_db"][0] == 6
    np.testing.assert_allclose(play(made, 4800)[2400:], samples[2400:4800], atol=FLOAT32)
    made.do("remove", slot=slots(made)[0]["id"])
    np.testing.assert_array_equal(saved(made), samples)
    made.do("preamp", gain_db=-6, channel="", gesture=0)
    np.testing.assert_allclose(saved(made), samples * 10 ** (-6 / 20), atol=FLOAT32)


def test_the_bypass_of_any_effects_is_as_loud_and_as_late(panel_session, tmp_path):
    source = signal.sosfilt(signal.butter(8, 16_000, fs=48_000, output="sos"), noise(96_000, 2), 0)
    made = panel_session(wav(tmp_path, source), preset=Preset(effects=TALK))
    processed, late = play(made, 48_000), made.source.monitor.delay_frames
    made.do("route", bypass=True)
    bypassed, gain = play(made, 48_000), 10 ** (made.monitoring["match_db"] / 20)
    assert made.monitoring["match_db"] < -10
    np.testing.assert_allclose(bypassed[2400:], gain * source[50_400 - late : -late], atol=FLOAT32)
    assert loudness_db(bypassed[2400:]) == pytest.approx(loudness_db(processed), abs=0.3)

    made.do("set", slot=slots(made)[3]["id"], settings=dict(ceiling_db=0))
    made.do("set", slot=slots(made)[2]["id"], settings=dict(makeup_db=6))
    made.do("seek", position_s=0)
    for _ in range(2):  # as the server does each second
        play(made, 48_000)
        made.rematch()
    expected = audiofx.apply(source, 48_000, made.chain.enabled_steps())
    gain_db = loudness_db(expected[48_000:]) - loudness_db(source[48_000:])  # after the attack
    assert made.monitoring["match_db"] == pytest.approx(gain_db, abs=0.3)


def test_effects_come_move_and_go_without_a_click(panel_session, tmp_path):
    made = panel_session(wav(tmp_path, tone(1000, 4)))
    pieces, ids = [play(made, 12_100)], {}
    for step in (
        lambda: ids.update(limiter=add(made, "limiter", ceiling_db=-26)),
        lambda: made.do("route", bypass=True),
        lambda: made.do("bypass", slot=ids["limiter"], on=True),
        lambda: made.do("route", bypass=False),
        lambda: made.do("undo"),
        lambda: made.do("move", slot=ids["limiter"], to=0),
        lambda: made.do("remove", slot=ids["limiter"]),
    ):
        step()
        pieces.append(play(made, 24_100))
    high = signal.butter(12, 5000, "high", fs=48_000, output="sos")
    assert db(abs(signal.sosfilt(high, np.concatenate(pieces), 0)[4800:]).max()) < -80

"""The panel's state and sound, with no browser."""

import subprocess

import numpy as np
import pytest
import soundfile
from scipy import signal

import audiofx
from audiofx.common.notices import collect_notices
from audiofx.filters.parametric import Biquad
from audiofx.panel.server import uploads
from audiofx.presets.model import Preset
from audiofx.presets.tone import Curve, Tone
from card import until
from front_panel import FLOAT32, loudness_db, play, wav
from support import db, need, noise, tone

SLIDERS = Preset.from_gains([3, 0, -2, 0, 0, 1, 0, 4, 0, 0], preamp_db=-2)
FILTERS = Tone(-3, filters=(Biquad("peak", 700, 6, q=2), Biquad("highpass", 40, q=0.7)))
CURVE = Tone(curves=(Curve(((50, 4), (800, -3), (9000, 2))),))
PRESETS = {
    "sliders": SLIDERS,
    "parametric": Preset(common=FILTERS),
    "curve": Preset(common=CURVE),
    "channels": Preset(description="A room", by_channel=(("L", FILTERS), ("R", CURVE))),
    "everything": Preset(
        common=SLIDERS.common + FILTERS,
        by_channel=(("R", CURVE + Tone(-1, (1.0,) * 10)), ("LFE", Tone(6))),
    ),
}


def move(panel_session, band_hz, gain_db, channel="", gesture=0.0):
    panel_session.do("fader", band_hz=band_hz, gain_db=gain_db, channel=channel, gesture=gesture)


@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
@pytest.mark.parametrize("kind", PRESETS)
@pytest.mark.sampled(1)
def test_every_kind_of_preset_is_drawn_as_it_is_heard_and_survives_a_fader(
    panel_session, tmp_path, kind
):
    preset, impulse = PRESETS[kind], np.zeros((48_000, 2))
    impulse[2400] = 0.25  # after the fade that opens the sound
    made = panel_session(wav(tmp_path, impulse), preset=preset)
    heard, shown = play(made, 48_000), made.equalizer.shown
    freq_hz = np.array(shown["freq_hz"])
    for channel, curve in zip((0, 1), shown["curves"] * 2, strict=False):
        measured_db = db(signal.freqz(4 * heard[:, channel], worN=freq_hz, fs=48_000)[1])
        np.testing.assert_allclose(curve["curve_db"], measured_db, atol=0.02)
        audible = (freq_hz > 32) & (freq_hz < 16_000)
        asked_db = preset.response_db(freq_hz, 48_000)[:, channel]
        np.testing.assert_allclose(measured_db[audible], asked_db[audible], atol=0.5)

    move(made, 500, 5)
    made.do("store", name="mine")
    kept = audiofx.load_preset("mine")
    change_db = kept.response_db([501.187, 63.1], 48_000, 6) - preset.response_db(
        [501.187, 63.1], 48_000, 6
    )
    np.testing.assert_allclose(change_db, [[5] * 6, [0] * 6], atol=1e-3)
    assert kept.description == preset.description
    for old, new in zip(preset.tones(6), kept.tones(6), strict=True):
        assert (new.filters, new.curves, new.preamp_db) == (old.filters, old.curves, old.preamp_db)


def test_one_channel_moves_alone(panel_session, song):
    made = panel_session(song)
    move(made, 1000, -6, "R")
    made.do("preamp", gain_db=2, channel="L", gesture=1)
    gains_db = [db(made.equalizer.running.response(1000, channel)) for channel in (0, 1)]
    np.testing.assert_allclose(gains_db, [2, -6], atol=0.05)
    made.do("headroom")
    assert max(made.equalizer.shown["curves"][0]["curve_db"]) == pytest.approx(0, abs=0.01)


def test_channels_go_by_the_loudspeakers_that_a_file_names(panel_session, tmp_path):
    path = tmp_path / "2.1.wav"
    source = "-f", "lavfi", "-i", "anoisesrc=d=1:a=0.05:r=48000:seed=1"
    spread = "-af", "pan=2.1|FL=c0|FR=c0|LFE=c0"
    subprocess.run([need("ffmpeg"), "-v", "error", *source, *spread, path], check=True)
    made = panel_session(path, preset=Preset(by_channel=(("LFE", Tone(6)),)))
    curves = made.equalizer.shown["curves"]
    assert [(each["name"], each["curve_db"][0]) for each in curves] == [("L R", 0), ("LFE", 6)]
    # The stereo that the browser gets leaves the LFE out.
    front = soundfile.read(path)[0][2400:9600, :2]
    np.testing.assert_allclose(play(made, 9600)[2400:], front, atol=FLOAT32)


def test_a_drag_is_one_step_of_undo(panel_session):
    made = panel_session()
    for gain_db in 1, 2, 3:
        move(made, 1000, gain_db, gesture=1)
    move(made, 1000, 4, gesture=2)
    made.do("topology", effect="equalizer", name="leapfrog")
    made.do("reset", effect="equalizer")
    seen = []
    for step in ["undo"] * 5 + ["redo"] * 3:
        made.do(step)
        running = made.equalizer.running
        seen.append((round(db(running.response(1000))), running.topology == "leapfrog"))
    assert [gain_db for gain_db, _ in seen] == [4, 4, 3, 0, 0, 3, 4, 4]
    assert [leapfrog for _, leapfrog in seen] == [True, *[False] * 6, True]


@pytest.mark.parametrize("name", ["bass-boost", "treble-boost", "telephone", "loudness"])
@pytest.mark.parametrize("pole", [0, 0.995])
@pytest.mark.sampled(1)
def test_the_bypass_is_the_input_at_the_loudness_of_the_output(panel_session, tmp_path, name, pole):
    audible = signal.butter(8, 20_000, fs=48_000, output="sos")
    source = signal.sosfilt([*audible, [1, 0, 0, 1, -pole, 0]], noise(96_000, 2, 0.003), axis=0)
    made = panel_session(wav(tmp_path, source), preset=audiofx.load_preset(name))
    equalized = play(made, 96_000)
    made.do("route", bypass=True)
    made.do("seek", position_s=0)
    bypassed, gain = play(made, 96_000), 10 ** (made.monitoring["match_db"] / 20)
    np.testing.assert_allclose(bypassed[2400:], gain * source[2400:], atol=FLOAT32)
    assert loudness_db(bypassed) == pytest.approx(loudness_db(equalized), abs=0.3)


def test_bypass_seek_and_a_change_of_effect_do_not_click(panel_session, tmp_path):
    made = panel_session(
        wav(tmp_path, tone(100, 4)), preset=Preset.from_gains(preamp_db=6).with_band(100, 6)
    )
    made.do("vocoder", settings=dict(dry=1))
    equalizer, vocoder = made.equalizer.slot.id, made.vocoder.slot.id
    pieces = [play(made, 24_100)]
    for name, fields in (
        ("route", dict(bypass=True)),
        ("seek", dict(position_s=1.007)),
        ("route", dict(bypass=False)),
        ("bypass", dict(slot=equalizer, on=True)),
        ("bypass", dict(slot=vocoder, on=False)),
        ("bypass", dict(slot=vocoder, on=True)),
        ("bypass", dict(slot=equalizer, on=False)),
    ):
        made.do(name, **fields)
        pieces.append(play(made, 12_100))
    steepest = 0.4 * 2 * np.pi * 100 / 48_000  # of the tone itself
    assert abs(np.diff(np.concatenate(pieces), axis=0)).max() < 2 * steepest


def test_a_file_loops_without_a_gap_or_else_stops_at_its_end(panel_session, song):
    made, samples = panel_session(song), soundfile.read(song)[0]
    made.do("loop", on=True)
    np.testing.assert_allclose(
        play(made, 120_000)[48_000:], np.tile(samples, (2, 1))[:72_000], atol=FLOAT32
    )
    made.do("loop", on=False)
    assert len(play(made, 48_000)) == 24_000
    assert (made.source.playing, made.source.progress()) == (False, dict(position_s=0))
    until(lambda: made.sections()["source"]["waveform"])


@pytest.mark.parametrize("carrier", ["saw", "right", "file"])
@pytest.mark.sampled(1)
def test_the_vocoder_is_heard_as_it_is_saved(panel_session, song, tmp_path, carrier, cli):
    made = panel_session(song, wav(tmp_path, noise(9000, 2, seed=3), "carrier.wav"))
    made.do("carrier", carrier=made.library.audio[1].id if carrier == "file" else carrier)
    made.do("bypass", slot=made.vocoder.slot.id, on=False)
    heard = play(made, 10_000)
    address = made.do("save", extension="wav", on_clip="fail")()["address"]
    path = made.library.find_download(address.removeprefix("download/")).path
    saved = soundfile.read(path, always_2d=True)[0][:10_000]
    assert saved.std() > 0.01
    options = dict(saw=[], right=["--carrier-channel", "2"], file=["--carrier", "carrier.wav"])
    assert cli("vocode", song, "-o", "expected.wav", *options[carrier]).status == 0
    np.testing.assert_array_equal(soundfile.read(path)[0], soundfile.read("expected.wav")[0])
    np.testing.assert_allclose(heard[2400:], np.broadcast_to(saved, heard.shape)[2400:], atol=1e-5)


def test_settings_outlive_a_change_of_file_and_a_refused_one(panel_session, song, tmp_path):
    mono = wav(tmp_path, tone(1000, 1, 8000), rate_hz=8000)
    made = panel_session(song, mono)
    move(made, 1000, 6)
    move(made, 8000, 6)
    with pytest.warns(audiofx.AudiofxWarning, match="Left out the bands"):
        made.do("open", file=made.library.audio[1].id)
    assert db(play(made, 8000)[4000:].std(axis=0) * 2**0.5 / 0.1) == pytest.approx([6, 6], abs=0.05)
    assert "8k" in made.equalizer.shown["notices"][0]
    song.write_bytes(b"gone")
    with pytest.raises(audiofx.AudiofxError, match="not audio"):
        made.do("open", file=made.library.audio[0].id)
    made.do("seek", position_s=0)
    assert (made.source.name, len(play(made, 100))) == ("in.wav", 100)


def test_a_preset_is_replaced_only_when_asked(panel_session):
    made = panel_session()
    move(made, 1000, 6)
    assert made.do("store", name="Warm") == dict(taken="warm")
    assert audiofx.load_preset("warm").bands == "octave"
    with collect_notices():
        made.do("store", name="Warm", force=True)
    assert audiofx.load_preset("warm").common.gains_db[17] == 6


@pytest.mark.exhaustive
def test_every_sample_file_opens_and_plays(panel_session, samples):
    made = panel_session()
    for path in sorted([*samples.glob("presets/*/*"), *samples.glob("audio/formats/*")]):
        entry = made.library.reserve(path.name)
        entry.path.write_bytes(path.read_bytes())
        with collect_notices():
            if uploads.take(made, entry, uploads.UploadRequest(path.name)):
                answers = dict(pick=1, skip_unsupported=True)
                assert not uploads.take(made, entry, uploads.UploadRequest(path.name, **answers))
        if "audio" in path.parts[-3]:
            assert made.source.name == path.name
            assert np.isfinite(heard := play(made, 1000)).all()
            assert len(heard)
        else:
            assert made.chain.shown["name"]

"""The vocoder plays MIDI files. mido writes them, and is the independent measure of their times."""

import struct
import warnings
from pathlib import Path

import mido
import numpy as np
import pytest
from mido import Message, MetaMessage
from scipy import signal

import audiofx
from audiofx import Vocoder
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import AudiofxWarning
from audiofx.pipelines.base import start_at
from audiofx.vocoder.midi_file import read_messages
from midi_support import RATE, buzz, on, onset_s, pitch_hz, write_midi
from support import db

pytestmark = pytest.mark.usefixtures("in_folder")
NOTE = b"\x00\x90\x45\x64\x60\x45\x00"  # A4 for 96 ticks, ended with running status
END = b"\x00\xff\x2f\x00"


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def chunk(kind, body):
    return kind + struct.pack(">I", len(body)) + body


def smf(*tracks, form=0, division=96):
    header = chunk(b"MThd", struct.pack(">HHH", form, len(tracks), division))
    return header + b"".join(chunk(b"MTrk", track) for track in tracks)


def play(*tracks, seconds=2):
    return Vocoder(RATE, midi=write_midi("song.mid", *tracks)).process(buzz(seconds))


def level_db(out, start_s):
    return db(out[round(start_s * RATE) :][: RATE // 5].std())


@pytest.mark.parametrize("rate_hz", [48_000, 8000, 44_100, 192_000])
@pytest.mark.sampled(2)
def test_notes_start_on_time_for_any_split(rate_hz):
    tempos = [
        MetaMessage("set_tempo", tempo=t, time=at) for t, at in ((400_000, 0), (730_001, 700))
    ]
    notes = [each for key in (40, 57, 76) for each in (on(key, 397), on(key, 120, velocity=0))]
    path, voice = write_midi("song.mid", tempos, notes), buzz(2.5, rate_hz)
    vocoder = Vocoder(rate_hz, midi=path)
    whole = vocoder.process(voice)
    now_s, errors_s = 0, []
    for message in mido.MidiFile(path):
        now_s += message.time
        if message.type == "note_on" and message.velocity:
            errors_s += [onset_s(whole, now_s, rate_hz, share) - now_s for share in (1e-3, 0.01)]
    assert len(errors_s) == 6
    assert np.abs(errors_s).max() < 0.002
    vocoder.reset()
    cuts = np.cumsum(np.random.default_rng(0).integers(0, rate_hz // 100, 400))
    assert np.array_equal(np.concatenate([*map(vocoder.process, np.split(voice, cuts))]), whole)


def test_one_that_joins_late_plays_what_is_due():
    vocoder = Vocoder(
        RATE, midi=write_midi("a.mid", [on(45), on(45, 9600, 0), on(52), on(52, 960, 0)])
    )
    start_at(vocoder, 10 * RATE + 999)
    assert pitch_hz(vocoder.process(buzz(0.6)), 0.2) == pytest.approx(164.81, rel=1e-3)


def test_velocity_sets_the_level():
    out = play([on(45, 0, 127), on(45, 960, 0), on(45, 0, 32), on(45, 960, 0)])
    assert level_db(out, 1.7) - level_db(out, 0.7) == pytest.approx(db(32 / 127), abs=0.5)


def test_the_pedal_holds_the_notes_of_its_own_channel():
    down, up = (
        Message("control_change", control=64, value=v, time=t) for v, t in ((99, 0), (0, 720))
    )
    other = [on(52, channel=1), on(52, 96, 0, channel=1)]
    out = play([down, on(45), Message("note_off", note=45, time=240), up], other)
    assert pitch_hz(out, 0.6) == pytest.approx(110, rel=1e-3)
    assert level_db(out, 0.75) > -35
    assert level_db(out, 1.25) < -120


@pytest.mark.parametrize(("semitones", "controls"), [(2, []), (12, [(101, 0), (100, 0), (6, 12)])])
def test_the_wheel_bends_its_own_channel_over_its_range(semitones, controls):
    ranged = [Message("control_change", control=number, value=value) for number, value in controls]
    wheel = Message("pitchwheel", pitch=-4096, time=480)
    out = play(
        [*ranged, on(57), wheel, on(57, 480, 0), on(57, channel=1), on(57, 960, 0, channel=1)]
    )
    found = [pitch_hz(out, start_s) for start_s in (0.15, 0.65, 1.5)]
    assert found == pytest.approx([220, 220 * 2 ** (-semitones / 24), 220], rel=1e-3)


def test_a_chord_has_each_note():
    out = play([on(57), on(61), on(64), on(57, 1900, 0)])
    freq_hz, power = signal.welch(out, RATE, nperseg=RATE)
    assert freq_hz[signal.find_peaks(power[:400], power[:400].max() / 1000)[0]].tolist() == [
        220,
        277,
        330,
    ]


def test_a_repeat_that_starts_before_the_note_before_ends_is_not_cut():
    out = play([on(45), on(45, 480), on(45, 0, 0), on(45, 480, 0)])
    assert level_db(out, 0.75) > -35
    assert level_db(out, 1.25) < -120


def test_a_note_that_is_left_on_ends_with_the_file_unless_it_starts_there():
    out = play([on(45), MetaMessage("end_of_track", time=960)])
    assert level_db(out, 0.75) > -35
    assert level_db(out, 1.25) < -120
    assert level_db(play([on(45, 480)]), 1.75) > -35


def test_the_reader_agrees_with_mido_on_random_files():
    rng = np.random.default_rng(0)

    def message():
        time, (first, second) = int(rng.integers(1, 20_000)), map(int, rng.integers(0, 128, 2))
        return [
            on(first, time, second, channel=first % 2),
            Message("program_change", program=first, time=time),
            Message("aftertouch", value=first, time=time),
            Message("pitchwheel", pitch=first * second - 8192, time=time),
            Message("sysex", data=[first] * second * 2, time=time),
            MetaMessage("set_tempo", tempo=200_000 + first * 9999, time=time),
            MetaMessage("lyrics", text="é" * first, time=time),
        ][rng.integers(7)]

    path = write_midi("random.mid", *([message() for _ in range(200)] for _ in range(4)))
    times_s = np.cumsum([each.time for each in mido.MidiFile(path)])
    pairs = zip(times_s, mido.MidiFile(path), strict=True)
    wanted = [(time_s, *[*each.bytes(), 0][:3]) for time_s, each in pairs if each.bytes()[0] < 0xF0]
    found = [
        (m.time_s, m.kind + m.channel, m.first, m.second)
        for m in read_messages(path.read_bytes())[0]
    ]
    assert np.array(found) == pytest.approx(np.array(wanted), rel=1e-9)


@pytest.mark.parametrize(
    ("data", "end_s"),
    [
        (smf(NOTE + END), 0.5),
        (smf(NOTE), 0.5),
        (smf(NOTE + END + b"\0\0") + b"\x1a" * 100, 0.5),
        (smf(b"\x00\xff\x59\x02\x0c\xff" + NOTE + END), 0.5),
        (smf(b"\x00\xf7\x02\xf3\x01" + NOTE + END), 0.5),
        (smf(NOTE[:4] + b"\x00\xff\x01\x01\x81" + NOTE[4:] + END), 0.5),
        (smf(NOTE + END)[:14] + chunk(b"XFIH", b"abc") + smf(NOTE + END)[14:], 0.5),
        (b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + smf(NOTE + END), 0.5),
        (smf(NOTE + END + b"\0")[:-1], 0.5),
        (smf(NOTE + END)[:-1], 0.5),
        (smf(NOTE[:4] + b"\x00\xf8\x00\xf2\x01\x02" + NOTE[4:] + END), 0.5),
        (smf(NOTE + END, form=2), 0.5),
        (smf(b"\x00\xff\x51\x03\x01\x00\x00" + NOTE + END, division=0xE728), 96 / 25 / 40),
        (smf(NOTE + END, division=0xE304), 96 / 4 * 1001 / 30_000),
    ],
    ids=[
        "plain",
        "no-end",
        "padded",
        "wrong-key",
        "escape",
        "meta-amid",
        "alien",
        "riff",
        "overstated",
        "last-byte-lost",
        "clock",
        "format-2",
        "smpte-25",
        "smpte-29.97",
    ],
)
def test_files_as_programs_save_them(data, end_s):
    found = np.array(read_messages(data)[0])
    assert found == pytest.approx(np.array([(0, 0x90, 0, 69, 100), (end_s, 0x90, 0, 69, 0)]))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"RIFF....WAVE" * 300_000, "is not a MIDI file"),
        (smf(NOTE + END)[:10], "is cut short"),
        (smf(NOTE + END)[:-6], "is cut short"),
        (smf(NOTE, NOTE, form=1)[:-15], "1 of its 2 tracks"),
        (smf(b"\x00\x45\x64" + END), "damaged in track 1"),
        (smf(NOTE, NOTE, form=2), "format 2"),
        (smf(NOTE, division=0), "unit of time"),
        (smf(END), "has no notes"),
        (smf(NOTE.replace(b"\x90", b"\x99")), "only drums"),
        (smf(NOTE * 300_000), "limit of 2 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_sentence(data, words):
    Path("bad.mid").write_bytes(data)
    with pytest.raises(InputError, match=f"^bad.mid .*{words}.*; export"):
        Vocoder(RATE, midi="bad.mid")


def test_damage_anywhere_is_played_or_refused():
    rng, whole, played = np.random.default_rng(0), smf(b"\0\xff\x51\3\7\0\0" + NOTE * 5 + END), 0
    for _ in range(100):
        data = bytearray(whole)
        data[rng.integers(len(data))] = rng.integers(256)
        Path("a.mid").write_bytes(data)
        with warnings.catch_warnings(action="ignore"):
            try:
                assert np.isfinite(audiofx.vocode(buzz(0.1), RATE, midi="a.mid", bands=4)).all()
                played += 1
            except InputError:
                pass
    assert 10 < played < 90


def test_what_is_not_heard_is_told():
    unused = [Message("control_change", control=7), Message("program_change"), on(36, channel=9)]
    path = write_midi("a.mid", [*unused, *map(on, range(40, 58)), on(127), on(60, 4800)])
    with pytest.warns(AudiofxWarning) as caught:
        audiofx.vocode(buzz(0.5, 8000), 8000, midi=path)
    text = " ".join(str(each.message) for each in caught)
    assert "1 drum note on channel 10; controller 7; program changes." in text
    assert "over 16 notes at once, so 4 notes had to end early" in text
    assert "The voice ends at 0.5 s, before 1 of the 20 notes" in text
    assert "1 note above 3200 Hz" in text
    with pytest.warns(AudiofxWarning, match=r"ends at 0.5 s, so the voice's last 1.5 s"):
        audiofx.vocode(buzz(2), RATE, midi=write_midi("b.mid", [on(45), on(45, 480, 0)]))


def test_a_file_is_the_only_source_of_notes():
    vocoder = Vocoder(RATE, midi=write_midi("a.mid", [on(45), on(45, 480, 0)]))
    with pytest.raises(SettingError, match="takes no other notes"):
        vocoder.note_on("C3")
    with pytest.raises(SettingError, match="built-in carrier"):
        vocoder.process(np.zeros(9), np.zeros(9))

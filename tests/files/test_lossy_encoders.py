"""What makes lossy output quick must leave it as it was: its length, its peak, one encoding."""

import numpy as np
import pytest
import soundfile
from mutagen.mp3 import MP3

from audiofx import equalize_file
from audiofx.common.notices import collect_notices
from audiofx.files import writer
from audiofx.files.codecs.base import Encoding
from audiofx.rendering import spool
from audiofx.rendering.render import write_audio
from media import read_audio
from support import noise


@pytest.mark.parametrize("rate_hz", [22_050, 44_100])
@pytest.mark.parametrize("frames", [47, 575, 1152, 1153, 1198, 1199, 3457, 4000])
def test_an_mp3_has_its_length_however_its_last_frame_is_filled(tmp_path, rate_hz, frames):
    samples = 0.1 * np.sin(0.2 * np.arange(frames) + 1e-5 * np.arange(frames) ** 2)
    write_audio(tmp_path / "a.mp3", samples, rate_hz)
    np.testing.assert_allclose(read_audio(tmp_path / "a.mp3")[0][:, 0], samples, atol=0.05)
    assert soundfile.info(tmp_path / "a.mp3").frames == frames


@pytest.mark.parametrize(("asked", "mode"), [(128_000, "CBR"), (150_000, "ABR")])
def test_an_mp3_keeps_to_a_bit_rate(tmp_path, asked, mode):
    encode(tmp_path / "a.mp3", Encoding("MP3", "MPEG_LAYER_III", 44_100, 2, 6, bit_rate=asked))
    assert MP3(tmp_path / "a.mp3").info.bitrate == pytest.approx(
        asked, rel=0.01 if mode == "CBR" else 0.15
    )


def encode(path, encoding, frames=100_000):
    samples = noise(frames, 2, 0.02)
    samples[-3000:-2000] = np.sign(samples[-3000:-2000])
    with open(path, "w+b", 0) as file:
        encoder = writer.open_encoder(file, encoding)
        for block in np.array_split(samples, 20):
            encoder.write(block)
        encoder.finish()
        encoder.close()
    return encoder.decoded_peak


@pytest.mark.parametrize(
    ("container", "subtype", "frames"),
    [("MP3", "MPEG_LAYER_III", 50_000), ("M4A", "AAC", 50_000), ("OGG", "VORBIS", 600_000)],
)
def test_the_peak_found_while_encoding_is_that_of_the_file(tmp_path, container, subtype, frames):
    peak = encode(tmp_path / "a", Encoding(container, subtype, 44_100, 2, 6), frames)
    assert peak > 1.05
    assert peak == pytest.approx(abs(read_audio(tmp_path / "a")[0]).max(), rel=1e-4)


@pytest.mark.parametrize("room", [spool.MOST_BYTES, 300_000])
def test_a_late_peak_is_found_before_anything_is_encoded(tmp_path, monkeypatch, room):
    monkeypatch.setattr(spool, "MOST_BYTES", room)
    samples = noise(200_000, 1, 0.01)
    samples[190_000:190_480, 0] = 0.9 * np.sin(np.arange(480) * np.pi / 48)
    soundfile.write(tmp_path / "in.wav", samples, 48_000)
    opened, open_encoder = [], writer.open_encoder
    monkeypatch.setattr(writer, "open_encoder", lambda *a: opened.append(a) or open_encoder(*a))
    with collect_notices():
        done = equalize_file(tmp_path / "in.wav", tmp_path / "out.mp3", preamp_db=6)
    assert len(opened) == 1
    assert done.lowered_db == pytest.approx(6 + 20 * np.log10(0.9) + 1, abs=0.02)
    expected = samples * 10 ** ((6 - done.lowered_db) / 20)
    np.testing.assert_allclose(read_audio(tmp_path / "out.mp3")[0], expected, atol=0.05)

"""Makes and inspects audio files with other programs than ours."""

import json
import struct
import subprocess
import sys

import numpy as np
import soundfile

from audiofx.common.notices import collect_notices
from audiofx.files.reader import open_audio
from audiofx.plugin import KernelPipeline
from audiofx.rendering.render import OutputOptions, render_file
from support import need, noise


def scale(source, sink, gain):
    for t in range(len(source)):
        for c in range(source.shape[1]):
            sink[t, c] = gain * source[t, c]


class Gain(KernelPipeline):
    def __init__(self, rate_hz, channels, gain=1.0):
        super().__init__(scale, rate_hz, channels, gain=float(gain))


def copy(source, target, gain=1.0, **options):
    make = lambda rate_hz, channels: Gain(rate_hz, channels, gain)  # noqa: E731
    return render_file(source, target, make, OutputOptions(**options))


def wav(path, frames=4800, channels=2, subtype="PCM_16", rate_hz=48_000, level=0.1, **options):
    """Write seeded noise with soundfile, in the format that the name asks for."""
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, noise(frames, channels, level), rate_hz, subtype, **options)
    return path


def samples_of(path):
    return soundfile.read(path, always_2d=True)[0]


def ffmpeg(*arguments):
    command = [need("ffmpeg"), "-nostdin", "-v", "error", "-y", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, timeout=120).stdout


def decoded(path, channels):
    return np.frombuffer(ffmpeg("-i", path, "-f", "f64le", "-")).reshape(-1, channels)


def probe(path):
    shown = "-show_format", "-show_streams", "-show_chapters"
    command = [need("ffprobe"), "-v", "error", "-of", "json", *shown, path]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def chunk(name, data, order="<"):
    return name + struct.pack(f"{order}I", len(data)) + data + bytes(len(data) % 2)


def chunks_of(path):
    """The chunks of a WAV or AIFF file, whose stated size must be right."""
    data, found, position = path.read_bytes(), {}, 12
    order = ">" if data.startswith(b"FORM") else "<"
    assert struct.unpack_from(f"{order}I", data, 4)[0] == len(data) - 8
    while position < len(data):
        name, size = struct.unpack_from(f"{order}4sI", data, position)
        found[name] = data[position + 8 : position + 8 + size]
        position += 8 + size + size % 2
    return found


def with_chunks(path, *chunks):
    """Append chunks to a WAV or AIFF file."""
    data = path.read_bytes() + b"".join(chunks)
    order = ">" if data.startswith(b"FORM") else "<"
    path.write_bytes(data[:4] + struct.pack(f"{order}I", len(data) - 8) + data[8:])
    return path


def read_audio(path):
    """Return all of a file as (frames, channels), and its rate in hertz."""
    with open_audio(path) as audio:
        return audio.read(sys.maxsize), audio.rate_hz


def tags_of(path):
    """All tags that ffprobe shows, by their names in lower case."""
    found = probe(path)
    places = [s for s in found["streams"] if s["codec_type"] == "audio"] + [found["format"]]
    return {key.lower(): text for place in places for key, text in place.get("tags", {}).items()}


def options_for(tags):
    return [word for pair in tags.items() for word in ("-metadata", "=".join(pair))]


def copy_noting(source, target, **options):
    with collect_notices() as said:
        copy(source, target, 0.5, **options)
    return " ".join(said)

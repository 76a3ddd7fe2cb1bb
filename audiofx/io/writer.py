"""The one writer: float64 blocks into any format, in a file that appears whole or not at all."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import loss, notice
from audiofx.common.output import check_output, replacing
from audiofx.io import formats, speakers
from audiofx.io.codecs.base import Encoder, Encoding
from audiofx.io.codecs.wav_encoder import WavEncoder
from audiofx.io.metadata import transfer
from audiofx.io.metadata.model import Metadata
from audiofx.io.options import DEFAULT_QUALITY, OutputOptions
from audiofx.io.pcm import Quantizer
from audiofx.io.reader import AudioReader


def name_of_output(target: str) -> str:
    """Return what messages call an output."""
    return "standard output" if target == "-" else target


def check_target(target: str, options: OutputOptions) -> None:
    """Refuse an output that cannot be written, before any work is done."""
    if target == "-" and (sys.stdout is None or sys.stdout.isatty()):
        raise SettingError("Audio is not for a terminal; pipe it to a program, or name a file.")
    if not os.path.isdir(target):
        formats.container_for(target, options.subtype)
    if not formats.is_stream(target):
        check_output(target, options.force)
    elif formats.BY_EXTENSION.get(formats.extension_of(target), formats.WAV) != formats.WAV:
        raise SettingError(f"{target} is a pipe, which can carry only WAV; give it another name.")


def plan(
    target: str, rate_hz: float, channels: int, source_subtype: str | None, options: OutputOptions
) -> Encoding:
    """Choose how to store this audio, and say where the format forces a change."""
    name = name_of_output(target)
    container = formats.container_for(target, options.subtype)
    formats.check_channels(container, channels, name)
    subtype = options.subtype or formats.choose_subtype(container, source_subtype, name)
    stored_hz = formats.choose_rate(container, subtype, round(rate_hz), name)
    if options.quality is not None and subtype not in formats.LOSSY:
        notice(f"--quality has no effect on {container.title} in {subtype}, which is lossless.")
    quality = options.quality if isinstance(options.quality, float | int) else DEFAULT_QUALITY
    return Encoding(container.name, subtype, stored_hz, channels, quality)


def plan_from(audio: AudioReader, target: str, channels: int, options: OutputOptions) -> Encoding:
    """Choose how to store what is made of `audio`."""
    encoding = plan(target, audio.rate_hz, channels, audio.subtype, options)
    same_kind = formats.extension_of(audio.name) == formats.extension_of(target)
    if same_kind and not options.subtype and audio.subtype and encoding.subtype in formats.LOSSY:
        loss(f"{audio.name} is lossless, but {target} is lossy; write FLAC to lose nothing.")
    return encoding


def open_encoder(file: BinaryIO, encoding: Encoding) -> Encoder:
    if encoding.container in ("WAV", "RF64", "W64"):
        return WavEncoder(file, encoding)
    if encoding.container == "M4A":
        from audiofx.io.codecs.ffmpeg import M4aEncoder

        return M4aEncoder(file, encoding)
    from audiofx.io.codecs.sndfile import SndfileEncoder

    return SndfileEncoder(file, encoding)


def feeder(encoder: Encoder, subtype: str) -> Callable[[Floats], None]:
    """Return the function that rounds a block as the subtype needs, and encodes it."""
    if subtype not in formats.BITS:
        return encoder.write
    quantize = Quantizer(formats.BITS[subtype])
    return lambda block: encoder.write(quantize(block))


@contextmanager
def writing(
    target: str,
    encoding: Encoding,
    metadata: Metadata,
    force: bool,
    check: Callable[[Path], None],
    hold: bool = False,
) -> Iterator[Callable[[Floats], None]]:
    """Yield a function that writes a block. The file takes its name if no error is raised.

    `check` is shown the file just before that, unless it is a pipe. By then every loss is told.
    `hold` is as for `replacing`.
    """
    piped = formats.is_stream(target)
    encoding = transfer.in_header(metadata, encoding, piped)
    lost = list(transfer.left_out(metadata, encoding, piped))
    if piped:
        with _open_stream(target) as file:
            encoder: Encoder = WavEncoder(file, encoding, _can_rewrite(file))
            yield feeder(encoder, encoding.subtype)
            encoder.finish()
        _name_lost(lost, target)
    else:
        with replacing(target, force, hold) as temporary, open(temporary, "r+b", 0) as file:
            with closing(open_encoder(file, encoding)) as encoder:
                yield feeder(encoder, encoding.subtype)
                encoder.finish()
            _name_lost(lost + transfer.attach(temporary, metadata, encoding), target)
            check(temporary)
    implied = speakers.implied_mask(encoding.subtype, encoding.channels) or 0
    if encoding.subtype in formats.LOSSY and implied & ~(metadata.mask or 0) & speakers.SUBWOOFER:
        notice(f"Channel 4 of {target} is coded as a subwoofer's, and may lose all but its bass.")


def _name_lost(lost: list[str], target: str) -> None:
    if lost:
        holder = "A pipe" if formats.is_stream(target) else formats.container_for(target).title
        loss(
            f"{holder} cannot hold all that the input has, so {name_of_output(target)} lacks "
            f"its {', '.join(dict.fromkeys(lost))}."
        )


@contextmanager
def _open_stream(target: str) -> Iterator[BinaryIO]:
    try:
        with open(
            sys.stdout.fileno() if target == "-" else target, "wb", 0, closefd=target != "-"
        ) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise AudiofxError(f"Cannot write {name_of_output(target)}: {error.strerror}.") from None


def _can_rewrite(file: BinaryIO) -> bool:
    """Whether the shell has put a file of its own there, whose header can get the length."""
    if sys.platform == "win32" or not file.seekable() or file.tell():
        return False
    import fcntl

    return not fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND

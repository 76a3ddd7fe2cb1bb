"""The audio file writer: encodes float64 blocks to any format, leaving no partial file."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import loss, notice
from audiofx.common.output import check_output, replacing_or_holding
from audiofx.common.standard_streams import stdout_diverted
from audiofx.files import formats, speakers
from audiofx.files.codecs.base import Encoder, Encoding
from audiofx.files.codecs.file_slices import is_pipe, size_of
from audiofx.files.codecs.wav_encoder import WavEncoder
from audiofx.files.metadata import transfer
from audiofx.files.metadata.model import Metadata
from audiofx.files.options import BEST_QUALITY, DEFAULT_QUALITY, SAME_QUALITY, OutputOptions
from audiofx.files.pcm import Quantizer
from audiofx.files.reader import AudioReader

_GROWTH = 2.5  # the usual quality makes most music less than twice as large
_TELLING_BYTES = 8000  # a smaller file is mostly headers


def name_of_output(target: str) -> str:
    """Return what messages call an output."""
    return "standard output" if target == "-" else target


def check_target(target: str, options: OutputOptions) -> None:
    """Refuse an output that cannot be written, before any work is done."""
    if target in ("-", "/dev/stdout") and (sys.stdout is None or sys.stdout.isatty()):
        raise SettingError("Audio is not for a terminal; pipe it to a program, or name a file.")
    if not os.path.isdir(target):
        formats.container_for(target, options.subtype)
    if not formats.is_stream(target):
        check_output(target, options.force)
    elif formats.BY_EXTENSION.get(formats.extension_of(target), formats.WAV) != formats.WAV:
        raise SettingError(f"{target} is a pipe, which can carry only WAV; give it another name.")


def plan(
    target: str,
    rate_hz: float,
    channels: int,
    source_subtype: str | None,
    options: OutputOptions,
    codec: str | None = None,
) -> Encoding:
    """Choose how to store this audio, in `codec` if possible, and say what the format changes."""
    name = name_of_output(target)
    container = formats.container_for(target, options.subtype)
    offered = formats.keeping_codec(container, codec, source_subtype) if codec else container
    subtype = options.subtype or formats.choose_subtype(offered, source_subtype, name)
    formats.check_channels(container, subtype, channels, name)
    if subtype == "OPUS":
        container = formats.BY_EXTENSION["opus"]
    stored_hz = formats.choose_rate(container, subtype, round(rate_hz), name)
    if options.rate_hz not in (None, stored_hz):
        raise SettingError(
            f"{container.title} has no rate of {options.rate_hz} Hz; give "
            f"{named('rate_hz', stored_hz)}, or write another format."
        )
    if subtype == "PCM_S8" and container.name == "FLAC" and _is_odd_for_flac(stored_hz):
        subtype = "PCM_16"  # FFmpeg, which writes those rates, has no fewer bits
    quality = options.quality if isinstance(options.quality, float) else None
    if quality is not None and subtype not in formats.LOSSY:
        notice(f"{named('quality')} has no effect on {name}, whose {subtype} samples are lossless.")
    quality = DEFAULT_QUALITY if quality is None else quality
    return Encoding(container.name, subtype, stored_hz, channels, quality)


def plan_from(audio: AudioReader, target: str, channels: int, options: OutputOptions) -> Encoding:
    """Choose how to store what is made of `audio`. The same extension keeps the codec."""
    by_name = formats.BY_EXTENSION.get(formats.extension_of(audio.name))
    alike = by_name is formats.container_for(target) and not formats.is_stream(target)
    codec = audio.decoder.codec if alike else None
    encoding = plan(
        target, options.rate_hz or audio.rate_hz, channels, audio.subtype, options, codec
    )
    if alike and (not options.subtype or _is_in_place(audio, target)):
        _compare_coding(audio, encoding, target, asked=bool(options.subtype))
    if encoding.subtype not in formats.LOSSY:
        return encoding
    if options.quality == SAME_QUALITY:
        return _at_same_bit_rate(audio, encoding, target)
    if alike and options.quality is None and audio.seekable and not audio.subtype:
        return replace(encoding, source_bytes=size_of(audio.file))
    return encoding


def _is_in_place(audio: AudioReader, target: str) -> bool:
    return os.path.exists(target) and os.path.samestat(
        os.stat(target), os.fstat(audio.file.fileno())
    )


def _compare_coding(audio: AudioReader, encoding: Encoding, target: str, asked: bool) -> None:
    old, new = audio.decoder.codec, formats.codec_of(encoding.subtype, encoding.container)
    if audio.subtype and encoding.subtype in formats.LOSSY:
        loss(f"{audio.name} is lossless, but {target} is lossy; write FLAC to lose nothing.")
    elif old != new:
        unharmed = not audio.subtype and encoding.subtype not in formats.LOSSY
        cause = "" if asked else ", which audiofx cannot write in this format"
        (notice if unharmed else loss)(
            f"{audio.name} is coded as {old.upper()}{cause}, and {target} as {new.upper()}."
        )
    elif asked and audio.subtype and not formats.holds(encoding.subtype, audio.subtype):
        loss(f"{audio.name} has {audio.subtype} samples, which {encoding.subtype} cannot hold.")


def _at_same_bit_rate(audio: AudioReader, encoding: Encoding, target: str) -> Encoding:
    if audio.subtype:
        notice(
            f"{audio.name} is lossless, so {named('quality', 'same')} gives {target} the best "
            "quality."
        )
        return replace(encoding, quality=BEST_QUALITY)
    nominal = audio.nominal_bit_rate() if encoding.subtype == "VORBIS" else None
    bit_rate = nominal or audio.bit_rate()
    if not bit_rate:
        notice(f"{audio.name} states no bit rate, so {target} has the usual quality.")
        return encoding
    return replace(encoding, bit_rate=bit_rate * encoding.channels / audio.channels)


def _is_odd_for_flac(rate_hz: int) -> bool:
    """Whether a FLAC frame header cannot state this rate, so that libsndfile cannot write it."""
    return rate_hz > 0xFFFF and bool(rate_hz % 10)


def open_encoder(file: BinaryIO, encoding: Encoding) -> Encoder:
    container = encoding.container
    if container in ("WAV", "RF64", "W64"):
        return WavEncoder(file, encoding)
    is_flac = formats.codec_of(encoding.subtype, container) == "flac"
    if container in ("M4A", "MP3") or (
        is_flac and (container == "OGG" or _is_odd_for_flac(encoding.rate_hz))
    ):
        from audiofx.files.codecs.ffmpeg_encoder import FfmpegEncoder

        return FfmpegEncoder(file, encoding)
    from audiofx.files.codecs.sndfile import SndfileEncoder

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
    check: Callable[[Path, float | None], None],
    hold: bool = False,
) -> Iterator[Callable[[Floats], None]]:
    """Yield a function that writes a block. The file takes its name if no error is raised.

    `check` is shown the file just before that, unless it is a pipe, with its decoded peak if the
    encoder knows it. By then every loss has been reported. `hold` is as for `replacing_or_holding`.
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
        with (
            replacing_or_holding(target, force, hold) as temporary,
            open(temporary, "r+b", 0) as file,
        ):
            with closing(open_encoder(file, encoding)) as encoder:
                yield feeder(encoder, encoding.subtype)
                encoder.finish()
            _name_lost(lost + transfer.attach(temporary, metadata, encoding), target)
            check(temporary, encoder.decoded_peak)
            _note_growth(temporary.stat().st_size, encoding.source_bytes, target)
    implied = speakers.implied_mask(encoding.subtype, encoding.channels) or 0
    if encoding.subtype in formats.LOSSY and implied & ~(metadata.mask or 0) & speakers.SUBWOOFER:
        notice(f"Channel 4 of {target} is coded as a subwoofer's, and may lose all but its bass.")


def _note_growth(size: int, source_bytes: int, target: str) -> None:
    if source_bytes >= _TELLING_BYTES and size > _GROWTH * source_bytes:
        notice(
            f"{target} is {size / source_bytes:.1f} times the size of its input; add "
            f"{named('quality', 'same')} to keep the bit rate."
        )


def _name_lost(lost: list[str], target: str) -> None:
    if lost:
        holder = "A pipe" if formats.is_stream(target) else formats.container_for(target).title
        loss(
            f"{holder} cannot hold all that the input has, so {name_of_output(target)} lacks "
            f"its {', '.join(dict.fromkeys(lost))}."
        )


@contextmanager
def _open_stream(target: str) -> Iterator[BinaryIO]:
    number = formats.descriptor_of(target)
    place = target if number is None else sys.stdout.fileno() if target == "-" else number
    piped = False
    try:
        with ExitStack() as stack:
            if place == 1:  # what an effect prints must not land in the audio
                place = stack.enter_context(stdout_diverted(lasting=False))
            file = stack.enter_context(open(place, "wb", 0, closefd=number is None))
            piped = is_pipe(file)
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        if piped and error.errno == errno.EINVAL:  # how Windows says that the reader has left
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        raise AudiofxError(f"Cannot write {name_of_output(target)}: {error.strerror}.") from None


def _can_rewrite(file: BinaryIO) -> bool:
    """Whether the shell has redirected the output to a file whose header can be updated."""
    if sys.platform == "win32" or is_pipe(file) or file.tell():
        return False
    import fcntl

    return not fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND

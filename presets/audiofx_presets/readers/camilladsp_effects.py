"""Converts CamillaDSP's Delay and Conv filters to the delay and convolver effects."""

import os
from pathlib import Path, PurePath

import numpy as np

from audiofx.plugin import InputError, Tone, check_range
from audiofx_presets.readers import impulse, shapes
from audiofx_presets.readers.keys import Keys
from audiofx_presets.readers.operations import EffectAction, Unsupported

_MILLISECONDS = {"s": 1000, "ms": 1, "us": 1e-3, "mm": 1 / 343}
_RAW = {  # by the names of all versions: the type, and its bytes in the file
    **dict.fromkeys(("FLOAT32LE", "F32_LE"), ("<f4", 4)),
    **dict.fromkeys(("FLOAT64LE", "F64_LE"), ("<f8", 8)),
    **dict.fromkeys(("S16LE", "S16_LE"), ("<i2", 2)),
    **dict.fromkeys(("S24LE3", "S24_3_LE"), ("<i3", 3)),
    **dict.fromkeys(("S24LE", "S24_4_RJ_LE"), ("<i3", 4)),
    **dict.fromkeys(("S32LE", "S32_LE", "S24_4_LJ_LE"), ("<i4", 4)),
}
_MAX_BYTES = 64_000_000


def delay(values: Keys, rate_hz: int | None) -> EffectAction | Tone:
    amount, whole = values.number("delay", None, 0), not values.flag("subsample")
    unit = values.text("delay_unit" if "delay_unit" in values else "unit", "ms")
    if unit not in (*_MILLISECONDS, "samples"):
        raise InputError(f"The unit is {unit!r:.20}; it must be ms, us, mm or samples.")
    if unit == "samples" and not rate_hz:
        given = {"frames": check_range("The delay", amount, 0, 1_000_000, "samples")}
    else:
        time_ms = amount * _MILLISECONDS.get(unit, 1000 / (rate_hz or 1))
        given = {"time_ms": check_range("The delay", time_ms, 0, 10_000, "ms")}
    return EffectAction({"effect": "delay", **given, "whole": whole or None}) if amount else Tone()


def convolution(
    values: Keys, rate_hz: int | None, channels: int | None
) -> EffectAction | Tone | Unsupported | None:
    file, kind = values.file, values.text("type")
    if kind in ("Dummy", "Values"):
        values.ignore("length")  # of zeros
        name = values.place.removeprefix("filters ").removesuffix(" parameters")
        taps = np.array(values.numbers("values")) if kind == "Values" else None
        return Tone() if taps is None else _convolver(values, name, taps, rate_hz)
    if kind not in ("Wav", "Raw", "File"):
        return None
    values.ignore("filename")
    name = str(values.values.get("filename", "")).replace("$channels$", str(channels or 2))
    name = name.replace("$samplerate$", str(rate_hz or shapes.USUAL_RATE_HZ))
    # CamillaDSP looks beside the configuration, and then in the working folder.
    path = file.find(name) or file.find(Path.cwd() / name)
    if not (path := path or impulse.locate(file, name, values.place)):
        return Unsupported(f"{file.missing(name)} for Conv {kind}", file, values.place)
    file.count("includes")
    if kind != "Wav":
        return _convolver(values, PurePath(path).stem, _raw(values, path), rate_hz)
    taps, own_hz = impulse.load(path)
    channel = int(values.number("channel", 0, 0, taps.shape[1] - 1))
    if rate_hz in (None, own_hz):
        only = channel + 1 if taps.shape[1] > 1 else None
        return EffectAction({"effect": "convolver", "file": path, "response_channel": only})
    file.notice(
        f"{path.name} says {own_hz} Hz, and is taken to be at {rate_hz} Hz, as in CamillaDSP.",
        values.place,
    )
    return _convolver(values, path.stem, taps[:, channel], rate_hz)


def _convolver(values: Keys, name: str, taps: impulse.Taps, rate_hz: int | None) -> EffectAction:
    if not rate_hz:
        rate_hz = int(shapes.USUAL_RATE_HZ)
        assumed = f"There is no samplerate, so these taps are taken to be at {rate_hz} Hz."
        values.file.notice(assumed, values.place)
    if len(taps) > impulse.MAX_SECONDS * rate_hz:
        raise InputError(f"The response is past the limit of {impulse.MAX_SECONDS} s; shorten it.")
    values.file.count("includes")
    path = impulse.attach_wav(values.file, name, impulse.checked(taps, name), rate_hz)
    return EffectAction({"effect": "convolver", "file": path})


def _raw(values: Keys, path: Path) -> impulse.Taps:
    form = values.text("format", "TEXT")
    start, count = (int(values.number(f"{key}_bytes_lines", 0, 0)) for key in ("skip", "read"))
    part = slice(start, start + count if count else None)
    if form not in (*_RAW, "TEXT"):
        raise InputError(f"The format {form!r:.20} is unknown; give TEXT, or one such as S32LE.")
    if os.path.getsize(path) > _MAX_BYTES or not os.access(path, os.R_OK):
        raise InputError(f"{path} is unreadable, or over {_MAX_BYTES:,} bytes; give another file.")
    data = path.read_bytes()
    if form == "TEXT":
        lines = data.removeprefix(b"\xef\xbb\xbf").splitlines()[part]
        try:
            return np.array([float(line) for line in lines if line.strip()])
        except ValueError:  # whose message would quote a file that may be anything
            raise InputError(
                f"{path} is not one number on each line; correct format or skip_bytes_lines."
            ) from None
    kind, size = _RAW[form]
    data = data[part]
    cells = np.frombuffer(data[: len(data) // size * size], np.uint8).reshape(-1, size)
    if kind[1] == "f":
        with np.errstate(invalid="ignore"):
            return cells.view(kind).ravel().astype(float)
    width = int(kind[2])
    return np.asarray(
        np.pad(cells[:, :width], ((0, 0), (4 - width, 0))).view("<i4").ravel() / 2**31
    )

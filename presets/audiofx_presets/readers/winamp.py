"""Reads Winamp's .eqf and .q1 files: a header, then records of a name, ten sliders and a preamp."""

from audiofx.plugin import Curve, InputError, Preset, PresetFile, Tone

_MAGIC = b"Winamp EQ library file"
_HEADER_BYTES, _NAME_BYTES, _RECORD_BYTES = 31, 257, 268
_BANDS_HZ = (60, 170, 310, 600, 1000, 3000, 6000, 12_000, 14_000, 16_000)


def recognizes(file: PresetFile) -> bool:
    return file.data.startswith(_MAGIC)


def read(file: PresetFile) -> list[Preset]:
    body = file.data[_HEADER_BYTES:]
    if len(body) % _RECORD_BYTES:
        raise InputError("This Winamp file is cut short or damaged; save it again.")
    file.count("presets", len(body) // _RECORD_BYTES)
    presets: list[Preset] = []
    for start in range(0, len(body), _RECORD_BYTES):
        record = body[start : start + _RECORD_BYTES]
        name = record[:_NAME_BYTES].partition(b"\0")[0].decode("cp1252", "replace").strip()
        with file.at(f"preset {len(presets) + 1}"):
            *gains_db, preamp_db = map(_gain_db, record[_NAME_BYTES:])
        curve = Curve(tuple(zip(_BANDS_HZ, gains_db, strict=True)), "smooth")
        name = "" if name == "Entry1" else name  # what Winamp calls the preset of every .eqf
        presets.append(Preset(name=name, common=Tone(preamp_db, curves=(curve,))))
    file.notice(
        "This import is approximate: Winamp stores no filter shapes, so its sliders become a "
        "smooth curve."
    )
    return presets


def _gain_db(byte: int) -> float:
    """0 is +12 dB and 63 is -12 dB. Both middle values are flat."""
    if byte > 63:
        raise InputError(f"A slider is at {byte}, beyond Winamp's 0 to 63; save the file again.")
    return round(12 * ((31 if byte < 32 else 32) - byte) / 31, 4)

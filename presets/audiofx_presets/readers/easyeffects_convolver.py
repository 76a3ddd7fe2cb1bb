"""Reads the convolver of an EasyEffects or PulseEffects preset, and finds its impulse response."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from audiofx.plugin import InputError, Tone, db_to_gain, gain_to_db
from audiofx_presets.readers import impulse
from audiofx_presets.readers.keys import Keys
from audiofx_presets.readers.operations import EffectAction

_OFF_DB, _SILENT_DB = -100, -200


def convolver(block: Keys) -> list[Tone | EffectAction] | str:
    """Return the convolver's actions, or else the reason that its response cannot be loaded."""
    names = [str(block.values.get("kernel-path") or "")]
    if stem := block.values.get("kernel-name"):
        names = [f"{stem}.irs", f"{stem}.sofa"]
    block.ignore("kernel-name", "kernel-path", "sofa")
    if not names[0]:
        return "The convolver names no impulse response"
    found = (block.file.find(place) for name in names for place in _places(name))
    if not (path := next(filter(None, found), None)):
        return block.file.missing(names[0])
    if path.suffix.lower() == ".sofa":
        return f"{path.name} is a SOFA file of head-related responses, which audiofx cannot read"
    block.file.count("includes")
    try:
        taps, rate_hz = impulse.load(path)
    except InputError as error:
        return str(error).rpartition(";")[0]
    return _effect(block, path, taps, rate_hz) if taps.any() else f"{path.name} is silent"


def _places(name: str) -> Iterator[str]:
    """Yield paths to try: beside the preset, then in each version's folders, and Flatpak's."""
    yield name
    base = re.split(r"[\\/]", name)[-1]
    homes = [
        os.environ.get("XDG_DATA_HOME") or "~/.local/share",
        os.environ.get("XDG_CONFIG_HOME") or "~/.config",
    ]
    homes += [f"~/.var/app/com.github.wwmm.easyeffects/{each}" for each in ("data", "config")]
    yield from (f"{folder}/{base}" for folder in (".", "irs", "../irs"))
    yield from (f"{home}/easyeffects/irs/{base}" for home in homes)
    for home in homes[1], "~/.var/app/com.github.wwmm.pulseeffects/config":
        yield f"{home}/PulseEffects/irs/{base}"


def _effect(block: Keys, path: Path, taps: impulse.Taps, rate_hz: int) -> list[Tone | EffectAction]:
    """EasyEffects resamples the response first, and then applies width, autogain and the mix."""
    width = block.number("ir-width", 100, 0, 200) / 100
    wet, dry = _level(block, "wet", 0), _level(block, "dry", _OFF_DB)
    gain_db = sum(block.number(f"{end}-gain", 0, -120, 120) for end in ("input", "output"))
    is_true_stereo = taps.shape[1] == 4
    if width != 1:
        # Each direct path gains a share of the other; each cross path loses a share of the other.
        signs = np.array([1, -1, -1, 1]) if is_true_stereo else 1
        taps = taps + (1 - width) / (1 + width) * signs * taps[:, ::-1]
        path = impulse.attach_wav(block.file, path.stem, taps, rate_hz)
    settings: dict[str, object] = {"effect": "convolver", "file": path}
    if block.flag("autogain", True):
        settings["normalize"] = True
        wet *= 1 if "autogain" in block else _older_autogain(taps)
    else:
        settings["gain_at_hz"] = rate_hz
    if not wet + dry:
        return [Tone(_SILENT_DB)]
    gain_db += gain_to_db(wet + dry)
    if not dry:
        return [EffectAction(settings | {"gain_db": gain_db or None}, mixes=is_true_stereo)]
    return [
        Tone(gain_db),
        EffectAction(settings | {"wet": wet / (wet + dry)}, mixes=is_true_stereo),
    ]


def _level(block: Keys, key: str, default_db: float) -> float:
    level_db = block.number(key, default_db, -200, 60)
    return db_to_gain(level_db) if level_db > _OFF_DB else 0.0


def _older_autogain(taps: impulse.Taps) -> float:
    """Return the further gain of the versions that took the sides' mean energy to 1.

    Those that have a switch for autogain go by the louder side, as `normalize` does.
    """
    energies = (taps**2).sum(axis=0)
    if not energies.any():
        return 1.0
    return math.sqrt(energies.max() / max(energies.mean(), (taps**2).max()))

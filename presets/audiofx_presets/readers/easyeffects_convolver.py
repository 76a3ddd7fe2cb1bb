"""The convolver of EasyEffects and PulseEffects, whose response is a file among their own."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from audiofx.plugin import InputError
from audiofx_presets.readers import impulse
from audiofx_presets.readers.ledger import Keys
from audiofx_presets.readers.steps import Process

_OFF_DB = -100


def convolver(block: Keys) -> Process | str:
    """Return the effect, or why its response cannot be had, in a sentence without its full stop."""
    name = str(block.values.get("kernel-name") or "")
    name = f"{name}.irs" if name else str(block.values.get("kernel-path") or "")
    block.dismiss("kernel-name", "kernel-path", "sofa")
    if not name:
        return "The convolver names no impulse response"
    if not (path := next(filter(None, map(block.file.find, _places(name))), None)):
        return block.file.missing(name)
    block.file.count("includes")
    try:
        taps, rate_hz = impulse.load(path)
    except InputError as error:
        return str(error).rpartition(";")[0]
    return _effect(block, path, taps, rate_hz) if taps.any() else f"{path.name} is silent"


def _places(name: str) -> Iterator[str]:
    """Beside the preset, as in a download; then in the folders of each version, and Flatpak's."""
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


def _effect(block: Keys, path: Path, taps: impulse.Taps, rate_hz: int) -> Process:
    width = block.number("ir-width", 100, 0, 200) / 100
    wet_db, dry_db = block.number("wet", 0, -200, 60), block.number("dry", _OFF_DB, -200, 60)
    gain_db = sum(block.number(f"{end}-gain", 0, -120, 120) for end in ("input", "output"))
    # Width shares each ear's response with the other's: L and R, or LL and RR, and LR and RL.
    shaped = taps + (1 - width) / (1 + width) * taps[:, ::-1]
    wet = _autogain(block, shaped) * 10 ** (wet_db / 20) * (wet_db > _OFF_DB)
    if width == 1 and dry_db <= _OFF_DB < wet_db:
        gain_db += 20 * np.log10(wet)
    else:
        shaped *= wet
        direct = [0, 3] if taps.shape[1] == 4 else slice(None)
        shaped[0, direct] += 10 ** (dry_db / 20) * (dry_db > _OFF_DB)
        path = impulse.attached(block.file, path.stem, shaped, rate_hz)
    settings = {"effect": "convolver", "file": path, "gain_db": float(gain_db) or None}
    return Process(settings, mixes=taps.shape[1] == 4)


def _autogain(block: Keys, taps: impulse.Taps) -> float:
    """It takes the louder side's energy to 1. Before it could be switched off, their mean."""
    energies = (taps**2).sum(axis=0)
    if "autogain" not in block:
        return float(1 / max(np.sqrt(energies.mean()), abs(taps).max(), 1e-9))
    return float(1 / max(np.sqrt(energies.max()), 1e-9)) if block.flag("autogain") else 1.0

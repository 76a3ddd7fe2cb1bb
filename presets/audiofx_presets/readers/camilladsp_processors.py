"""Converts CamillaDSP's Compressor and NoiseGate processors to the compressor and gate effects.

CamillaDSP follows the sum of the monitored channels. So that sum is mixed into one more channel,
which is the effect's sidechain, and is dropped afterwards.
"""

import math
from typing import Any

import numpy as np

from audiofx_presets.readers.keys import Keys
from audiofx_presets.readers.operations import ALL, EffectAction, Operation, step_in_range

KINDS = ("Compressor", "NoiseGate")
_MAX_CHANNELS = 63


def processor(entry: Keys) -> list[Operation]:
    kind, values = entry.text("type"), entry.keys("parameters")
    entry.ignore("description")
    count = int(values.number("channels", None, 1, _MAX_CHANNELS))
    monitored, processed = (_indices(values, key, count) for key in ("monitor", "process"))
    effect, *clipping = _compressor(values) if kind == "Compressor" else [_gate(values)]
    channels = [str(index + 1) for index in processed]
    if len(monitored) == 1 and monitored == processed:
        steps = [effect | {"channels": channels}]
    else:
        summed = np.vstack([np.eye(count), np.bincount(monitored, minlength=count)])
        steps = [
            {"effect": "mix", "matrix": summed.tolist(), "in_channels": count},
            effect | {"channels": channels, "sidechain_channels": [str(count + 1)]},
            {"effect": "mix", "matrix": np.eye(count, count + 1).tolist()},
        ]
    steps += [step | {"channels": channels} for step in clipping]
    entry.file.notice(
        f"This import is approximate: the {kind} runs as the built-in {effect['effect']}, which "
        "follows peaks.",
        entry.place,
    )
    return [Operation(ALL, EffectAction(step, mixes=True)) for step in steps]


def _indices(values: Keys, role: str, count: int) -> list[int]:
    indices = values.numbers(f"{role}_channels") or range(count)
    if any(index not in range(count) for index in indices):
        limits = f"{role}_channels are numbered from 0 to {count - 1}; correct them."
        raise values.file.error(limits, values.place)
    return sorted({int(index) for index in indices})


def _detector(values: Keys) -> dict[str, float]:
    """CamillaDSP smooths the level of each sample in decibels.

    That settles further below the peaks the slower the attack is, compared with the release.
    """
    attack_s, release_s = (values.number(key, None, 1e-9) for key in ("attack", "release"))
    crest_db = float(np.interp(math.log10(attack_s / release_s), (-3, 0), (3.5, 14)))
    return dict(
        threshold_db=values.number("threshold") + crest_db,
        attack_ms=1000 * attack_s,
        release_ms=1000 * release_s,
    )


def _compressor(values: Keys) -> list[dict[str, Any]]:
    ratio, makeup_db = values.number("factor", None, 1), values.number("makeup_gain", 0)
    steps = [
        step_in_range(
            "compressor", **_detector(values), ratio=ratio, knee_db=0, makeup_db=makeup_db
        )
    ]
    values.ignore("soft_clip")
    if "clip_limit" in values:
        steps.append(step_in_range("limiter", ceiling_db=values.number("clip_limit")))
    return steps


def _gate(values: Keys) -> dict[str, Any]:
    """It switches at once, when its level has fallen; so the release becomes a hold."""
    detector = _detector(values)
    return step_in_range(
        "gate",
        threshold_db=detector["threshold_db"],
        range_db=values.number("attenuation", None, 0),
        ratio=math.inf,
        hold_ms=detector["release_ms"] / 2,
        release_ms=5,
        hysteresis_db=0,
        lookahead_ms=0,
    )

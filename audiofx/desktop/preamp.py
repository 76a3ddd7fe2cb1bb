"""Sums a chain's preamp attenuation: how much louder the desktop would play if audiofx died."""

from collections.abc import Sequence

import numpy as np

from audiofx.common.notices import quietly
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step

_SWITCHED_OFF_DB = 60


def attenuation_db(effects: Sequence[Step], channels: int) -> float:
    """Return how far the equalizers' preamps and fixed gains together turn the sound down, or 0.

    Of channels that differ, the most attenuated one counts, unless it is switched off.
    """
    cuts_db = np.zeros(channels)
    for step in effects:
        if step.effect == "eq" and not step.bypass:
            preset = step.get("preset") or Preset()
            if step.get("preamp_db") is not None:
                preset = preset.with_preamp(step["preamp_db"])
            with quietly():
                cuts_db -= [tone.preamp_db for tone in preset.tones(channels)]
        elif step.effect == "gain" and not step.bypass and isinstance(step.get("gain_db"), float):
            cuts_db -= step["gain_db"]
    audible_db = cuts_db[cuts_db < _SWITCHED_OFF_DB]
    return max(float(audible_db.max() if len(audible_db) else cuts_db.min()), 0.0)

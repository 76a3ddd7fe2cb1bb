"""What the built-in effects of this package have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

from audiofx.common.naming import keys_of
from audiofx.host.presets import load_preset
from audiofx.host.registry import installed
from audiofx.presets.model import Preset
from audiofx.presets.setting import Setting

Steps = Sequence[Mapping[str, Any]]

PRESET = Setting("preset", None, "A name or a file; the other settings adjust it", kind="preset")


def opened_preset(given: Mapping[str, Any]) -> Preset | None:
    """Check an effect's topology, and load its preset if it names one."""
    if "topology" in given:
        installed().topology(given["topology"])
    preset = given.get("preset")
    with keys_of(""):  # the options for reading a file are not the effect's
        return preset if preset is None or isinstance(preset, Preset) else load_preset(preset)


def with_gain_stage(effect: str, given: Mapping[str, Any], key: str) -> Steps:
    """Return a linear effect at 0 dB, and then a `gain` effect that follows the ramp of `key`."""
    return [{"effect": effect, **given, key: 0}, {"effect": "audiofx:gain", "gain_db": given[key]}]

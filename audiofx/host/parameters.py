"""All the settings that an effect takes: its own, and those that the host adds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from audiofx.common.errors import SettingError, unknown
from audiofx.host.effect import Effect, auxiliary_input_of, speaking_of
from audiofx.host.settings import Setting, Settings
from audiofx.presets.audio_arrays import as_file
from audiofx.presets.steps import Step, instance_of

WET = Setting("wet", 1, "The share of processed sound; the rest is the input", 0, 1)
CHANNELS = Setting("channels", None, "Only these, such as 'L R' or 3; by default all", kind="texts")

_BYPASS = Setting("off", False, "")


def host_settings(effect: Effect, given: Mapping[str, Any]) -> dict[str, Setting]:
    """Return the settings that the host acts on. An effect that declares one itself keeps it."""
    own = {each.name for each in effect.settings_for(given)}
    offered = [
        WET if effect.default_wet == 1 else replace(WET, default=effect.default_wet),
        CHANNELS,
    ]
    if (auxiliary := auxiliary_input_of(effect)) and auxiliary.setting not in own:
        key = auxiliary.setting
        offered += [
            Setting(
                key, None, "An audio file that controls it, in place of the input", kind="file"
            ),
            Setting(
                f"{key}_channels",
                None,
                "Or these channels of the input, which pass unprocessed",
                kind="texts",
            ),
        ]
    return {each.name: each for each in offered if each.name not in own}


def all_settings(effect: Effect, given: Mapping[str, Any] | None = None) -> dict[str, Setting]:
    """Return the effect's own settings, and then the host's."""
    given = given or {}
    with speaking_of(effect):
        own = {each.name: each for each in effect.settings_for(given)}
        return own | host_settings(effect, given)


def checked_step(effect: Effect, step: Step) -> Step:
    """Return a step with each value in its declared form, or refuse it."""
    declared = all_settings(effect, step)
    values: dict[str, Any] = {"effect": step.effect if instance_of(step) else effect.name}
    with speaking_of(effect):
        for key, value in step.settings.items():
            if key not in declared:
                raise SettingError(unknown("setting", str(key)[:40], declared))
            values[key] = declared[key].check(value)
        for each in declared.values():
            if each.required and each.name not in values:
                raise SettingError(
                    f"{each.name} is missing; add {each.name}={str(each.kind).upper()}."
                )
        try:
            return Step(values | {"bypass": _BYPASS.check(step.get("bypass", False))})
        except SettingError:
            raise SettingError("bypass must be true or false.") from None


def with_defaults(effect: Effect, step: Step, rate_hz: float) -> Settings:
    """Return the effect's own settings of a checked step, as `build` gets them at this rate."""
    given = {key: as_file(value, rate_hz) for key, value in step.items()}
    return Settings(effect.settings_for(step), given)

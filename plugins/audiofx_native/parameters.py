"""A plugin's controls as an effect's settings and meters."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from audiofx.plugin import Meter, Setting, SettingError, check_range, db_to_gain, parse_decibels
from audiofx_native.description import Control

_HOST_KEYS = ("effect", "bypass", "wet", "channels", "sidechain", "sidechain_channels", "settings")
_LOWEST_RATE_HZ, _HIGHEST_RATE_HZ = 8_000, 384_000
_LARGEST = 3e38  # that a float32 holds


@dataclass(frozen=True, kw_only=True)
class NativeSetting(Setting):
    """A choice or a switch also takes the plugin's own number, and a gain factor takes `-6dB`.

    values: the number of each of `choices`.
    """

    values: tuple[float, ...] = ()

    def check(self, value: Any) -> Any:
        word = value.strip().casefold() if isinstance(value, str) else ""
        if self.kind in ("choice", "switch") and word not in map(str.casefold, self.choices):
            with suppress(TypeError, ValueError, OverflowError):
                if self.kind == "choice":
                    return self.choices[self.values.index(float(value))]
                return bool((0, 1).index(float(value)))
        if self.unit == "G" and word.endswith("db") and "@" not in word:
            value = float(db_to_gain(min(parse_decibels(word), 1000)))
        return super().check(value)


def keys_of(controls: Iterable[Control]) -> dict[str, Control]:
    """Return the controls by their keys, in their order."""
    found: dict[str, Control] = {}
    for control in controls:
        name = unicodedata.normalize("NFKD", control.name).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^a-z0-9_]+", "_", name.lower()).strip("_") or str(control.id)
        if stem in _HOST_KEYS or stem[0].isdigit():
            stem = f"plugin_{stem}"
        key, count = stem, 1
        while key in found:
            count += 1
            key = f"{stem}_{count}"
        found[key] = control
    return found


def setting_of(key: str, control: Control) -> Setting:
    """Where a range follows the sample rate, this has the widest, and `value_of` checks again."""
    low, high = _widest_range(control)
    default: Any = min(max(control.default, low), high)
    help, more = control.label or key, dict[str, Any](kind=control.kind)
    if control.kind == "switch":
        default = default > 0
    elif control.kind == "choice":
        default = min(control.choices, key=lambda label: abs(control.choices[label] - default))
        more |= dict(choices=tuple(control.choices), values=tuple(control.choices.values()))
        low, high = -math.inf, math.inf
    elif control.kind == "integer" and low <= round(default) <= high:
        default = round(default)
    else:
        more = dict(kind="number", scale="log" if control.logarithmic and low > 0 else "linear")
    if control.per_rate:
        help += f", from {control.low:g} to {control.high:g} times the sample rate"
        if control.default_per_rate:
            default, help = None, f"{help}; by default {control.default:g} times"
    if control.kind == "switch":
        low, high = -math.inf, math.inf
    return NativeSetting(key, default, help, low, high, control.unit, label=control.label, **more)


def meter_of(key: str, control: Control) -> Meter:
    low, high = _widest_range(control)
    low = low if math.isfinite(low) else min(0, high - 1)
    return Meter(key, control.label, low, high if low < high < math.inf else low + 1, control.unit)


def value_of(setting: Setting, control: Control, value: Any, rate_hz: float) -> float | None:
    """Return a checked setting as a number, or None if it has the plugin's default."""
    if value is None or (value == setting.default and not control.per_rate):
        return None
    if control.kind == "choice":
        return control.choices[value]
    if control.per_rate and value != setting.default:
        low, high = (float(f"{each:.7g}") for each in control.range_at(rate_hz))
        return check_range(f"At {rate_hz:g} Hz, {setting.name}", value, low, high, control.unit)
    if abs(value) > _LARGEST and control.conversion != "text":
        raise SettingError(f"{setting.name} is {value:g}, which is more than a plugin can take.")
    return None if control.per_rate else float(value)


def _widest_range(control: Control) -> tuple[float, float]:
    ends = [*control.range_at(_LOWEST_RATE_HZ), *control.range_at(_HIGHEST_RATE_HZ)]
    return min(ends), max(ends)

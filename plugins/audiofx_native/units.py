"""The real units of a parameter that runs from 0 to 1, read from the text that its plugin shows."""

import math
import re
from collections.abc import Callable
from typing import Protocol

from audiofx.plugin import SettingError
from audiofx_native.description import Control, labelled

MAX_CHOICES = 128

_QUANTITY = re.compile(r"([-+]?(?:inf|\d+\.?\d*(?:e[-+]?\d+)?|\.\d+))\s*(\D*|:\s*1)", re.IGNORECASE)
_MULTIPLES = {"kHz": ("Hz", 1000), "k": ("", 1000)}
_TRIED_SHARES = (0.25, 0.5, 0.75)
_TOLERANCE = 0.02  # of the range, since the text is rounded


class Texts(Protocol):
    def text_of(self, id: int, native: float) -> str: ...

    def value_of(self, id: int, text: str) -> float | None: ...


def _quantity(text: str) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))):
        return math.nan, ""
    unit, factor = _MULTIPLES.get(found[2], (found[2], 1))
    return float(found[1]) * factor, "" if ":" in unit else unit


def _from_text(plugin: Texts, control: Control, value: float) -> float | None:
    """Return what the plugin makes of a number, with or without its unit."""
    native = plugin.value_of(control.id, f"{value:.9g}")
    if native is None and control.unit:
        native = plugin.value_of(control.id, f"{value:.9g} {control.unit}")
    return None if native is None or math.isnan(native) else min(max(native, 0.0), 1.0)


def converted(plugin: Texts, control: Control, value: float) -> float:
    if value in (control.low, control.high):  # whose text may be rounded, or -inf
        return float(value == control.high)
    if (native := _from_text(plugin, control, value)) is None:
        raise SettingError(f"It does not take {value:g} for {control.label}; try another value.")
    return native


def adopt_shown_units(plugin: Texts, control: Control) -> None:
    """Give a control the range that is shown, if the plugin reads its own numbers back."""
    shares = (0.0, 1.0, control.default, *_TRIED_SHARES)
    values, units = zip(*(_quantity(plugin.text_of(control.id, x)) for x in shares), strict=True)
    low, high, default, *between = values
    is_sound = low < high < math.inf and low <= default <= high and len(set(units[1:])) == 1
    if not is_sound or (low, high) == (0, 1):
        return
    shown = Control(control.id, "", "", unit=units[1] or control.unit)
    for share, value in zip(_TRIED_SHARES, between, strict=True):
        native = _from_text(plugin, shown, value)
        if native is None or abs(native - share) > _TOLERANCE:
            return
    if low == -math.inf and shown.unit != "dB":
        return
    control.conversion, control.native_default, control.unit = "text", control.default, shown.unit
    control.low, control.high, control.default = low, high, default
    control.logarithmic = low > 0 and between[1] < (low + high) / 3


def adopt_labels(control: Control, label_of: Callable[[float], str]) -> None:
    """Make a control of whole numbers a choice if its steps have names, or else a switch."""
    control.kind = "integer"
    if (control.low, control.high) == (0, 1):
        control.kind = "switch"
    if not control.high - control.low <= MAX_CHOICES:
        return
    steps = range(math.ceil(control.low), math.floor(control.high) + 1)
    points = [(float(step), label_of(step)) for step in steps]
    labels = {label.casefold() for _, label in points}
    is_numbered = all(_quantity(label)[0] == step for step, label in points)
    is_switch = labels in ({"off", "on"}, {"false", "true"}, {"no", "yes"})
    if len(labels) == len(points) > 1 and not (is_numbered or is_switch):
        control.kind, control.choices = "choice", labelled(points)


def unit_shown(text: str, value: float) -> str:
    """Return the unit in a plugin's text for a value, unless the text has another number."""
    shown, unit = _quantity(text)
    return unit if math.isclose(shown, value, rel_tol=_TOLERANCE, abs_tol=1e-3) else ""

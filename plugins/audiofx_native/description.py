"""What is known of a plugin without loading it. The scanner finds it out, and it is cached."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
from msgspec import Struct


class Entry(Struct, frozen=True):
    """One plugin of a file or a bundle. `own_id` is what its format calls it."""

    identifier: str
    own_id: str
    title: str
    is_effect: bool


class Control(Struct):
    """A parameter or a meter, in the units that users see.

    id: its port's index, or its parameter's number.
    choices: the value of each label.
    per_rate: the bounds are fractions of the sample rate; `default_per_rate`: so is the default.
    conversion: how a value becomes what the plugin takes, if it is not the same: divided by the
        number of "steps", by VST3's "plain" conversion, or through its "text".
    native_default: the default after that conversion.
    """

    id: int
    name: str
    label: str
    low: float = -math.inf
    high: float = math.inf
    default: float = 0.0
    unit: str = ""
    kind: Literal["number", "integer", "switch", "choice"] = "number"
    choices: dict[str, float] = {}
    logarithmic: bool = False
    per_rate: bool = False
    default_per_rate: bool = False
    conversion: Literal["", "steps", "plain", "text"] = ""
    native_default: float = 0.0

    def default_at(self, rate_hz: float) -> float:
        low, high = self.range_at(rate_hz)
        default = self.default * rate_hz if self.default_per_rate else self.default
        return min(max(default, low), high)  # some declare one outside their range

    def range_at(self, rate_hz: float) -> tuple[float, float]:
        scale = rate_hz if self.per_rate else 1
        return self.low * scale, self.high * scale


class Description(Struct):
    """A plugin's ports. Those of audio are indexes in LADSPA and LV2, and else only counted.

    latency_port: for LADSPA and LV2, the control output that `reports_latency`.
    other_ports: LV2's ports that are not used, as (index, kind, bytes).
    """

    format: str
    path: str
    entry: Entry
    inputs: list[int] = []
    sidechains: list[int] = []
    outputs: list[int] = []
    controls: list[Control] = []
    meters: list[Control] = []
    reports_latency: bool = False
    latency_port: int | None = None
    other_ports: list[tuple[int, str, int]] = []

    def count_buses(self, inputs: list[int], outputs: list[int]) -> None:
        """Take the channels of each bus. The first is the main one."""
        self.inputs, self.outputs = list(range(sum(inputs[:1]))), list(range(sum(outputs[:1])))
        self.sidechains = list(range(len(self.inputs), sum(inputs)))


def identifier_of(name: str) -> str:
    """`-e` ends an effect's name at white space, and takes none with an equals sign."""
    return "_".join(name.replace("=", " ").split())


def shortest(value: float) -> float:
    """Return a float32 as its author wrote it: 0.1, and not 0.10000000149."""
    with np.errstate(over="ignore"):
        return float(str(np.float32(value)))


def labelled(points: Iterable[tuple[float, str]]) -> dict[str, float]:
    """Return a control's `choices`. Labels are typed in any case, so they must differ by more."""
    choices: dict[str, float] = {}
    for value, label in points:
        is_taken = label.casefold() in map(str.casefold, choices)
        choices[f"{label} ({value:g})".strip() if is_taken or not label else label] = value
    return choices

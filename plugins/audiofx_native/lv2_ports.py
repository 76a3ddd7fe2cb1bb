"""What the Turtle files say of an LV2 plugin. None of the plugin's code runs here."""

import ctypes
import math
from collections.abc import Iterator

import numpy as np

from audiofx.plugin import AudiofxError
from audiofx_native import lilv
from audiofx_native.description import (
    Control,
    Description,
    Entry,
    identifier_of,
    labelled,
    shortest,
)
from audiofx_native.lilv import CORE, EXTENSIONS

_UNITS = "http://lv2plug.in/ns/extensions/units#"
_SYMBOLS = dict(
    db="dB", hz="Hz", khz="kHz", mhz="MHz", pc="%", bpm="BPM", semitone12TET="semitones", coef="",
    cent="cents", oct="octaves", frame="frames", degree="degrees", midiNote="",
)  # fmt: skip


def entries(path: str) -> Iterator[Entry]:
    bundle = lilv.bundle_at(path)
    for uri, plugin in bundle.plugins.items():
        audio = [each for each in _ports(bundle, plugin) if each.is_a(CORE + "AudioPort")]
        classes = lilv.call(
            "plugin_get_value",
            plugin,
            bundle.node("http://www.w3.org/1999/02/22-rdf-syntax-ns#type"),
        )
        is_instrument = CORE + "InstrumentPlugin" in map(lilv.text, lilv.items("nodes", classes))
        is_effect = len({each.is_input for each in audio}) == 2 and not is_instrument
        title = lilv.text(lilv.call("plugin_get_name", plugin))
        yield Entry(identifier_of(uri), uri, title, is_effect)


def describe(description: Description) -> None:
    bundle = lilv.bundle_at(description.path)
    plugin = bundle.plugin(description.entry.own_id)
    ports = list(_ports(bundle, plugin))
    ranges = np.zeros((3, len(ports)), np.float32)
    lilv.call("plugin_get_port_ranges_float", plugin, *(row.ctypes.data for row in ranges))
    for port in ports:
        if port.is_a(CORE + "AudioPort"):
            inputs = description.sidechains if port.is_sidechain() else description.inputs
            (inputs if port.is_input else description.outputs).append(port.index)
        elif not port.is_a(CORE + "ControlPort"):
            description.other_ports.append(port.as_other())
        elif port.reports_latency() and not description.reports_latency:
            description.reports_latency, description.latency_port = True, port.index
        else:
            control = port.as_control(*map(shortest, ranges[:, port.index]))
            (description.controls if port.is_input else description.meters).append(control)


class _Port:
    def __init__(self, bundle: lilv.Bundle, plugin: int, index: int) -> None:
        self._bundle, self.index = bundle, index
        self._port = plugin, lilv.call("plugin_get_port_by_index", plugin, index)

    @property
    def is_input(self) -> bool:
        return self.is_a(CORE + "InputPort")

    def is_a(self, uri: str) -> bool:
        return lilv.holds("port_is_a", *self._port, self._bundle.node(uri))

    def _has(self, uri: str) -> bool:
        return lilv.holds("port_has_property", *self._port, self._bundle.node(uri))

    def _value(self, uri: str) -> int | None:
        return lilv.call("port_get", *self._port, self._bundle.node(uri)) or None

    def _text(self, field: str) -> str:
        return lilv.text(lilv.call(f"port_get_{field}", *self._port))

    def is_sidechain(self) -> bool:
        group = self._value(EXTENSIONS + "port-groups#group")
        of_another = self._bundle.value(group, EXTENSIONS + "port-groups#sideChainOf")
        return bool(of_another) or self._has(CORE + "isSideChain")

    def reports_latency(self) -> bool:
        is_designated = lilv.text(self._value(CORE + "designation")) == CORE + "latency"
        return not self.is_input and (is_designated or self._has(CORE + "reportsLatency"))

    def as_other(self) -> tuple[int, str, int]:
        if self.is_a(EXTENSIONS + "atom#AtomPort"):
            size = lilv.text(self._value(EXTENSIONS + "resize-port#minimumSize"))
            return self.index, "events in" if self.is_input else "events out", int(size or 0)
        if self.is_a(CORE + "CVPort"):
            return self.index, "voltage", 0
        if self._has(CORE + "connectionOptional"):
            return self.index, "unconnected", 0
        raise AudiofxError(f"its port {self._text('symbol')} is of a kind that audiofx lacks")

    def as_control(self, low: float, high: float, default: float) -> Control:
        """What the plugin does not declare is NaN."""
        control = Control(self.index, self._text("symbol"), self._text("name"), unit=self._unit())
        control.low = -math.inf if math.isnan(low) else low
        control.high = math.inf if math.isnan(high) else high
        control.default = 0.0 if math.isnan(default) else default
        control.logarithmic = self._has(EXTENSIONS + "port-props#logarithmic")
        control.per_rate = self._has(CORE + "sampleRate")
        control.default_per_rate = control.per_rate and control.default <= control.high
        if self._has(CORE + "toggled"):
            control.kind, control.low, control.high = "switch", 0.0, 1.0
            control.default = float(control.default > 0)
        elif self._has(CORE + "enumeration") and (choices := self._choices()):
            control.kind, control.choices = "choice", choices
        elif self._has(CORE + "integer") and not control.per_rate:
            control.kind = "integer"
        return control

    def _unit(self) -> str:
        unit = self._value(_UNITS + "unit")
        if (uri := lilv.text(unit)).startswith(_UNITS):
            name = uri.removeprefix(_UNITS)
            return _SYMBOLS.get(name, name)
        return lilv.text(self._bundle.value(unit, _UNITS + "symbol"))

    def _choices(self) -> dict[str, float]:
        points = []
        for each in lilv.items("scale_points", lilv.call("port_get_scale_points", *self._port)):
            node = lilv.call("scale_point_get_value", each)
            value = shortest(lilv.call("node_as_float", node, result=ctypes.c_float))
            points.append((value, lilv.text(lilv.call("scale_point_get_label", each))))
        return labelled(sorted(points))


def _ports(bundle: lilv.Bundle, plugin: int) -> Iterator[_Port]:
    for index in range(lilv.call("plugin_get_num_ports", plugin, result=ctypes.c_uint32)):
        yield _Port(bundle, plugin, index)

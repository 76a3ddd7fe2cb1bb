"""LADSPA 1.1, after ladspa.h."""

import ctypes
import itertools
import math
import re
from collections.abc import Iterator
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_float, c_int, c_ulong
from typing import Any

from audiofx.plugin import AudiofxError
from audiofx_native.description import Control, Description, Entry, identifier_of, shortest
from audiofx_native.foreign import Pointer, address_of, load_library, text_of
from audiofx_native.instance import Instance

_INPUT, _AUDIO = 0x1, 0x8
_BOUNDED_BELOW, _BOUNDED_ABOVE, _TOGGLED, _PER_RATE, _LOGARITHMIC, _INTEGER = 1, 2, 4, 8, 16, 32
_DEFAULT_MASK = 0x3C0
_DEFAULT_SHARES = {0x40: 0.0, 0x80: 0.25, 0xC0: 0.5, 0x100: 0.75, 0x140: 1.0}  # of the range
_DEFAULT_VALUES = {0x200: 0.0, 0x240: 1.0, 0x280: 100.0, 0x2C0: 440.0}

# The format has neither units nor sidechains, so they are read from the ports' names.
_UNIT = re.compile(r"[(\[](dB|Hz|ms|s|G|%)[)\]]$")
_SIDECHAIN = re.compile(r"side.?chain", re.IGNORECASE)


class _Hint(ctypes.Structure):
    _fields_ = (("bits", c_int), ("low", c_float), ("high", c_float))


class _Descriptor(ctypes.Structure):
    _fields_ = (
        ("unique_id", c_ulong),
        ("label", c_char_p),
        ("properties", c_int),
        ("name", c_char_p),
        ("maker", c_char_p),
        ("copyright", c_char_p),
        ("port_count", c_ulong),
        ("port_kinds", POINTER(c_int)),
        ("port_names", POINTER(c_char_p)),
        ("port_hints", POINTER(_Hint)),
        ("implementation_data", Pointer),
        ("instantiate", CFUNCTYPE(Pointer, Pointer, c_ulong)),
        ("connect_port", CFUNCTYPE(None, Pointer, c_ulong, Pointer)),
        ("activate", CFUNCTYPE(None, Pointer)),
        ("run", Pointer),
        ("run_adding", Pointer),
        ("set_run_adding_gain", Pointer),
        ("deactivate", CFUNCTYPE(None, Pointer)),
        ("cleanup", CFUNCTYPE(None, Pointer)),
    )


class Ladspa(Instance):
    @staticmethod
    def entries(path: str) -> Iterator[Entry]:
        for each in _descriptors(path):
            kinds = {kind & (_INPUT | _AUDIO) for kind in each.port_kinds[: each.port_count]}
            label, is_effect = text_of(each.label), {_AUDIO, _AUDIO | _INPUT} <= kinds
            yield Entry(identifier_of(label), label, text_of(each.name), is_effect)

    @staticmethod
    def describe(description: Description) -> None:
        plugin = _descriptor_of(description)
        for index in range(plugin.port_count):
            kind, name = plugin.port_kinds[index], text_of(plugin.port_names[index])
            if kind & _AUDIO and not kind & _INPUT:
                description.outputs.append(index)
            elif kind & _AUDIO:
                is_sidechain = _SIDECHAIN.search(name)
                (description.sidechains if is_sidechain else description.inputs).append(index)
            elif kind & _INPUT:
                description.controls.append(_control(index, name, plugin.port_hints[index]))
            elif name.lower().strip("_") == "latency" and not description.reports_latency:
                description.reports_latency, description.latency_port = True, index
            else:
                description.meters.append(_control(index, name, plugin.port_hints[index]))

    def _create(self) -> None:
        plugin = self._plugin = _descriptor_of(self.description)
        self._handle = plugin.instantiate(ctypes.addressof(plugin), round(self.rate_hz))
        if not self._handle:
            raise AudiofxError(f"it refused to start at {self.rate_hz:g} Hz")
        if plugin.cleanup:
            self.cleanup.callback(plugin.cleanup, self._handle)
        for index, address in self.port_addresses().items():
            plugin.connect_port(self._handle, index, address)
        self.call["run"], self.call["handle"] = address_of(plugin.run), self._handle

    def _activate(self) -> None:
        if self._plugin.activate:
            self._plugin.activate(self._handle)
        if self._plugin.deactivate:
            self.cleanup.callback(self._plugin.deactivate, self._handle)


def _descriptors(path: str) -> Iterator[Any]:
    if get := getattr(load_library(path), "ladspa_descriptor", None):
        get.restype, get.argtypes = POINTER(_Descriptor), [c_ulong]
        yield from (each[0] for each in itertools.takewhile(bool, map(get, range(10_000))))


def _descriptor_of(description: Description) -> Any:
    for each in _descriptors(description.path):
        if text_of(each.label) == description.entry.own_id:
            return each
    raise AudiofxError("its file no longer holds it")


def _control(index: int, name: str, hint: Any) -> Control:
    unit = _UNIT.search(name)
    control = Control(index, name, name, unit=unit[1] if unit else "")
    control.low = shortest(hint.low) if hint.bits & _BOUNDED_BELOW else -math.inf
    control.high = shortest(hint.high) if hint.bits & _BOUNDED_ABOVE else math.inf
    control.logarithmic = bool(hint.bits & _LOGARITHMIC)
    control.per_rate = bool(hint.bits & _PER_RATE)
    code = hint.bits & _DEFAULT_MASK
    control.default = _DEFAULT_VALUES.get(code, 0.0)
    if (share := _DEFAULT_SHARES.get(code)) is not None:
        if control.logarithmic and hint.low > 0 and hint.high > 0:
            control.default = shortest(hint.low ** (1 - share) * hint.high**share)
        else:
            control.default = shortest(hint.low * (1 - share) + hint.high * share)
        control.default_per_rate = control.per_rate
    if hint.bits & _TOGGLED:
        control.kind, control.low, control.high = "switch", 0.0, 1.0
        control.default = float(control.default > 0)
    elif hint.bits & _INTEGER and not control.per_rate:
        control.kind, control.default = "integer", float(round(control.default))
    return control

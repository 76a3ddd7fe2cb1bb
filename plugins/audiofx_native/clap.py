"""CLAP 1, after its headers. A struct of functions is used as a table of words."""

import ctypes
import itertools
import os
import struct
from collections.abc import Iterator
from contextlib import closing
from ctypes import CFUNCTYPE, c_bool, c_char_p, c_double, c_uint32
from functools import cache, partial
from typing import Any

import numpy as np

from audiofx.plugin import AudiofxError, c_function
from audiofx_native import units
from audiofx_native.description import Control, Description, Entry, identifier_of, shortest
from audiofx_native.folders import binary_of
from audiofx_native.foreign import (
    Pointer,
    address_of,
    function,
    load_library,
    returning,
    returning_item,
    returning_word,
    text_of,
    word_at,
)
from audiofx_native.instance import BLOCK_FRAMES, CHANGE_COUNT, FIRST_CHANGE, Buffers, Instance

# Places in clap_plugin_entry, clap_plugin_factory, clap_plugin_descriptor and clap_plugin.
_ENTRY_INIT, _GET_FACTORY = 2, 4
_PLUGIN_COUNT, _GET_DESCRIPTOR, _CREATE_PLUGIN = range(3)
_ID, _NAME, _FEATURES = 2, 3, 10
_INIT, _DESTROY, _ACTIVATE, _DEACTIVATE, _START, _STOP, _RESET, _PROCESS = range(2, 10)
_GET_EXTENSION, _ON_MAIN_THREAD = 10, 11
# Places in clap_plugin_params. The first two are the same in clap_plugin_audio_ports.
_COUNT, _GET_INFO, _GET_VALUE, _VALUE_TO_TEXT, _TEXT_TO_VALUE, _FLUSH = range(6)

_STEPPED, _HIDDEN, _READ_ONLY = 1, 4, 8
_PARAM_VALUE_EVENT, _PROCESS_ERROR = 5, 0

_HOST = struct.Struct("3I9P")
_PORT_INFO = struct.Struct("I256sIIPI0P")  # id, name, flags, channels, type, pair
_PARAM_INFO = struct.Struct("IIP256s1024s3d")  # id, flags, cookie, name, module, range, default
_EVENT = struct.Struct("IIHHIIPihhhd")  # header, id, cookie, four wildcards, value
_AUDIO_BUFFER = struct.Struct("PPIIQ")  # data32, data64, channels, latency, constant mask
_PROCESS_DATA = struct.Struct("qIPPPIIPP")
_HOST_DATA_AT, _FRAMES_AT = 16, 8

_REQUEST_CALLBACK = f"""
define void @callback(ptr %host) {{
  %flag = getelementptr i8, ptr %host, i32 {_HOST_DATA_AT}
  store atomic i8 1, ptr %flag release, align 1
  ret void
}}"""


@cache
def _ignoring() -> Any:
    return (Pointer * 3)(*[returning(0)] * 3)


def _host_extension(host: int, name: bytes) -> int | None:
    """They are optional, but some plugins crash without them."""
    is_offered = name in (b"clap.latency", b"clap.params", b"clap.tail")
    return address_of(_ignoring()) if is_offered else None


_HOST_EXTENSION = CFUNCTYPE(Pointer, Pointer, c_char_p)(_host_extension)


def _method(table: int, index: int, result: Any, *arguments: Any) -> Any:
    return function(word_at(table, index), result, *arguments)


@cache
def _factory(path: str) -> int:
    try:
        entry = ctypes.addressof(ctypes.c_char.in_dll(load_library(binary_of(path)), "clap_entry"))
    except ValueError:
        raise AudiofxError("it is no CLAP plugin") from None
    if c_uint32.from_address(entry).value < 1:
        raise AudiofxError("it was built for a draft of CLAP")
    if not _method(entry, _ENTRY_INIT, c_bool, c_char_p)(os.fsencode(path)):
        raise AudiofxError("it refused to load")
    if not (factory := _method(entry, _GET_FACTORY, Pointer, c_char_p)(b"clap.plugin-factory")):
        raise AudiofxError("it holds no plugin")
    return int(factory)


class Clap(Instance):
    @staticmethod
    def entries(path: str) -> Iterator[Entry]:
        factory = _factory(path)
        for index in range(_method(factory, _PLUGIN_COUNT, c_uint32, Pointer)(factory)):
            about = _method(factory, _GET_DESCRIPTOR, Pointer, Pointer, c_uint32)(factory, index)
            if not about:
                continue
            own_id, title = (text_of(c_char_p(word_at(about, i)).value) for i in (_ID, _NAME))
            features = set()
            if words := word_at(about, _FEATURES):
                addresses = map(partial(word_at, words), itertools.count())
                features = set(map(ctypes.string_at, itertools.takewhile(bool, addresses)))
            is_effect = b"audio-effect" in features or not features & {
                b"instrument",
                b"note-effect",
            }
            yield Entry(identifier_of(own_id), own_id, title, is_effect)

    @staticmethod
    def describe(description: Description) -> None:
        bare = Description(description.format, description.path, description.entry)
        with closing(Clap(bare, 48_000, Buffers(bare, 1), 0)) as plugin:
            description.count_buses(plugin._buses(True), plugin._buses(False))
            description.reports_latency = bool(plugin._extension(b"clap.latency"))
            for id, flags, _, name, _, *limits in plugin._parameters():
                if not flags & _HIDDEN:
                    low, high, default = map(shortest, limits)
                    control = Control(id, text_of(name), text_of(name), low, high, default)
                    if flags & _READ_ONLY:
                        description.meters.append(control)
                    else:
                        description.controls.append(
                            plugin._in_real_units(control, flags, limits[2])
                        )

    def _in_real_units(self, control: Control, flags: int, default: float) -> Control:
        if flags & _STEPPED:
            units.adopt_labels(control, partial(self.text_of, control.id))
        elif (control.low, control.high) == (0, 1):
            units.adopt_shown_units(self, control)
        else:
            control.unit = units.unit_shown(self.text_of(control.id, default), default)
        return control

    def _create(self) -> None:
        factory, name = _factory(self.description.path), self.kept_bytes(b"audiofx\0")
        ignore = returning(0)
        requests = address_of(_HOST_EXTENSION), ignore, ignore, c_function(_REQUEST_CALLBACK)
        host = self.kept_bytes(_HOST.pack(1, 2, 0, 0, name, name, name, name, *requests))
        self._wants_callback = ctypes.c_char.from_address(host + _HOST_DATA_AT)
        create = _method(factory, _CREATE_PLUGIN, Pointer, Pointer, Pointer, c_char_p)
        self._plugin = create(factory, host, self.description.entry.own_id.encode())
        if self._plugin:
            self.cleanup.callback(self._tell, _DESTROY)
        if not (self._plugin and self._tell(_INIT)):
            raise AudiofxError("it refused to start")
        self._params = self._extension(b"clap.params")
        cookies = {id: cookie for id, _, cookie, *_ in self._parameters()}
        for event, each in zip(self.events, self.controls, strict=True):
            header = _EVENT.size, 0, 0, _PARAM_VALUE_EVENT, 0
            _EVENT.pack_into(event, 0, *header, each.id, cookies.get(each.id, 0), -1, -1, -1, -1, 0)
        self.changes[:CHANGE_COUNT] = 0, returning_word(CHANGE_COUNT), returning_item(FIRST_CHANGE)

    def _tell(self, index: int) -> bool:
        return bool(_method(self._plugin, index, c_bool, Pointer)(self._plugin))

    def _extension(self, name: bytes) -> int:
        get = _method(self._plugin, _GET_EXTENSION, Pointer, Pointer, c_char_p)
        return get(self._plugin, name) or 0

    def _buses(self, is_input: bool) -> list[int]:
        """Return the channels of each. The main one is the first."""
        if not (ports := self._extension(b"clap.audio-ports")):
            return []
        get = _method(ports, _GET_INFO, c_bool, Pointer, c_uint32, c_bool, Pointer)
        channels = []
        for i in range(_method(ports, _COUNT, c_uint32, Pointer, c_bool)(self._plugin, is_input)):
            get(self._plugin, i, is_input, info := ctypes.create_string_buffer(_PORT_INFO.size))
            channels.append(_PORT_INFO.unpack(info)[3])
        return channels

    def _parameters(self) -> Iterator[tuple[Any, ...]]:
        if self._params:
            info = ctypes.create_string_buffer(_PARAM_INFO.size)
            get = _method(self._params, _GET_INFO, c_bool, Pointer, c_uint32, Pointer)
            for index in range(_method(self._params, _COUNT, c_uint32, Pointer)(self._plugin)):
                if get(self._plugin, index, info):
                    yield _PARAM_INFO.unpack(info)

    def text_of(self, id: int, native: float) -> str:
        kinds, text = (Pointer, c_uint32, c_double, Pointer, c_uint32), (ctypes.c_char * 256)()
        _method(self._params, _VALUE_TO_TEXT, c_bool, *kinds)(self._plugin, id, native, text, 255)
        return text_of(text.value)

    def value_of(self, id: int, text: str) -> float | None:
        read = _method(self._params, _TEXT_TO_VALUE, c_bool, Pointer, c_uint32, c_char_p, Pointer)
        value = c_double()
        return value.value if read(self._plugin, id, text.encode(), ctypes.byref(value)) else None

    def to_native(self, control: Control, value: float) -> float:
        return units.converted(self, control, value)

    def _audio_buffers(self, is_input: bool) -> tuple[int, int]:
        buses = self.bus_pointers(self.inputs if is_input else self.outputs, self._buses(is_input))
        packed = [_AUDIO_BUFFER.pack(address, 0, channels, 0, 0) for address, channels in buses]
        return self.kept_bytes(b"".join(packed)), len(buses)

    def _activate(self) -> None:
        events = self.changes.ctypes.data, self.kept(np.array([0, returning(1)], np.int64))
        if self.changes[CHANGE_COUNT]:  # first, since the latency may depend on them
            _method(self._params, _FLUSH, None, Pointer, Pointer, Pointer)(self._plugin, *events)
        activate = _method(self._plugin, _ACTIVATE, c_bool, Pointer, c_double, c_uint32, c_uint32)
        if not activate(self._plugin, self.rate_hz, 1, BLOCK_FRAMES):
            raise AudiofxError(f"it refused to start at {self.rate_hz:g} Hz")
        self.cleanup.callback(self._tell, _DEACTIVATE)
        if not self._tell(_START):
            raise AudiofxError("it refused to process")
        self.cleanup.callback(self._tell, _STOP)
        (inputs, ins), (outputs, outs) = self._audio_buffers(True), self._audio_buffers(False)
        block = self.kept_bytes(_PROCESS_DATA.pack(-1, 0, 0, inputs, outputs, ins, outs, *events))
        self.call["run"], self.call["handle"] = word_at(self._plugin, _PROCESS), self._plugin
        self.call["block"], self.call["frames_at"] = block, block + _FRAMES_AT
        self.call["failure"] = _PROCESS_ERROR

    def latency_frames(self) -> float:
        return float(_method(self._extension(b"clap.latency"), 0, c_uint32, Pointer)(self._plugin))

    def read_meters(self) -> list[float]:
        readings, value = [], c_double()
        for meter in self.description.meters:
            get = _method(self._params, _GET_VALUE, c_bool, Pointer, c_uint32, Pointer)
            is_known = get(self._plugin, meter.id, ctypes.byref(value))
            readings.append(value.value if is_known else meter.default)
        return readings

    def has_work(self) -> bool:
        return self._wants_callback.value != b"\0"

    def work(self) -> None:
        if self.has_work():
            self._wants_callback.value = b"\0"
            self._tell(_ON_MAIN_THREAD)

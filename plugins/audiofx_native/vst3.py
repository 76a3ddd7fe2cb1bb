"""VST3, after Steinberg's vst3_c_api.h."""

import ctypes
import re
import struct
from collections.abc import Iterator
from contextlib import closing
from ctypes import c_double
from typing import Any

import numpy as np

from audiofx.plugin import AudiofxError
from audiofx_native import com, units
from audiofx_native.com import OK, RELEASE, ask, interface_id
from audiofx_native.description import Control, Description, Entry, identifier_of, shortest
from audiofx_native.foreign import Pointer, text_of, word_at
from audiofx_native.instance import BLOCK_FRAMES, EVENT_VALUE, EVENT_WORDS, Buffers, Instance

_FACTORY_2 = interface_id("0007B650F24B4C0BA464EDB9F00B2ABB")
_COMPONENT = interface_id("E831FF31F2D54301928EBBEE25697802")
_PROCESSOR = interface_id("42043F99B7DA453CA569E79D9AAEC33D")
_CONTROLLER = interface_id("DCD7BBE37742448DA874AACC979C759E")
_CONNECTION_POINT = interface_id("70A4156F6E6E4026989148BFAA60D8D1")

# The methods of the factory, IComponent, IAudioProcessor, IEditController and IConnectionPoint.
_COUNT_CLASSES, _CLASS_INFO, _CREATE_INSTANCE, _CLASS_INFO_2 = 4, 5, 6, 7
_INITIALIZE, _TERMINATE, _CONTROLLER_CLASS = 3, 4, 5
_BUS_COUNT, _BUS_INFO, _ACTIVATE_BUS, _SET_ACTIVE = 7, 8, 10, 11
_SET_ARRANGEMENTS, _GET_ARRANGEMENT, _LATENCY, _SETUP, _SET_PROCESSING, _PROCESS = 3, 4, 6, 7, 8, 9
_PARAMETER_COUNT, _PARAMETER_INFO, _TO_TEXT, _FROM_TEXT, _TO_PLAIN, _FROM_PLAIN = range(8, 14)
_CONNECT, _DISCONNECT = 3, 4

_AUDIO, _INPUT, _OUTPUT = 0, 0, 1
_READ_ONLY, _HIDDEN, _PROGRAM_CHANGE = 1 << 1, 1 << 4, 1 << 15
_MIDI_CONTROLLER = re.compile(r"MIDI (CC|Ch\.) ?\d")  # thousands, which stand in for MIDI

_CLASS = struct.Struct("16si32s64sI128s64s64s64s")  # id, count, category, name, flags, kinds
_BUS = struct.Struct("iii256siI")  # media, direction, channels
_PARAMETER = struct.Struct("I256s256s256sidii")  # id, title, short, unit, steps, default, _, flags
_BUS_BUFFERS = struct.Struct("iQP")  # channels, silence flags, addresses
_PROCESS_SETUP = struct.Struct("iiid")  # real time, float32, most frames, rate
_PROCESS_DATA = struct.Struct("5i7P")
_CONTEXT = struct.Struct("Id96x")  # no flag of validity is set, so only the rate counts
_FRAMES_AT = 8


class Vst3(Instance):
    @staticmethod
    def entries(path: str) -> Iterator[Entry]:
        factory = com.factory_of(path)
        newer = com.query(factory, _FACTORY_2)
        for index in range(ask(factory, _COUNT_CLASSES)):
            info = ctypes.create_string_buffer(_CLASS.size)
            if not newer or ask(newer, _CLASS_INFO_2, index, info) != OK:
                ask(factory, _CLASS_INFO, index, info)
            id, _, category, name, _, kinds, *_ = _CLASS.unpack(info)
            if text_of(category) == "Audio Module Class":
                words, title = text_of(kinds).split("|"), text_of(name)
                is_effect = "Fx" in words or "Instrument" not in words
                yield Entry(identifier_of(title), id.hex(), title, is_effect)

    @staticmethod
    def describe(description: Description) -> None:
        bare = Description(description.format, description.path, description.entry)
        with closing(Vst3(bare, 48_000, Buffers(bare, 1), 0)) as plugin:
            description.count_buses(plugin._buses(_INPUT), plugin._buses(_OUTPUT))
            description.reports_latency = True
            for id, title, _, unit, steps, default, _, flags in plugin._parameters():
                name = _decoded(title)
                if not (flags & (_HIDDEN | _PROGRAM_CHANGE) or _MIDI_CONTROLLER.match(name)):
                    control = Control(id, name, name, 0.0, 1.0, default, _decoded(unit))
                    plugin._adopt_units(control, steps, is_meter=bool(flags & _READ_ONLY))
                    found = description.meters if flags & _READ_ONLY else description.controls
                    found.append(control)

    def _adopt_units(self, control: Control, steps: int, is_meter: bool) -> None:
        """The processor takes 0 to 1, and only the controller knows what that stands for."""
        shares = 0.0, 1.0, control.default
        low, high, default = (shortest(self._to_plain(control.id, each)) for each in shares)
        control.native_default = control.default
        if low < high and (low, high) != (0, 1):
            control.conversion, control.low, control.high = "plain", low, high
            control.default = float(f"{default:.6g}")  # it has been through a float32 twice
        elif steps > 0:
            control.conversion, control.high = "steps", float(steps)
            control.default = float(round(control.default * steps))
        elif not is_meter:
            units.adopt_shown_units(self, control)
            if not control.conversion and self.text_of(control.id, 1.0)[:1] != "1":
                control.unit = ""  # which belongs to the number that is shown
        if steps == control.high - control.low and control.conversion != "text":
            units.adopt_labels(
                control, lambda x: self.text_of(control.id, self.to_native(control, x))
            )

    def _create(self) -> None:
        self._component = self._instantiate(
            bytes.fromhex(self.description.entry.own_id), _COMPONENT
        )
        self._processor = self._component and self._interface(self._component, _PROCESSOR)
        if not self._processor:
            raise AudiofxError("it refused to start")
        self._controller = self._interface(self._component, _CONTROLLER)
        class_id = ctypes.create_string_buffer(16)
        if not self._controller and ask(self._component, _CONTROLLER_CLASS, class_id) == OK:
            self._controller = self._instantiate(class_id.raw, _CONTROLLER)
            self._connect()
        self.changes[0] = com.input_changes_table()
        self._readings = np.zeros((len(self.description.meters) + 1, EVENT_WORDS))
        self._readings[:-1, EVENT_VALUE] = [m.native_default for m in self.description.meters]
        for queues, controls in (
            (self.events, self.controls),
            (self._readings, self.description.meters),
        ):
            queues.view(np.int64)[:, 0] = com.queue_table()
            queues.view(np.int64)[: len(controls), 1] = [each.id for each in controls]

    def _instantiate(self, class_id: bytes, interface: bytes) -> int:
        factory, made = com.factory_of(self.description.path), Pointer()
        status = ask(factory, _CREATE_INSTANCE, class_id, interface, ctypes.byref(made))
        if status != OK or not made.value:
            return 0
        self.cleanup.callback(ask, made.value, RELEASE)
        if ask(made.value, _INITIALIZE, com.host_application()) != OK:
            return 0
        self.cleanup.callback(ask, made.value, _TERMINATE)
        return made.value

    def _interface(self, this: int, interface: bytes) -> int:
        if found := com.query(this, interface):
            self.cleanup.callback(ask, found, RELEASE)
        return found

    def _connect(self) -> None:
        """A separate controller may know no parameter until it has met its processor."""
        sides = self._component, self._controller
        points = [each and self._interface(each, _CONNECTION_POINT) for each in sides]
        for one, other in (points, points[::-1]) if all(points) else ():
            if ask(one, _CONNECT, other) == OK:
                self.cleanup.callback(ask, one, _DISCONNECT, other)

    def _buses(self, direction: int) -> list[int]:
        """Return the channels of each. The main one is the first."""
        channels = []
        for index in range(ask(self._component, _BUS_COUNT, _AUDIO, direction)):
            info = ctypes.create_string_buffer(_BUS.size)
            ask(self._component, _BUS_INFO, _AUDIO, direction, index, info)
            channels.append(_BUS.unpack(info)[2])
        return channels

    def _parameters(self) -> Iterator[tuple[Any, ...]]:
        info = ctypes.create_string_buffer(_PARAMETER.size)
        for index in range(ask(self._controller, _PARAMETER_COUNT) if self._controller else 0):
            if ask(self._controller, _PARAMETER_INFO, index, info) == OK:
                yield _PARAMETER.unpack(info)

    def _to_plain(self, id: int, native: float) -> float:
        return float(ask(self._controller, _TO_PLAIN, id, float(native), result=c_double))

    def text_of(self, id: int, native: float) -> str:
        ask(self._controller, _TO_TEXT, id, float(native), text := ctypes.create_string_buffer(256))
        return _decoded(text.raw)

    def value_of(self, id: int, text: str) -> float | None:
        value, typed = c_double(), f"{text}\0".encode("utf-16-le")
        status = ask(self._controller, _FROM_TEXT, id, typed, ctypes.byref(value))
        return value.value if status == OK else None

    def to_native(self, control: Control, value: float) -> float:
        if control.conversion == "steps":
            return value / control.high
        if control.conversion == "text":
            return units.converted(self, control, value)
        native = ask(self._controller, _FROM_PLAIN, control.id, float(value), result=c_double)
        return float(min(max(native, 0.0), 1.0))

    def _bus_buffers(self, direction: int) -> tuple[int, int]:
        rows = self.inputs if direction == _INPUT else self.outputs
        buses = self.bus_pointers(rows, self._buses(direction))
        for index in range(len(buses) if direction == _INPUT else 1):
            ask(self._component, _ACTIVATE_BUS, _AUDIO, direction, index, 1)
        packed = [_BUS_BUFFERS.pack(channels, 0, address) for address, channels in buses]
        return self.kept_bytes(b"".join(packed)), len(buses)

    def _confirm_arrangements(self) -> None:
        arguments = []
        for direction in _INPUT, _OUTPUT:
            speakers = np.zeros(len(self._buses(direction)), np.uint64)
            for index in range(len(speakers)):
                ask(
                    self._processor,
                    _GET_ARRANGEMENT,
                    direction,
                    index,
                    speakers[index:].ctypes.data,
                )
            arguments += [self.kept(speakers), len(speakers)]
        ask(self._processor, _SET_ARRANGEMENTS, *arguments)

    def _activate(self) -> None:
        self._confirm_arrangements()
        (inputs, ins), (outputs, outs) = self._bus_buffers(_INPUT), self._bus_buffers(_OUTPUT)
        setup = _PROCESS_SETUP.pack(0, 0, BLOCK_FRAMES, self.rate_hz)
        if ask(self._processor, _SETUP, setup) != OK:
            raise AudiofxError(f"it refused to start at {self.rate_hz:g} Hz")
        ask(self._component, _SET_ACTIVE, 1)
        self.cleanup.callback(ask, self._component, _SET_ACTIVE, 0)
        ask(self._processor, _SET_PROCESSING, 1)
        self.cleanup.callback(ask, self._processor, _SET_PROCESSING, 0)
        readings = [com.output_changes_table(), len(self._readings) - 1, self._readings.ctypes.data]
        changes = self.changes.ctypes.data, self.kept(np.array(readings, np.int64))
        context = self.kept_bytes(_CONTEXT.pack(0, self.rate_hz))
        data = _PROCESS_DATA.pack(0, 0, 0, ins, outs, inputs, outputs, *changes, 0, 0, context)
        self.call["run"] = word_at(word_at(self._processor), _PROCESS)
        self.call["handle"], self.call["block"] = self._processor, self.kept_bytes(data)
        self.call["frames_at"] = self.call["block"] + _FRAMES_AT

    def latency_frames(self) -> float:
        return float(ask(self._processor, _LATENCY))

    def read_meters(self) -> list[float]:
        shares = zip(
            self.description.meters, self._readings[:-1, EVENT_VALUE].tolist(), strict=True
        )
        return [
            self._to_plain(meter.id, share) if meter.conversion == "plain" else share * meter.high
            for meter, share in shares
        ]


def _decoded(text: bytes) -> str:
    return text.decode("utf-16-le", "replace").partition("\0")[0].strip()

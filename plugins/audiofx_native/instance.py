"""What the four formats have in common: the memory that a plugin is given, and its life.

In every format the audio call is `run(self, x)`, where x is the number of frames or a struct that
holds it. So an instance only fills in a row of addresses, and one kernel runs them all.
"""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from audiofx.plugin import Array, Component, aligned_zeros
from audiofx_native.description import Control, Description, Entry
from audiofx_native.foreign import Pointer, function

BLOCK_FRAMES = 1024  # the most that a plugin is given at once
EVENT_WORDS, EVENT_VALUE = 7, 6  # as in CLAP's event for a parameter's value
CHANGE_COUNT, FIRST_CHANGE = 3, 4  # the words before these belong to the format
NEVER_FAILS = 1 << 40

_CALL = np.dtype(
    [
        (name, np.int64)
        for name in (
            "run",
            "handle",
            "block",  # the struct that `run` takes, if it takes one
            "frames_at",  # the address of its number of frames
            "failure",  # what `run` returns if it has failed
            "replies",  # the queue from LV2's worker, and the two functions of that interface
            "respond",
            "end_run",
        )
    ]
)


class Buffers(Component):
    """The memory that the kernel shares with some copies of a plugin. It outlives instances.

    inputs, outputs: planar audio, copy after copy. A copy's sidechains follow its main inputs.
    ports: the controls, then the meters and then the latency, for LADSPA and LV2.
    events, changes: for CLAP and VST3, an event for each control and a list of those to deliver.
    resets: pairs of an address and the int32 that is written there after each run.
    """

    def __init__(self, description: Description, copies: int) -> None:
        inputs = len(description.inputs) + len(description.sidechains)
        controls = len(description.controls)
        self.inputs = aligned_zeros((copies * inputs, BLOCK_FRAMES), np.float32)
        self.outputs = aligned_zeros((copies * len(description.outputs), BLOCK_FRAMES), np.float32)
        self.ports = np.zeros((copies, controls + len(description.meters) + 1), np.float32)
        self.events = np.zeros((copies, controls, EVENT_WORDS))
        self.changes = np.zeros((copies, FIRST_CHANGE + controls), np.int64)
        self.resets = np.zeros((copies, 2 * len(description.other_ports), 2), np.int64)
        self.calls = np.zeros(copies, _CALL)


class Instance(ABC):
    """A plugin on one copy's part of `buffers`. Use it only within `calling_plugins`."""

    def __init__(
        self, description: Description, rate_hz: float, buffers: Buffers, copy: int
    ) -> None:
        self.description, self.rate_hz = description, rate_hz
        self.inputs = np.split(buffers.inputs, len(buffers.calls))[copy]
        self.outputs = np.split(buffers.outputs, len(buffers.calls))[copy]
        self.ports, self.events = buffers.ports[copy], buffers.events[copy]
        self.changes, self.resets = buffers.changes[copy], buffers.resets[copy]
        self.call = buffers.calls[copy]
        self.call["failure"], self.ports[:] = NEVER_FAILS, 0
        self.defaults = np.array(
            [c.native_default if c.conversion else c.default_at(rate_hz) for c in self.controls]
        )
        self._values = self.defaults
        self._memory: list[Array] = []
        self.cleanup = ExitStack()
        try:
            self._create()
        except BaseException:
            self.close()
            raise

    @property
    def controls(self) -> list[Control]:
        return self.description.controls

    @staticmethod
    @abstractmethod
    def entries(path: str) -> Iterator[Entry]:
        """Yield the plugins of a file or a bundle."""

    @staticmethod
    @abstractmethod
    def describe(description: Description) -> None:
        """Fill in the ports."""

    @abstractmethod
    def _create(self) -> None:
        """Make the instance, fill in `call`, and add to `cleanup` what frees it."""

    @abstractmethod
    def _activate(self) -> None:
        """Make it ready to run, and add to `cleanup` what undoes that."""

    def start(self, values: Array) -> None:
        """Activate it with these values. Whoever runs it first must still send them."""
        self.send(values)
        self._activate()
        self.changes[CHANGE_COUNT], self._values = 0, self.defaults

    def send(self, values: Array) -> None:
        """Set the controls for the next `run`, as the kernel does."""
        changed = np.flatnonzero(values != self._values)
        self.ports[: len(values)] = self.events[:, EVENT_VALUE] = self._values = values
        addresses = self.events.ctypes.data + changed * self.events.strides[0]
        self.changes[CHANGE_COUNT : FIRST_CHANGE + len(changed)] = len(changed), *addresses

    def run(self, frames: int) -> None:
        """Process what is in `inputs`, for an instance that no kernel runs."""
        run, handle, block, frames_at, *_ = self.call.item()
        if block:
            ctypes.c_int32.from_address(frames_at).value = frames
        function(run, None, Pointer, Pointer)(handle, block or frames)
        self.changes[CHANGE_COUNT] = 0
        for address, value in self.resets.tolist():
            if address:
                ctypes.c_int32.from_address(address).value = value

    def to_native(self, control: Control, value: float) -> float:
        """Return the value that the plugin takes for one in the user's units."""
        return value

    def latency_frames(self) -> float:
        return float(self.ports[-1])

    def read_meters(self) -> list[float]:
        return list(self.ports[len(self.controls) : -1].tolist())

    def has_work(self) -> bool:
        """Say whether it has asked for `work`. This may be called from anywhere."""
        return False

    def work(self) -> None:  # noqa: B027
        """Do what it has asked to have done outside the audio thread."""

    def close(self) -> None:
        self.cleanup.close()

    def port_addresses(self) -> dict[int, int]:
        """Return where each port of LADSPA or LV2 is to be connected."""
        about = self.description
        audio = zip(
            about.inputs + about.sidechains + about.outputs,
            [*self.inputs, *self.outputs],
            strict=True,
        )
        addresses = {index: row.ctypes.data for index, row in audio}
        indexes = [*(each.id for each in about.controls + about.meters), about.latency_port]
        for place, index in enumerate(indexes):
            if index is not None:
                addresses[index] = self.ports[place:].ctypes.data
        return addresses

    def bus_pointers(self, rows: Array, buses: list[int]) -> list[tuple[int, int]]:
        """Return each bus's list of channels, and their number. Those beyond `rows` are scratch."""
        spare = aligned_zeros((max(sum(buses) - len(rows), 0), BLOCK_FRAMES), np.float32)
        addresses = np.array([self.kept(row) for row in (*rows, *spare)], np.int64)
        return [(self.kept(each), len(each)) for each in np.split(addresses, np.cumsum(buses))[:-1]]

    def kept(self, array: Array) -> int:
        """Return the address of an array, which then lives as long as the instance."""
        self._memory.append(array)
        return array.ctypes.data

    def kept_bytes(self, data: bytes) -> int:
        return self.kept(np.frombuffer(data, np.uint8).copy())

"""The running instances of one effect: made, exchanged at a reset, watched and freed."""

import math
import time
from collections.abc import Sequence

import numpy as np

from audiofx.plugin import Array, AudiofxError, SettingError, counted, notice
from audiofx_native.description import Description
from audiofx_native.foreign import calling_plugins
from audiofx_native.formats import host_of
from audiofx_native.instance import Buffers, Instance
from audiofx_native.kernel import FAILED, NOT_FINITE, Runner

_FAULTS = {NOT_FINITE: "gave NaN or infinity", FAILED: "reported an error"}
_PROBE_FRAMES, _PROBE_RUNS = 64, 2
_MAX_LATENCY_S = 60
_PATIENCE_S = 5  # for an audio call on another thread to end


class Rack(Runner):
    """`values` has a value in the user's units for each control, or None for its default."""

    def __init__(
        self,
        name: str,
        description: Description,
        rate_hz: float,
        channels: int,
        sidechain_channels: int,
        values: Sequence[float | None],
    ) -> None:
        copies, feeds, drains = _routes(description, channels, sidechain_channels)
        super().__init__(Buffers(description, copies), np.array(feeds), np.array(drains))
        self._plugin = _Plugin(name, description, rate_hz)
        try:
            with calling_plugins():
                self._plugin.create(self.buffers)
                self._plugin.first_values = self.to_native(values)
                self._start()
                self._plugin.first_latency = self.latency_with(self._plugin.first_values)
                self._plugin.close_probe()  # most effects are never changed
        except BaseException:
            self.close()
            raise

    @property
    def delay_frames(self) -> int:
        return self._plugin.first_latency or 0

    def _start(self) -> None:
        for instance in self._plugin.instances:
            instance.start(self._plugin.first_values)
        defaults = self._plugin.instances[0].defaults
        self.sent[:] = np.where(self._plugin.first_values == defaults, defaults, np.nan)
        self.state["has_run"] = self.state["fault"] = self.gate[0] = 0
        self._plugin.has_told = False

    def to_native(self, values: Sequence[float | None]) -> Array:
        instance = self._plugin.instances[0]
        native = instance.defaults.copy()
        for place, (control, value) in enumerate(zip(instance.controls, values, strict=True)):
            if value is not None and control.conversion:
                with calling_plugins():
                    native[place] = instance.to_native(control, value)
            elif value is not None:
                native[place] = value
        return native

    def latency_with(self, native: Array) -> int:
        """Some report it only after a block of audio, so a spare instance is run to find out."""
        plugin = self._plugin
        if not plugin.description.reports_latency:
            return 0
        if plugin.first_latency is not None and np.array_equal(native, plugin.first_values):
            return plugin.first_latency
        with calling_plugins():
            if not plugin.probe:
                plugin.probe = plugin.instance_on(Buffers(plugin.description, 1), 0)
                plugin.probe.start(native)
            plugin.probe.send(native)
            for _ in range(_PROBE_RUNS):
                plugin.probe.run(_PROBE_FRAMES)
            frames = plugin.probe.latency_frames()
        if not frames <= _MAX_LATENCY_S * plugin.rate_hz:
            raise SettingError(f"It reports a latency of {frames:g} frames; try other settings.")
        return round(max(frames, 0))

    def read_meters(self) -> list[float]:
        """Of several instances, each meter shows the one that is farthest from its rest."""
        meters = self._plugin.description.meters
        with calling_plugins():
            readings = [each.read_meters() for each in self._plugin.instances]
        if not (readings and self.state["has_run"][0]):
            readings = [[each.default for each in meters]]
        return [
            max(filter(math.isfinite, each), key=lambda x: abs(x - meter.default), default=0.0)
            for meter, *each in zip(meters, *readings, strict=True)
        ]

    def idle(self) -> None:
        if any(each.has_work() for each in self._plugin.instances):
            with calling_plugins():
                for instance in self._plugin.instances:
                    instance.work()
        self._tell_of_fault()

    def _tell_of_fault(self) -> None:
        if (fault := int(self.state["fault"][0])) and not self._plugin.has_told:
            self._plugin.has_told = True
            notice(f"{self._plugin.name} {_FAULTS[fault]}, so its output is silenced there.")

    def refuse_faults(self) -> None:
        """A file with gaps must not pass for a result, least of all in its original's place."""
        if fault := int(self.state["fault"][0]):
            self._plugin.has_told = True
            raise AudiofxError(
                f"{self._plugin.name} {_FAULTS[fault]} at {self._plugin.rate_hz:g} Hz; try other "
                "settings or another sample rate."
            )

    def reset(self) -> None:
        """Deactivating leaves old sound in many plugins, so new instances take their place."""
        with calling_plugins():
            if self.state["has_run"][0] and self._plugin.instances and self._stop():
                self._plugin.close_instances()
                self._plugin.create(self.buffers)
                self._start()

    def close(self) -> None:
        with calling_plugins():
            self._plugin.close_probe()
            if self._stop():
                self._plugin.close_instances()
        self._tell_of_fault()

    def _stop(self) -> bool:
        """Keep the kernel out of the instances. False means that it is stuck in one."""
        self.gate[0], deadline = 1, time.monotonic() + _PATIENCE_S
        while self.gate[1] and time.monotonic() < deadline:
            time.sleep(0.001)
        return not self.gate[1]


class _Plugin:
    """The part of a rack that the kernel must not see."""

    def __init__(self, name: str, description: Description, rate_hz: float) -> None:
        self.name, self.description, self.rate_hz = name, description, rate_hz
        self.instances: list[Instance] = []
        self.probe: Instance | None = None
        self.first_values: Array = np.zeros(0)
        self.first_latency: int | None = None
        self.has_told = False

    def instance_on(self, buffers: Buffers, copy: int) -> Instance:
        return host_of(self.description.format)(self.description, self.rate_hz, buffers, copy)

    def create(self, buffers: Buffers) -> None:
        for copy in range(len(buffers.calls)):
            self.instances.append(self.instance_on(buffers, copy))

    def close_instances(self) -> None:
        while self.instances:
            self.instances.pop().close()

    def close_probe(self) -> None:
        if self.probe:
            self.probe.close()
            self.probe = None


def _routes(
    description: Description, channels: int, sidechain_channels: int
) -> tuple[int, list[tuple[int, int]], list[tuple[int, int]]]:
    """Return the number of instances, and the `feeds` and `drains` of a `Runner`."""
    inputs, outputs = len(description.inputs), len(description.outputs)
    copies = channels if inputs == outputs == 1 else 1
    is_mono_in_stereo = (channels, inputs) == (1, 2)
    if copies * inputs != channels and not is_mono_in_stereo:
        can_choose = inputs == outputs < channels
        raise SettingError(
            f"It takes {counted(inputs, 'channel')}, and the audio has {channels}; "
            + ("choose some with channels=." if can_choose else "put a mix before it.")
        )
    # Without a sidechain of their own, those inputs get the main audio.
    keys = len(description.sidechains)
    first, count = (channels, sidechain_channels) if sidechain_channels else (0, channels)
    feeds = []
    for copy in range(copies):
        feeds += [(0 if is_mono_in_stereo else copy * inputs + i, 1) for i in range(inputs)]
        for i in range(keys):
            feeds.append((first + copy * keys + i, 1) if count == copies * keys else (first, count))
    if is_mono_in_stereo and outputs == 2:
        return copies, feeds, [(0, 2)]
    return copies, feeds, [(row, 1) for row in range(copies * outputs)]

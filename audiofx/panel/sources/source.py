"""The base class of the panel's audio sources, and the source that runs on the sound card."""

import threading
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, cast

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import status
from audiofx.live.live import Live, rebuild
from audiofx.panel.sources.monitor import Monitor
from audiofx.presets.channels import layout
from audiofx.soundcard.devices import Device

MakeMonitor: TypeAlias = Callable[[float, int], Monitor]


class PanelSource:
    """A source with no audio. It still has a chain, so that presets can be drawn and edited."""

    name = "No audio yet"

    def __init__(self, make_monitor: MakeMonitor) -> None:
        self.monitor = make_monitor(48_000, 2)

    @property
    def playing(self) -> bool:
        return False

    @property
    def speakers(self) -> list[str]:
        """The loudspeaker of each channel."""
        return layout(self.monitor.channels)

    @property
    def fault(self) -> str:
        """What is wrong with it, in words."""
        return ""

    def describe(self) -> dict[str, Any]:
        """Return what the page shows of it."""
        return dict(
            kind="none",
            id="",
            name=self.name,
            rate_hz=self.monitor.rate_hz,
            channels=self.monitor.channels,
            playing=self.playing,
            loop=False,
            duration_s=0,
            waveform=[],
            fault=self.fault,
        )

    def progress(self) -> dict[str, Any]:
        """Return what changes from moment to moment."""
        return dict(position_s=0)

    def mute(self, on: bool) -> None:
        """Fade to silence, or back. The meters go on."""

    def close(self) -> None:
        """Let go of files and devices."""


class CardSource(PanelSource):
    """The live engine. Its callback runs the chain with no help from Python or from any tab.

    file: the name to show, if one is played.
    """

    def __init__(self, settings: Mapping[str, Any], make_monitor: MakeMonitor, file: str) -> None:
        self._make_monitor = make_monitor
        self.live = Live(make_monitor, **settings)
        self.monitor = cast(Monitor, self.live.pipeline)
        self._heard = self.live.input or file
        self._rename()

    def rebuild(self, devices: Mapping[str, Device]) -> None:
        """Take the rate and channels of a desktop's new `devices`."""
        rebuild(self.live, self._make_monitor, devices)
        self.monitor = cast(Monitor, self.live.pipeline)

    def _rename(self) -> None:
        self.name = f"{self._heard} \u2192 {self.live.output}"

    def start(self) -> None:
        self.live.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        try:
            self.live.wait()
        except AudiofxError as error:
            status(f"{error} The page stays open, so that you can still save your settings.")

    @property
    def playing(self) -> bool:
        return self.live.status().running

    @property
    def fault(self) -> str:
        return self.live.status().fault or ""

    def describe(self) -> dict[str, Any]:
        self._rename()  # a desktop's output changes
        return super().describe() | dict(kind="card")

    def progress(self) -> dict[str, Any]:
        now = self.live.status()
        return dict(load=round(now.load, 3), latency_s=now.latency_s, dropouts=now.dropouts)

    def mute(self, on: bool) -> None:
        if on:
            self.live.mute = True
        else:
            self.live.resume()

    def close(self) -> None:
        self.live.stop()

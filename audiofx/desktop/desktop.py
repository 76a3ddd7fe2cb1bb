"""System-wide processing: gives `Live` the desktop's sound, and the preset of the output in use."""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import notice, quietly, status
from audiofx.desktop import places
from audiofx.desktop.headroom import without_clipping
from audiofx.desktop.preamp import attenuation_db
from audiofx.desktop.takeover import Takeover
from audiofx.desktop.ties import Tie, label_of, read_ties, tie_for, ties_path
from audiofx.kernels.callback import Callback
from audiofx.live.live import Live, callback_of
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step
from audiofx.soundcard.devices import Device
from audiofx.soundcard.server.pulse import Endpoint

_SLACK_DB = 0.1  # by which another rate may shift a preset's highest gain


class ChainAccess(NamedTuple):
    """The callbacks through which `Desktop` changes the running chain, from its own thread.

    apply: changes the preset, when the output, a tie or a tied preset's file changes.
    rebuild: calls `live.rebuild` with these devices and the current effects.
    effects: returns the current effects.
    """

    apply: Callable[[Preset], object] = lambda preset: None
    rebuild: Callable[[Mapping[str, Device]], object] = lambda devices: None
    effects: Callable[[], Sequence[Step]] = tuple


class Desktop:
    """A system-wide run's devices and preset, kept in step with the output that is in use.

    Make a `Live` with its `devices` and its `preset`, and pass that to `drive`.

    preset: for each output that has none tied to it; or, with `output`, for that one alone.
    output: where to start, by name or number. The sound then follows the desktop's own choice.
    protect: lower the preamp of `preset` so that it cannot clip, as that of a tied one always is.

    The attributes `devices`, `output`, `tie` and `preset` are those of this moment.
    """

    def __init__(
        self, preset: Preset | None = None, output: int | str | None = None, protect: bool = True
    ) -> None:
        loop = places.cable()
        heard = places.cable_end(loop, "input", "A whole desktop") if loop else None
        first = places.output_named(output)
        self.output = places.endpoint_of(first)
        if loop and heard:
            self.devices: dict[str, Any] = dict(input=heard, output=first)
            status(
                f"Choose the loopback device, {loop.fed!r}, as the output in the sound settings."
            )
        else:
            places.check_free(first)
            self._use(first)
        self._live: Live | None = None
        self._controls = ChainAccess()
        self._given, self._protect = preset or Preset(), protect
        self._only_on = self.output if preset and output is not None else None
        self._takeover: Takeover | None = None
        self._changing = threading.RLock()
        self._ties, self._watched = read_ties(), list[Path]()
        self._watch()
        try:
            self._wanted = self._wanted_now()
        except AudiofxError as error:  # the other outputs still need their presets
            notice(f"{label_of(self.output)!r} gets no preset. {error}")
            self._wanted = Preset()
        self.preset = self._safe(self._wanted)

    def drive(self, live: Live, controls: ChainAccess) -> None:
        """Attach the live run that this desktop controls. Call it before `live` starts."""
        self._live, self._controls = live, controls

    @property
    def tie(self) -> Tie | None:
        """The tie that gives the present output its preset."""
        return None if self._is_named_output else tie_for(self.output, self._ties)

    @property
    def memory_s(self) -> float:
        running = self._live and self._live.pipeline
        return (running.delay_frames + running.memory_frames) / running.rate_hz if running else 0

    @property
    def attenuation_db(self) -> float:
        if self._live and self._live.bypass:
            return 0.0
        return attenuation_db(self._controls.effects(), self._channels)

    @property
    def _channels(self) -> int:
        return len(places.positions_for(self.output))

    @property
    def _is_named_output(self) -> bool:
        here, only = self.output, self._only_on
        return bool(only and (only.name, only.socket) == (here.name, here.socket))

    def set_preset(self, preset: Preset) -> None:
        """Replace the preset that was given at first."""
        with self._changing:
            self._given = preset
            self._update(again=not self.tie)

    def move_to(self, output: int | str) -> None:
        """Send the sound to another output, as the sound menu would."""
        if not self._takeover:
            raise SettingError("The output can change only while running on PipeWire; start again.")
        self._takeover.move_to(places.endpoint_of(places.output_named(output)).name)

    def is_tied(self, output: Endpoint) -> bool:
        return bool(tie_for(output, self._ties))

    def arrive(self, output: Endpoint, rate_hz: int = 0) -> Callback | None:
        with self._changing:
            old_positions, old_hz = (
                places.positions_for(self.output),
                self.devices["output"].rate_hz,
            )
            moved = (output.name, output.socket) != (self.output.name, self.output.socket)
            self.output = output
            if self._live:
                self._live.output = output.label
            if moved:
                status(f"The sound goes to {label_of(output)!r}.")
            self._reread()
            shape = places.positions_for(output), rate_hz or old_hz
            if is_new := shape != (old_positions, old_hz):
                self._rebuild(shape[1])
            try:
                self._update(reshaped=is_new)
            # Playing flat is safer than keeping the previous output's correction.
            except AudiofxError as error:
                notice(f"{label_of(output)!r} gets no preset. {error}")
                self._play_flat()
            return callback_of(self._live) if is_new and self._live else None

    def _play_flat(self) -> None:
        self._wanted = self.preset = Preset()
        self._controls.apply(self.preset)

    def _rebuild(self, rate_hz: float) -> None:
        self._use(replace(self.devices["output"], name=self.output.label, rate_hz=rate_hz))
        status(f"The desktop now runs with {self._channels} channels at {rate_hz:g} Hz.")
        try:
            self._controls.rebuild(self.devices)
        except AudiofxError:  # if the output's own preset does not fit either, `arrive` says so
            self._play_flat()
            self._controls.rebuild(self.devices)

    def _use(self, output: Device) -> None:
        sink = replace(output, channels=self._channels, default=False, door=None, opener=self._open)
        self.devices = dict(input=replace(sink, name="the desktop", kind="input"), output=sink)

    def refresh(self) -> None:
        with self._changing:
            if self._stamps != self._stamped():
                self._reread()
                try:
                    self._update()
                except AudiofxError as error:
                    notice(f"The sound stays as it was. {error}")

    def _reread(self) -> None:
        try:
            self._ties = read_ties()
        except AudiofxError as error:
            notice(f"The ties stay as they were. {error}")
        self._watch()

    def _watch(self) -> None:
        self._watched = [ties_path()]
        with suppress(AudiofxError):
            self._watched += [self.tie.path()] if self.tie else []
        self._stamps = self._stamped()

    def _stamped(self) -> tuple[object, ...]:
        stamps: list[object] = []
        for path in self._watched:
            with suppress(OSError):
                found = path.stat()
                stamps.append((found.st_ino, found.st_mtime_ns, found.st_size))
        return tuple(stamps)

    def _wanted_now(self) -> Preset:
        if self.tie:
            return self.tie.load()
        return Preset() if self._only_on and not self._is_named_output else self._given

    def _update(self, again: bool = False, reshaped: bool = False) -> None:
        """Apply the wanted preset. Live edits stay, unless it or its headroom has changed."""
        wanted = self._wanted_now()
        if reshaped and wanted == self._wanted:
            with quietly():
                lost_db = self.preset.common.preamp_db - self._safe(wanted).common.preamp_db
            again = lost_db > _SLACK_DB
        if wanted != self._wanted or again:
            safe = self._safe(wanted)
            self._controls.apply(safe)
            self._wanted, self.preset = wanted, safe

    def _safe(self, preset: Preset) -> Preset:
        if self.tie and preset != Preset():
            status(f"{label_of(self.output)!r} has its own preset, {self.tie.preset}.")
        elif not self._protect:
            return preset
        safe, lowered_db = without_clipping(preset, self.devices["output"].rate_hz, self._channels)
        if lowered_db:
            status(f"The preamp is lowered by {lowered_db:g} dB, so that the preset cannot clip.")
        return safe

    def _open(self, callback: Callback, frames: int) -> Takeover:
        if callback.channels != (self._channels,) * 2:
            raise SettingError(
                f"The desktop has {self._channels} channels; leave out the options for channels."
            )
        self._takeover = Takeover(self, self.output, callback, frames)
        return self._takeover

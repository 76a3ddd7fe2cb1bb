"""The terminal display and keys of `live eq`: sliders, saving a preset, and undo."""

import math
from dataclasses import replace
from pathlib import Path

from audiofx.cli.live.chain_console import EditingConsole
from audiofx.cli.live.curve import ChainCurve
from audiofx.cli.live.watching import Watcher
from audiofx.common.notices import collect_notices, status
from audiofx.common.text import printable
from audiofx.common.wording import counted
from audiofx.filters.curves import MAX_GAIN_DB
from audiofx.filters.grids import Grid, grid_named
from audiofx.host.presets import list_presets, preset_target, write_preset
from audiofx.live.live import Live
from audiofx.presets.conversion import steps_of, with_own_equalizer
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone
from audiofx.session.state import ChainState
from audiofx.views.terminal.bars import BandLayout
from audiofx.views.terminal.screen import BOLD, styled

_STEPS_DB = {"up": 1, "down": -1, "page-up": 3, "page-down": -3}


class EqualizerConsole(EditingConsole):
    """Band meters and sliders. A preset's filters, curves and effects stay active too.

    The pipeline of `live` is a chain that begins with the equalizer of these sliders.
    """

    keys = "←→↑↓ move  +- preamp  b bypass  m mute  s save  u undo  ? more  q quit"

    def __init__(self, live: Live, preset: Preset, topology: str | None, watcher: Watcher) -> None:
        super().__init__(live, "Equalizer", steps_of(preset, keep_flat=True), topology)
        self._watcher = watcher
        self._band_hz, self._channel = 1000.0, 0
        self._metered: Grid | None = None
        self._curve = ChainCurve(self._chain)
        self._name: str | None = None
        self._replacing: Path | None = None

    @property
    def preset(self) -> Preset:
        sliders, *effects = self.session.state.steps
        own: Preset = sliders["preset"]
        return replace(own, effects=effects)

    @property
    def _grid(self) -> Grid:
        return grid_named(self.preset.bands or "third")

    def _band(self, grid: Grid) -> int:
        return min(range(len(grid)), key=lambda i: abs(math.log(grid.labels_hz[i] / self._band_hz)))

    def _tone(self, preset: Preset) -> Tone:
        with collect_notices():  # the equalizer has given them once
            tones = replace(preset, effects=()).tones(self._chain.channels)
        return tones[max(self._channel - 1, 0)]

    def prepare(self) -> None:
        self._metered = self._grid
        self.live.set_meters(self._metered)

    def apply(self, preset: Preset) -> None:
        """Crossfade to any preset, from any thread, as a step that can be undone."""
        with self.session.changing:
            steps = steps_of(with_own_equalizer(preset), keep_flat=True)
            self.session.change(ChainState.of(steps))

    def _rebuilt(self) -> None:
        super()._rebuilt()
        self._curve = ChainCurve(self._chain)
        if self._channel > self._chain.channels:
            self._channel = 0

    def press(self, key: str) -> None:
        with self.session.changing:
            if self.typing:
                self._type(key)
            elif changed := self._changed(key, self.preset):
                self.apply(changed)
            else:
                self._command(key)

    def _changed(self, key: str, preset: Preset) -> Preset | None:
        grid, tone = self._grid, self._tone(preset)
        band = self._band(grid)
        if key in _STEPS_DB or key == "0":
            gain_db = _moved(tone.gains_db[band] if tone.gains_db else 0, key, preset.mode)
            return preset.with_band(grid.labels_hz[band], gain_db, self._channel or None)
        if key in ("+", "=", "-"):
            return preset.with_preamp(min(preset.common.preamp_db + (-1 if key == "-" else 1), 24))
        if key == "f":
            return preset.with_gains((0.0,) * len(grid), self._channel or None)
        if key in ("n", "p"):
            presets = [each for _, each in list_presets("equalizer")]
            names, step = [each.name for each in presets], 1 if key == "n" else -1
            at = names.index(preset.name) + step if preset.name in names else min(step, 0)
            return presets[at % len(presets)] if presets else None
        return None

    def _command(self, key: str) -> None:
        if key in ("left", "right"):
            grid = self._grid
            band = self._band(grid) + (1 if key == "right" else -1)
            self._band_hz = grid.labels_hz[min(max(band, 0), len(grid) - 1)]
        elif key == "c":
            self._channel = (self._channel + 1) % (self._chain.channels + 1)
        elif key == "u":
            self.session.undo()
        elif key == "s":
            self.typing, self._name = True, ""
        elif key == "?":
            status("PgUp PgDn 3 dB, 0 zero a slider, f flatten all, c channel, n p other presets")
        else:
            super().press(key)

    def _type(self, key: str) -> None:
        name, target = self._name or "", self._replacing
        self.typing, self._replacing = False, None
        if target:
            if key == "y":
                self._save(target)
        elif key == "enter" and name.strip():
            target = preset_target(name.strip(), force=True)
            if target.exists():
                self.typing, self._replacing = True, target
            else:
                self._save(target)
        elif key not in ("enter", "escape"):
            self.typing = True
            self._name = name[:-1] if key == "backspace" else name + (key if len(key) == 1 else "")

    def _save(self, target: Path) -> None:
        with self._watcher.ignoring():
            write_preset(self.preset, target, force=True)
        status(f"Saved the preset as {target}.")

    def draw(self, width: int, rows: int) -> list[str]:
        preset = self.preset
        grid, tone = grid_named(preset.bands or "third"), self._tone(preset)
        if grid is not self._metered:
            self.prepare()
        self.title = f"Equalizer, {preset.name}" if preset.name else "Equalizer"
        gains_db, band = tone.gains_db or (0.0,) * len(grid), self._band(grid)
        columns = BandLayout(grid.labels_hz, width)
        readings = self._effect_meters(width, rows // 6)
        rows -= len(readings)
        height = next((each for each in (25, 17, 13, 9) if 2 * each <= rows + 2), 5)
        curve_db = self._curve.gains_db(columns.curve_hz(), max(self._channel - 1, 0))
        sliders = columns.sliders(gains_db, band, height, curve_db - tone.preamp_db)
        meters = self._meters(columns, max(rows - len(sliders) - 2, 0))
        line = self._prompt() or self._describe(preset, tone, grid.labels_hz[band], gains_db[band])
        return [*meters, columns.labels(band), *sliders, line, *readings]

    def _prompt(self) -> str | None:
        if self._replacing:
            return styled(printable(f"Replace {self._replacing.name}? y/n"), BOLD)
        return styled(f"Save as (a name, or FILE.toml): {self._name}█", BOLD) if self.typing else ""

    def _describe(self, preset: Preset, tone: Tone, band_hz: float, gain_db: float) -> str:
        gain = f"{gain_db:+z.1f} dB" if gain_db > -math.inf else "off"
        parts = [styled(f"{band_hz:g} Hz {gain}", BOLD), f"preamp {tone.preamp_db:+z.1f} dB"]
        parts.append(f"channel {self._channel}" if self._channel else "all channels")
        for kind, count in ("filter", len(tone.filters)), ("curve", len(tone.curves)):
            parts += [f"and {counted(count, kind)}"] if count else []
        after = ", ".join(step.effect for step in self._chain.effects[1:] if not step.bypass)
        if self._curve.variation:
            after += f" ({self._curve.variation})"
        return "   ".join([*parts, preset.mode, *([f"then {after}"] if after else [])])


def _moved(gain_db: float, key: str, mode: str) -> float:
    """Return a slider's next gain. In bank mode, a step below the lowest is silence."""
    if key == "0":
        return 0.0
    gain_db = round(max(gain_db, -MAX_GAIN_DB - 1) + _STEPS_DB[key], 4)
    if gain_db < -MAX_GAIN_DB:
        return -math.inf if mode == "bank" else -MAX_GAIN_DB
    return min(gain_db, MAX_GAIN_DB)

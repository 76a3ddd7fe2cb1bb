"""The equalizer: graphic sliders whose response meets them, free curves and parametric filters."""

import os
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arguments import explaining
from audiofx.common.arrays import Complexes, Floats
from audiofx.common.decibels import db_to_gain
from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.equalizer.keywords import EqualizerKeywords
from audiofx.equalizer.stages import CurveStage, ParametricStage, SliderStage
from audiofx.filters.grids import grid_named
from audiofx.filters.transfer import TransferFunction, bandpass
from audiofx.host.effect import Commit, all_of
from audiofx.host.presets import load_preset
from audiofx.host.registry import installed
from audiofx.pipelines.base import Pipeline, as_frames, diagonal, kernel_of, shares_of, whole_audio
from audiofx.pipelines.offline import apply
from audiofx.pipelines.switch import Switch
from audiofx.presets.channels import Speakers, layout
from audiofx.presets.conversion import adjusted
from audiofx.presets.model import Preset
from audiofx.presets.tone import Tone

PresetLike = Preset | str | os.PathLike[str]

# What a topology must be able to build, to run sliders and to run parametric filters.
_RESONATOR = bandpass([-1], 500, 2000)
_ALLPASS = TransferFunction([1], [-1], 1, 1000)


class Equalizer(Pipeline):
    """Equalizes a stream of blocks, with no added delay.

    gains_db: one gain for each band, or (channels, bands). 10, 20, 30 or 31 imply the grid.
    bands: "octave", "half" or "third".
    mode: "accurate" (the default), "constant-q" or "bank".
    topology: a plugin's name; the default is the fastest.
    preset: a `Preset`, a name or a file. The arguments above and `preamp_db` override it.
    """

    @explaining
    def __init__(
        self,
        rate_hz: float,
        channels: int = 1,
        gains_db: ArrayLike | None = None,
        *,
        bands: str | None = None,
        mode: str | None = None,
        preamp_db: float | None = None,
        topology: str | None = None,
        preset: PresetLike | None = None,
    ) -> None:
        super().__init__(rate_hz, channels)
        self._changing = threading.RLock()
        self._chosen = topology
        self._speakers = layout(channels if isinstance(channels, Speakers) else self.channels)
        self._preset = adjusted(
            _as_preset(preset or Preset()), self.channels, gains_db, bands, mode, preamp_db
        )
        tones = self._preset.tones(self._speakers)
        self._stages = _Stages(self._preset, tones, self.rate_hz, topology)
        self._stages.prepare_taps(self._preset, tones)()
        self._switch = Switch(self._stages.all, self.rate_hz, self.channels)
        self._kernel = kernel_of(self._switch)

    @property
    def preset(self) -> Preset:
        """The latest settings."""
        return self._preset

    @property
    def topology(self) -> str:
        """The name of the topology that runs the sliders or, if there are none, the filters."""
        return self._stages.topology

    def process(self, block: ArrayLike) -> Floats:
        """Equalize (frames, channels), or (frames,) for one channel. State carries over.

        float32 gives float32, and all else float64. Integers are taken as PCM.
        """
        return self._run(block)

    def set_gains(self, gains_db: ArrayLike, *, preamp_db: float | None = None) -> None:
        """Crossfade to other sliders. Safe while another thread calls `process`."""
        with self._changing:
            self.set_preset(adjusted(self._preset, self.channels, gains_db, None, None, preamp_db))

    def set_preset(self, preset: PresetLike) -> None:
        """Go to any other settings without a click. Safe while another thread calls `process`.

        A parametric filter that is moved alone glides; all else crossfades.
        """
        with self._changing:
            self._prepare(_as_preset(preset), self._chosen)()

    def _prepare(self, preset: Preset, topology: str | None) -> Commit:
        """Do all of a change that can be refused, and return what makes it heard."""
        tones = preset.tones(self._speakers)
        stages, old = self._stages, self._stages if topology == self._chosen else None
        if not (move := old and old.prepare_move(preset, tones)):
            stages = _Stages(preset, tones, self.rate_hz, topology, old)
            move = stages.prepare_taps(preset, tones)

        def commit() -> None:
            move()
            if stages is not self._stages:
                self._switch.replace(stages.all)
            self._stages, self._preset, self._chosen = stages, preset, topology

        return commit

    def set_topology(self, topology: str | None) -> None:
        """Crossfade to the same curve on another topology."""
        with self._changing:
            self._prepare(self._preset, topology)()

    def response(self, freq_hz: ArrayLike, channel: int = 0) -> Complexes:
        """Return the complex gain of what really runs on a channel, counted from 0."""
        if channel not in range(self.channels):
            raise SettingError(f"There is no channel {channel}; give 0 to {self.channels - 1}.")
        points = np.asarray(freq_hz, float)
        gains = [stage.channel_responses(points.ravel())[:, channel] for stage in self._stages.all]
        return np.asarray(np.prod(gains, axis=0).reshape(points.shape))

    def _response(self, freq_hz: Floats) -> Complexes:
        gains = [stage.channel_responses(freq_hz) for stage in self._stages.all]
        return diagonal(np.prod(gains, axis=0), self.channels)

    def reset(self) -> None:
        """Forget past input, and end any crossfade."""
        with self._running:
            self._switch.reset()

    def _shares(self, cores: int) -> list[Pipeline]:
        shares = [each for stage in self._stages.all for each in shares_of(stage, cores) or [stage]]
        return shares if len(shares) > 1 else []


def _as_preset(preset: PresetLike) -> Preset:
    return (preset if isinstance(preset, Preset) else load_preset(preset)).require("equalizer")


def _grid_of(preset: Preset, tones: Sequence[Tone]) -> str | None:
    """A preset with nothing in it gets flat sliders, ready to be moved."""
    return preset.bands or (None if any(t.filters or t.curves for t in tones) else "third")


def _poles_of(preset: Preset, tones: Sequence[Tone]) -> object:
    """All that neither new taps nor a glide can change."""
    filtered = any(tone.filters for tone in tones)
    return _grid_of(preset, tones), preset.mode == "bank", filtered, [t.curves for t in tones]


def _beside_filters(preset: Preset, tones: Sequence[Tone]) -> object:
    return _grid_of(preset, tones), preset.mode, [replace(t, filters=(), off=()) for t in tones]


class _Stages:
    """What runs for one set of poles: filters, curves, sliders. The last has the preamp.

    If only the filters differ from those of `old`, its other stages run on. Their taps are yet to
    be set, by `prepare_taps`.
    """

    def __init__(
        self,
        preset: Preset,
        tones: Sequence[Tone],
        rate_hz: float,
        chosen: str | None,
        old: "_Stages | None" = None,
    ) -> None:
        registry = installed()
        topology = registry.cheapest(_RESONATOR) if chosen is None else registry.topology(chosen)
        grid, curved = _grid_of(preset, tones), any(tone.curves for tone in tones)
        self._poles, self.topology = _poles_of(preset, tones), topology.name
        self._beside: object = None
        self._alone = not (grid or curved)
        self._filters: ParametricStage | None = None
        self._tapped: list[CurveStage | SliderStage] = []
        if any(tone.filters for tone in tones):
            general = registry.cheapest(_ALLPASS) if topology.limits.refusal(_ALLPASS) else topology
            if chosen and general is not topology:
                notice(f"Parametric filters run on the {general.name}: {chosen} cannot build them.")
            self._filters = ParametricStage(general, tones, self._preamps_db(tones), rate_hz)
            self.topology = general.name if self._alone else topology.name
        if old and old._beside == _beside_filters(preset, tones):
            self._tapped = old._tapped
        else:
            if curved:
                self._tapped.append(CurveStage(topology, tones, rate_hz))
            if grid:
                sliders = grid_named(grid), preset.mode == "bank"
                self._tapped.append(SliderStage(topology, *sliders, rate_hz, len(tones)))
        self.all = [*([self._filters.pipeline] if self._filters else []), *self._tapped]

    def prepare_move(self, preset: Preset, tones: Sequence[Tone]) -> Commit | None:
        """Prepare to take these stages to other settings, unless that needs new ones."""
        if _poles_of(preset, tones) != self._poles:
            return None
        if not self._filters:
            return self.prepare_taps(preset, tones)
        glide = self._filters.prepare_smoothing(tones, self._preamps_db(tones))
        return all_of([glide, self.prepare_taps(preset, tones)]) if glide else None

    def _preamps_db(self, tones: Sequence[Tone]) -> Floats:
        return np.array([tone.preamp_db if self._alone else 0.0 for tone in tones])

    def prepare_taps(self, preset: Preset, tones: Sequence[Tone]) -> Commit:
        """Prepare to set the sliders and the preamp."""
        commits: list[Commit] = [partial(setattr, self, "_beside", _beside_filters(preset, tones))]
        last, preamps = self.all[-1], db_to_gain(np.array([tone.preamp_db for tone in tones]))
        if isinstance(last, SliderStage):
            rows = [tone.gains_db or (0.0,) * len(grid_named("third")) for tone in tones]
            commits.append(partial(last.set_taps, last.taps_for(rows, preset.mode, preamps)))
        elif isinstance(last, CurveStage):
            commits.append(partial(last.set_taps, last.taps_for(preamps)))
        return all_of(commits)


@explaining
def equalize(
    audio: ArrayLike,
    rate_hz: float,
    gains_db: ArrayLike | None = None,
    *,
    channels_first: bool = False,
    **settings: Unpack[EqualizerKeywords],
) -> Floats:
    """Return (frames, channels) or (frames,) equalized. `settings` are those of `Equalizer`.

    Here the preset may have effects too.
    """
    audio = whole_audio(audio, channels_first)
    channels, preset = as_frames(audio).shape[1], settings.get("preset")
    if preset is None or (isinstance(preset, str) and not preset):
        preset = Preset()
    settings["preset"] = loaded = preset if isinstance(preset, Preset) else load_preset(preset)
    if loaded.effects:
        out = apply(audio, rate_hz, [{"effect": "eq", "gains_db": gains_db, **settings}])
    else:
        out = Equalizer(rate_hz, channels, gains_db, **settings).process(audio)
    return np.ascontiguousarray(out.T) if channels_first else out

"""One effect of a chain: built with what the host adds to it, and changed while it runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import quietly
from audiofx.host.effect import (
    AuxiliaryFile,
    Commit,
    Effect,
    all_of,
    auxiliary_input_of,
    speaking_of,
)
from audiofx.host.parameters import WET, host_settings, with_defaults
from audiofx.host.registry import installed
from audiofx.host.settings import Settings
from audiofx.pipelines.base import MAX_CHANNELS, Pipeline
from audiofx.pipelines.kernel_pipeline import KernelPipeline, ramp_refusal, tuned_keys
from audiofx.pipelines.sidechain import WithFile
from audiofx.pipelines.wrappers import DryWet, OnChannels
from audiofx.presets.audio_arrays import as_file
from audiofx.presets.channels import Speakers, choose_channels, layout
from audiofx.presets.steps import Step, instance_of


class Slot(NamedTuple):
    """One effect in a chain.

    `core` is what the effect built from `settings`, and `pipeline` is that with its wrappers.

    A bypassed effect has neither, nor has one whose channels the audio lacks.
    """

    step: Step
    pipeline: Pipeline | None = None
    core: Pipeline | None = None
    settings: Settings = Settings((), {})

    def meters(self) -> dict[str, Any]:
        return self.core._meters() if self.core else {}


def build_slot(effect: Effect, step: Step, rate_hz: float, channels: int) -> Slot:
    """Return a checked step at rest."""
    if step.bypass:
        return Slot(step)
    with speaking_of(effect):
        settings, host = with_defaults(effect, step, rate_hz), _host_values(effect, step, rate_hz)
        file = _auxiliary_file(effect, settings, host, rate_hz)
        main, keys = _routes(effect, host, channels)
        if not main:
            return Slot(step)
        settings.sidechain_channels = file.channels if file else len(keys)
        is_routed = main != list(range(channels))
        own_channels = _speakers(main, channels) if is_routed else channels
        pipeline = core = _build_core(effect, settings, rate_hz, own_channels)
        if file:
            pipeline = WithFile(pipeline, file)
        if is_routed:
            _require_same_channels(core, len(main), "keep to some channels")
            pipeline = OnChannels(pipeline, main, keys, channels)
        if mix := _mix(host):
            _require_same_channels(pipeline, channels, "be mixed with its input by wet")
            pipeline = DryWet(pipeline, mix)
    return Slot(step, pipeline, core, settings)


def prepare_slot(
    step: Step,
    old: Slot | None,
    rate_hz: float,
    channels: int,
    is_running: bool,
    effect: Effect | None = None,
) -> tuple[Slot, Commit | None]:
    """Return a new slot; or the old one's pipelines, with what takes them to the new step.

    `effect` is given only for one that is not installed.
    """
    effect = effect or installed().effect(step.effect)
    if not (old and old.pipeline and old.core) or step.bypass or old.step.effect != step.effect:
        return build_slot(effect, step, rate_hz, channels), None
    if old.pipeline.channels != channels or instance_of(old.step) is not instance_of(step):
        return build_slot(effect, step, rate_hz, channels), None
    if old.step == step:
        return old, None
    with speaking_of(effect):
        settings, host = with_defaults(effect, step, rate_hz), _host_values(effect, step, rate_hz)
        settings.sidechain_channels = old.settings.sidechain_channels
        changed = step.differences(old.step)
        is_rerouted = _is_rerouted(effect, changed, host, settings, old.settings)
        commit = None if is_rerouted else _prepare_core(effect, old, settings, changed - {*host})
    if not commit:
        new = build_slot(effect, step, rate_hz, channels)
        if not is_rerouted and isinstance(old.core, KernelPipeline) and new.core:
            commit = old.core._smooth_to(new.core)
        if not commit:
            return new, None
    with speaking_of(effect):
        pipeline, remix = _prepare_mix(old.pipeline, _mix(host), is_running)
    return Slot(step, pipeline, old.core, settings), all_of([commit, *remix])


def _prepare_core(effect: Effect, old: Slot, new: Settings, changed: set[str]) -> Commit | None:
    assert old.core
    tuned, commits = {*tuned_keys(old.core)}, []
    if changed & (new.ramps.keys() | old.settings.ramps.keys()) - tuned:
        return None
    if changed & tuned:
        assert isinstance(old.core, KernelPipeline)
        commits.append(old.core._prepare_tuning(new))
    if changed - tuned and None not in commits:
        commits.append(effect.prepare_change(old.core, old.settings, new))
    return None if None in commits else all_of([each for each in commits if each])


def _prepare_mix(
    pipeline: Pipeline, mix: Settings | None, is_running: bool
) -> tuple[Pipeline, list[Commit]]:
    """An effect gets its dry path only once `wet` first leaves 1, and then keeps it."""
    fully_wet = Settings([WET], {})
    if isinstance(pipeline, DryWet):
        return pipeline, [pipeline.prepare(mix or fully_wet)]
    if not mix:
        return pipeline, []
    _require_same_channels(pipeline, pipeline.channels, "be mixed with its input by wet")
    wrapper = DryWet(pipeline, fully_wet)
    if is_running:
        wrapper.take_over()
    return wrapper, [wrapper.prepare(mix)]


def _build_core(effect: Effect, settings: Settings, rate_hz: float, channels: int) -> Pipeline:
    inputs = channels + settings.sidechain_channels
    if inputs > MAX_CHANNELS:
        raise SettingError(
            f"The audio and the sidechain have {inputs} channels, and the limit is "
            f"{MAX_CHANNELS}; mix one of them down."
        )
    core = effect.build(settings.at(0), rate_hz, channels)
    shape = isinstance(core, Pipeline) and (core.rate_hz, core.channels)
    if shape != (rate_hz, inputs) or core.out_channels not in range(1, MAX_CHANNELS + 1):
        raise AudiofxError(
            f"It built no pipeline from {inputs} channels at {rate_hz:g} Hz to between 1 "
            f"and {MAX_CHANNELS}; report this to its author."
        )
    if untuned := settings.ramps.keys() - {*tuned_keys(core)}:
        if tuned_keys(core) or not isinstance(core, KernelPipeline):
            raise ramp_refusal(untuned)
        with quietly():  # the first pipeline has given the notices
            core._follow_by_building(settings, lambda then: effect.build(then, rate_hz, channels))
    return core


def _host_values(effect: Effect, step: Step, rate_hz: float) -> dict[str, Any]:
    declared = host_settings(effect, step).items()
    return {key: as_file(step.get(key, each.default), rate_hz) for key, each in declared}


def _mix(host: dict[str, Any]) -> Settings | None:
    return None if host.get("wet", 1) == 1 else Settings([WET], host)


def _is_rerouted(
    effect: Effect, changed: set[str], host: dict[str, Any], *versions: Settings
) -> bool:
    """Say whether the effect is to get other channels, or another file."""
    auxiliary = auxiliary_input_of(effect)
    key = auxiliary.setting if auxiliary else ""
    has_file = any(isinstance(settings.get(key), Path) for settings in versions)
    return bool(changed & host.keys() - {"wet"}) or (key in changed and has_file)


def _auxiliary_file(
    effect: Effect, settings: Settings, host: dict[str, Any], rate_hz: float
) -> AuxiliaryFile | None:
    auxiliary = auxiliary_input_of(effect)
    if not auxiliary or not isinstance(path := (settings | host).get(auxiliary.setting), Path):
        return None
    return auxiliary.open(path, rate_hz, settings)


def _routes(effect: Effect, host: dict[str, Any], channels: int) -> tuple[list[int], list[int]]:
    """Return the channels that the effect processes, and those that are its sidechain."""
    keys: list[int] = []
    auxiliary = auxiliary_input_of(effect)
    if auxiliary and (names := host.get(key := f"{auxiliary.setting}_channels")):
        if host[auxiliary.setting]:
            raise SettingError(f"{auxiliary.setting} and {key} are both given; keep one.")
        with quietly():
            found = choose_channels(effect.name, names, channels, key)
        keys = [place for place in found if place is not None]
        if len(keys) < len(found):
            raise SettingError(
                f"{key} is {' '.join(names)}, but the audio's channels are "
                f"{' '.join(layout(channels))}; name some of those, or their numbers."
            )
    chosen = choose_channels(effect.name, host.get("channels"), channels)
    main = [place for place in chosen if place is not None and place not in keys]
    if keys and host.get("channels") and (both := set(keys) & set(chosen)):
        raise SettingError(
            f"Channel {min(both) + 1} is a sidechain, which passes unprocessed; take it out of "
            "channels."
        )
    if len(keys) == channels:
        raise SettingError(f"{key} names every channel, so none is left to process.")
    return main, keys


def _speakers(places: Sequence[int], channels: int) -> int:
    """Named channels keep their speakers, so that a preset's settings for `R` still find it."""
    speakers = layout(channels)
    return Speakers(len(places), [speakers[place] for place in places])


def _require_same_channels(pipeline: Pipeline, channels: int, action: str) -> None:
    if pipeline.out_channels != channels:
        raise SettingError(
            f"It makes {pipeline.out_channels} channels out of {channels}, so it cannot {action}; "
            "put a mix before it that gives as many."
        )

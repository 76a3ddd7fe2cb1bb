"""The test bench of the effect checks: builds an effect as users get it, and runs it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError, InputError, SettingError
from audiofx.common.notices import quietly
from audiofx.host.effect import Effect
from audiofx.host.parameters import checked_step, host_settings
from audiofx.pipelines.base import ATTEND_FRAMES, Pipeline, attend, kernel_of
from audiofx.pipelines.inspecting import reads_a_file
from audiofx.pipelines.slots import Slot, build_slot
from audiofx.presets.steps import Step

RATE_HZ = 48_000
_CHANNELS = (2, 1, 4, 6, 8, 3, 5, 7)  # the first of them that an effect takes is used


class Built(NamedTuple):
    """An effect under test: `core` is what it built, and `pipeline` adds the host's wrappers."""

    slot: Slot
    pipeline: Pipeline
    core: Pipeline


def require(condition: object, failure: str) -> None:
    if not condition:
        raise AssertionError(f"The effect fails: {failure}.")


def step_of(effect: Effect, settings: Mapping[str, Any]) -> Step:
    """Of an effect that stands for several, the first is checked."""
    with quietly():
        step = checked_step(effect, Step({"effect": effect.name, **settings}))
        own = step.settings
        from_host = {key: own.pop(key) for key in host_settings(effect, step) if key in own}
        parts = effect.expand_step(own)
    return step_of(effect, {**parts[0], **from_host}) if parts else step


def build(effect: Effect, settings: Mapping[str, Any], rate_hz: float, channels: int) -> Built:
    step = step_of(effect, settings)
    try:
        with quietly():
            slot = build_slot(effect, step, rate_hz, channels)
    except (SettingError, InputError):
        raise
    except AudiofxError as error:
        raise AssertionError(
            f"The effect fails: it builds no pipeline from {channels} channels at {rate_hz:g} Hz. "
            f"{error}"
        ) from error
    if not (slot.pipeline and slot.core):
        raise SettingError(f"With these settings, nothing runs on {channels} channels.")
    return Built(slot, slot.pipeline, slot.core)


def usual(effect: Effect, settings: Mapping[str, Any]) -> Built:
    for channels in _CHANNELS:
        with suppress(SettingError):
            return build(effect, settings, RATE_HZ, channels)
    return build(effect, settings, RATE_HZ, _CHANNELS[0])  # for its refusal


def run(pipeline: Pipeline, block: Floats, when: str = "") -> Floats:
    """The sink starts as NaN, which shows a sample that is left out, or read before it is set."""
    source, sink = block.copy(), np.full((len(block), pipeline.out_channels), np.nan)
    frames = max(len(block), 1)
    step = ATTEND_FRAMES if reads_a_file(pipeline) else frames
    for start in range(0, frames, step):
        attend(pipeline)
        piece = slice(start, start + step)
        kernel_of(pipeline)(source[piece], sink[piece])
    require(np.array_equal(source, block), f"it writes to its source{when}")
    if not np.isfinite(sink).all():
        frame, channel = np.argwhere(~np.isfinite(sink))[0]
        require(False, f"sink[{frame}, {channel}] is NaN, infinite or never set{when}")
    return sink


def sound_for(pipeline: Pipeline) -> Floats:
    """Noise that is loud, faint and absent by turns, for long enough that delay lines wrap."""
    past = min(pipeline.memory_frames, 10 * pipeline.rate_hz)
    frames = int(min(pipeline.rate_hz, RATE_HZ) + 2 * pipeline.delay_frames + past)
    levels = np.array([0.5, 0.003, 0.0, 0.1])[np.arange(frames) // 2003 % 4, None]
    return np.asarray(
        levels * np.random.default_rng(0).standard_normal((frames, pipeline.channels))
    )


def same(actual: Floats, expected: Floats, failure: str, within: float = 1e-9) -> None:
    error = np.abs(actual - expected).max()
    require(error <= within * max(1, np.abs(expected).max()), f"{failure}, by {error:.3g}")


def same_in_any_blocks(first: Pipeline, second: Pipeline, failure: str) -> Floats:
    """Run two pipelines at rest, one whole and one in many blocks, and return the output."""
    sound = sound_for(first)
    whole = run(first, sound)
    cuts = [0, 1, 2, 2, 65, 256, 512, *range(513, 600)]
    cuts += sorted(np.random.default_rng(1).integers(600, len(sound) // 2, 40))
    same(np.concatenate([run(second, block) for block in np.split(sound, cuts)]), whole, failure)
    return whole

"""The checks that every effect must pass. Each raises AssertionError.

Each takes an effect and, by keyword, any settings, as a user would give them.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from audiofx.common.errors import SettingError
from audiofx.host.effect import Effect
from audiofx.host.settings import Setting
from audiofx.kits import declaration_checks as declarations
from audiofx.kits.bench import (
    RATE_HZ,
    build,
    require,
    run,
    same,
    same_in_any_blocks,
    sound_for,
    usual,
)
from audiofx.kits.topology_checks import within_bounds
from audiofx.pipelines.kernel_pipeline import KernelPipeline

_FORMATS = ((8_000, 1), (44_100, 3), (384_000, 2))
_SILENT = 1e-6  # -120 dBFS
_LONGEST_TAIL_S = 120
_CLICK_AT = 1009


@within_bounds
def check_formats(effect: Effect, /, **settings: Any) -> None:
    """At other rates and channels it sets every sample of the sink, or refuses to be built."""
    usual(effect, settings)
    for rate_hz, channels in _FORMATS:
        with suppress(SettingError):
            pipeline = build(effect, settings, rate_hz, channels).pipeline
            run(pipeline, sound_for(pipeline), f", with {channels} channels at {rate_hz} Hz")


@within_bounds
def check_blocks(effect: Effect, /, **settings: Any) -> None:
    """Any split of the input into blocks gives the same output, as does a second pipeline."""
    first, second = usual(effect, settings).pipeline, usual(effect, settings).pipeline
    failure = "its output depends on block sizes, or two pipelines share state"
    same_in_any_blocks(first, second, failure)


@within_bounds
def check_reset(effect: Effect, /, **settings: Any) -> None:
    """After a reset a pipeline is as good as new."""
    pipeline = usual(effect, settings).pipeline
    sound = sound_for(pipeline)
    first = run(pipeline, sound)
    run(pipeline, sound[:1001])
    pipeline.reset()
    same(run(pipeline, sound), first, "it remembers input from before a reset")


@within_bounds
def check_delay(effect: Effect, /, **settings: Any) -> None:
    """A click starts no later than `delay_frames`, and peaks no sooner.

    An effect that is meant to be late declares no delay, and `memory_frames` to cover it.
    """
    quiet, struck = usual(effect, settings).pipeline, usual(effect, settings).pipeline
    declared = struck.delay_frames
    click = np.zeros((_CLICK_AT + len(sound_for(struck)), struck.channels))
    click[_CLICK_AT] = 0.1 / np.arange(1, struck.channels + 1)
    heard = np.abs(run(struck, click) - run(quiet, 0 * click)).max(axis=1)
    require(not heard[:_CLICK_AT].any(), "it reads its source ahead of the frame that it sets")
    if not (heard := heard[_CLICK_AT:]).any():  # as from a gate
        return
    start, peak = int(np.flatnonzero(heard)[0]), int(heard.argmax())
    # Rounding decides which of two equal samples is the peak, so the last counts.
    last = int(np.flatnonzero(heard >= heard[peak] * (1 - 1e-9))[-1])
    require(declared <= last, f"delay_frames is {declared}, but a click peaks after {peak}")
    # A filter of linear phase starts at once, but all that it passes is as late as its middle.
    around = heard[start : peak + last - start + 1]
    lag = peak if np.allclose(around, around[::-1], 0, 1e-9 * heard[peak]) else start
    require(
        lag <= (declared or struck.memory_frames),
        f"delay_frames is {declared}, but a click is {lag} frames late; declare that or, if it is "
        "meant to be heard late, as memory_frames",
    )


@within_bounds
def check_silence(effect: Effect, /, **settings: Any) -> None:
    """Silence gives silence, from rest and in the end after sound too."""
    pipeline = usual(effect, settings).pipeline
    sound = sound_for(pipeline)
    silence = np.zeros_like(sound)
    require(np.abs(run(pipeline, silence)).max() <= _SILENT, "it makes sound out of silence")
    run(pipeline, sound)
    rounds = range(1 + _LONGEST_TAIL_S * RATE_HZ // len(silence))
    ends = any(np.abs(run(pipeline, silence)).max() <= _SILENT for _ in rounds)
    require(ends, f"it still sounds {_LONGEST_TAIL_S} s after its input has ended")


@within_bounds
def check_ranges(effect: Effect, /, **settings: Any) -> None:
    """No NaN at the ends of each range, with each choice, or while controls glide there."""
    _, running, core = usual(effect, settings)
    square = np.sign(np.sin(np.arange(2000) / 20))[:, None] * np.ones(running.channels)
    hard = np.concatenate([0 * square, square, sound_for(running)[:8000], 0 * square])
    ends = {each.name: list(_ends(each)) for each in effect.settings}
    trials = [{name: value} for name, values in ends.items() for value in values]
    trials += [{name: values[end] for name, values in ends.items() if values} for end in (0, -1)]
    for trial in trials:
        with suppress(SettingError):  # a refusal is a sentence, which is as good
            _, pipeline, other = build(effect, settings | trial, RATE_HZ, running.channels)
            said = " ".join(f"{name}={value}" for name, value in trial.items())
            run(pipeline, hard, f", with {said}")
            if isinstance(core, KernelPipeline) and (glide := core._smooth_to(other)):
                run(running, square)
                glide()
                run(running, square, f", while it glides to {said}")


def _ends(setting: Setting) -> Iterator[Any]:
    yield from setting.choices
    if setting.kind == "switch":
        yield from (False, True)
    elif setting.kind in ("number", "integer", "numbers", "rows"):
        for end in setting.low, setting.high:
            with suppress(SettingError):  # a range may have no end
                yield setting.check(end)


EFFECT_CHECKS: tuple[Callable[..., None], ...] = (
    check_formats,
    check_blocks,
    check_reset,
    check_delay,
    check_silence,
    check_ranges,
    declarations.check_tail,
    declarations.check_gain,
    declarations.check_response,
    declarations.check_meters,
    declarations.check_changes,
    declarations.check_ramps,
    declarations.check_sidechain,
)

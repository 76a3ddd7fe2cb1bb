"""The checks that every effect must pass. Each raises AssertionError.

Each takes an effect and, by keyword, any settings, as a user would give them.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError
from audiofx.common.notices import quietly
from audiofx.host.effect import Effect
from audiofx.host.kit import within_bounds
from audiofx.host.parameters import checked_step, with_defaults
from audiofx.host.settings import Setting
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.simple import KernelPipeline
from audiofx.presets.steps import Step

_RATE_HZ = 48_000
_CHANNELS = (2, 1, 4, 6, 8, 3, 5, 7)  # the first of them that an effect takes is used
_FORMATS = ((8_000, 1), (44_100, 3), (384_000, 2))
_SILENT = 1e-6  # -120 dBFS
_LONGEST_TAIL_S = 120
_CLICK_AT = 1009


def _require(condition: object, failure: str) -> None:
    if not condition:
        raise AssertionError(f"The effect fails: {failure}.")


def _build(effect: Effect, settings: dict[str, Any], rate_hz: int, channels: int) -> Pipeline:
    with quietly():
        step = checked_step(effect, Step({"effect": effect.name} | settings))
        while parts := effect.expand_step(step.settings):
            step = checked_step(effect, Step(parts[0]))
        built = effect.build(with_defaults(effect, step), rate_hz, channels)
    fits = isinstance(built, Pipeline) and (built.rate_hz, built.channels) == (rate_hz, channels)
    _require(fits, f"it builds no pipeline from {channels} channels at {rate_hz} Hz")
    return built


def _usual(effect: Effect, settings: dict[str, Any]) -> Pipeline:
    for channels in _CHANNELS:
        with suppress(SettingError):
            return _build(effect, settings, _RATE_HZ, channels)
    return _build(effect, settings, _RATE_HZ, _CHANNELS[0])  # for its refusal


def _run(pipeline: Pipeline, block: Floats, when: str = "") -> Floats:
    """The sink starts as NaN, which shows a sample that is left out, or read before it is set."""
    source, sink = block.copy(), np.full((len(block), pipeline.out_channels), np.nan)
    kernel_of(pipeline)(source, sink)
    _require(np.array_equal(source, block), f"it writes to its source{when}")
    if not np.isfinite(sink).all():
        frame, channel = np.argwhere(~np.isfinite(sink))[0]
        _require(False, f"sink[{frame}, {channel}] is NaN, infinite or never set{when}")
    return sink


def _sound(pipeline: Pipeline) -> Floats:
    """Noise that is loud, faint and absent by turns, for long enough that delay lines wrap."""
    past = min(pipeline.memory_frames, 10 * pipeline.rate_hz)
    frames = int(min(pipeline.rate_hz, _RATE_HZ) + 2 * pipeline.delay_frames + past)
    levels = np.array([0.5, 0.003, 0.0, 0.1])[np.arange(frames) // 2003 % 4, None]
    return np.asarray(
        levels * np.random.default_rng(0).standard_normal((frames, pipeline.channels))
    )


def _same(actual: Floats, expected: Floats, failure: str) -> None:
    error = np.abs(actual - expected).max()
    _require(error <= 1e-9 * max(1, np.abs(expected).max()), f"{failure}, by {error:.3g}")


@within_bounds
def check_formats(effect: Effect, /, **settings: Any) -> None:
    """At other rates and channels it sets every sample of the sink, or refuses to be built."""
    _usual(effect, settings)
    for rate_hz, channels in _FORMATS:
        with suppress(SettingError):
            pipeline = _build(effect, settings, rate_hz, channels)
            _run(pipeline, _sound(pipeline), f", with {channels} channels at {rate_hz} Hz")


@within_bounds
def check_blocks(effect: Effect, /, **settings: Any) -> None:
    """Any split of the input into blocks gives the same output, as does a second pipeline."""
    first, second = _usual(effect, settings), _usual(effect, settings)
    sound = _sound(first)
    whole = _run(first, sound)
    cuts = [0, 1, 2, 2, 65, 256, 512, *range(513, 600)]
    cuts += sorted(np.random.default_rng(1).integers(600, len(sound) // 2, 40))
    parts = np.concatenate([_run(second, block) for block in np.split(sound, cuts)])
    _same(parts, whole, "its output depends on block sizes, or two pipelines share state")


@within_bounds
def check_reset(effect: Effect, /, **settings: Any) -> None:
    """After a reset a pipeline is as good as new."""
    pipeline = _usual(effect, settings)
    sound = _sound(pipeline)
    first = _run(pipeline, sound)
    _run(pipeline, sound[:1001])
    pipeline.reset()
    _same(_run(pipeline, sound), first, "it remembers input from before a reset")


@within_bounds
def check_delay(effect: Effect, /, **settings: Any) -> None:
    """A click starts no later than `delay_frames`, and peaks no sooner.

    An effect that is meant to be late declares no delay, and `memory_frames` to cover it.
    """
    quiet, struck = _usual(effect, settings), _usual(effect, settings)
    declared = struck.delay_frames
    click = np.zeros((_CLICK_AT + len(_sound(struck)), struck.channels))
    click[_CLICK_AT] = 0.1 / np.arange(1, struck.channels + 1)
    heard = np.abs(_run(struck, click) - _run(quiet, 0 * click)).max(axis=1)
    _require(not heard[:_CLICK_AT].any(), "it reads its source ahead of the frame that it sets")
    if not (heard := heard[_CLICK_AT:]).any():  # as from a gate
        return
    start, peak = int(np.flatnonzero(heard)[0]), int(heard.argmax())
    # Rounding decides which of two equal samples is the peak, so the last counts.
    last = int(np.flatnonzero(heard >= heard[peak] * (1 - 1e-9))[-1])
    _require(declared <= last, f"delay_frames is {declared}, but a click peaks after {peak}")
    # A filter of linear phase starts at once, but all that it passes is as late as its middle.
    around = heard[start : peak + last - start + 1]
    lag = peak if np.allclose(around, around[::-1], 0, 1e-9 * heard[peak]) else start
    _require(
        lag <= (declared or struck.memory_frames),
        f"delay_frames is {declared}, but a click is {lag} frames late; declare that or, if it is "
        "meant to be heard late, as memory_frames",
    )


@within_bounds
def check_silence(effect: Effect, /, **settings: Any) -> None:
    """Silence gives silence, from rest and in the end after sound too."""
    pipeline = _usual(effect, settings)
    sound = _sound(pipeline)
    silence = np.zeros_like(sound)
    _require(np.abs(_run(pipeline, silence)).max() <= _SILENT, "it makes sound out of silence")
    _run(pipeline, sound)
    rounds = range(1 + _LONGEST_TAIL_S * _RATE_HZ // len(silence))
    ends = any(np.abs(_run(pipeline, silence)).max() <= _SILENT for _ in rounds)
    _require(ends, f"it still sounds {_LONGEST_TAIL_S} s after its input has ended")


@within_bounds
def check_ranges(effect: Effect, /, **settings: Any) -> None:
    """No NaN at the ends of each range, with each choice, or while controls glide there."""
    running = _usual(effect, settings)
    square = np.sign(np.sin(np.arange(2000) / 20))[:, None] * np.ones(running.channels)
    hard = np.concatenate([0 * square, square, _sound(running)[:8000], 0 * square])
    ends = {each.name: list(_ends(each)) for each in effect.settings}
    trials = [{name: value} for name, values in ends.items() for value in values]
    trials += [{name: values[end] for name, values in ends.items() if values} for end in (0, -1)]
    for trial in trials:
        with suppress(SettingError):  # a refusal is a sentence, which is as good
            pipeline = _build(effect, settings | trial, _RATE_HZ, running.channels)
            said = " ".join(f"{name}={value}" for name, value in trial.items())
            _run(pipeline, hard, f", with {said}")
            if isinstance(running, KernelPipeline) and (glide := running._glide_to(pipeline)):
                _run(running, square)
                glide()
                _run(running, square, f", while it glides to {said}")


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
)

"""Checks that an effect does what it declares. One that declares nothing passes."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from audiofx.common.errors import SettingError
from audiofx.common.notices import quietly
from audiofx.filters.curves import decibels
from audiofx.host.effect import Effect, auxiliary_input_of, meters_of
from audiofx.host.settings import Setting
from audiofx.kits.bench import (
    RATE_HZ,
    Built,
    build,
    require,
    run,
    same,
    same_in_any_blocks,
    sound_for,
    step_of,
    usual,
)
from audiofx.kits.topology_checks import within_bounds
from audiofx.pipelines import probing
from audiofx.pipelines.base import Pipeline, response_of
from audiofx.pipelines.kernel_pipeline import tuned_keys
from audiofx.pipelines.slots import prepare_slot
from audiofx.presets.ramps import Ramp

_TAIL_DB = -80  # of full scale, or of the output's peak if that is higher
_GAIN_SLACK_DB = 0.1
_CEILING_SLACK_DB = 0.001
_RESPONSE_ERROR = 1e-3  # of the highest gain
_CHANGE_ERROR = 1e-6


@within_bounds
def check_tail(effect: Effect, /, **settings: Any) -> None:
    """`tail_frames` after loud noise has ended, the output is under -80 dBFS."""
    core = usual(effect, settings).core
    if (declared := core.tail_frames) is None:
        return
    sound = sound_for(core)
    peak = abs(run(core, np.concatenate([sound, sound[:2000]]))).max()
    for left in range(core.delay_frames + declared, 0, -len(sound)):
        run(core, np.zeros_like(sound[:left]))
    after_db = decibels(abs(run(core, np.zeros_like(sound))).max() / max(peak, 1))
    require(
        after_db <= _TAIL_DB,
        f"tail_frames is {declared}, but after that it still sounds at {after_db:.0f} dB",
    )


@within_bounds
def check_gain(effect: Effect, /, **settings: Any) -> None:
    """No steady tone rises by more than `max_gain_db`, and no sample passes `ceiling_db`."""
    _, pipeline, core = usual(effect, settings)
    if core.max_gain_db is not None:
        freq_hz, gains = probing.tone_gains(core, min(core.channels, pipeline.channels))
        found_db = decibels(gains.max())
        require(
            found_db <= core.max_gain_db + _GAIN_SLACK_DB,
            f"max_gain_db is {core.max_gain_db:g}, but a tone of {freq_hz[gains.argmax()]:g} Hz "
            f"rises by {found_db:.1f} dB",
        )
    if core.ceiling_db is not None:
        sound = sound_for(core)
        sound = np.concatenate([sound, 30 * sound, sound])
        if core.max_gain_db is None:  # then its ceiling is trusted only up to full scale
            sound = sound.clip(-1, 1)
        core.reset()
        found_db = decibels(abs(run(core, sound)).max())
        require(
            found_db <= core.ceiling_db + _CEILING_SLACK_DB,
            f"ceiling_db is {core.ceiling_db:g}, but a sample reaches {found_db:.2f} dBFS",
        )


@within_bounds
def check_response(effect: Effect, /, **settings: Any) -> None:
    """An effect that declares a `response` is linear, and has that gain and phase."""
    core = usual(effect, settings).core
    if response_of(core, [1000]) is None:
        return
    taps = probing.impulse_responses(core)
    if len(taps) >= (probing.LONGEST_S - 1) * RATE_HZ:  # it rings for longer than it was heard
        return
    is_linear = probing.predict_noise(taps, core)
    require(is_linear, "it declares a response, but changes with level or time")
    size = 2 << max(len(taps), RATE_HZ).bit_length()
    bins = np.unique(np.geomspace(20, 0.49 * RATE_HZ, 300) * size // RATE_HZ).astype(int)
    latency = np.exp(-2j * np.pi * bins / size * core.delay_frames)[:, None, None]
    found = np.fft.rfft(taps, size, axis=0)[bins] / latency
    declared = np.asarray(response_of(core, bins * RATE_HZ / size))
    require(declared.shape == found.shape, f"its response is {declared.shape}, not {found.shape}")
    errors = abs(declared - found)
    worst = np.unravel_index(errors.argmax(), errors.shape)
    require(
        errors[worst] <= _RESPONSE_ERROR * abs(found).max() + 1e-12,
        f"its response at {bins[worst[0]] * RATE_HZ / size:.0f} Hz is {declared[worst]:.4g}, but "
        f"a click shows {found[worst]:.4g}",
    )


@within_bounds
def check_meters(effect: Effect, /, **settings: Any) -> None:
    """It reads the meters that it declares, within their scales, and a reset puts them at rest."""
    slot, pipeline, _ = usual(effect, settings)
    meters = {each.name: each for each in meters_of(effect)}

    def read() -> dict[str, list[float]]:
        readings = slot.meters()
        require(
            readings.keys() == meters.keys(),
            f"it declares the meters {sorted(meters)}, but reads {sorted(readings)}",
        )
        values = {name: np.ravel(value).tolist() for name, value in readings.items()}
        for name, meter in meters.items():
            for value in values[name]:
                require(
                    math.isfinite(value) and meter.low <= value <= meter.high,
                    f"its meter {name} reads {value:g}, on a scale of {meter.low:g} to "
                    f"{meter.high:g}",
                )
        return values

    at_rest, sound = read(), sound_for(pipeline)
    for block in *np.array_split(sound, 50), sound[:2000]:
        run(pipeline, block)
        read()
    pipeline.reset()
    require(read() == at_rest, "its meters are not back at rest after a reset")


@within_bounds
def check_changes(effect: Effect, /, **settings: Any) -> None:
    """Preparing a change alters nothing, and making it gives the sound of a new pipeline."""
    first = usual(effect, settings)
    has_own_way = type(effect).prepare_change is not Effect.prepare_change
    channels, sound = first.pipeline.channels, sound_for(first.pipeline)
    unchanged = run(first.pipeline, sound)
    for key, value in _other_values(effect, first):
        if not (has_own_way or key in tuned_keys(first.core)):
            continue
        with suppress(SettingError), quietly():
            fresh = build(effect, settings | {key: value}, RATE_HZ, channels).pipeline
            old, step = usual(effect, settings), step_of(effect, settings | {key: value})
            before = run(old.pipeline, sound[:1000])
            slot, commit = prepare_slot(step, old.slot, RATE_HZ, channels, True, effect)
            heard = np.concatenate([before, run(old.pipeline, sound[1000:])])
            same(heard, unchanged, f"preparing {key}={value} already changes its sound")
            if commit and slot.pipeline:
                commit()
                run(slot.pipeline, sound, f", while it changes to {key}={value}")
                slot.pipeline.reset()  # since the phase of an oscillator depends on the past
                failure = f"changed to {key}={value}, it differs from one that is built so"
                same(run(slot.pipeline, sound), run(fresh, sound), failure, _CHANGE_ERROR)


@within_bounds
def check_ramps(effect: Effect, /, **settings: Any) -> None:
    """A ramp of any number that its `Tuning` covers gives the same samples in any blocks."""
    first = usual(effect, settings)
    for key, value in _other_values(effect, first):
        if key in tuned_keys(first.core) and isinstance(value, float):
            ramped = settings | {key: Ramp([(0.005, first.slot.settings[key]), (0.4, value)])}
            with suppress(SettingError):
                one, other = (usual(effect, ramped).pipeline for _ in range(2))
                same_in_any_blocks(one, other, f"a ramp of {key} depends on block sizes")


def _other_values(effect: Effect, built: Built) -> Iterator[tuple[str, Any]]:
    for setting in effect.settings_for(built.slot.step):
        now = built.slot.settings[setting.name]
        if (value := _other_value(setting, now)) not in (None, now):
            yield setting.name, value


def _other_value(setting: Setting, now: Any) -> Any:
    """Return a value that is audibly another, and near enough to need no more room."""
    if setting.kind == "switch":
        return not now
    if setting.kind not in ("number", "integer", "numbers") or isinstance(now, str):
        return next((each for each in setting.choices if each != now), None)
    if isinstance(now, tuple):
        return tuple(_nudged(setting, each) for each in now)
    return None if now is None else _nudged(setting, now)


def _nudged(setting: Setting, now: float) -> float:
    step = abs(now) / 4 or min((setting.high - setting.low) / 10, 3.0)
    if setting.kind == "integer":
        step = math.ceil(step)
    if not math.isfinite(now):
        return now
    return now - step if now - step >= setting.low else min(now + step, setting.high)


@within_bounds
def check_sidechain(effect: Effect, /, **settings: Any) -> None:
    """It listens to a sidechain of one or two channels, the same in any blocks and after reset."""
    step_of(effect, settings)
    if not (auxiliary := auxiliary_input_of(effect)):
        return
    settings = settings | {f"{auxiliary.setting}_channels": None}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        files = [_noise_file(Path(folder), *form) for form in ((1, 0.5), (1, 0.001), (2, 0.5))]
        heard = []
        for file in files:
            try:
                pair = [usual(effect, settings | {auxiliary.setting: file}) for _ in range(2)]
            except SettingError:
                if file != files[-1]:  # it may take only one channel
                    raise
            else:
                heard.append(_hear_sidechain(pair[0].pipeline, pair[1].pipeline))
    require(not np.array_equal(heard[0], heard[1]), "its sidechain makes no difference")


def _hear_sidechain(one: Pipeline, other: Pipeline) -> Any:
    with ExitStack() as files:
        for each in one, other:
            files.callback(each._close)
        whole = same_in_any_blocks(one, other, "with a sidechain, it depends on block sizes")
        one.reset()
        same(run(one, sound_for(one)), whole, "it remembers its sidechain from before a reset")
    return whole


def _noise_file(folder: Path, channels: int, level: float) -> Path:
    import soundfile

    noise = np.random.default_rng(2).uniform(-level, level, (RATE_HZ, channels))
    path = folder / f"{channels}-{level}.wav"
    soundfile.write(path, noise, RATE_HZ, "FLOAT")
    return path

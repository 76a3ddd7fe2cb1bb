"""A chain's frequency response: as its effects declare it, or else as a test signal finds it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from audiofx.common.arrays import Complexes, Floats
from audiofx.common.errors import SettingError
from audiofx.common.naming import named
from audiofx.common.quantities import whole_rate
from audiofx.host.steps import Effects, checked_steps
from audiofx.pipelines.base import response_of, tail_of
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.inspecting import changes_with_time
from audiofx.pipelines.probing import (
    LONGEST_S,
    TAIL,
    impulse_responses,
    predict_noise,
    spectrum_at,
)
from audiofx.pipelines.routing import spread
from audiofx.presets.export.impulse import wav_bytes
from audiofx.presets.export.pipewire import filter_chain
from audiofx.presets.model import Preset


class ChainResponse(NamedTuple):
    """A chain's frequency response.

    `gains` takes hertz and gives (frequencies, to, from). It rings for `frames`.

    `variation` is empty if the chain is linear. If not, it says how the chain changes, and the
    gains are those of one quiet click at its start.
    """

    gains: Callable[[Floats], Complexes]
    frames: int
    is_declared: bool
    variation: str


def chain_response(chain: Chain) -> ChainResponse:
    """The chain must not be running, since it is probed if an effect declares no response."""
    if _is_declared(chain):

        def gains(freq_hz: Floats) -> Complexes:
            return np.asarray(response_of(chain, freq_hz))

        return ChainResponse(gains, min(tail_of(chain), round(LONGEST_S * chain.rate_hz)), True, "")
    taps = impulse_responses(chain)
    probed = partial(spectrum_at, taps, rate_hz=chain.rate_hz, delay_frames=chain.delay_frames)
    return ChainResponse(probed, len(taps), False, _variation(chain, taps))


def measure(effects: Effects, rate_hz: float, channels: int) -> tuple[Floats, str]:
    """Return the impulse responses as (taps, to, from), and a `ChainResponse`'s `variation`."""
    with Chain(rate_hz, channels, effects) as chain:
        taps = impulse_responses(chain)
        return taps, _variation(chain, taps)


def _is_declared(chain: Chain) -> bool:
    return response_of(chain, [chain.rate_hz / 4]) is not None


def _variation(chain: Chain, taps: Floats) -> str:
    if _is_declared(chain):
        return ""
    if changes_with_time(chain):
        return "changes with time"
    return "" if predict_noise(taps, chain) else "changes with level or time"


def as_impulse_file(preset: Preset, rate_hz: float, channels: int) -> bytes:
    """Return a WAV file: a response for each channel, or four for true stereo."""
    taps, variation = measure(preset, whole_rate(rate_hz), channels)
    square = taps.shape[1] == channels
    apart = square and abs(taps * (1 - np.eye(channels))).max() <= TAIL * abs(taps).max()
    if variation or not (apart or (square and channels == 2)):
        fault = variation or "mixes other than stereo to stereo"
        raise SettingError(
            f"The preset {preset.name!r} {fault}, which no impulse response holds; use "
            f"{named('format', 'toml')}."
        )
    columns = np.diagonal(taps, 0, 1, 2) if apart else taps.swapaxes(1, 2).reshape(-1, 4)
    return wav_bytes(columns, int(rate_hz))


def as_filter_chain(preset: Preset, rate_hz: float, channels: int) -> bytes:
    """Return PipeWire's configuration for effects that are linear, and name any that is not."""
    steps = checked_steps(preset)

    def responses(at_hz: int) -> Floats:
        taps, variation = measure(steps, at_hz, channels)
        for count, step in enumerate(steps if variation else (), 1):
            if variation := measure(steps[:count], at_hz, channels)[1]:
                raise SettingError(
                    f"The effect {step.effect} of the preset {preset.name!r} {variation}, which a "
                    "filter-chain cannot do; use `audiofx live apply --desktop`."
                )
        return spread(1, channels) @ taps if taps.shape[1] == 1 else taps

    return filter_chain(preset.name, whole_rate(rate_hz), channels, responses).encode()

"""What a chain does, found by running clicks through it."""

import io

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.errors import SettingError
from audiofx.host.steps import Effects, checked_steps
from audiofx.pipelines.base import whole_rate
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.routing import spread
from audiofx.presets.export.pipewire import filter_chain
from audiofx.presets.model import Preset

_CLICK = 1e-5  # below any threshold that a compressor is given
_TAIL = 1e-7  # of the peak
_LONGEST_S = 32


def measure(effects: Effects, rate_hz: float, channels: int) -> tuple[Floats, bool]:
    """Return the responses as (taps, to, from), and whether they predict loud noise too."""
    chain = Chain(rate_hz, channels, effects)
    each = [_response(chain, source) for source in range(channels)]
    taps = np.zeros((max(map(len, each)), chain.out_channels, channels))
    for source, response in enumerate(each):
        taps[: len(response), :, source] = response
    frames = len(taps) + round(rate_hz / 2)
    noise = np.random.default_rng(0).uniform(-1, 1, (frames, channels))
    size = 1 << (2 * frames).bit_length()
    spectra = sum(
        np.fft.rfft(taps[:, :, c], size, axis=0) * np.fft.rfft(noise[:, [c]], size, axis=0)
        for c in range(channels)
    )
    chain.reset()
    heard = chain.process(noise)
    error = abs(heard - np.fft.irfft(spectra, axis=0)[:frames]).max()
    return taps, bool(error <= 1e-4 * abs(heard).max())


def _response(chain: Chain, source: int) -> Floats:
    """Listen for as long as the effects remember, and then until they have died away."""
    chain.reset()
    first = np.zeros(
        (chain.delay_frames + chain.memory_frames + round(chain.rate_hz), chain.channels)
    )
    first[0, source] = _CLICK
    blocks = [chain.process(first)]
    floor, silence = _TAIL * abs(blocks[0]).max(), np.zeros((round(chain.rate_hz), chain.channels))
    while len(blocks) < _LONGEST_S and abs(blocks[-1][-len(silence) // 2 :]).max() > floor:
        blocks.append(chain.process(silence))
    response = np.concatenate(blocks)
    loud = np.flatnonzero(abs(response).max(axis=1) > floor)
    return response[: loud.max(initial=0) + 1] / _CLICK


def as_impulse_file(preset: Preset, rate_hz: float, channels: int) -> bytes:
    """Return a WAV file: a response for each channel, or four for true stereo."""
    import soundfile

    taps, is_linear = measure(preset, whole_rate(rate_hz), channels)
    square = taps.shape[1] == channels
    apart = square and abs(taps * (1 - np.eye(channels))).max() <= _TAIL * abs(taps).max()
    if not is_linear or not (apart or (square and channels == 2)):
        fault = "mixes other than stereo to stereo" if is_linear else "changes with level or time"
        raise SettingError(
            f"The preset {preset.name!r} {fault}, which no impulse response holds; "
            "use --format toml."
        )
    columns = np.diagonal(taps, 0, 1, 2) if apart else taps.swapaxes(1, 2).reshape(-1, 4)
    file = io.BytesIO()
    soundfile.write(file, columns.astype(np.float32), int(rate_hz), "FLOAT", format="WAV")
    return file.getvalue()


def as_filter_chain(preset: Preset, rate_hz: float, channels: int) -> bytes:
    """Return PipeWire's configuration for effects that are linear, and name any that is not."""
    steps = checked_steps(preset)

    def responses(at_hz: int) -> Floats:
        taps, is_linear = measure(steps, at_hz, channels)
        if not is_linear:
            first = next(
                n for n in range(len(steps)) if not measure(steps[: n + 1], at_hz, channels)[1]
            )
            raise SettingError(
                f"The effect {steps[first].effect} of the preset {preset.name!r} changes with "
                "level or time, which a filter-chain cannot do; use `live apply --desktop`."
            )
        return spread(1, channels) @ taps if taps.shape[1] == 1 else taps

    return filter_chain(preset.name, whole_rate(rate_hz), channels, responses).encode()

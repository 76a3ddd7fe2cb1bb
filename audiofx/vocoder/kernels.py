"""The vocoder's kernel.

It works in ticks of about half a millisecond, at fixed places in the stream, so block sizes
do not matter. When a tick of input is complete, it makes the next tick of output: gains are
worked out once, and ramped from sample to sample. The carrier's bands are used a tick after
they are measured, so the levelling has time to turn down before an onset. That delays the
carrier by two ticks; nothing looks ahead.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from audiofx.common.arrays import Array
from audiofx.kernels.mailbox import collect
from audiofx.kernels.ops import Vectors, call, copy, inline, total
from audiofx.pipelines.clock import Timer
from audiofx.vocoder.synthesizer import next_seed, white

# A message holds these controls, then each voice band's share in the measure of hiss.
ATTACK, RELEASE, MEMORY, LEVELLING, NOISE, GATE, DRY, SPREAD, CONTROL_COUNT = range(9)
# The rows of `bands`. The first two are fixed weights.
PAN, HISSY, _TREND, _ENVELOPE, _FAST, _SLOW, _GAIN = range(7)
BAND_ROWS = _GAIN + 4  # a gain for each side, for the carrier and then the noise
# The signals, each with a bank, a row of `inputs` and a row of `outputs`. The carrier's two
# sides have a second page of `outputs`, for the tick before.
_VOICE, _HISS, _LEFT, _RIGHT, SIGNALS = range(5)

# Time constants in seconds. `STATE` has a field for each, which holds the step of one tick.
TIMES_S = dict(
    glide=0.01, trend=0.005, fast=0.005, slow=0.015, voicing=0.004, closing=0.03, forget=2.0
)
HOLD_S = 0.009
_REALS = (
    *("level", "hiss"),  # the power of all the voice's envelopes, and of the treble's
    *("unvoiced", "open", "presence"),  # 0 to 1: the voice hisses, the gate, the carrier sounds
    *("carrier", "reference"),  # the carrier's power now, and at its most of late
    *("heard", "made"),  # long averages of the power of the voice, and of the bands' sum
    *("asked", "given"),  # short ones of that of the envelopes, and of the bands' sum
    *("makeup", "gain", "ceiling", "limiter", "dry", "dry_step"),
)
_INTEGERS = (
    *("frame", "slot", "page"),  # places in the tick, in `history` and in `outputs`
    *("carriers", "sides"),  # channels of the carrier given, and of the result
    "seed",
)
STATE = np.dtype(
    [(name, float) for name in (*TIMES_S, *_REALS)] + [(name, np.int64) for name in _INTEGERS]
)
_State: TypeAlias = Any  # one record of `STATE`

PEAK_POWER = 4  # for speech, held peaks have about this many times the mean power
_VOICED, _UNVOICED = 0.6, 0.85  # the treble's share where noise sets in, and is complete
_CREST = 2.5  # how far a carrier band's power may jump before the levelling jumps too
_SILENT_POWER = 1e-8  # a carrier below -80 dBFS is not raised
_PAUSE = 1e-4  # nor is one that has dropped to this share of its recent power
_STRONG_BAND = 0.1  # the share of a carrier's power from which the levelling counts down
_MOST_MAKEUP = 8.0
_HEADROOM = 1.5  # how far the result's power may briefly pass that of the voice's envelopes
_CEILING = 0.97
_LARGEST = 1e9  # its square, and that of any gain times it, fit a float32
_TINY = 1e-24
_DB = math.log(10) / 10


@inline
def _follow_voice(s: _State, c: Array, x: Vectors, bands: Vectors, history: Vectors) -> float:
    """Update each band's envelope, and return the voice's power.

    Holding the peak for a pitch period removes the voice's pitch, and unlike a lowpass does
    not slow a rise. Carrying the trend forward wins back part of the filters' delay.
    """
    s.slot = s.slot + 1 if s.slot + 1 < len(history) else 0
    power = 0.0
    for j in range(x.shape[1]):
        energy = x[0, j] * x[0, j]
        for t in range(1, len(x)):
            energy += x[t, j] * x[t, j]
        held = history[s.slot, j] = energy * (1 / len(x))
        power += total(held)
        for i in range(len(history)):
            held = max(held, history[i, j])
        peak = math.sqrt(held)
        bands[_TREND, j] += (peak - bands[_TREND, j]) * s.trend
        ahead = max(2 * peak - bands[_TREND, j], peak * 0.3)
        change = ahead - bands[_ENVELOPE, j]
        bands[_ENVELOPE, j] += max(change, 0) * c[ATTACK] + min(change, 0) * c[RELEASE]
    return power


@inline
def _listen(s: _State, c: Array, bands: Vectors, treble: Vectors) -> None:
    """Work the gate, and judge from the share of treble whether the sound is unvoiced."""
    power = hiss = 0.0
    for j in range(len(treble)):
        squares = bands[_ENVELOPE, j] * bands[_ENVELOPE, j]
        power += total(squares)
        hiss += total(squares * treble[j])
    s.level += s.voicing * (power - s.level)
    s.hiss += s.voicing * (hiss - s.hiss)
    share = min(max((s.hiss / (s.level + _TINY) - _VOICED) / (_UNVOICED - _VOICED), 0.0), 1.0)
    s.unvoiced += s.voicing * (share - s.unvoiced)
    over = (s.level / PEAK_POWER * math.exp(-_DB * c[GATE])) ** 2
    wanted = over / (over + 1)
    s.open += (s.voicing if wanted > s.open else s.closing) * (wanted - s.open)


@inline
def _measure_carrier(s: _State, outputs: Vectors, sides: int, bands: Vectors) -> None:
    """Follow each band's power, the same for both sides so that the stereo image stays."""
    s.carrier = 0.0
    for j in range(outputs.shape[2]):
        energy = 0.0
        for side in range(sides):
            for t in range(outputs.shape[1]):
                x = outputs[_LEFT + s.page + side, t, j]
                energy += x * x
        bands[_FAST, j] += (energy * (1 / (sides * outputs.shape[1])) - bands[_FAST, j]) * s.fast
        bands[_SLOW, j] += (bands[_FAST, j] - bands[_SLOW, j]) * s.slow
        s.carrier += total(bands[_FAST, j])
    # The reference falls slowly, so that a carrier's own pauses and decays are not filled up.
    s.reference = max(s.reference * (1 - s.forget), s.carrier)
    over = (s.carrier / (_PAUSE * s.reference + _SILENT_POWER)) ** 2
    s.presence += s.fast * (over / (over + 1) - s.presence)


@inline
def _add_bands(x: Vectors, j: int, gains: Vectors, gain: Vectors, sums: Vectors) -> None:
    """Add a vector of bands to `sums`, while its gain moves from `gains[j]` to `gain`."""
    now, step = gains[j], (gain - gains[j]) * (1 / len(sums))
    for t in range(len(sums)):
        now += step
        sums[t] += now * x[t, j]
    gains[j] = gain


@inline
def _modulate(
    s: _State, c: Array, outputs: Vectors, sides: int, hissing: bool, bands: Vectors, sums: Vectors
) -> None:
    """Level each carrier band, scale it by the voice's, and blend in noise. `sums` starts at 0."""
    floor = math.exp(-_DB * c[LEVELLING])
    least = floor * _STRONG_BAND * s.reference + _SILENT_POWER / 100
    earlier = _LEFT + 2 - s.page
    spread = c[SPREAD] if len(sums) == 2 else 0.0
    for j in range(outputs.shape[2]):
        power = max(bands[_SLOW, j], bands[_FAST, j] * (1 / _CREST))
        leveller = 1 / math.sqrt(power * (1 - floor) + least)
        share = bands[HISSY, j] * (c[NOISE] * s.unvoiced)
        envelope = bands[_ENVELOPE, j] * (s.presence / (1 + spread * spread) ** 0.5)
        for side in range(len(sums)):
            gain = envelope * (1 + bands[PAN, j] * (spread * (1 - 2 * side)))
            tone, x = gain * leveller * (1 - share * share), outputs[earlier + min(side, sides - 1)]
            _add_bands(x, j, bands[_GAIN + side], tone, sums[side])
            if hissing:
                hiss = gain * share * (2 - share)
                _add_bands(outputs[_HISS], j, bands[_GAIN + 2 + side], hiss, sums[side])


@inline
def _match(s: _State, c: Array, power: float, sums: Vectors, wet: Array) -> None:
    """Move the bands' sum to `wet`, and find the gain that gives it the voice's `power`."""
    sides, frames = sums.shape
    energy = 0.0
    for side in range(sides):
        for t in range(frames):
            wet[t, side] = total(sums[side, t])
            energy += wet[t, side] * wet[t, side]
            sums[side, t] = 0.0
    s.heard += c[MEMORY] * (power * s.presence * s.presence - s.heard)
    s.made += c[MEMORY] * (energy / (sides * frames) - s.made)
    # Sound at the gate's threshold is the least that counts as evidence.
    prior = 0.1 * math.exp(_DB * c[GATE])
    ratio = min(((s.heard + prior) / (s.made + PEAK_POWER * prior)) ** 0.5, _MOST_MAKEUP)
    # That average is too slow for a carrier that turns from dull to bright at once.
    s.asked += s.slow * (s.level - s.asked)
    s.given += s.slow * (energy / (sides * frames) - s.given)
    most = (_HEADROOM * (s.asked + prior) / (s.given + prior)) ** 0.5
    s.makeup += s.fast * (min(ratio, most) - s.makeup)


@inline
def _amplify(s: _State, wanted: float, wet: Array) -> None:
    """Ramp the gain to `wanted`, and limit the peaks to full scale, or to the voice's if higher."""
    frames, sides = len(wet), s.sides
    gain, step, limiter = s.gain, (wanted - s.gain) / frames, s.limiter
    s.ceiling *= 1 - s.forget
    ceiling, recovery = _CEILING * max(s.ceiling, 1.0), s.closing / frames
    for t in range(frames):
        gain += step
        limiter += recovery * (1 - limiter)
        peak = gain * max(abs(wet[t, 0]), abs(wet[t, sides - 1]))
        if peak * limiter > ceiling:
            limiter = ceiling / peak
        for side in range(sides):
            wet[t, side] *= gain * limiter
    s.gain, s.limiter = gain, limiter


def tick(
    source: Array,
    wet: Array,
    banks: Array,
    synthesizer: Array,
    played: Array,
    flag: Array,
    letter: Array,
    steering: Array,
    target: Array,
    controls: Array,
    treble: Vectors,
    inputs: Array,
    outputs: Vectors,
    bands: Vectors,
    history: Vectors,
    sums: Vectors,
    state: Array,
) -> None:
    """Make a tick of `wet` from `inputs`."""
    s, c, sides, loudness = state[0], controls, state[0].carriers, 1.0
    collect(flag, letter, target)
    if steering[CONTROL_COUNT]:
        copy(steering[:CONTROL_COUNT], target)
    for i in range(len(c)):
        # The levelling can move bands by 60 dB, and the loudness matching has to keep up.
        c[i] += (s.glide / 10 if i == LEVELLING else s.glide) * (target[i] - c[i])
    s.dry_step = (c[DRY] - s.dry) / len(source)
    if not sides:
        call(synthesizer[0], played, played)
        for t in range(len(played)):
            inputs[_LEFT, t] = played[t, 0]
        sides, loudness = 1, played[0, 1]
    call(banks[_VOICE], inputs[_VOICE], outputs[_VOICE])
    power = _follow_voice(s, c, outputs[_VOICE], bands, history)
    _listen(s, c, bands, treble)
    hissing = c[NOISE] * s.unvoiced > 1e-6
    if hissing:
        for t in range(len(source)):
            s.seed = next_seed(s.seed)
            inputs[_HISS, t] = white(s.seed)
        call(banks[_HISS], inputs[_HISS], outputs[_HISS])
    s.page = 2 - s.page
    for side in range(_LEFT, _LEFT + sides):
        call(banks[side], inputs[side], outputs[s.page + side])
    _measure_carrier(s, outputs, sides, bands)
    _modulate(s, c, outputs, sides, hissing, bands, sums[: s.sides])
    _match(s, c, power, sums[: s.sides], wet)
    _amplify(s, s.makeup * s.open * loudness, wet)


@inline
def _bounded(sample: float) -> float:
    """NaN from a sound card's driver would stay in the filters for ever."""
    return min(max(sample, -_LARGEST), _LARGEST) if sample == sample else 0.0


def run(
    source: Array,
    sink: Array,
    ticker: Array,
    inputs: Array,
    wet: Array,
    state: Array,
    timer: Timer,
    now: Array,
) -> None:
    """From the voice and 0, 1 or 2 channels of carrier, to 1 or 2. `now` is the sequencer's."""
    s, first = state[0], timer.advance(len(source))
    s.carriers, s.sides = source.shape[1] - 1, sink.shape[1]
    for t in range(len(source)):
        voice = _bounded(source[t, 0])
        inputs[_VOICE, s.frame] = voice
        for side in range(source.shape[1] - 1):
            inputs[_LEFT + side, s.frame] = _bounded(source[t, 1 + side])
        s.ceiling = max(s.ceiling, abs(voice))
        s.dry += s.dry_step
        for side in range(sink.shape[1]):
            sink[t, side] = (1 - s.dry) * wet[s.frame, side] + s.dry * voice
        s.frame += 1
        if s.frame == len(wet):
            s.frame, now[0] = 0, first + t + 1
            call(ticker[0], wet, wet)

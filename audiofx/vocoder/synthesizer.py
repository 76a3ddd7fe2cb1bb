"""The built-in carrier: a polyphonic, band-limited saw, pulse and noise.

A saw is a ramp less a step in every period. The kernel adds up the derivatives of all notes,
each step as a windowed sinc at its exact time, and integrates the sum once. So a note costs
nothing between its steps, and aliases are as low as the window makes them.
"""

import math
from collections.abc import Iterable

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import inline
from audiofx.presets.vocoder import MAX_NOTES, WAVES
from audiofx.vocoder.score import SLOTS, Score
from audiofx.vocoder.sequencer import Sequencer

HIGHEST_NOTE = 0.4  # of the sample rate; one that is played or bent higher falls silent

_TAPS, _PHASES = 32, 128
_DUTY = 0.29  # hollow, yet no harmonic below the 100th is missing
_LEAK_HZ = 15
_ATTACK_S, _RELEASE_S, _GLIDE_S = 0.004, 0.015, 0.01
_LEAD_S = 0.0017  # about the time from a strike to its sound, through the vocoder's filters
_INAUDIBLE = 1e-7

# A message is the weight of each wave, the bend as a ratio, then each slot's cycles a frame,
# then each slot's velocity.
_SAW, _PULSE, _NOISE, _BEND, _STEP = range(5)
_VELOCITY = _STEP + SLOTS
_FIELDS = ("attack", "release", "glide", "leak", "sum", "loudness")
_STATE = np.dtype([*((name, float) for name in _FIELDS), ("seed", np.int64)])


class Synthesizer:
    """The vocoder's built-in carrier.

    `kernel` fills a sink of `frames` frames with the carrier, then the chord's loudness.

    A vocoder levels its carrier, so it needs the loudness apart to respond to velocity.
    With a `score`, it plays that in place of the notes that are held.
    One thread at a time may call the methods; the kernel may be running on another.
    """

    def __init__(self, rate_hz: float, frames: int, score: Score | None = None) -> None:
        self._rate_hz, self._frames = rate_hz, frames
        # At low rates, the first half of a step's impulse takes longer than the usual lead.
        lead_frames = max(round(_LEAD_S * rate_hz), _TAPS // 2 + frames)
        self.sequencer = Sequencer(score, rate_hz, lead_frames)
        self._held: dict[float, int] = {}
        self._free = list(range(SLOTS))
        self._wanted = np.zeros(_VELOCITY + SLOTS)
        self._wanted[[_SAW, _BEND]] = 1
        self._mailbox = Mailbox(len(self._wanted))
        self._memory = {
            "target": self._wanted.copy(),
            "now": self._wanted.copy(),
            "phases": np.zeros(SLOTS),
            "slopes": np.zeros(frames + _TAPS),
            "state": np.zeros(1, _STATE),
        }
        self.kernel = Kernel(
            _play,
            flag=self._mailbox.flag,
            letter=self._mailbox.letter,
            impulses=_impulses(),
            sequencer=self.sequencer,
            **self._memory,  # type: ignore[arg-type]
        )
        self.reset()

    def choose(self, wave: str) -> None:
        """Fade to one of `WAVES`."""
        self._wanted[:_BEND] = [wave == each for each in WAVES]
        self._mailbox.post(self._wanted)

    def bend(self, semitones: float) -> None:
        """Move all notes away from their pitch."""
        self._wanted[_BEND] = 2 ** (semitones / 12)
        self._mailbox.post(self._wanted)

    def strike(self, hertz: float, velocity: float) -> None:
        """Hold a note, or let it go if `velocity` is 0. One note too many ends the oldest."""
        if hertz in self._held:
            self._wanted[_VELOCITY + self._held[hertz]] = velocity
            if not velocity:
                self._free.append(self._held.pop(hertz))
        elif velocity:
            if len(self._held) == MAX_NOTES:
                self.strike(next(iter(self._held)), 0)
            slot = self._held[hertz] = self._free.pop(0)
            self._wanted[[_STEP + slot, _VELOCITY + slot]] = hertz / self._rate_hz, velocity
        self._mailbox.post(self._wanted)

    def hold(self, chord_hz: Iterable[float]) -> None:
        """Hold these notes and no others."""
        chord = list(chord_hz)
        for hertz in [each for each in self._held if each not in chord]:
            self.strike(hertz, 0)
        for hertz in chord:
            self.strike(hertz, 1)

    def reset(self) -> None:
        """Strike the held notes afresh. The kernel must not be running."""
        memory, tick_s = self._memory, self._frames / self._rate_hz
        self.sequencer.reset()
        memory["target"][:] = memory["now"][:] = self._wanted
        memory["now"][_VELOCITY:] = memory["slopes"][:] = 0
        rates = [-math.expm1(-tick_s / each) for each in (_ATTACK_S, _RELEASE_S, _GLIDE_S)]
        memory["state"][0] = *rates, math.exp(-2 * math.pi * _LEAK_HZ / self._rate_hz), 0, 0, 1


def _impulses() -> Floats:
    """Row i is a band-limited impulse i / _PHASES of a frame late. Each sums to 1."""
    t = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES + 2)[:, None] / _PHASES
    window = np.i0(9 * np.sqrt(np.maximum(1 - (2 * t / _TAPS) ** 2, 0)))
    rows = np.sinc(0.86 * t) * window
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


@inline
def next_seed(seed: int) -> int:
    """Advance a 32-bit linear congruential generator."""
    return (seed * 1664525 + 1013904223) & 0xFFFFFFFF


@inline
def white(seed: int) -> float:
    """Return the sample that `seed` stands for. They are uniform, with an RMS of 1."""
    return (seed / 2147483648 - 1) * 1.7320508


@inline
def _add_steps(slopes: Array, impulses: Array, phase: float, step: float, height: float) -> None:
    """Add an impulse wherever `phase` wraps in the coming frames."""
    at = (1 - phase) / step
    while at <= len(slopes) - _TAPS:
        frame = max(math.ceil(at) - 1, 0)
        late = (at - frame) * _PHASES
        row = int(late)
        after, ahead = (late - row) * height, slopes[frame:]
        for i in range(_TAPS):
            ahead[i] += (height - after) * impulses[row, i] + after * impulses[row + 1, i]
        at += 1 / step


def _play(
    source: Array,
    sink: Array,
    flag: Array,
    letter: Array,
    impulses: Array,
    sequencer: Sequencer,
    target: Array,
    now: Array,
    phases: Array,
    slopes: Array,
    state: Array,
) -> None:
    s, frames = state[0], len(source)
    collect(flag, letter, target)
    if sequencer.has_score:
        sequencer.catch_up()
        for slot in range(SLOTS):
            target[_STEP + slot] = sequencer.step(slot)
            target[_VELOCITY + slot] = sequencer.velocity(slot)
    for i in range(_STEP):
        now[i] += s.glide * (target[i] - now[i])
    ramp = power = 0.0
    for slot in range(SLOTS):
        level, wanted = now[_VELOCITY + slot], target[_VELOCITY + slot]
        step = min(target[_STEP + slot] * now[_BEND], HIGHEST_NOTE)
        wanted = wanted if step < HIGHEST_NOTE else 0.0
        if level < _INAUDIBLE:
            if not wanted:
                continue
            # A note's first step comes at once, while it is soft. Those of a chord take turns.
            phases[slot] = 1 - min(step * frames * (slot + 1) / SLOTS, 0.5)
        level += (s.attack if wanted > level else s.release) * (wanted - level)
        now[_VELOCITY + slot] = level
        power += level * level
        phase = phases[slot]
        # A pulse is a saw less the same saw a little later.
        _add_steps(slopes, impulses, phase, step, -level * (now[_SAW] + now[_PULSE]))
        if now[_PULSE] > _INAUDIBLE:
            _add_steps(slopes, impulses, (phase + _DUTY) % 1, step, level * now[_PULSE])
        ramp += level * now[_SAW] * step
        phases[slot] = (phase + frames * step) % 1
    s.loudness = min(power, 1.0) ** 0.5
    total, seed, hiss = s.sum, s.seed, 0.3 * now[_NOISE] * s.loudness
    for t in range(frames):
        total, seed = total * s.leak + (ramp + slopes[t]), next_seed(seed)
        sink[t, 0], sink[t, 1] = total + hiss * white(seed), s.loudness
    s.sum, s.seed = total, seed
    for i in range(len(slopes)):
        slopes[i] = slopes[i + frames] if i < _TAPS else 0.0

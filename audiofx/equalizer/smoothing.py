"""Smooths a parametric filter to new settings while audio runs, on any topology.

At rest the topology's own kernel runs. Its coefficients mean nothing to the host, and its states
need not suit other ones. So a glide runs on trapezoidal state-variable filters, whose state cannot
grow by itself however they are retuned. Both forms have the same poles, so the states of one are
sums of those of the other: a matrix carries them over at the start of a glide, and back at its end.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arrays import Array, Complexes, Floats
from audiofx.equalizer.fitting import one_thread
from audiofx.filters.transfer import TransferFunction
from audiofx.host.effect import Commit
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.mailbox import Mailbox, collect, is_waiting
from audiofx.kernels.ops import call, copy, inline
from audiofx.pipelines.base import Pipeline, kernel_of
from audiofx.pipelines.fade import fade_clock
from audiofx.pipelines.realized import RealizedFilter

MAX_FILTERS = 64  # on one channel; the matrices' cost grows with the cube

# A setting passes three lags, so a new goal in mid-glide makes no jump in slope or curvature.
_LAGS, _LAG_S = 3, 0.004
_GLIDE_S = 30 * _LAG_S  # what is then left of a step is under 1e-10

# A section is (high s^2 + band k s + low) / (s^2 + k s + 1), with s = (z - 1) / (z + 1) / g.
_LOG_G, _LOG_K, _HIGH, _BAND, _LOW = range(5)
_SETTINGS = 5
_WIRE = (0.0, 0.0, 1.0, 1.0, 1.0)
_RUN, _LEAVE, _ENTER, _GOALS = range(4)  # a message: three kernels, and then the sections


def sections_of(
    channels: Sequence[Sequence[TransferFunction]], gains: Floats, rate_hz: float
) -> Floats | None:
    """Return (channels, filters, 5) for functions in series, or None if they cannot glide."""
    count = max(1, *map(len, channels))
    distinct = {id(each): each for row in channels for each in row}
    if count > MAX_FILTERS or any(len(each.poles) != 2 for each in distinct.values()):
        return None
    known = {key: _section(each, rate_hz) for key, each in distinct.items()}
    sections = np.array(
        [[known[id(each)] for each in row] + [_WIRE] * (count - len(row)) for row in channels]
    )
    sections[:, -1, _HIGH:] *= gains[:, None]
    return sections


def _section(function: TransferFunction, rate_hz: float) -> tuple[float, ...]:
    first, second = function.poles
    damping, stiffness = -(first + second).real, (first * second).real
    high, band, low = np.r_[0, 0, function.gain * np.poly(function.zeros).real][-3:]
    root = math.sqrt(stiffness)
    g = math.pi * function.reference_hz * root / rate_hz
    return math.log(g), math.log(damping / root), high, band / damping, low / stiffness


class _Rest:
    """One setting on the topology, with the ways out of it and into it."""

    def __init__(self, realized: RealizedFilter, sections: Floats) -> None:
        self.realized, self.sections = realized, sections
        state, places = realized.state_places()
        own, theirs = 2 * sections.shape[1], places.shape[1]
        self._out, self._in = (np.zeros((len(places), *n)) for n in [(own, theirs), (theirs, own)])
        self._kernels = [
            kernel_of(realized),
            Kernel(_leave, matrices=self._out, state=state, places=places),
            Kernel(_enter, matrices=self._in, state=state, places=places),
        ]
        self.message = np.r_[[each.handle for each in self._kernels], sections.ravel()]
        self._mapped = False

    def map_states(self) -> None:
        """Find the matrices, which filters that never move do not need."""
        if self._mapped:
            return
        groups: dict[bytes, list[int]] = {}
        for channel, row in enumerate(self.sections):
            groups.setdefault(row.tobytes(), []).append(channel)
        for alike in groups.values():
            tangents, own = _state_response(self.sections[alike[0]])
            freq_hz = np.arctan(tangents) * self.realized.rate_hz / np.pi
            theirs = self.realized.state_response(freq_hz, alike[0])
            with one_thread():
                self._out[alike], self._in[alike] = _matrices(own, theirs)
        self._mapped = True


def _state_response(sections: Floats) -> tuple[Floats, Complexes]:
    """Return points on the bilinear axis that miss no resonance, and the gain to each state."""
    g, k = np.exp(sections[:, :_HIGH].T)
    around = g * (1 + k / 2) ** np.array([[-1], [0], [1]])
    tangents = np.r_[np.geomspace(min(g.min() / 10, 1e-4), 100, 64), around.ravel()]
    s = 1j * tangents[:, None] / g
    low = 1 / (s * s + k * s + 1)
    passed = low * (sections[:, _HIGH] * s * s + sections[:, _BAND] * k * s + sections[:, _LOW])
    low[:, 1:] *= np.cumprod(passed, axis=1)[:, :-1]
    low *= 1 - 1j * tangents[:, None]  # an integrator's state is half a step behind its output
    return tangents, np.stack([s * low, low], axis=-1).reshape(len(s), -1)


def _matrices(own: Complexes, theirs: Complexes) -> tuple[Floats, Floats]:
    """Return the real matrices that make our states out of a topology's, and its out of ours.

    Where one filter undoes another, no input sets their states apart, but a glide can.
    Filter by filter there is no such doubt, so that is tried first.
    """
    ours, others = (np.r_[each.real, each.imag] for each in (own, theirs))
    if ours.shape == others.shape:
        count = ours.shape[1] // 2
        pairs = [each.reshape(-1, count, 2).swapaxes(0, 1) for each in (ours, others)]
        out, back = (
            np.einsum("fij,fg->figj", _fitted(*way), np.eye(count)).reshape(2 * count, -1)
            for way in (pairs[::-1], pairs)
        )
        if (abs(ours @ back.T - others).max(axis=0) <= 1e-7 * abs(others).max(axis=0)).all():
            return out, back
    return _fitted(others, ours), _fitted(ours, others)


def _fitted(given: Floats, wanted: Floats) -> Floats:
    """Least squares from (..., points, states) to the same: (..., wanted, given)."""
    scale = 1 / np.maximum(np.linalg.norm(given, axis=-2, keepdims=True), 1e-100)
    left, sizes, right = np.linalg.svd(given * scale, full_matrices=False)
    sizes = np.where(sizes > 1e-11, sizes, np.inf)[..., None, :]
    return np.asarray((wanted.swapaxes(-1, -2) @ left / sizes) @ right * scale)


class SmoothedFilter(Pipeline):
    """Runs `realized`, whose filters are `sections`, until it is given others."""

    def __init__(self, realized: RealizedFilter, sections: Floats) -> None:
        super().__init__(realized.rate_hz, realized.channels)
        self._taken = self._latest = _Rest(realized, sections)  # a kernel keeps neither alive
        self._mail = Mailbox(len(self._latest.message))
        self._clock = fade_clock(round(_GLIDE_S * self.rate_hz))
        self._kernel = Kernel(
            _glide,
            flag=self._mail.flag,
            letter=self._mail.letter,
            message=self._latest.message.copy(),
            clock=self._clock,
            lags=np.zeros((*sections.shape, _LAGS)),
            states=np.zeros((self.channels, 2 * sections.shape[1])),
            share=np.array(-math.expm1(-1 / (_LAG_S * self.rate_hz))),
        )

    def prepare_smoothing(self, realized: RealizedFilter, sections: Floats) -> Commit | None:
        """Prepare to move to other filters, if they are as many as now. One thread at a time."""
        if sections.shape != self._latest.sections.shape:
            return None
        rest = _Rest(realized, sections)
        for each in self._latest, rest:
            each.map_states()

        def commit() -> None:
            if not self._mail.withdraw():
                self._taken = self._latest
            self._latest = rest
            self._mail.post(rest.message)

        return commit

    def channel_responses(self, freq_hz: ArrayLike) -> Complexes:
        """Return the complex gain at the end of the glide: (..., channels)."""
        return self._latest.realized.channel_responses(freq_hz)

    def reset(self) -> None:
        with self._running:
            self._latest.realized.reset()
            self._clock["started"] = self._clock["left"] = 0


def _leave(source: Array, sink: Array, matrices: Array, state: Array, places: Array) -> None:
    for c in range(len(matrices)):
        for i in range(matrices.shape[1]):
            sink[c, i] = 0.0
            for j in range(matrices.shape[2]):
                sink[c, i] += matrices[c, i, j] * state[places[c, j]]


def _enter(source: Array, sink: Array, matrices: Array, state: Array, places: Array) -> None:
    for c in range(len(matrices)):
        for i in range(matrices.shape[1]):
            state[places[c, i]] = 0.0
            for j in range(matrices.shape[2]):
                state[places[c, i]] += matrices[c, i, j] * source[c, j]


@inline
def _run_section(
    samples: Array, c: int, goal: Array, lags: Array, state: Array, share: float
) -> None:
    """Filter channel `c` in place, while the section's settings near their goal."""
    moving = False
    for i in range(_SETTINGS):
        for lag in range(_LAGS):
            moving |= lags[i, lag] != goal[i]
    now = lags[:, _LAGS - 1]
    g, k = math.exp(now[_LOG_G]), math.exp(now[_LOG_K])
    first, second = state[0], state[1]
    for t in range(len(samples)):
        if moving:
            for i in range(_SETTINGS):
                ahead = goal[i]
                for lag in range(_LAGS):
                    ahead = lags[i, lag] = lags[i, lag] + share * (ahead - lags[i, lag])
            g, k = math.exp(now[_LOG_G]), math.exp(now[_LOG_K])
        high = (samples[t, c] - (g + k) * first - second) * (1 / (1 + g * (g + k)))
        band = first + g * high
        low = second + g * band
        first, second = band + g * high, low + g * band
        samples[t, c] = now[_HIGH] * high + now[_BAND] * k * band + now[_LOW] * low
    state[0], state[1] = first, second


def _glide(
    source: Array,
    sink: Array,
    flag: Array,
    letter: Array,
    message: Array,
    clock: Array,
    lags: Array,
    states: Array,
    share: float,
) -> None:
    now, count = clock[0], lags.shape[1]
    if is_waiting(flag):
        if not now.left:  # before the letter is collected, which lets the old setting go
            call(int(message[_LEAVE]), states, states)
            for n in range(len(message) - _GOALS):
                section = n // _SETTINGS
                for lag in range(_LAGS):
                    lags[section // count, section % count, n % _SETTINGS, lag] = message[
                        _GOALS + n
                    ]
        if collect(flag, letter, message):
            now.left = now.length * now.started
    now.started = 1
    frames = min(len(source), now.left)
    if frames:
        for t in range(frames):
            copy(source[t], sink[t])
        for c in range(len(lags)):
            for i in range(count):
                goal = message[_GOALS + (c * count + i) * _SETTINGS :]
                _run_section(sink[:frames], c, goal, lags[c, i], states[c, 2 * i :], share)
        now.left -= frames
        if not now.left:
            call(int(message[_ENTER]), states, states)
    call(int(message[_RUN]), source[frames:], sink[frames:])

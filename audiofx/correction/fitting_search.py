"""The search for the few cookbook filters that come nearest to a curve.

With x = (tan(pi f / rate) / tan(pi f0 / rate))^2 and A = 10^(gain / 40), a filter's power
response is exactly P(A) / P(1 / A), where P(A) = (A^s - x)^2 + x A^(2 - s) / Q^2, and s is 0
for a peak and 1 for a low shelf. A high shelf is the opposite low shelf plus a level, and the
level is free, so the two differ only in their bounds.

A filter is a row [ln tan(pi f0 / rate), ln Q, ln A, kind]. Rival sets of filters are worked on
together, as one array (set, filter, 4).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from audiofx.common.arrays import Floats

PEAK, LOW_SHELF, HIGH_SHELF = range(3)
_DB = 10 / float(np.log(10))  # for each unit of ln(power)
GAIN_DB = 4 * _DB  # for each unit of ln A

# A decibel of any filter's gain costs as much as 0.01 dB of error. That is enough to keep
# neighbours of +18 and -16 dB from being used for what two small filters do nearly as well.
_RIDGE = (0.01 * GAIN_DB) ** 2
_DAMPING = 0.008  # at first, in dB^2 for each unit^2 of a step
_EXACT_DB = 0.02  # no filter is added for a smaller error
_RIVALS = 3
_SWAP_ROUNDS = 5
_SWAPPED = 10  # filters that are tried in each round
_PROBE = 0.1  # the ln A at which a candidate's shape is taken

Singles = NDArray[np.float32]


class Problem:
    """A curve at some points, with weights that sum to 1, and `bounds` (2, kind, 3) on a row."""

    def __init__(self, tangents: Floats, goal_db: Floats, weights: Floats, bounds: Floats) -> None:
        # Single precision is good to 0.00001 dB here, and twice as fast.
        self.squares = (tangents**2).astype(np.float32)
        self.roots = np.sqrt(weights).astype(np.float32)
        self.goal_db = (goal_db - weights @ goal_db).astype(np.float32)
        self.bounds = bounds

    def response(self, sets: Floats) -> tuple[Singles, Singles]:
        """Return decibels (set, point), and their slopes (set, 3 x filter, point)."""
        u, q, g, kind = sets.astype(np.float32).transpose(2, 0, 1)[..., None]
        s = np.minimum(kind, 1)
        x = self.squares * np.exp(-2 * u)
        signed = np.array([g, -g])
        a = np.exp(s * signed)
        gap, bx = a - x, x * np.exp((2 - s) * signed - 2 * q)
        power = gap * gap + bx
        gap /= power
        bx /= power
        slopes = np.empty((*sets.shape[:2], 3, len(self.squares)), np.float32)
        slopes[:, :, 1] = by_q = bx[1] - bx[0]
        slopes[:, :, 0] = 2 * x * (gap[0] - gap[1]) + by_q
        gap *= a * s
        slopes[:, :, 2] = gap[0] + gap[1] + (1 - s / 2) * (bx[0] + bx[1])
        slopes *= 2 * _DB * self.roots
        gain_db = _DB * np.log(power[0] / power[1]).sum(1)
        return gain_db, slopes.reshape(len(sets), -1, len(self.squares))

    def centred(self, rows: Singles) -> Singles:
        """Take from weighted rows, in place, the part that the free level can give."""
        rows -= (rows @ self.roots)[..., None] * self.roots
        return rows

    def evaluate(self, sets: Floats) -> tuple[Floats, Singles, Singles]:
        """Return each set's cost, its weighted errors and their slopes."""
        gain_db, slopes = self.response(sets)
        errors = self.centred((self.goal_db - gain_db) * self.roots)
        cost = (errors * errors).sum(1) + _RIDGE * (sets[..., 2] ** 2).sum(1)
        return cost, errors, self.centred(slopes)

    def refine(
        self, sets: Floats, steps: int, keep: int, fixed: NDArray[np.bool_] | bool = False
    ) -> tuple[Floats, Floats]:
        """Levenberg-Marquardt within the bounds. Return the best distinct sets, and their costs."""
        sets = sets.copy()
        low, high = self.bounds[:, sets[..., 3].astype(int)].reshape(2, len(sets), -1)
        ridge, diagonal = np.tile([0, 0, _RIDGE], sets.shape[1]), np.arange(low.shape[1])
        damping = np.full(len(sets), _DAMPING)
        cost, errors, slopes = self.evaluate(sets)
        for _ in range(steps):
            now = sets[..., :3].reshape(low.shape)
            pull = (slopes @ errors[..., None])[..., 0] - ridge * now
            free = ~(np.where(pull < 0, now <= low, now >= high) | fixed)
            normal = (slopes @ slopes.swapaxes(1, 2)).astype(float)
            normal *= free[:, None] & free[..., None]
            normal[:, diagonal, diagonal] += ridge + damping[:, None]
            step = np.linalg.solve(normal, (pull * free)[..., None])[..., 0]
            if ((step * pull).sum(1) <= 1e-5 * cost).all():
                break
            trial = sets.copy()
            trial[..., :3] = (now + step).clip(low, high).reshape(len(sets), -1, 3)
            found = self.evaluate(trial)
            better = found[0] < cost
            state: tuple[Any, ...] = (sets, cost, errors, slopes)
            for old, new in zip(state, (trial, *found), strict=True):
                old[better] = new[better]
            damping = (damping * np.where(better, 0.35, 6)).clip(1e-5, 1e6)
        order = np.argsort(cost)
        distinct = np.append(True, cost[order[1:]] > 1.002 * cost[order[:-1]])
        order = order[distinct][:keep]
        return sets[order], cost[order]


class Search:
    """Adds one filter at a time, keeping rival sets, and then tries replacing each filter."""

    def __init__(self, problem: Problem, kinds: tuple[int, ...]) -> None:
        self.problem = problem
        self.candidates = np.concatenate([_candidates(problem.bounds, kind) for kind in kinds])
        gain_db = problem.response(self.candidates[:, None])[0]
        self.shapes = problem.centred(gain_db * problem.roots / _PROBE)
        self.sizes = (self.shapes**2).sum(1) + _RIDGE + _DAMPING

    def best(self, count: int) -> Floats:
        """Return a set (1, filter, 4) of at most `count` filters."""
        problem, sets = self.problem, np.zeros((1, 0, 4))
        while sets.shape[1] < count and not self._exact(sets):
            sets, _ = problem.refine(self._grown(sets, 4), 10, _RIVALS)
        if not sets.size:
            return sets
        sets, cost = problem.refine(sets, 25, 1)
        for _ in range(_SWAP_ROUNDS if sets.shape[1] > 1 else 0):
            fewer = self._shrunk(sets[0])
            while self._exact(fewer) and fewer.shape[1]:
                sets, cost = problem.refine(fewer, 25, 1)
                if sets.shape[1] == 1:
                    return sets
                fewer = self._shrunk(sets[0])
            rivals, _ = problem.refine(self._grown(fewer, 3), 8, 6)
            rivals, rival_cost = problem.refine(rivals, 25, 1)
            if rival_cost[0] > 0.995 * cost[0]:
                break
            sets, cost = rivals, rival_cost
        return sets

    def _exact(self, sets: Floats) -> bool:
        return bool(np.linalg.norm(self._state(sets[:1])[0]) < _EXACT_DB)

    def _state(self, sets: Floats) -> tuple[Singles, Singles]:
        if sets.size:
            return self.problem.evaluate(sets)[1:]
        errors = (self.problem.goal_db * self.problem.roots)[None]
        return errors, np.zeros((1, 0, errors.size), np.float32)

    def _shrunk(self, rows: Floats) -> Floats:
        """Return sets that each lack one of these filters, the best first."""
        fewer = np.array([np.delete(rows, index, 0) for index in range(len(rows))])
        fewer = fewer[np.argsort(self.problem.evaluate(fewer)[0])[: 2 * _SWAPPED]]
        return self.problem.refine(fewer, 6, _SWAPPED)[0]

    def _grown(self, sets: Floats, ways: int) -> Floats:
        """Return each set with one more filter, chosen as if the others could make room for it."""
        places, kinds = self.candidates[:, 0], self.candidates[:, 3].astype(int)
        least, most = self.problem.bounds[:, kinds, 2]
        grown = []
        for rows, errors, slopes in zip(sets, *self._state(sets), strict=True):
            shared = self.shapes @ slopes.T
            room = np.linalg.inv(slopes @ slopes.T + _DAMPING * np.eye(len(slopes)))
            sizes = np.maximum(self.sizes - ((shared @ room) * shared).sum(1), _DAMPING)
            match = self.shapes @ errors
            gains = (match / sizes).clip(least, most)
            merit = gains * (2 * match - gains * sizes)
            for _ in range(ways):
                best = merit.argmax()
                new = self.candidates[best].copy()
                new[2] = gains[best].clip(least[best] / 3, most[best] / 3)
                grown.append(np.vstack([rows, new]))
                merit[(abs(places - places[best]) < 0.5) & (kinds == kinds[best])] = -1
        return np.array(grown)


def _candidates(bounds: Floats, kind: int) -> Floats:
    """Return the rows that a new filter of this kind may start from."""
    (u_low, q_low, _), (u_high, q_high, _) = bounds[:, kind]
    places = np.linspace(u_low, u_high, 2 + int((u_high - u_low) * (11 if kind == PEAK else 3.5)))
    widths = np.linspace(q_high, q_low, 2 + int(1.5 * (q_high - q_low)) if kind == PEAK else 1)
    return np.array([[u, q, _PROBE, kind] for u in places for q in widths])

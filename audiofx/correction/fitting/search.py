"""The optimizer of the filter fit: a least-squares search for peak and shelf (cookbook) biquads.

With x = (tan(pi f / rate) / tan(pi f0 / rate))^2 and A = 10^(gain / 40), a filter's power
response is exactly P(A) / P(1 / A), where P(A) = (A^s - x)^2 + x A^(2 - s) / Q^2, and s is 0
for a peak and 1 for a low shelf. A high shelf is the opposite low shelf plus a level, and the
level is free, so the two differ only in their bounds.

A filter is a row [ln tan(pi f0 / rate), ln Q, ln A, kind]. Candidate sets of filters are optimized
together, as one array (set, filter, 4).
"""

import numpy as np
from numpy.typing import NDArray

from audiofx.common.arrays import Floats

PEAK, LOW_SHELF, HIGH_SHELF = range(3)
_DB = 10 / float(np.log(10))  # for each unit of ln(power)
GAIN_DB = 4 * _DB  # for each unit of ln A

# A decibel of any filter's gain costs as much as 0.01 dB of error. That is enough to keep
# neighbours of +18 and -16 dB from being used for what two small filters do nearly as well.
_RIDGE = (0.01 * GAIN_DB) ** 2
_DAMPING = 0.03  # at first, in dB^2 for each unit^2 of a step
_EXACT_DB = 0.02  # no filter is added once the error is below this
_ARRIVED = 1e-4  # converged, once a step gains less than this share of the cost
_RIVALS = 8
_SWAP_ROUNDS = 5
_SWAPPED = 10  # filters that are tried in each round
_PROBE = 0.1  # the ln A at which a candidate's shape is taken
_SIDES = np.array([1.0, -1.0])  # the numerator and the denominator


class FitProblem:
    """A least-squares problem: a curve's points, weights that sum to 1, and bounds (2, kind, 3)."""

    def __init__(self, tangents: Floats, goal_db: Floats, weights: Floats, bounds: Floats) -> None:
        self.powers = tangents ** np.array([[0], [2], [4]])
        self.roots = np.sqrt(weights)
        self.goal_db = goal_db
        self.bounds = bounds

    def response(self, sets: Floats) -> tuple[Floats, Floats]:
        """Return decibels (set, point), and their weighted slopes (set, 3 x filter, point).

        Each P is t^2 + c1 t + c0 in t = tan^2, times a constant that cancels. So every slope is
        a mix of 1 / P and t / P of the two sides, and matrix products do most of the work.
        """
        u, q, g, kind = sets.transpose(2, 0, 1)[..., None]
        s, g = np.minimum(kind, 1), g * _SIDES
        a, b = np.exp(2 * u + s * g), np.exp(2 * (u - q) + (2 - s) * g)
        terms = np.ones((*a.shape, 3))
        terms[..., 0], terms[..., 1] = c0, c1 = a * a, b - 2 * a
        shape, points = sets.shape[:2], len(self.roots)
        sides = (terms.reshape(len(sets), -1, 3) @ self.powers).reshape(*shape, 2, points)
        parts = np.empty((*shape, 4, points))
        np.divide(_DB * self.roots, sides, out=parts[:, :, :2])
        np.multiply(parts[:, :, :2], self.powers[1], out=parts[:, :, 2:])
        mix = np.zeros((*shape, 3, 4))
        mix[:, :, 0, :2], mix[:, :, 0, 2:] = 4 * _SIDES * c0, 2 * _SIDES * c1
        mix[:, :, 1, 2:] = -2 * _SIDES * b
        mix[:, :, 2, :2], mix[:, :, 2, 2:] = 2 * s * c0, (2 - s) * b - 2 * s * a
        gain_db = _DB * np.log((sides[:, :, 0] / sides[:, :, 1]).prod(1))
        return gain_db, (mix @ parts).reshape(len(sets), -1, points)

    def centred(self, rows: Floats) -> Floats:
        """Return weighted rows with their mean level removed, since the preamp is free."""
        return np.asarray(rows - (rows @ self.roots)[..., None] * self.roots)

    def errors(self, sets: Floats) -> tuple[Floats, Floats]:
        """Return each set's weighted errors, and the slopes of its response."""
        gain_db, slopes = self.response(sets)
        return self.centred((self.goal_db - gain_db) * self.roots), slopes

    def evaluate(self, sets: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each set's cost, and the two sides of its normal equations."""
        errors, slopes = self.errors(sets)
        cost = (errors * errors).sum(1) + _RIDGE * (sets[..., 2] ** 2).sum(1)
        pull = (slopes @ errors[..., None])[..., 0]
        pull[:, 2::3] -= _RIDGE * sets[..., 2]
        level = slopes @ self.roots
        normal = slopes @ slopes.swapaxes(1, 2)
        normal -= level[:, None] * level[..., None]
        _diagonal(normal)[:, 2::3] += _RIDGE
        return cost, pull, normal

    def refine(
        self, sets: Floats, steps: int, keep: int, fixed: NDArray[np.bool_] | bool = False
    ) -> tuple[Floats, Floats]:
        """Levenberg-Marquardt within the bounds. Return the best distinct sets, and their costs."""
        sets = sets.copy()
        low, high = self.bounds[:, sets[..., 3].astype(int)].reshape(2, len(sets), -1)
        damping = np.full(len(sets), _DAMPING)
        cost, pull, normal = self.evaluate(sets)
        live = np.arange(len(sets))
        for left in range(steps, 0, -1):
            now, push = sets[live, :, :3].reshape(len(live), -1), pull[live]
            free = ~(np.where(push < 0, now <= low[live], now >= high[live]) | fixed)
            matrix = np.where(free[:, None] & free[..., None], normal[live], 0)
            _diagonal(matrix)[:] += damping[live, None]
            step = np.linalg.solve(matrix, np.where(free, push, 0)[..., None])[..., 0]
            # Drop a set that has converged, or that improves too slowly to be among those kept.
            pace, last_kept = (step * push).sum(1), np.sort(cost)[:keep][-1]
            going = (pace > _ARRIVED * cost[live]) & (cost[live] - left * pace < last_kept)
            moved = (now + step).clip(low[live], high[live])[going]
            live = live[going]
            if not len(live):
                break
            trial = sets[live]
            trial[..., :3] = moved.reshape(len(live), -1, 3)
            found = self.evaluate(trial)
            better = found[0] < cost[live]
            for old, new in zip((sets, cost, pull, normal), (trial, *found), strict=True):
                old[live[better]] = new[better]
            damping[live] = np.maximum(damping[live] * np.where(better, 0.35, 6), 1e-6)
        order = np.argsort(cost)
        distinct = np.append(True, cost[order[1:]] > 1.002 * cost[order[:-1]])
        order = order[distinct][:keep]
        return sets[order], cost[order]


def _diagonal(matrices: Floats) -> Floats:
    """Return a writable view of each matrix's diagonal."""
    return np.asarray(np.einsum("sii->si", matrices))


class FilterSearch:
    """A beam search: adds one filter at a time to the best sets, then tries replacing each one."""

    def __init__(self, problem: FitProblem, kinds: tuple[int, ...]) -> None:
        self.problem = problem
        self.candidates = np.concatenate([_candidates(problem.bounds, kind) for kind in kinds])
        gain_db = problem.response(self.candidates[:, None])[0]
        # They are only ranked, for which single precision does, at twice the speed.
        self.shapes = problem.centred(gain_db * problem.roots / _PROBE).astype(np.float32)
        self.sizes = (self.shapes**2).sum(1) + _RIDGE + _DAMPING

    def best(self, count: int) -> Floats:
        """Return a set (1, filter, 4) of at most `count` filters."""
        problem = self.problem
        sets: Floats = np.zeros((1, 0, 4))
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
            rivals, _ = problem.refine(self._grown(fewer, 5), 10, 4)
            rivals, rival_cost = problem.refine(rivals, 25, 1)
            if rival_cost[0] > 0.995 * cost[0]:
                break
            sets, cost = rivals, rival_cost
        return sets

    def _exact(self, sets: Floats) -> bool:
        return bool(np.linalg.norm(self._state(sets[:1])[0]) < _EXACT_DB)

    def _state(self, sets: Floats) -> tuple[Floats, Floats]:
        if sets.size:
            errors, slopes = self.problem.errors(sets)
            return errors, self.problem.centred(slopes)
        errors = self.problem.centred(self.problem.goal_db * self.problem.roots)[None]
        return errors, np.zeros((1, 0, errors.size))

    def _shrunk(self, rows: Floats) -> Floats:
        """Return sets that each lack one of these filters, the best first."""
        fewer = np.array([np.delete(rows, index, 0) for index in range(len(rows))])
        fewer = fewer[np.argsort(self.problem.evaluate(fewer)[0])[: 2 * _SWAPPED]]
        return self.problem.refine(fewer, 6, _SWAPPED)[0]

    def _grown(self, sets: Floats, ways: int) -> Floats:
        """Return each set with one more filter, chosen assuming that the others will readjust."""
        places, kinds = self.candidates[:, 0], self.candidates[:, 3].astype(int)
        least, most = self.problem.bounds[:, kinds, 2]
        grown = []
        for rows, errors, slopes in zip(sets, *self._state(sets), strict=True):
            root = np.linalg.cholesky(slopes @ slopes.T + _DAMPING * np.eye(len(slopes)))
            shared = (np.linalg.inv(root) @ slopes).astype(np.float32) @ self.shapes.T
            sizes = np.maximum(self.sizes - np.einsum("fc,fc->c", shared, shared), _DAMPING)
            match = self.shapes @ errors.astype(np.float32)
            gains = (match / sizes).clip(least, most)
            merit = gains * (2 * match - gains * sizes)
            for _ in range(ways):
                best = merit.argmax()
                new = self.candidates[[best]]
                new[0, 2] = min(max(gains[best], least[best] / 3), most[best] / 3)
                grown.append(np.concatenate([rows, new]))
                merit[(abs(places - places[best]) < 0.5) & (kinds == kinds[best])] = -1
        return np.array(grown)


def _candidates(bounds: Floats, kind: int) -> Floats:
    """Return the rows that a new filter of this kind may start from."""
    (u_low, q_low, _), (u_high, q_high, _) = bounds[:, kind]
    places = np.linspace(u_low, u_high, 2 + int((u_high - u_low) * (11 if kind == PEAK else 3.5)))
    widths = np.linspace(q_high, q_low, 2 + int(1.5 * (q_high - q_low)) if kind == PEAK else 1)
    return np.array([[u, q, _PROBE, kind] for u in places for q in widths])

"""Makes the choices that the paper's Appendix B leaves free, by a best-first search.

It is bounded by a count of trials, never by the clock, so a function always gives one result.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from audiofx.plugin import Realization, TransferFunction
from audiofx_leapfrog.ends import Ends, Solution, flipped
from audiofx_leapfrog.factoring import DesignEquation, Floats
from audiofx_leapfrog.merit import Merit
from audiofx_leapfrog.numerators import BP, Order, first_orders, is_possible, numerators_of
from audiofx_leapfrog.options import Fixed
from audiofx_leapfrog.shifting import shift_zeros

# Shares of k^2 max. A band is best near the bound, and a bandstop far below it.
_SHARES = (0.9999, 0.9, 0.5, 0.1, 0.01, 0.001)
# Where in the passband to look for the resonance of an odd end, from its bottom to its top.
_PLACES = (0.02, 0.5, 0.98)
_END_PAIRS = 6  # to start from; half as many if each needs a resonance found
# How many trials' neighbours may bring no improvement before the search ends.
_PATIENCE = 20
# Trials times poles, since a trial's cost grows with them. Finding a resonance costs extra trials.
_WORK, _RESONANCE_COST = 9000, 6


class _Choice(NamedTuple):
    order: Order
    share: float  # negative for a negative k^2
    sides: str
    guesses: tuple[float, ...]


class Trial(NamedTuple):
    score: float
    choice: _Choice
    chain: Realization
    solution: Solution
    ends: Ends


class BestFirstSearch:
    def __init__(self, function: TransferFunction, fixed: Fixed, wary: bool = False) -> None:
        self._function, self._fixed = function, fixed
        self.equation = DesignEquation(function.poles, function.zeros)
        self._merit = Merit(function, wary)
        self._solutions: dict[object, Solution | None] = {}
        self._tried: set[_Choice] = set()
        self._found: set[tuple[Order, float]] = set()
        self._spent, self._budget = 0, _WORK // max(len(function.poles), 14)

    def run(self) -> list[Trial]:
        """Return every realization that was found, the best first."""
        waiting = self._try(self._seeds(), self._budget // 2)
        waiting = waiting or self._try(self._seeds(), 2 * self._budget)
        done: list[Trial] = []
        # Without notches there is little to gain, and a bank may be waiting.
        patience = _PATIENCE if any(self._function.zeros) else 1
        while waiting and self._spent < self._budget:
            waiting.sort(key=lambda trial: trial.score)
            scores = [trial.score for trial in [*done, waiting[0]]]
            if len(done) - np.argmin(np.round(scores, 2)) >= patience:
                break
            done.append(waiting.pop(0))
            waiting += self._try(self._neighbours(done[-1].choice), self._budget)
        return sorted(done + waiting, key=lambda trial: trial.score)

    def _seeds(self) -> Iterator[_Choice]:
        fixed = self._fixed
        orders = [fixed.order] if fixed.order else first_orders(numerators_of(self._function))
        starts = [
            (order, sign, guesses)
            for order in orders
            for guesses in self._guesses(order)
            for sign in self._signs(order, guesses)
        ]
        starts.sort(key=lambda start: -self._flatness(*start))
        count = _END_PAIRS // 2 if BP in orders[0] else _END_PAIRS
        best = list(dict.fromkeys(order for order, _, _ in starts))[:count]
        half = max(len(self._function.poles) // 4, 1)
        halves = "L" * half + "R" * 2 * half
        patterns = [(_SHARES[0], "R"), (0.5, "LR"), (_SHARES[0], "L"), (0.1, halves), (0.1, "RL")]
        for (share, sides), (order, sign, guesses) in product(patterns, starts):
            if order in best:
                yield _Choice(order, sign * share, sides, guesses)

    def _guesses(self, order: Order) -> list[tuple[float, ...]]:
        if self._fixed.guesses:
            return [self._fixed.guesses]
        places = np.interp(_PLACES, np.cumsum(self._merit.weights), self._merit.points)
        return list(product(places, repeat=order.count(BP)))

    def _signs(self, order: Order, guesses: tuple[float, ...]) -> list[int]:
        """The signs of k^2 for which power reaches the load somewhere that matters."""
        shape = Ends(self.equation, order).shape(np.array(guesses))
        if k2 := self._fixed.k2:
            return [1 if k2 > 0 else -1] if guesses or (k2 * shape).max() < 1.01 else []
        return [sign for sign in (1, -1) if (sign * shape).max() > 0.01 * np.abs(shape).max()]

    def _flatness(self, order: Order, sign: int, guesses: tuple[float, ...]) -> float:
        """Appendix B: the curve of equation 61 should stay near its top all over the passband."""
        shape = sign * Ends(self.equation, order).shape(np.array(guesses))
        passband = np.interp(self._merit.points, self.equation.points, shape)
        return float(passband @ self._merit.weights / np.abs(shape).max())

    def _neighbours(self, choice: _Choice) -> Iterator[_Choice]:
        order, share, sides, guesses = choice
        swaps = [] if self._fixed.order else list(combinations(range(len(order)), 2))
        for i, j in sorted(swaps, key=lambda swap: swap[0] == 0 or swap[1] == len(order) - 1):
            swapped = (*order[:i], order[j], *order[i + 1 : j], order[i], *order[j + 1 :])
            if is_possible(swapped) and (i, j) != (0, len(order) - 1):
                yield choice._replace(order=swapped)
        if not self._fixed.order and not self._fixed.sides:
            # As sensitive as before, but with other signal levels inside.
            yield _Choice(order[::-1], share, flipped(sides), guesses[::-1])
        step = _SHARES.index(abs(share))
        for other in _SHARES[max(step - 1, 0) : step + 2]:
            yield choice._replace(share=np.sign(share) * other)
        yield choice._replace(sides=flipped(sides))
        for i in range(len(sides)):
            yield choice._replace(sides=sides[:i] + flipped(sides[i]) + sides[i + 1 :])

    def _try(self, choices: Iterator[_Choice], budget: int) -> list[Trial]:
        trials = []
        for choice in choices:
            choice = choice._replace(sides=self._fixed.sides or choice.sides)
            if self._fixed.k2 is not None:
                choice = choice._replace(share=_SHARES[0])
            if choice in self._tried or self._spent >= budget:
                continue
            self._tried.add(choice)
            self._spent += 1
            try:
                trial = self._trial(choice)
            except ArithmeticError:
                continue  # this choice has no realization; another may
            if (trial.choice.order, trial.score) not in self._found:  # choices can converge
                self._found.add((trial.choice.order, trial.score))
                trials.append(trial)
        return trials

    def _trial(self, choice: _Choice) -> Trial:
        order, share, sides, guesses = choice
        ends = Ends(self.equation, order)

        def k2_at(resonances: Floats) -> float:
            k2 = self._fixed.k2
            if k2 and ends.unknowns:  # its bound moves, and may be lower on the way than at the end
                return k2 / max(1, float((k2 * ends.shape(resonances)).max()) / 0.999)
            return k2 or ends.share_of_bound(share, resonances)

        key = order[0], order[-1], share, sides, guesses
        if key not in self._solutions:
            self._spent += _RESONANCE_COST * ends.unknowns
            self._solutions[key] = None
            self._solutions[key] = ends.solve(k2_at, sides, np.array(guesses))
        solution = self._solutions[key]
        if solution is None or self._fixed.k2 not in (None, solution.k2):
            raise ArithmeticError("these ends have no solution")
        choice = choice._replace(sides=solution.sides, guesses=solution.resonances)
        self._solutions[order[0], order[-1], *choice[1:]] = solution
        self._tried.add(choice)
        chain = shift_zeros(self._function, self.equation.d, order, solution)
        return Trial(self._merit(chain), choice, chain, solution, ends)

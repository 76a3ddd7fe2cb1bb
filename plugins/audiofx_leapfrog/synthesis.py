"""Leapfrog synthesis of any stable transfer function with its zeros on the imaginary axis.

The method is that of G. Szentirmai, "Synthesis of Multiple-Feedback Active Filters",
Bell System Technical Journal, 1973.
"""

from dataclasses import replace

import numpy as np

from audiofx.plugin import Block, Realization, TransferFunction, UnrealizableError
from audiofx_leapfrog.ends import Ends
from audiofx_leapfrog.factoring import DesignEquation
from audiofx_leapfrog.finishing import error_of, scaled
from audiofx_leapfrog.numerators import Numerator, numerators_of, spell
from audiofx_leapfrog.options import Fixed
from audiofx_leapfrog.polynomials import many_digits
from audiofx_leapfrog.runaway import can_run_away
from audiofx_leapfrog.search import BestFirstSearch, Trial

# About a millionth of a dB. Rounding the coefficients to doubles costs 1e-16 times the Q.
_TOLERANCE = 1e-7


def synthesize(function: TransferFunction, fixed: Fixed, scale: bool) -> Realization:
    """Return the best realization found that has the function's response."""
    order = fixed.order or numerators_of(function)
    if len(order) == 1:
        return _single(function, order[0], fixed)
    with many_digits():
        search = BestFirstSearch(function, fixed)
        freq_hz = search.equation.points * function.reference_hz
        trials = search.run()
        # Filters without notches make the banks, which never clip and may be waited for.
        if trials and any(function.zeros) and can_run_away(trials[0].chain):
            wary = BestFirstSearch(function, fixed, wary=True).run()
            trials = [each for each in wary[:1] if not can_run_away(each.chain)] + trials
        for trial in trials:
            chain = scaled(trial.chain, freq_hz) if scale else trial.chain
            if error_of(chain, function, freq_hz) < _TOLERANCE:
                return replace(chain, choices=_report(trial))
        raise UnrealizableError(_why_not(search.equation, fixed))


def _single(function: TransferFunction, numerator: Numerator, fixed: Fixed) -> Realization:
    if fixed.k2 or fixed.sides or fixed.guesses:
        raise UnrealizableError("This filter is a single block, so it has no choices to fix.")
    n = [function.gain * c + 0.0 for c in (*numerator.coefficients, 0)]
    d = [*np.poly(function.poles).real[::-1], 0]
    return Realization(
        (Block((n[0], n[1], n[2]), (d[0], d[1], d[2])),), (), 1, function.reference_hz
    )


def _report(trial: Trial) -> dict[str, float | str]:
    solution = trial.solution
    bound = trial.ends.bound(np.sign(solution.k2), np.array(solution.resonances))
    choices: dict[str, float | str | None] = {
        "method": "zero shifting",
        "zero_order": spell(trial.choice.order),
        "k2": solution.k2,
        "k2_max": bound,
        "roots": solution.sides,
        "resonances": ",".join(f"{w:.6g}" for w in solution.resonances),
    }
    return {name: value for name, value in choices.items() if value}


def _why_not(equation: DesignEquation, fixed: Fixed) -> str:
    if fixed.order and fixed.k2:
        ends = Ends(equation, fixed.order)
        bound = None if ends.unknowns else ends.bound(np.sign(fixed.k2), np.zeros(0))
        if bound and fixed.k2 / bound > 1 - 1e-6:
            return (
                f"k2 is {fixed.k2:g}, but with this zero order it must lie between 0 and "
                f"{bound:.6g}."
            )
    if fixed != Fixed():
        return (
            "The leapfrog found no realization with these choices; "
            "leave some out, and it will make them itself."
        )
    return "The leapfrog found no realization that holds this response; use cascade."

"""Correcting the resistors for op-amps of finite gain-bandwidth.

Each op-amp adds a lag, which moves the poles and sharpens them. Damped Gauss-Newton steps on the
logarithms of the resistors bring the level back. The delay stays, as it does no harm.
"""

import math
from dataclasses import replace

import numpy as np

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.dynamics import peak_gains
from audiofx.circuits.netlist import GROUND, with_values
from audiofx.circuits.nodal import equations_of, is_stable
from audiofx.circuits.rounding import weights
from audiofx.common.arrays import Complexes, Floats
from audiofx.filters.realization import Block, Realization

_STEPS = 30
_CLOSE = 1e-4  # the RMS of the weighted errors, about 0.001 dB
_RELUCTANCE = 0.01  # the error that is worth moving a resistor by a factor of e
_LEVEL_ENOUGH = 1.1
_LONGEST_STEP = 0.5
_SLOWER = 0.7  # a real op-amp may have this share of its typical gain-bandwidth
_LEAST_LAG = 1e-3  # in radians; less would need a resistor of many megohms


def damped(realization: Realization, gbw_hz: float) -> Realization:
    """Give undamped blocks the damping that the op-amps will take, so that it has a resistor."""
    blocks = []
    for block in realization.blocks:
        d0, d1, d2 = block.denominator
        w = math.sqrt(max(d0 / d2, 0)) if d2 and not d1 else 0
        lag = 3 * w * realization.reference_hz / gbw_hz
        blocks.append(Block(block.numerator, (d0, lag * w * d2, d2)) if lag > _LEAST_LAG else block)
    return replace(realization, blocks=tuple(blocks))


def is_safe(circuit: Circuit) -> bool:
    """Return whether a circuit is stable, also with op-amps somewhat slower than stated."""
    return is_stable(circuit) and is_stable(replace(circuit, gbw_hz=_SLOWER * circuit.gbw_hz))


def levelled(circuit: Circuit) -> Circuit:
    """Lower each op-amp that peaks above the output, where resistors alone can do that.

    They can between virtual grounds: what drives the op-amp gets weaker, what it drives stronger.
    """
    parts, peaks = circuit.parts, peak_gains(circuit)
    grounds = {p.nodes[2]: p.nodes[1] for p in parts if p.kind == "U" and p.nodes[0] == GROUND}
    sources = {"in", *peaks}
    values = np.array([part.value for part in parts])
    for output, minus in grounds.items():
        into, away = (
            {
                i: p
                for i, p in enumerate(parts)
                if p.kind != "U" and {*p.nodes} & {output, minus} == {node}
            }
            for node in (minus, output)
        )
        plain = all(p.kind == "R" and {*p.nodes} & sources for p in into.values()) and all(
            p.kind == "R" and {*p.nodes} & {*grounds.values()} for p in away.values()
        )
        if plain and (excess := peaks[output] / peaks["out"]) > _LEVEL_ENOUGH:
            values[list(into)] *= excess
            values[list(away)] /= excess
    return with_values(circuit, values)


def trimmed(circuit: Circuit, freq_hz: Floats, wanted: Complexes) -> Circuit:
    """Return the circuit with the resistors that bring its level nearest to that of `wanted`."""
    equations, weight = equations_of(circuit), weights(wanted) / math.sqrt(len(freq_hz))
    start, free = equations.values, equations.kinds == "R"

    def solved(x: Floats) -> tuple[Complexes, Complexes, Floats]:
        equations.values = start * np.exp(x)
        volts = equations.voltages(freq_hz)
        gain = volts @ equations.at("out")
        return volts, gain, np.r_[weight * (abs(gain) - abs(wanted)), _RELUCTANCE * x[free]]

    x, caution = np.zeros(len(start)), 1e-4
    volts, gain, errors = solved(x)
    for _ in range(_STEPS):
        if np.linalg.norm(errors[: len(freq_hz)]) < _CLOSE:
            break
        currents = volts @ equations.ends[free].T / equations.values[free]
        moves = equations.influences(freq_hz)[:, free] * currents
        slopes = (moves * (weight * np.exp(-1j * np.angle(gain)))[:, None]).real
        slopes = np.r_[slopes, _RELUCTANCE * np.eye(free.sum())]
        while caution < 1e3:
            step = np.zeros(len(x))
            curvature = slopes.T @ slopes + caution * np.eye(free.sum())
            step[free] = -np.linalg.solve(curvature, slopes.T @ errors)
            step /= max(1, abs(step).max() / _LONGEST_STEP)
            trial = solved(x + step)
            if (share := trial[2] @ trial[2] / (errors @ errors)) < 1:
                break
            caution *= 10
        else:
            break
        x, caution, (volts, gain, errors) = x + step, caution / 5, trial
        if share > 0.98:
            break
    return with_values(circuit, start * np.exp(x))

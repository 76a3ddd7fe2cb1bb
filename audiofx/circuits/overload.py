"""Whether a circuit comes back to rest after its op-amps have clipped.

A clipped op-amp holds its output at a rail, and no longer holds its inputs together. That opens
the loops through it, and what is left may run away and keep it clipped. No linear figure tells
this for certain, so the nodal equations are stepped through some bursts that overload them.
"""

import math
from dataclasses import replace

import numpy as np

from audiofx.circuits.netlist import Netlist
from audiofx.circuits.nodal import equations_of, is_stable, poles_hz, response
from audiofx.common.arrays import Array, Floats

_STEPS_A_CYCLE = 40
_BURST_CYCLES = 4
_CALM_CYCLES = 6  # without clipping, after which the circuit is linear for good
_PATIENCE_CYCLES = 100  # of clipping, after which it is taken never to end
_IDEAL_GBW = 3000  # times the highest pole: an ideal op-amp still needs a speed to leave a rail
_TIE = 1e-7  # an inverter after a clipped op-amp is just at its own rail, and must not dither
_SPAN = 5  # poles up to this many times above a burst are resolved in time


def recovers(circuit: Netlist) -> bool:
    """Return whether clipping ends after each of some bursts at the rails, and beyond them."""
    if not is_stable(circuit):
        return False
    poles = poles_hz(replace(circuit, gbw_hz=math.inf))
    if not len(poles):
        return True
    low_hz, high_hz = abs(poles).min(), abs(poles).max()
    sharpest_hz = abs(poles[(poles.real / abs(poles)).argmax()])
    circuit = replace(circuit, gbw_hz=min(circuit.gbw_hz, _IDEAL_GBW * high_hz))
    tones_hz = np.array([low_hz / 3, math.sqrt(low_hz * high_hz), sharpest_hz, 2 * high_hz])
    peak = abs(response(circuit, tones_hz)).max()
    for tone_hz in tones_hz:
        cycle_hz = np.clip(high_hz, tone_hz, _SPAN * tone_hz)
        stepper = _Stepper(circuit, 1 / (_STEPS_A_CYCLE * cycle_hz))
        period = _STEPS_A_CYCLE * cycle_hz / tone_hz
        burst = np.sin(2 * np.pi * np.arange(round(_BURST_CYCLES * period)) / period)
        for rails in 1, 3 * max(1, 1 / peak):
            if not stepper.calms_after(rails * burst):
                return False
    return True


class _Stepper:
    """Steps (G + s C) v = drive by the second backward difference, with the rails at +-1.

    The state is the charges C v at the last two steps. For each set of clipped op-amps, one
    matrix leads from it to the next state and to how hard each op-amp is driven.
    """

    def __init__(self, circuit: Netlist, step_s: float) -> None:
        equations = equations_of(circuit)
        g, c = equations.matrices(equations.values)
        self._system, self._charges = g + 1.5 / step_s * c, c / step_s
        opamps = [part for part in circuit.parts if part.kind == "U"]
        self._outputs = np.array([equations.nodes.index(each.nodes[2]) for each in opamps], int)
        self._rows = np.flatnonzero(c.any(axis=1))
        self._matrices: dict[bytes, Floats] = {}

    def calms_after(self, burst: Floats) -> bool:
        """Return whether clipping ends after this input."""
        size, count = len(self._rows), len(self._outputs)
        state, rails = np.zeros(2 * size + 2), np.zeros(count, np.int8)
        state[-1], calm, undecided = 1, 0, 0
        for step in range(len(burst) + _PATIENCE_CYCLES * _STEPS_A_CYCLE):
            state[-2] = burst[step] if step < len(burst) else 0
            key = rails.tobytes()
            for attempt in range(3 * count + 1):
                result = self._matrix(key, rails) @ state
                asked = result[size:]
                wanted = (asked > 1).view(np.int8) - (asked < -1).view(np.int8)
                if wanted.tobytes() == key:
                    break
                wanted[wanted * rails < 0] = 0  # from one rail to the other by way of neither
                changed = np.flatnonzero(wanted != rails)
                # All at once is quick, but can go round in circles.
                changed = changed if attempt < 2 else changed[:1]
                rails[changed] = wanted[changed]
                key = rails.tobytes()
            else:
                undecided += 1
                if undecided > _STEPS_A_CYCLE:  # it flips or rings faster than a step
                    return False
            state[size : 2 * size], state[:size] = state[:size], result[:size]
            calm = 0 if step < len(burst) or any(key) else calm + 1
            if calm > _CALM_CYCLES * _STEPS_A_CYCLE:
                return True
        return False

    def _matrix(self, key: bytes, rails: Array) -> Floats:
        if key not in self._matrices:
            unit = np.eye(len(self._system))
            past = unit[:, self._rows]
            drive = np.c_[2 * past, -past / 2, unit[:, 0], np.zeros(len(unit))]
            held, system, forced = self._outputs[rails != 0], self._system.copy(), drive.copy()
            system[held], forced[held] = unit[held], 0
            forced[held, -1] = rails[rails != 0]
            volts = np.linalg.solve(system, forced)
            # What is left of a held op-amp's own law says whether it pushes on or lets go.
            left = (self._system @ volts - drive)[self._outputs]
            asked = volts[self._outputs] + left / abs(self._system[self._outputs]).max(initial=1e-9)
            asked *= np.where(rails, 1 + _TIE, 1 - _TIE)[:, None]
            self._matrices[key] = np.r_[(self._charges @ volts)[self._rows], asked]
        return self._matrices[key]

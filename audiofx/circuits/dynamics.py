"""A circuit's dynamic range: the largest signal that it takes, and the noise that it adds."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from audiofx.circuits.netlist import Netlist
from audiofx.circuits.nodal import equations_of, poles_hz
from audiofx.common.arrays import Floats
from audiofx.common.decibels import gain_to_db
from audiofx.common.quantities import check_range

SUPPLY_V = 15.0
NOISE_NV = 8.0

_AUDIO_HZ = 20.0, 20e3
_HALF_POWER = math.sqrt(0.5)
_FOUR_KT = 4 * 1.380649e-23 * 300.15  # at 27 degrees Celsius, as in SPICE
# An output stays this far from its rail. Op-amps for low supplies come nearer: a share of it.
_DROP_V, _DROP_SHARE = 2.0, 0.2


class Dynamics(NamedTuple):
    """A circuit's range, with op-amps whose outputs reach +-`swing_v`.

    `largest_input_v` is the peak of a sine that clips no op-amp at any frequency. `excess_db` is
    how far the loudest op-amp peaks above the output. `noise_v` is the output's RMS over
    `noise_band_hz`, and `dynamic_range_db` is the RMS output for that sine over it.
    """

    supply_v: float
    swing_v: float
    largest_input_v: float
    excess_db: float
    noise_v: float
    noise_band_hz: tuple[float, float]
    dynamic_range_db: float


def check_opamp(supply_v: float, noise_nv: float) -> None:
    """Refuse what `dynamics_of` would, before any slow work."""
    check_range("The supply", supply_v, 0.5, 100, "V")
    check_range("The op-amps' noise", noise_nv, 0, 1000, "nV")


def dynamics_of(circuit: Netlist, supply_v: float, noise_nv: float) -> Dynamics:
    """Count the thermal noise of every resistor and the voltage noise of every op-amp."""
    check_opamp(supply_v, noise_nv)
    swing_v = supply_v - min(_DROP_V, _DROP_SHARE * supply_v)
    peaks, equations = peak_gains(circuit), equations_of(circuit)
    loudest = max(peaks.values())

    freq_hz = _frequencies(circuit)
    low_hz, high_hz = _noise_band_hz(circuit, freq_hz)
    inside = freq_hz[(low_hz < freq_hz) & (freq_hz < high_hz)]
    freq_hz = np.union1d(inside, np.geomspace(low_hz, high_hz, 100))
    powers = np.where(equations.kinds == "U", (1e-9 * noise_nv) ** 2, 0.0)
    np.divide(_FOUR_KT, equations.values, out=powers, where=equations.kinds == "R")
    density = abs(equations.influences(freq_hz)) ** 2 @ powers
    noise_v = math.sqrt(np.diff(freq_hz) @ (density[1:] + density[:-1]) / 2)

    output_v = swing_v * peaks["out"] / loudest / math.sqrt(2)
    return Dynamics(
        supply_v,
        swing_v,
        swing_v / loudest,
        gain_to_db(loudest / peaks["out"]),
        noise_v,
        (float(low_hz), float(high_hz)),
        gain_to_db(output_v / noise_v) if noise_v else math.inf,
    )


def _noise_band_hz(circuit: Netlist, freq_hz: Floats) -> tuple[float, float]:
    """Return the audio band, widened to take in the passband as far as that has edges."""
    gains = _gains(circuit, freq_hz)
    edge_gain = gains.max() * _HALF_POWER
    first, last = np.flatnonzero(gains >= edge_gain)[[0, -1]]
    # Where only the op-amps end the passband, as a highpass's, it has no edge of its own.
    ideal = _gains(replace(circuit, gbw_hz=math.inf), freq_hz[[0, -1]])
    low_hz, high_hz = _AUDIO_HZ
    if first > 0 and ideal[0] < edge_gain:
        lower_hz = _crossing_hz(circuit, freq_hz[first - 1 : first + 1], edge_gain)
        low_hz = min(low_hz, lower_hz)
        high_hz = 10 * lower_hz if lower_hz > high_hz else high_hz
    if last < len(freq_hz) - 1 and ideal[1] < edge_gain:
        upper_hz = _crossing_hz(circuit, freq_hz[last : last + 2], edge_gain)
        low_hz = min(low_hz, upper_hz / 10) if upper_hz < _AUDIO_HZ[0] else low_hz
        high_hz = max(high_hz, upper_hz)
    return low_hz, high_hz


def _crossing_hz(circuit: Netlist, between_hz: Floats, gain: float) -> float:
    freq_hz = np.geomspace(between_hz[0], between_hz[1], 200)
    return float(f"{freq_hz[abs(_gains(circuit, freq_hz) - gain).argmin()]:.3g}")


def _gains(circuit: Netlist, freq_hz: Floats) -> Floats:
    equations = equations_of(circuit)
    return np.asarray(abs(equations.voltages(freq_hz) @ equations.at("out")))


def peak_gains(circuit: Netlist) -> dict[str, float]:
    """Return the highest gain from the input to each op-amp's output, by its node."""
    equations = equations_of(circuit)
    peaks = abs(equations.voltages(_frequencies(circuit))).max(axis=0)
    outputs = ["out", *(part.nodes[2] for part in circuit.parts if part.kind == "U")]
    return {node: float(peaks[equations.nodes.index(node)]) for node in outputs}


def _frequencies(circuit: Netlist) -> Floats:
    """Return rising frequencies that miss no peak: dense about each pole, sparse far away."""
    poles = poles_hz(circuit)
    sizes = abs(poles_hz(replace(circuit, gbw_hz=math.inf)))
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0)] if sizes.any() else np.array(_AUDIO_HZ)
    low_hz, high_hz = sizes.min() / 30, sizes.max() * 30
    offsets = np.tan(np.linspace(-1.45, 1.5, 19))
    near = [p.imag + offsets * max(abs(p.real), 1e-6 * p.imag) for p in poles if p.imag > 0]
    every = np.unique(np.concatenate([np.geomspace(low_hz, high_hz, 80), *near]))
    return np.asarray(every[(every >= low_hz) & (every <= high_hz)])

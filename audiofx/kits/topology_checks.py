"""The checks that every topology must pass. Each takes a topology and raises AssertionError.

They run real samples through its kernel, and compare them with the requested function.
`kits/effect_checks.py` has those of effects.
"""

from collections.abc import Callable
from functools import wraps
from itertools import product
from typing import ParamSpec

import numpy as np

from audiofx.circuits.nodal import is_stable, realization_of
from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import UnrealizableError
from audiofx.filters.transfer import TransferFunction, bandpass, butterworth_poles, prewarp
from audiofx.host.bank import Bank, Precision
from audiofx.host.checked_topology import unsolvable
from audiofx.host.topology import Topology
from audiofx.kernels import bounds

_Given = ParamSpec("_Given")

_RATE_HZ = 48_000
_FRAMES = 1 << 14  # every test function's impulse response has died away by then
# Far above each precision's rounding, far below any wrong coefficient.
_TOLERANCES: dict[Precision, float] = {"float64": 1e-9, "float32": 1e-4}


def within_bounds(check: Callable[_Given, None]) -> Callable[_Given, None]:
    """Run a check with bounds checks first, and only then on the code that users get."""

    @wraps(check)
    def twice(*given: _Given.args, **named: _Given.kwargs) -> None:
        with bounds.checking() as faults:
            try:
                check(*given, **named)
            except Exception:
                if not faults:  # else it failed only because a kernel was stopped
                    raise
        if faults:
            raise AssertionError(f"A kernel goes out of bounds: {faults[0]}.")
        check(*given, **named)

    return twice


def _functions(topology: Topology, count: int = 0) -> list[TransferFunction]:
    """Functions of mixed kinds and orders within the limits, repeated up to `count`."""
    bands = [(400, 800), (1000, 1260), (3000, 9000), (15_000, 30_000)]
    candidates = [bandpass(butterworth_poles(n), *band) for n in (1, 2, 3, 4) for band in bands]
    candidates += [TransferFunction([], butterworth_poles(n), 1, 2000) for n in (1, 2, 5)]
    candidates += [
        TransferFunction([0] * 3, butterworth_poles(3), 1, 500),
        TransferFunction([2j, -2j], butterworth_poles(4), 0.25, 3000),
        TransferFunction([-0.6 + 0.8j, -0.6 - 0.8j, 2], [*butterworth_poles(2), -2], -1, 1000),
    ]
    fitting = [each for each in candidates if not topology.limits.refusal(each)]
    _require(bool(fitting), "its limits admit not even a bandpass with two poles")
    return [fitting[-1 - i % len(fitting)] for i in range(count or len(fitting))]


def _bank(
    topology: Topology, count: int = 0, channels: int = 1, precision: Precision = "float64"
) -> Bank:
    functions = _functions(topology, count)
    realized = {function: topology.realize(function) for function in set(functions)}
    return topology.compile([realized[each] for each in functions], _RATE_HZ, channels, precision)


def _require(condition: bool, failure: str) -> None:
    if not condition:
        raise AssertionError(f"The topology fails: {failure}.")


def _compare(actual: Array, expected: Array, tolerance: float, failure: str) -> None:
    error = np.abs(actual - expected).max()
    _require(error <= tolerance * np.abs(expected).max(), f"{failure}, by {error:.3g}")


def _noise(frames: int, channels: int = 1) -> Floats:
    return np.random.default_rng(0).standard_normal((frames, channels))


def _some_taps(bank: Bank) -> Floats:
    """Random weights under which every state counts about alike."""
    peaks = np.abs(bank.state_response(np.geomspace(10, 23_000, 200))).max(axis=0)
    weights = np.random.default_rng(1).standard_normal((bank.channels, bank.tap_count))
    return np.asarray(weights / np.where(peaks > 0, peaks, np.inf))


def _runners(bank: Bank) -> list[Callable[[Floats], Floats]]:
    taps = _some_taps(bank)
    return [bank.split, lambda block: bank.mix(block, taps)]


def check_realization(topology: Topology) -> None:
    """The blocks have the response that was asked for."""
    freq_hz = np.geomspace(10, 100_000, 400)
    for function in _functions(topology):
        actual = topology.realize(function).response(freq_hz)
        _compare(actual, function.response(freq_hz), 1e-9, f"its blocks differ from {function}")


@within_bounds
def check_response(topology: Topology) -> None:
    """The kernel gives the bilinear transform of that response, in banks of any size."""
    impulse = np.eye(_FRAMES, 1)
    analog_hz = prewarp(np.fft.rfftfreq(_FRAMES, 1 / _RATE_HZ)[:-1], _RATE_HZ)
    for count, precision in product((1, 70), _TOLERANCES):
        actual = np.fft.rfft(_bank(topology, count, 1, precision).split(impulse)[:, 0], axis=0)
        expected = np.array([each.response(analog_hz) for each in _functions(topology, count)]).T
        failure = f"{count} filters in {precision} differ from their functions"
        _compare(actual[:-1], expected, _TOLERANCES[precision], failure)


@within_bounds
def check_taps(topology: Topology) -> None:
    """`mix` gives what the responses of the states predict."""
    freq_hz = np.fft.rfftfreq(_FRAMES, 1 / _RATE_HZ)[1::16]
    for count in 1, 70:
        bank = _bank(topology, count)
        taps = _some_taps(bank)[0]
        actual = np.fft.rfft(bank.mix(np.eye(_FRAMES, 1), taps)[:, 0])[1::16]
        expected = bank.state_response(freq_hz) @ taps
        _compare(actual, expected, 1e-9, "its mix differs from its state responses")


@within_bounds
def check_blocks(topology: Topology) -> None:
    """Any split of the input into blocks gives the same output."""
    bank, noise = _bank(topology, 70, 2), _noise(3000, 2)
    for run in _runners(bank):
        bank.reset()
        whole = run(noise)
        bank.reset()
        parts = [run(block) for block in np.split(noise, [0, 1, 2, 2, 65, 256, 1001])]
        _compare(np.concatenate(parts), whole, 1e-12, "its output depends on block sizes")


@within_bounds
def check_reset(topology: Topology) -> None:
    """After a reset a bank is as good as new."""
    bank, noise = _bank(topology, 70), _noise(1000)
    first = bank.split(noise)
    bank.reset()
    _compare(bank.split(noise), first, 0, "it remembers input from before a reset")


@within_bounds
def check_channels(topology: Topology) -> None:
    """Each channel is filtered as if it were alone."""
    noise = _noise(1000, 11)
    for count in 1, 70:
        bank, single = _bank(topology, count, 11), _bank(topology, count)
        taps, split = _some_taps(bank), bank.split(noise)
        bank.reset()
        mixed = bank.mix(noise, taps)
        for c in range(bank.channels):
            single.reset()
            _compare(split[:, [c]], single.split(noise[:, [c]]), 1e-12, "its channels interact")
            single.reset()
            _compare(mixed[:, [c]], single.mix(noise[:, [c]], taps[c]), 1e-12, "its mixes interact")


@within_bounds
def check_decay(topology: Topology) -> None:
    """Silence follows the end of the input: exact zeros, with no limit cycle."""
    for precision in _TOLERANCES:
        bank = _bank(topology, 70, 1, precision)
        _require(bool(bank.split(_noise(1000)).any(axis=0).all()), "a filter gives no output")
        for _ in range(4):
            tail = bank.split(np.zeros((_FRAMES, 1)))
        _require(not tail.any(), f"it does not fall silent in {precision}")


def check_circuit(topology: Topology) -> None:
    """The parts, and the stages that they are sorted into, have the response of the blocks."""
    freq_hz = np.geomspace(10, 100_000, 400)
    for function, impedance_ohm in product(_functions(topology), (3e3, 47e3)):
        realization = topology.realize(function)
        try:
            circuit = topology.circuit(realization, impedance_ohm)
        except UnrealizableError:
            continue
        reason = unsolvable(circuit)
        _require(not reason, f"in its circuit for {function}, {reason}")
        wanted, actual = realization.response(freq_hz), circuit.response(freq_hz)
        actual *= -1 if circuit.inverts else 1
        _require(not np.allclose(actual, -wanted, 1e-3), "its circuit's `inverts` is wrong")
        _compare(actual, wanted, 1e-3, f"its circuit differs from its blocks for {function}")
        _require(is_stable(circuit), f"its circuit for {function} oscillates")
        try:
            staged = realization_of(circuit, realization.reference_hz).response(freq_hz)
        except (ValueError, IndexError):
            staged = 0 * actual
        _compare(staged, actual, 1e-6, "its stages' inputs and outputs do not tell its circuit")


CONFORMANCE_CHECKS: tuple[Callable[[Topology], None], ...] = (
    check_realization,
    check_response,
    check_taps,
    check_blocks,
    check_reset,
    check_channels,
    check_decay,
    check_circuit,
)

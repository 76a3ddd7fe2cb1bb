import re
from dataclasses import replace

import numpy as np
import pytest

from audiofx import AudiofxError, Equalizer
from audiofx.host.checked_topology import checked_topology
from audiofx.host.registry import installed
from audiofx.plugin import CONFORMANCE_CHECKS, Block, Circuit, Limits, Part
from audiofx_cascade import Cascade
from audiofx_mfb.topology import Mfb

CHECKS = {each.__name__: each for each in CONFORMANCE_CHECKS}


@pytest.mark.parametrize("check", CONFORMANCE_CHECKS)
@pytest.mark.sampled("mfb")
def test_built_in_topologies_conform(topology, check):
    check(installed().topology(topology))


def forgetful(bank):
    split = bank.split
    bank.split = lambda block: (bank.reset(), split(block))[1]


class Detuned(Mfb):
    def realize(self, function):
        return replace(super().realize(function), reference_hz=function.reference_hz * 1.0001)


def faulty(change):
    class Faulty(Mfb):
        def compile(self, *arguments):
            bank = super().compile(*arguments)
            change(bank)
            return bank

    return Faulty()


def crosstalk(bank):
    split = bank.split
    bank.split = lambda block: split(block + 1e-6 * block[:, :1] * (bank.channels > 1))


def hum(bank):
    split = bank.split
    bank.split = lambda block: split(block + 1e-20)


@pytest.mark.parametrize(
    ("check", "broken"),
    [
        ("realization", Detuned()),
        (
            "response",
            faulty(lambda bank: np.multiply(bank.coefficients, 0.999, out=bank.coefficients)),
        ),
        ("taps", faulty(lambda bank: np.multiply(bank.coefficients, 0.999, out=bank.coefficients))),
        ("blocks", faulty(forgetful)),
        ("reset", faulty(lambda bank: setattr(bank, "reset", lambda: None))),
        ("channels", faulty(crosstalk)),
        ("decay", faulty(hum)),
    ],
)
def test_each_check_catches_its_fault(check, broken):
    with pytest.raises(AssertionError, match="The topology fails"):
        CHECKS[f"check_{check}"](broken)


def writes_ahead(source, sink, coefficients, state, taps):
    for t in range(len(source)):
        sink[t + 1] = source[t]


def reads_on(source, sink, coefficients, state, taps):
    for t in range(len(source)):
        sink[t] = source[t] * coefficients[len(coefficients)]


@pytest.mark.parametrize(
    ("kernel", "said"),
    [
        (writes_ahead, "in writes_ahead, writes sink at index 256, of 256"),
        (reads_on, r"in reads_on, reads coefficients at index (\d), of \1"),
    ],
)
@pytest.mark.sampled(1)
def test_a_kernel_that_leaves_an_array_is_stopped_and_named(kernel, said):
    broken = faulty(lambda bank: setattr(bank, "_function", kernel))
    with pytest.raises(AssertionError, match=rf"out of bounds: line \d+ of {__name__}, {said}"):
        CHECKS["check_reset"](broken)


def rewired(change):
    class Rewired(Mfb):
        name = "rewired"

        def circuit(self, *arguments):
            return change(super().circuit(*arguments))

    return Rewired()


def with_stage(circuit, **changes):
    return replace(circuit, stages=(replace(circuit.stages[0], **changes), *circuit.stages[1:]))


def with_part(circuit, **changes):
    first, *rest = circuit.stages[0].parts
    return with_stage(circuit, parts=(replace(first, **changes), *rest))


def ten_times_off(circuit):
    return with_part(circuit, value=10 * circuit.parts[0].value)


def floating(circuit):
    return with_stage(circuit, parts=(*circuit.stages[0].parts, Part("R9", ("p", "q"), 1.0)))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (ten_times_off, "its circuit differs from its blocks"),
        (lambda c: with_part(c, value=1.02 * c.parts[0].value), "differs from its blocks"),
        (lambda c: replace(c, inverts=not c.inverts), "`inverts` is wrong"),
        (lambda c: with_part(c, name=c.parts[1].name), "two parts are named"),
        (lambda c: with_part(c, nodes=("input", c.parts[0].nodes[1])), "at the node 'in'"),
        (floating, "a node floats"),
        (lambda c: with_stage(c, output="in"), "its stages' inputs and outputs"),
    ],
)
def test_a_wrong_circuit_is_caught(change, said):
    with pytest.raises(AssertionError, match=said):
        CHECKS["check_circuit"](rewired(change))


BAND = ["design", "--type", "bandpass", "--order", 2, "--edges", "800,1250"]


@pytest.fixture
def offer(monkeypatch):
    return lambda each: monkeypatch.setitem(
        installed().topologies, each.name, checked_topology(each)
    )


@pytest.mark.parametrize("more", [[], ["--series", "E96"], ["--format", "json"]])
@pytest.mark.sampled(1)
def test_parts_that_are_not_the_design_are_not_listed_in_silence(more, cli, offer):
    offer(rewired(ten_times_off))
    status, _, err = cli(*BAND, "--topology", "rewired", "--parts", *more)
    assert status == 0
    assert re.search(r"rewired circuit is not the design: it strays by up to \d\d\.\d\d dB", err)
    assert cli(*BAND, "--topology", "mfb", "--parts", *more).err == ""


def failing(method, result):
    # It is the cheapest and takes any function, so that it would be the baseline too.
    members = dict(name="broken", limits=Limits(zeros="any", max_poles=99, cost=0))
    return type("Broken", (Cascade,), members | {method: lambda *_: result()})()


@pytest.mark.parametrize(
    ("method", "result", "said"),
    [
        ("realize", lambda: 1 / 0, "failed in realize (ZeroDivisionError: division by zero)"),
        ("realize", lambda: None, "failed in realize (it gave NoneType, not Realization)"),
        ("realize", lambda: Block((0, 0, 0), (1, 0, 0)), "numerator is three finite numbers"),
        ("check", lambda: [][0], "failed in check (IndexError"),
        ("circuit", lambda: {}["R1"], "failed in circuit (KeyError: 'R1')"),
        ("circuit", lambda: Circuit(()), "failed in circuit (no part is at the node 'in')"),
    ],
)
@pytest.mark.sampled(1)
def test_one_topologys_fault_leaves_the_others_to_compare(method, result, said, cli, offer):
    offer(failing(method, result))
    status, out, _ = cli(*BAND, "--compare", "--trials", 10)
    assert status == 0
    assert re.search(r"leapfrog +(cascade +mfb|mfb +cascade)", out)
    assert re.search(rf"broken.*{re.escape(said)}", out)
    status, _, err = cli(*BAND, "--topology", "broken", "--parts")
    assert status != 0
    assert said in err


def test_a_fault_in_compile_is_a_sentence(offer):
    offer(failing("compile", lambda: 1 / 0))
    with pytest.raises(AudiofxError, match=r"topology broken of .* failed in compile \(Zero"):
        Equalizer(48_000, topology="broken")

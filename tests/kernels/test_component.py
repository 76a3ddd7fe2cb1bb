"""Components as a plugin's author writes them."""

import numpy as np
import pytest

from audiofx import AudiofxError
from audiofx.kernels import bounds, cache
from audiofx.kernels.kernel import Kernel
from audiofx.plugin import Component, KernelPipeline, Lanes, aligned_zeros, inline, record, total


class Counter(Component):
    def __init__(self, step=1.0, start=0.0, table=(1.0, 2.0)):
        self.step, self.doubles, self.nothing, self.label = step, False, None, "stays in Python"
        self.state = record(count=start)
        self.table = np.array(table)
        self.table.flags.writeable = False

    @inline
    def next(self, place=0):
        self.state[0].count += self.step * (2 if self.doubles else 1)
        return self.state[0].count * self.table[place]


class Backwards(Counter):
    @inline
    def next(self, place=0):
        self.state[0].count -= self.step
        return self.state[0].count


class Pair(Component):
    def __init__(self, first, second):
        self.first, self.second = first, second
        self.calls = Lanes(aligned_zeros((1, 4)), local=True, kept=True)

    @inline
    def next(self):
        self.calls[0] += 1.0
        return self.first.next() + twice(self.second) + 100 * total(self.calls[0])


@inline
def twice(counter):
    return counter.next(place=1)


def counting(source, sink, counter):
    for t in range(len(source)):
        sink[t, 0] = counter.next()


def test_nested_components_keep_their_state_until_a_reset():
    pipeline = KernelPipeline(counting, 48_000, 1, counter=Pair(Counter(1, 5.0), Counter(0.25)))
    for _ in range(2):
        assert [*pipeline.process(np.zeros(2)), *pipeline.process([0.0])] == [406.5, 808, 1209.5]
        pipeline.reset()


def test_a_subclass_has_its_own_methods():
    pipeline = KernelPipeline(counting, 48_000, 1, counter=Backwards())
    assert list(pipeline.process(np.zeros(2))) == [-1, -2]


def test_the_form_is_that_at_rest():
    used = Counter()
    Kernel(counting, counter=used)(np.zeros((3, 1)), np.zeros((3, 1)))
    assert Pair(used, Counter()).form() == Pair(Counter(), Counter()).form()
    others = Backwards(), Counter(2.0), Counter(start=1.0), Counter(table=[1.0, 3.0])
    assert len({Pair(used, each).form() for each in (used, *others)}) == 5


def test_another_number_compiles_nothing():
    assert len({Kernel(counting, counter=Counter(step)).address for step in (1.0, 2.0)}) == 1


def test_an_edit_to_a_nested_method_is_not_served_from_the_cache():
    for value in 1, 2:
        names = dict(Component=Component, inline=inline, __name__="edited")
        exec(f"class A(Component):\n @inline\n def next(self, place=0): return {value}", names)
        cache.address.cache_clear()
        pipeline = KernelPipeline(counting, 48_000, 1, counter=Pair(names["A"](), Counter(0.0)))
        assert pipeline.process([0.0]) == [400 + value]


def test_bounds_checks_reach_into_methods():
    with bounds.checking() as faults:
        kernel = Kernel(counting, counter=Pair(Counter(), Counter(table=[1.0])))
        kernel(np.zeros((1, 1)), np.zeros((1, 1)))
    (fault,) = faults
    assert fault.endswith("in next, reads self.table at index 1, of 1")


def test_an_array_that_a_kernel_cannot_take_is_named():
    counter = Counter()
    counter.table = np.zeros(8)[::2]
    with pytest.raises(TypeError, match=r"counter\.table must be C-contiguous"):
        Kernel(counting, counter=counter)


def test_a_component_may_hold_another_of_its_own_class():
    inner = Pair(Counter(), Counter())
    pipeline = KernelPipeline(counting, 48_000, 1, counter=Pair(inner, Counter()))
    assert pipeline.process([0.0]) == [403 + 402]


def resetting(source, sink, counter):
    counter.reset()


def stepping(source, sink, counter):
    counter.step = 2.0


@pytest.mark.parametrize(
    ("kernel", "said"),
    [(resetting, "Counter has no field or @inline method reset"), (stepping, "in an array")],
)
def test_a_misused_component_gets_the_line_and_the_remedy(kernel, said):
    line = kernel.__code__.co_firstlineno + 1
    with pytest.raises(AudiofxError, match=f"line {line} of test_component.py: .*{said}"):
        Kernel(kernel, counter=Counter())


class Stateless(Component):
    @inline
    def next(self):
        return 3.0


def test_a_component_needs_no_fields():
    assert KernelPipeline(counting, 48_000, 1, counter=Stateless()).process([0.0]) == [3]

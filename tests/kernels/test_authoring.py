"""What the author of a kernel is told when it is wrong, and that an edit always counts."""

import sys
from types import ModuleType

import numpy as np
import pytest

from audiofx import AudiofxError
from audiofx.kernels import bounds
from audiofx.kernels.ingredients import ingredients
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.ops import call, inline

HEAD = "import enum, math, numba, numpy as np\nfrom audiofx.plugin import inline\n"


def module_of(text, name="mine", **others):
    module = ModuleType(name)
    vars(module).update(others)
    exec(compile(HEAD + text, f"{name}.py", "exec"), vars(module))
    return module


# What the kernel computes, and a file of helpers before and after an edit.
EDITS = [
    ("helpers.out(x)", "@inline\ndef out(x): return {} * x", 2, 3),
    ("package.helpers.out(x)", "@inline\ndef out(x): return {} * x", 2, 3),
    ("out(x)", "@inline\ndef out(x, gain={}): return gain * x", 2, 3),
    ("out(x)", "@inline\ndef out(x, *, gain={}): return gain * x", 2, 3),
    ("out(x)", "K = {}\n@inline\ndef out(x): return (lambda: K)() * x", 2, 3),
    ("out(x)", "@inline\ndef out(x): return {} * out(x - 1) if x > 0 else 1", 2, 3),
    ("helpers.out(x)", "@numba.njit\ndef out(x): return {} * x", 2, 3),
    ("out(x)", "@numba.extending.register_jitable\ndef out(x): return {} * x", 2, 3),
    ("out(x)", "@numba.vectorize\ndef out(x): return {} * x", 2, 3),
    ("out(x)", "{}\ndef out(x): return x", "@inline", ""),
    ("out(x)", "out = math.{}", "sin", "cos"),
    ("out(x)", "out = np.float{}", 32, 64),
    ("helpers.out[0]", "out = np.full(4, {})", 2, 3),
    ("helpers.out[0]", "out = ({}, 1)", 2, 3),
    ("out[0][999]", "out = (np.arange(2000) == {},)", 999, 998),
    ("len(out)", "out = np.zeros({})", (2, 3), (3, 2)),
    ("out.real", "out = {}", 1 + 1j, 2 + 1j),
    ("out == 'soft'", "out = {!r}", "soft", "hard"),
    ("out.A.value", "class out(enum.Enum): A = {}", 2, 3),
]


@pytest.mark.parametrize(("use", "text", "before", "after"), EDITS)
def test_any_edit_of_what_a_kernel_reaches_gives_it_another_name(use, text, before, after):
    def named(value, gap=""):
        helpers = module_of(gap + text.format(value), "helpers")
        known = dict(helpers=helpers, out=helpers.out, package=module_of("", helpers=helpers))
        mine = module_of(f"{gap}def kernel(x, sink): sink[0, 0] = {use}", **known)
        return list(ingredients(mine.kernel, lines=False))

    assert named(before) == named(before, gap="\n\n") != named(after)


def test_an_edited_helper_is_heard():
    sink = np.zeros((1, 1))
    for factor, gain in (2, 1), (3, 1), (3, 5):
        helpers = module_of(f"@inline\ndef out(x, gain={gain}): return {factor} * gain * x")
        mine = module_of("def run(a, b): b[0, 0] = helpers.out(a[0, 0])", helpers=helpers)
        Kernel(mine.run)(np.ones((1, 1)), sink)
        assert sink == factor * gain


PLAIN = "def plain(x): return x\n"
REFUSED = [
    (PLAIN, "plain(1.0)", "line 4 of mine.py: it calls the plain .* plain; mark that with @inline"),
    ("", "helpers.plain(1.0)", "line 3 of mine.py: it calls the plain .* @inline"),
    (PLAIN + "@inline\ndef out(x): return plain(x)\n", "out(1.0)", "line 5 .* plain; .* @inline"),
    ("GAINS = [1.0]\n", "GAINS[0]", "line 4 .* a list; make that a tuple"),
    ("GAINS = {}\n", "GAINS[0]", "line 4 .* GAINS is no number"),
    ("", "np.zeros(3)[0]", "makes or returns an array"),
    ("", "source[0, 0][1]", r"line 3 .* there is no getitem\(float64"),
    ("", "gian", "'gian' is not defined"),
    ("", "np.clip(source[0, 0], -1, 1)", r"line 3 .* write min\(max\(x, low\), high\)"),
    ("", "0; sink[:] = source", r"line 3 .* in a loop, as in sink\[t, c\] = source\[t, c\]"),
    ("", "0; sink[:] = 2 * source", "line 3 .* makes or returns an array; write a loop"),
]


@pytest.mark.parametrize(("above", "value", "said"), REFUSED)
@pytest.mark.sampled(2)
def test_a_kernel_that_cannot_be_compiled_gets_one_sentence(above, value, said):
    text = f"{above}def kernel(source, sink): sink[0, 0] = {value}"
    with pytest.raises(AudiofxError, match=f"The kernel mine.kernel .*{said}") as caught:
        Kernel(module_of(text, helpers=module_of(PLAIN, "helpers")).kernel)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < 200


C_FUNCTION = "import ctypes; f = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)\n"
CFFI = "import cffi; f = cffi.FFI().callback('double(double)', abs)\n"
ADDRESSES = [
    (C_FUNCTION, "f(source[0, 0])", "line 4 of mine.py: f is a C function; .* use call_c"),
    (CFFI, "f(source[0, 0])", "line 4 of mine.py: f is a C function"),
    (C_FUNCTION + "@inline\ndef out(x): return f(x)\n", "out(1.0)", "line 5 .* f is a C function"),
    ("BIG = np.ones(200_000)\n", "BIG[len(sink)]", "line 4 .* BIG is over 1 MB .* as an argument"),
    ("ODD = np.ones(8)[::2]\n", "ODD[1]", "line 4 .* ODD is over 1 MB or not contiguous"),
    ("BOTH = (np.ones(200_000),)\n", "BOTH[0][1]", "a fixed address"),
    ("from audiofx.plugin import call_c\n", "call_c(2**40, np.float64)", "a fixed address"),
]


@pytest.mark.parametrize(("above", "value", "said"), ADDRESSES)
def test_a_kernel_that_would_put_an_address_in_the_cache_is_refused(above, value, said):
    with pytest.raises(AudiofxError, match=f"The kernel mine.kernel .*{said}"):
        Kernel(module_of(f"{above}def kernel(source, sink): sink[0, 0] = {value}").kernel)


@pytest.mark.parametrize(
    "line",
    [
        "sink[:] = 2 * source",
        "for t in range(0, 9, len(sink)): pass",
        "sink[0, 0] = 2.0 ** len(sink)",
    ],
)
def test_what_the_manual_warns_of_is_refused(line):
    with pytest.raises(AudiofxError, match=r"could raise, allocate|makes or returns an array"):
        Kernel(module_of(f"def kernel(source, sink):\n {line}").kernel)


def test_a_kernel_may_use_the_usual_functions_of_math():
    names = "sinh cosh asinh atanh asin acos log1p expm1 erf trunc".split()  # noqa: SIM905
    terms = (
        " + ".join(f"math.{name}(x)" for name in names) + " + math.hypot(x, 2) + x % 0.3 + 10**x"
    )
    mine = module_of(f"def kernel(source, sink):\n x = source[0, 0]\n sink[0, 0] = {terms}")
    source, compiled, plain = np.full((1, 1), 0.4), np.zeros((1, 1)), np.zeros((1, 1))
    Kernel(mine.kernel)(source, compiled)
    mine.kernel(source, plain)
    assert compiled == pytest.approx(plain, rel=1e-14)


TABLE = np.arange(5.0)
HERE = sys.modules[__name__]


@inline
def put(row, i):
    row[i] = 1.0


def nothing(source, sink):
    pass


def wild(source, sink, table, state, inner):
    case, i = source[0, 0], int(source[0, 1])
    if case == 0:
        sink[i, 0] = 1.0
    elif case == 1:
        sink[0, 0] = table[0, i]
    elif case == 2:
        HERE.put(table[1], i)
    elif case == 3:
        sink[0, 0] = TABLE[i]
    elif case == 4:
        state[0].past[i] += 1.0
    elif case == 5:
        sink[0, 0] = table[..., i][0]
    elif case == 6:
        call(inner[0], source[:i], table)
    else:
        call(inner[0], source[:1], table if i < 3 else sink)
    sink[-1, -1] = 7.0


@pytest.mark.parametrize(
    ("case", "last", "beyond", "said"),
    [
        (0, 3, 4, "in wild, writes sink at index 4 along axis 0, of 4"),
        (1, -3, -4, "in wild, reads table at index -4 along axis 1, of 3"),
        (2, 2, 3, f"line {put.__code__.co_firstlineno + 2} of {__name__}, in put, writes row at"),
        (3, 4, 10**12, "reads TABLE at index 1000000000000, of 5"),
        (4, 5, 6, "reads state[...].past at index 6, of 6"),
        (5, 2, 3, "reads table at index 3 along axis 1, of 3"),
        (6, 2, 3, "has a call write 3 frames to table, of 2"),
        (7, 2, 3, "with 16 bytes a frame, not 24"),
    ],
)
@pytest.mark.sampled(2)
def test_bounds_checks_name_the_array_and_the_index_and_stop(case, last, beyond, said):
    state, inner = np.zeros(1, [("past", float, 6)]), Kernel(nothing).expect(2, 3)
    with bounds.checking() as faults:
        kernel = Kernel(wild, table=np.zeros((2, 3)), state=state, inner=inner)
        kernel(np.tile([float(case), last], (4, 1)), sink := np.zeros((4, 2)))
        assert (faults, sink[-1, -1]) == ([], 7)
        kernel(np.tile([float(case), beyond], (4, 1)), sink := np.zeros((4, 2)))
    assert said in faults[0]
    assert not sink.any()


def test_an_argument_of_the_wrong_kind_is_named():
    with pytest.raises(TypeError, match="table is a list; give a kernel a numpy array"):
        Kernel(wild, table=[1.0], state=None, inner=np.int64(3))

"""The compiler, the vector type, the mailbox and the cache."""

import math
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from audiofx import AudiofxError
from audiofx.kernels import machine
from audiofx.kernels.kernel import Kernel, Lanes
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import total, where
from support import ROOT

NOTHING = np.zeros((1, 1))


def arithmetic(source, sink, values, results):
    a, b = values[0], values[1]
    results[0] = (a + 2) * b - a / b
    results[1] = max(a, b) + min(-a, 0.1)
    results[2] = where(a > b, math.sqrt(abs(a)), 3.0)
    sink[0, 0] = total(a)


@pytest.mark.parametrize(("dtype", "lanes"), [(np.float64, 2), (np.float32, 32)])
def test_vectors_compute_as_numpy_does(dtype, lanes):
    values = np.random.default_rng(0).standard_normal((2, lanes)).astype(dtype)
    (a, b), results, sink = values, np.zeros((3, lanes), dtype), np.zeros((1, 1))
    Kernel(arithmetic, values=Lanes(values), results=Lanes(results))(NOTHING, sink)
    expected = [
        (a + 2) * b - a / b,
        np.maximum(a, b) + np.minimum(-a, 0.1),
        np.where(a > b, np.sqrt(abs(a)), 3),
    ]
    tolerance = 100 * np.finfo(dtype).eps  # fused multiply-adds round differently
    np.testing.assert_allclose(results, expected, rtol=tolerance, atol=tolerance)
    assert sink[0, 0] == pytest.approx(a.sum(), abs=float(tolerance))


def raises(source, sink):
    if source[0, 0]:
        raise ValueError("no")


def test_a_kernel_that_could_need_python_is_refused():
    with pytest.raises(AudiofxError, match="could raise, allocate or call Python"):
        Kernel(raises)


def halve(source, sink):
    sink[0, 0] = source[0, 0] / 2


def test_subnormals_are_flushed_inside_a_kernel_only():
    smallest, sink = np.finfo(float).smallest_normal, np.ones((1, 1))
    Kernel(halve)(np.full((1, 1), smallest), sink)
    assert sink[0, 0] == 0
    assert smallest / 2 > 0


def read_mail(source, sink, flag, letter):
    collect(flag, letter, sink[0])


def test_a_message_is_never_torn_and_the_last_one_arrives():
    box, seen = Mailbox(20_000), np.zeros((1, 20_000))
    kernel = Kernel(read_mail, flag=box.flag, letter=box.letter)
    writer = threading.Thread(target=lambda: [box.post(np.full(20_000, n)) for n in range(2000)])
    writer.start()
    while writer.is_alive():
        kernel(NOTHING, seen)
        assert np.ptp(seen) == 0
    kernel(NOTHING, seen)
    assert (seen == 1999).all()


PROGRAM = """
import sys
import numpy as np
from audiofx.kernels.kernel import Kernel
from helper import scaled

def run(source, sink):
    sink[0, 0] = scaled(source[0, 0])

out = np.zeros((1, 1))
Kernel(run)(np.ones((1, 1)), out)
print(out[0, 0], "compiled" if "numba" in sys.modules else "cached")
"""
HELPER = """
from audiofx.kernels.ops import inline
FACTOR = {}

@inline
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def program(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(factor=2, cache=tmp_path / "cache"):
        (tmp_path / "helper.py").write_text(HELPER.format(factor))
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "TMPDIR": str(tmp_path)}
        words = [sys.executable, "-B", tmp_path / "program.py"]
        return subprocess.check_output(words, env=environment, text=True).strip()

    return run


def test_the_cache_serves_later_runs_and_notices_edits_and_damage(program, tmp_path):
    assert program() == "2.0 compiled"
    assert program() == "2.0 cached"
    (stored,) = (tmp_path / "cache/audiofx").iterdir()
    stored.write_bytes(stored.read_bytes()[:200])
    assert program() == "2.0 compiled"
    assert program(factor=3) == "3.0 compiled"
    assert not list(ROOT.glob("audiofx/**/*.o")), "the installation may be read-only"


@pytest.mark.skipif(sys.platform == "win32", reason="there is no second folder on Windows")
@pytest.mark.exhaustive
def test_a_cache_folder_that_cannot_be_made_gives_way_to_a_temporary_one(program, tmp_path):
    impossible = tmp_path / "program.py" / "cache"
    assert program(cache=impossible) == "2.0 compiled"
    assert program(cache=impossible) == "2.0 cached"


VECTORIZED = """
from audiofx.host.registry import installed
from audiofx.kernels import cache, compiler, machine
from audiofx.plugin import CONFORMANCE_CHECKS

compile_kernel, listings = compiler.compile_kernel, []

def listed(function, arguments, checked):
    module = compile_kernel(function, arguments, checked)
    if function.__module__.startswith("audiofx_"):
        listings.append(machine.target().emit_assembly(module.clone()))
    return module

compiler.compile_kernel = listed
for topology in installed().topologies.values():
    for check in CONFORMANCE_CHECKS:
        getattr(check, "__wrapped__", check)(topology)  # without the bounds checks
print(len(listings), *(sum(word in text for text in listings) for word in ("xmm", "ymm", "zmm")))
print(sum(word in text for text in listings for word in ("mulss", "mulsd", "231ss", "231sd")))
"""


@pytest.mark.exhaustive
@pytest.mark.parametrize(("name", "features"), [("haswell", "+avx2,+fma"), ("generic", "")])
def test_kernels_are_right_and_vectorized_without_avx512(name, features, tmp_path):
    if "+avx2" not in machine.processor()[1]:
        pytest.skip("this processor has no AVX2")
    settings = dict(NUMBA_CPU_NAME=name, NUMBA_CPU_FEATURES=features, NUMBA_CACHE_DIR=str(tmp_path))
    output = subprocess.check_output([sys.executable, "-c", VECTORIZED], env=os.environ | settings)
    kernels, xmm, ymm, zmm, scalar = map(int, output.split())
    assert (ymm if features else xmm) == kernels > 0
    assert zmm == scalar == 0

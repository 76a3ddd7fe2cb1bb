"""What differs between processors and systems. `.ci/rigs` runs this on ARM and on Windows too."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import audiofx
from audiofx.equalizer.fitting import one_thread
from audiofx.kernels import machine


def test_a_decaying_filter_ends_in_zeros_and_never_among_subnormals(topology):
    impulse = np.zeros((4800, 1))
    impulse[0] = 1e-304  # the tail gets there before the bank next clears its faint states
    equalizer = audiofx.Equalizer(48_000, 1, [6, -6] * 5, bands="octave", topology=topology)
    size = abs(equalizer.process(impulse))
    smallest = np.finfo(float).smallest_normal
    assert size[0] > 0 == size[-1]
    assert not ((size > 0) & (size < smallest)).any()
    assert smallest / 2 > 0, "outside a kernel they are kept"


FOR_MACOS = """
import llvmlite.binding as llvm
from audiofx.kernels import compiler, machine
from audiofx.kernels.layout import frames

def fill(source, sink):
    row = sink[0]
    for c in range(len(row)):
        row[c] = 1.5

llvm.initialize_native_target()
MAC, isolate = "x86_64-apple-darwin22.0.0", compiler._isolate
machine.target = llvm.Target.from_triple(MAC).create_target_machine
compiler._isolate = lambda text, name: isolate(text.replace(llvm.get_process_triple(), MAC), name)
print(machine.target().emit_assembly(compiler.compile_kernel(fill, (frames(), frames()))))
"""


@pytest.mark.skipif(sys.platform != "linux" or not machine.is_x86(), reason="it cross-compiles")
def test_a_kernel_that_fills_an_array_compiles_for_macos():
    """There LLVM may turn the loop into a call of the C library, which must not be refused."""
    listing = subprocess.check_output([sys.executable, "-c", FOR_MACOS], text=True)
    assert "build_version macos" in listing
    assert "_audiofx_kernel:" in listing


def test_blas_keeps_to_one_thread_in_every_thread_that_fits():
    """Otherwise a batch differs from a single run in the last bit, as it did on Windows."""

    def threads_in_a_fit(pause_s):
        with one_thread():
            time.sleep(pause_s)  # so that another fit could end meanwhile
            return min((each["num_threads"] for each in blas.info()), default=1)

    blas = ThreadpoolController().select(user_api="blas")
    before = blas.info()
    with ThreadPoolExecutor(2) as pool:
        assert [threads_in_a_fit(0), *pool.map(threads_in_a_fit, [0.02, 0.06])] == [1, 1, 1]
    assert blas.info() == before

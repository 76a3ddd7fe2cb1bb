"""Calls from a kernel to C functions, whose addresses it is given while it runs."""

import ctypes

import numpy as np

from audiofx.kernels.kernel import Kernel
from audiofx.plugin import call_c, load_int32, store_int32

DOUBLES = ctypes.POINTER(ctypes.c_double)
MIXED = ctypes.CFUNCTYPE(ctypes.c_float, ctypes.c_int32, ctypes.c_float, ctypes.c_double, DOUBLES)


def address_of(function):
    return ctypes.cast(function, ctypes.c_void_p).value


def calling(source, sink, functions):
    x = source[0]
    sink[0, 0] = call_c(functions[0], np.float32, np.int32(-3), np.float32(x[0]), x[1], x[2:])
    call_c(functions[1], None, sink[0, 1:], x, 16)


def test_the_same_code_calls_whatever_function_it_is_given():
    source, sink, addresses = np.array([[0.5, 20, 100, 300]]), np.zeros((1, 3)), set()
    for sign in 1, -1:
        function = MIXED(lambda a, b, c, d, sign=sign: sign * (a + b + c + d[1]))
        functions = np.array([address_of(function), address_of(ctypes.memmove)])
        kernel = Kernel(calling, functions=functions)
        kernel(source, sink)
        assert sink.tolist() == [[sign * 317.5, 0.5, 20]]
        addresses.add(kernel.address)
    assert len(addresses) == 1


def doubling(source, sink, address):
    store_int32(address + 4, 2 * load_int32(address))


def test_a_kernel_reads_and_writes_the_memory_of_c():
    words = (ctypes.c_int32 * 3)(-21, 0, 7)
    Kernel(doubling, address=np.array(ctypes.addressof(words)))(np.zeros((1, 1)), np.zeros((1, 1)))
    assert list(words) == [-21, -42, 7]

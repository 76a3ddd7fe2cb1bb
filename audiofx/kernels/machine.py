"""This processor, as LLVM sees it: its vector width, and the target to compile for."""

import math
import os
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from numpy.typing import DTypeLike

ENTRY = "audiofx_kernel"


@cache
def processor() -> tuple[str, str]:
    """Return the name and features to compile for. numba's own variables override them."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    return name or llvm.get_host_cpu_name(), features


def identity() -> str:
    """Return all about this machine that compiled code depends on."""
    return repr((llvm.get_process_triple(), processor(), llvmlite.__version__))


def is_x86() -> bool:
    return bool(llvm.get_process_triple().startswith("x86_64"))


def is_arm() -> bool:
    """Whether this is 64-bit ARM, which Apple calls arm64."""
    return bool(llvm.get_process_triple().startswith(("aarch64", "arm64")))


def register_lanes(dtype: DTypeLike) -> int:
    """Return how many numbers of this type fill one SIMD register."""
    name, features = processor()
    listed = features.split(",")
    if "+avx512f" in listed:
        size = 64
    elif "+avx" in listed or "+avx2" in listed or (is_x86() and not features and name != "generic"):
        size = 32
    else:
        size = 16
    return size // np.dtype(dtype).itemsize


def register_count() -> int:
    """Return how many SIMD registers there are."""
    return 16 if is_x86() and register_lanes(np.uint8) < 64 else 32


def summing_lanes(width: int, dtype: DTypeLike) -> int:
    """Return the vector to cut `width` lanes into for running sums, which are bound by latency."""
    return math.gcd(width, 4 * register_lanes(dtype))


def target(optimization: int = 3) -> Any:
    """Return a new LLVM target machine that makes code for this process."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    if name.startswith("znver") and features:  # tuned for these, loops unroll until states spill
        name = "x86-64"
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=name,
        features=features,
        opt=optimization,
        reloc="static" if is_x86() else "default",
        codemodel="jitdefault",
        jit=True,
    )

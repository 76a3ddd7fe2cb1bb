"""What hosting a native plugin adds, and how long a cached listing of 1,000 takes."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from audiofx import Chain
from audiofx.pipelines.base import kernel_of
from audiofx.plugin import SettingError
from audiofx_native import catalog
from audiofx_native.foreign import Pointer, function
from audiofx_native.instance import Buffers
from audiofx_native.ladspa import Ladspa
from benchmarks.harness import RATE_HZ, Row, least_cpu

FILES, FRAMES, CALLS = 1000, 8192, 100


def rows() -> Iterator[Row]:
    try:
        description = catalog.describe("ladspa", "amp")
    except SettingError:
        yield Row("Native plugins", "", "", "not measured: install swh-plugins")
        return
    yield _hosting(description)
    yield _listing(description.path)


def _hosting(description) -> Row:
    """The plugin alone gets one long call, so that Python's own time does not count for it."""
    source = np.random.default_rng(0).normal(0, 0.2, (FRAMES, 2))
    sink, planar = np.empty_like(source), np.zeros((2, source.size), np.float32)
    with (
        Chain(RATE_HZ, 2, ["ladspa:amp"]) as chain,
        closing(Ladspa(description, RATE_HZ, Buffers(description, 1), 0)) as bare,
    ):
        for port, row in zip(description.inputs + description.outputs, planar, strict=True):
            bare._plugin.connect_port(bare._handle, port, row.ctypes.data)
        bare.start(bare.defaults)
        kernel, run = kernel_of(chain), function(int(bare.call["run"]), None, Pointer, Pointer)
        runners = (
            lambda: [kernel(source, sink) for _ in range(CALLS)],
            lambda: [run(bare._handle, source.size) for _ in range(CALLS)],
        )
        hosted, alone = (1e9 * each / CALLS / source.size for each in least_cpu(runners, 20))
    return Row(
        "A LADSPA gain, stereo",
        f"{hosted:.2f} ns a sample",
        f"{alone:.2f} ns for the plugin alone",
        f"hosting adds {hosted - alone:.2f} ns",
    )


def _listing(library: str) -> Row:
    """Each plugin has a file of its own, which is the slowest case."""
    with tempfile.TemporaryDirectory() as folder:
        for number in range(FILES):
            shutil.copy(library, Path(folder, f"{number}.so"))
        places = dict(LADSPA_PATH=folder, LV2_PATH=folder, AUDIOFX_CACHE_DIR=folder)
        seconds = []
        for _ in range(6):
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            command = [sys.executable, "-m", "audiofx", "effects", "--native"]
            out = subprocess.check_output(command, env=os.environ | places)
            seconds.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return Row(
        f"`effects --native`, {len(out.splitlines()):,} plugins",
        f"{min(seconds[1:]):.2f} s of CPU, cached",
        f"{seconds[0]:.1f} s for the first scan",
        "under 1 s" if min(seconds[1:]) < 1 else "over 1 s",
    )

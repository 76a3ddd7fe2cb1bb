"""Small things that many tests share."""

import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
_SAMPLE_FOLDERS = dict(
    audio="formats music speech",
    measurements="headphones mics rooms sweeps",
    presets="apo audacity autoeq easyeffects rew winamp",
)
PROGRAM = [sys.executable, "-m", "audiofx"]


class Result(NamedTuple):
    status: int
    out: str
    err: str


def need(tool):
    """Return the path of an outside program. Without it, skip; but in CI, fail."""
    path = shutil.which(tool)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{tool} is not installed")
    return path


def need_samples():
    """Return the folder of samples. Without them, skip; but in CI, fail if ../shared is there."""
    root = SHARED / "samples"
    folders = [
        f"{kind}/{each}" for kind, names in _SAMPLE_FOLDERS.items() for each in names.split()
    ]
    if missing := [each for each in folders if not any(root.glob(f"{each}/*"))]:
        must_be_there = os.environ.get("CI") == "true" and SHARED.is_dir()
        (pytest.fail if must_be_there else pytest.skip)(f"../shared/samples lacks {missing[0]}")
    return root


def db(gain):
    return 20 * np.log10(np.maximum(np.abs(gain), 1e-30))


def noise(frames, channels=1, level=0.1, seed=0):
    return level * np.random.default_rng(seed).standard_normal((frames, channels))


def tone(freq_hz, seconds, rate_hz=48_000, peak=0.1):
    return peak * np.sin(2 * np.pi * freq_hz / rate_hz * np.arange(round(seconds * rate_hz)))

"""`save FILE` keeps each topology's samples; `compare FILE` checks another machine's by them."""

import platform
import sys

import numpy as np

import audiofx

TOLERANCE = 1e-10  # the vector widths differ, and so does the order of sums

action, path = sys.argv[1:]
noise = 0.1 * np.random.default_rng(0).standard_normal((9600, 1))
samples = {
    name: audiofx.Equalizer(48_000, 1, [6, -6] * 5, bands="octave", topology=name).process(noise)
    for name in ("leapfrog", "cascade", "mfb")
}
if action == "save":
    np.savez(path, **samples)
else:
    for name, here in samples.items():
        error = abs(here - np.load(path)[name]).max()
        print(f"{name} on {platform.machine()}: within {error:.1e} of the saved samples")
        assert error < TOLERANCE < 0.01 < abs(here - noise).max()

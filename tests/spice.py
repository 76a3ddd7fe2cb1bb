"""Runs a netlist in ngspice."""

import re
import subprocess
from typing import NamedTuple

import numpy as np

from support import need


def simulate(netlist, folder):
    """Return the frequencies and complex gains that the netlist prints, run just as it is."""
    (folder / "filter.cir").write_text(netlist)
    command = [need("ngspice"), "-b", "filter.cir"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "warning" not in (done.stdout + done.stderr).lower()
    rows = [line.split()[1:] for line in done.stdout.splitlines() if line[:1].isdigit()]
    freq_hz, level_db, phase = np.array(rows, float).T
    return freq_hz, 10 ** (level_db / 20) * np.exp(1j * phase)


# One pole, rails, a slew limit of 13 V/us at 3 MHz, and the noise of 3.9 kohm: 8 nV a root hertz.
_REAL_OPAMP = """.subckt opamp plus minus output
Rn n 0 3.9k
En p2 plus n 0 1
B0 0 pole I=1m*0.7*tanh(v(p2,minus)/0.7)
R1 pole 0 2e8 noisy=0
C1 pole 0 {farads}
B1 pole 0 I=0.05*(max(v(pole)-{rail_v},0)^2-min(v(pole)+{rail_v},0)^2)
E1 output 0 pole 0 1
.ends
"""
_BENCH = """.control
set wr_singlescale
{sweep}
wrdata gains {outputs}
noise v(out) Vin dec {points} 20 20k
setplot noise1
wrdata noise onoise_spectrum
tran {step} {end} 0 {step}
wrdata burst {outputs}
quit
.endc
.end
"""


class Bench(NamedTuple):
    peaks: np.ndarray  # the highest gain to the output, then to each op-amp
    noise_v: float
    clipped: bool  # in the burst
    left_v: float  # the largest output over the last five cycles


def on_the_bench(netlist, folder, tone_hz, cycles=30, gbw_hz=30e6, rail_v=13, burst_v=13):
    """Run a netlist on real op-amps: its sweep, its noise, and four cycles that overload it."""
    model = _REAL_OPAMP.format(farads=1e-3 / (2 * np.pi * gbw_hz), rail_v=rail_v)
    text = re.sub(r"(?s)\.subckt opamp.*?\.ends\n", lambda _: model, netlist)
    sweep = re.search(r"(?m)^\.(ac .*)", text)[1]
    text = re.sub(r"(?m)^\.(ac|print|end$).*\n", "", text)
    burst = f"Bin tone 0 V={burst_v}*sin({2 * np.pi * tone_hz}*time)*(time<{4 / tone_hz})"
    text = re.sub(r"(?m)^Vin .*", f"Vin in tone DC 0 AC 1\n{burst}", text)
    nodes = ["out", *(line.split()[3] for line in text.splitlines() if line.startswith("XU"))]
    outputs = " ".join(f"v({node})" for node in nodes)
    times = dict(step=0.02 / tone_hz, end=cycles / tone_hz)
    text += _BENCH.format(sweep=sweep, points=sweep.split()[2], outputs=outputs, **times)
    (folder / "bench.cir").write_text(text)
    command = [need("ngspice"), "-b", "bench.cir"]
    subprocess.run(command, cwd=folder, capture_output=True, timeout=600, check=True)
    gains, noise, burst = (np.loadtxt(folder / name) for name in ("gains", "noise", "burst"))
    assert burst[-1, 0] * tone_hz > 0.99 * cycles
    power = np.diff(noise[:, 0]) @ (noise[1:, 1] ** 2 + noise[:-1, 1] ** 2) / 2
    return Bench(
        np.hypot(gains[:, 1::2], gains[:, 2::2]).max(axis=0),
        power**0.5,
        abs(burst[:, 1:]).max() > 0.98 * rail_v,
        abs(burst[burst[:, 0] * tone_hz > cycles - 5, 1:]).max(),
    )

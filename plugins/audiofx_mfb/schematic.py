"""The labels of a chain's drawing."""

import math
from dataclasses import replace

from audiofx.plugin import Circuit, format_quantity
from audiofx_mfb.chain import StageChain

TITLE = "Multiple-feedback bandpass"


def titled(chain: StageChain, offset: bool, gbw_hz: float = math.inf, band: str = "") -> Circuit:
    """Return the circuit, with each stage's centre, Q and gain in its title."""
    circuit, stages = chain.circuit(offset, gbw_hz), []
    for stage, each in zip(circuit.stages, chain.stages, strict=True):
        name = f"{band}, {stage.title.lower()}" if band else stage.title
        name = band if band and len(chain.stages) == 1 else name
        figures = f"{format_quantity(each.freq_hz, 'Hz')}, Q {each.q:.4g}, gain {each.gain:.3g}"
        stages.append(replace(stage, title=f"{name}: {figures}"))
    return replace(circuit, stages=tuple(stages))

"""The parts of an analog bank of bandpasses on an equalizer's centres, all fed from one input."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from audiofx.plugin import Circuit, Part, Stage, check_range, named, notice
from audiofx_mfb import calculator
from audiofx_mfb.chain import StageChain
from audiofx_mfb.schematic import titled


@dataclass(frozen=True)
class BandpassBank:
    """Each band's op-amp stages, by the band's label in hertz."""

    chains: Mapping[float, StageChain]

    def circuit(self, offset: bool = False, gbw_hz: float = math.inf) -> Circuit:
        """Return all bands as one netlist, for `spice` and `schematic`.

        Names end in the band's label: the outputs are `out_31p5`, `out_1000` and so on.
        """
        stages = (
            _renamed(stage, "_" + f"{label:g}".replace(".", "p"))
            for label, chain in self.chains.items()
            for stage in titled(chain, offset, gbw_hz, f"Band {label:g}").stages
        )
        inverts = len(next(iter(self.chains.values())).stages) % 2 == 1
        return Circuit(tuple(stages), inverts=inverts, gbw_hz=gbw_hz)


def design(
    bands: str | int,
    q: float | None = None,
    gain: float | None = None,
    *,
    c_farad: float | None = None,
    series: str | None = None,
    source_ohm: float = 0.0,
    stages: int = 1,
    stagger: calculator.Stagger = 0.0,
    gbw_hz: float = math.inf,
) -> BandpassBank:
    """Return 10, 20, 30 or 31 bands. The arguments are those of `calculator.design`.

    By default neighbours meet at -3 dB, and the gain is 1 or as near as the stages allow.
    """
    centres, band_q = calculator.bank_bands(bands)
    check_range("The number of stages", stages, 1, calculator.MAX_STAGES)
    if q is None and stages > 1 and stagger != "flat":
        q, most = _stage_q(band_q, stages, check_range("The stagger", stagger, 0, 100, "%"))
        if gain is None and most < 1:
            gain = most
            notice(
                f"So many stages of so low a Q give a gain of {most:.3g} at most; "
                f"{named('stagger', 'flat')} gives more, and steeper bands."
            )
    q, gain = band_q if q is None else q, 1.0 if gain is None else gain

    def chain(centre_hz: float) -> StageChain:
        return calculator.design(
            centre_hz,
            q,
            gain,
            c_farad=c_farad,
            series=series,
            source_ohm=source_ohm,
            stages=stages,
            stagger=stagger,
            gbw_hz=gbw_hz,
        )

    return BandpassBank({label: chain(centre_hz) for label, centre_hz in centres.items()})


def _stage_q(band_q: float, stages: int, stagger_percent: float) -> tuple[float, float]:
    """Return the Q at which stages in series make a band of `band_q`, and their largest gain."""
    from scipy.optimize import brentq

    ratios = (1 + stagger_percent / 100) ** (np.arange(stages) - (stages - 1) / 2)
    edge = 0.5 / band_q + math.hypot(1, 0.5 / band_q)

    def loss(q: float, w: float) -> float:
        return float(np.hypot(1, q * (w / ratios - ratios / w)).prod())

    def excess(q: float) -> float:
        return loss(q, edge) / loss(q, 1) - math.sqrt(2)

    if enough := [q for q in np.geomspace(0.1, 100, 60) if excess(q) > 0]:
        q = float(brentq(excess, 0.01, enough[0]))
    else:
        q = band_q
        notice(
            f"Stages {stagger_percent:g} % apart are wider than a band, so neighbours cannot meet "
            f"at -3 dB; lower {named('stagger')}, or give {named('stagger', 'flat')}."
        )
    return q, (2 * q * q) ** stages / loss(q, 1)


def _renamed(stage: Stage, tag: str) -> Stage:
    def nodes(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name if name in ("in", "0") else name + tag for name in names)

    parts = tuple(Part(part.name + tag, nodes(part.nodes), part.value) for part in stage.parts)
    return replace(stage, inputs=nodes(stage.inputs), output=stage.output + tag, parts=parts)

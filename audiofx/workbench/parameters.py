"""The parameters of a filter: of `audiofx.design`, the `filter` effect, and their commands."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from audiofx.presets.parameters import TOPOLOGY, CheckedFields, declared

MAX_ORDER = 32
MIN_HZ, MAX_HZ = 0.01, 1e7
STRUCTURE, PARTS = "Topology", "Real parts"

Edges = tuple[float, ...]


def _edges(help: str) -> Any:
    return declared(help, MIN_HZ, MAX_HZ, metavar="HZ[,HZ]")


@dataclass(frozen=True)
class _Response(CheckedFields):
    type: str | None = declared(
        "lowpass, highpass, bandpass, or bandstop (notch)",
        choices=("lowpass", "highpass", "bandpass", "bandstop", "notch"),
        metavar="TYPE",
    )
    family: str | None = declared(
        "butterworth (default), chebyshev1 (chebyshev), chebyshev2, elliptic, bessel, bessel-3db "
        "or linkwitz-riley"
    )
    order: int | None = declared(
        "The number of poles, up to 32; even for a band filter", 1, MAX_ORDER, metavar="DEGREE"
    )
    edges_hz: Edges | None = _edges(
        "The -3 dB points (butterworth, bessel-3db), the -6 dB points (linkwitz-riley), the ends "
        "of the ripple (chebyshev1, elliptic), the start of the stopband (chebyshev2), or the "
        "phase's midpoint (bessel)"
    )
    centre_hz: float | None = declared(
        "With `q`, in place of `edges_hz`: the middle of a notch or bandpass", MIN_HZ, MAX_HZ
    )
    q: float | None = declared("The centre over the distance between the edges", 0.01, 1000)
    notches_hz: Edges | None = declared(
        "Notches beside a passband of equal `ripple_db`", 0, MAX_HZ, metavar="HZ,..."
    )
    ripple_db: float | None = declared("Passband ripple, for chebyshev1 and elliptic", 0.0001, 20)
    attenuation_db: float | None = declared("Stopband loss, for chebyshev2 and elliptic", 1, 200)
    passband_hz: Edges | None = _edges(
        "With `stopband_hz`, `ripple_db` and `attenuation_db`, and no `order`: find the least order"
    )
    stopband_hz: Edges | None = _edges("The stopband's edges: see `passband_hz`")
    zpk: Path | None = declared("Or give zeros, poles, gain and reference_hz as JSON")
    gain_db: float | None = declared("The gain in the passband", -60, 60)


@dataclass(frozen=True)
class _Circuit(CheckedFields, group=PARTS):
    topology: str | None = declared(TOPOLOGY.help, group=STRUCTURE)
    options: Mapping[str, Any] | None = declared(
        "An expert's choices for the topology", kind="table", group=STRUCTURE
    )
    circuit: str | None = declared(
        "biquad (default); or sallen-key or mfb, a cascade with one op-amp a stage",
        choices=("biquad", "sallen-key", "mfb"),
        metavar="KIND",
    )
    c_farad: float | None = declared(
        "Build every stage on this capacitor, as in 10n", 1e-12, 1e-3, label="Capacitor"
    )
    series: str | None = declared("Use resistors of the series E12, E24, E48 or E96", metavar="E24")
    impedance_ohm: float | None = declared("The level of the resistors (default 10k)", 100, 1e6)
    gbw_hz: float | None = declared(
        "Correct the parts for op-amps of this gain-bandwidth: 3MHz", 1e3, label="Gain-bandwidth"
    )
    tolerance_percent: float = declared(
        "Let every part be off by up to this much", 0, 20, default=0
    )
    seed: int = declared("Chooses the parts' random errors", 0, 2**32 - 1, default=0, metavar="N")


FILTER = _Response.parameters() | _Circuit.parameters()

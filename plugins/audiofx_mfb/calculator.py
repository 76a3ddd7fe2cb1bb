"""The calculator behind `audiofx mfb`: stages in series, banks, and the response of given parts."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from audiofx.plugin import SettingError, check_range, grid_named, named
from audiofx_mfb.bandpass import AT_THE_LIMIT, Bandpass, default_capacitor, predistorted
from audiofx_mfb.chain import StageChain
from audiofx_mfb.levelling import arranged

MAX_STAGES = 8

Stagger = float | Literal["flat"]


def design(
    freq_hz: float,
    q: float,
    gain: float = 1.0,
    *,
    c_farad: float | None = None,
    series: str | None = None,
    source_ohm: float = 0.0,
    stages: int = 1,
    stagger: Stagger = 0.0,
    gbw_hz: float = math.inf,
) -> StageChain:
    """Return the parts for a response. `gain` is that of all stages together, at `freq_hz`.

    `q` is that of each stage, and `stagger` the step in percent from one's centre to the next.
    With `stagger="flat"` the stages make a Butterworth bandpass, and `q` is that of the whole.
    Staggered stages are ordered for low noise, and none peaks above the output.
    The parts are corrected for op-amps of `gbw_hz`, where that can be done.
    """
    check_range("The frequency", freq_hz, 0.1, 1e6, "Hz")
    check_range("Q", q, 0.05, 1000)
    check_range("The gain", gain, 1e-4, 1e6)
    c_farad = default_capacitor(freq_hz) if c_farad is None else c_farad
    _check_shared(c_farad, source_ohm, stages)
    ratios, qs = _tuning(q, stages, stagger)
    most = math.prod(2 * qs**2 / np.hypot(1, qs * (ratios - 1 / ratios)))
    if gain > most * (1 + AT_THE_LIMIT):
        rule = " (2 Q^2)" if stages == 1 else f" from these {stages} stages"
        raise SettingError(
            f"A gain of {gain:g} is too high for a Q of {q:g}: the largest possible is "
            f"{most:.6g}{rule}. Lower the gain, or raise Q."
        )
    gains = 2 * qs**2 * (gain / most) ** (1 / stages)
    if stagger:
        ratios, qs, gains = arranged(ratios, qs, math.prod(gains))
    check_range("The gain-bandwidth", gbw_hz, 1e3, math.inf, "Hz")
    exact = [
        Bandpass.for_response(
            *predistorted(hz, own_q, own_gain, gbw_hz), c_farad, 0 if i else source_ohm
        )
        for i, (hz, own_q, own_gain) in enumerate(np.c_[freq_hz * ratios, qs, gains].tolist())
    ]
    return StageChain(tuple(each if series is None else each.rounded(series) for each in exact))


def from_parts(
    r1_ohm: float,
    r2_ohm: float | None,
    r3_ohm: float,
    c_farad: float,
    *,
    source_ohm: float = 0.0,
    stages: int = 1,
) -> StageChain:
    """Return equal stages of these parts, whose frequency, Q and gain can then be read."""
    for name, ohms in ("R1", r1_ohm), ("R2", r2_ohm), ("R3", r3_ohm):
        if ohms is not None:
            check_range(name, ohms, 1, 1e9, "ohm")
    _check_shared(c_farad, source_ohm, stages)
    each = Bandpass(r1_ohm, r2_ohm, r3_ohm, c_farad)
    return StageChain((replace(each, source_ohm=source_ohm), *[each] * (stages - 1)))


def bank_bands(bands: str | int) -> tuple[dict[float, float], float]:
    """Return a bank's exact centres by label, and the Q at which neighbours meet at -3 dB."""
    name = str(bands).strip()
    try:
        grid = grid_named(name)
    except SettingError:
        raise SettingError(
            f"There is no bank {bands!r}; choose 10 (octave), 20 (half), or 30 or 31 (third)."
        ) from None
    half_step = math.sqrt(grid.centres_hz[1] / grid.centres_hz[0])
    centres = list(zip(grid.labels_hz, grid.centres_hz, strict=True))
    return dict(centres[1:] if name == "30" else centres), 1 / (half_step - 1 / half_step)


def _tuning(q: float, stages: int, stagger: Stagger) -> tuple[NDArray[np.float64], ...]:
    """Return each stage's centre over that of the whole, and its Q."""
    if stagger and stages == 1:
        raise SettingError(f"Stagger tuning takes two stages or more; add {named('stages', 2)}.")
    if stagger != "flat":
        check_range("The stagger", stagger, 0, 100, "%")
        return (1 + stagger / 100) ** (np.arange(stages) - (stages - 1) / 2), np.full(stages, q)
    # Each pair of Butterworth poles becomes a stage below the centre and its mirror above.
    half = -np.exp(1j * np.pi * (2 * np.arange(stages // 2) + 1 - stages) / (2 * stages)) / (2 * q)
    poles = half + np.sqrt(half**2 - 1)
    ratios = np.r_[abs(poles), 1 / abs(poles), [1.0] * (stages % 2)]
    qs = np.r_[np.tile(abs(poles) / (-2 * poles.real), 2), [q] * (stages % 2)]
    return np.sort(ratios), qs[ratios.argsort()]


def _check_shared(c_farad: float, source_ohm: float, stages: int) -> None:
    if not 1e-12 <= c_farad <= 1e-3:
        raise SettingError(
            f"The capacitor is {c_farad:g} F; it must be 1 pF to 1000 uF. Give its prefix, "
            "as in 100n."
        )
    check_range("The source resistance", source_ohm, 0, 1e9, "ohm")
    check_range("The number of stages", stages, 1, MAX_STAGES)

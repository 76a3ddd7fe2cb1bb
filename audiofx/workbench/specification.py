"""What a user asks of a filter, and the transfer function that answers it."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from audiofx.common.errors import SettingError, unknown
from audiofx.common.quantities import check_range
from audiofx.filters.transfer import TransferFunction, prewarp
from audiofx.workbench.approximations import FAMILIES, TYPES, approximate, least_order

MAX_ORDER = 32
MIN_HZ, MAX_HZ = 0.01, 1e7
_NARROWEST = 1.001  # the ratio of two edges

Edges = tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Spec:
    """One of: poles and zeros (`given`); an order and its edges; or a passband and a stopband.

    In the first two cases the passband and stopband only make the mask for the yield.
    """

    type: str | None = None
    family: str | None = None
    order: int | None = None
    edges_hz: Edges = ()
    ripple_db: float | None = None
    attenuation_db: float | None = None
    passband_hz: Edges = ()
    stopband_hz: Edges = ()
    given: TransferFunction | None = None

    def checked(self) -> "Spec":
        """Return the same with what is implied filled in, or refuse what is missing or wrong."""
        spec = self
        if self.order is None and not self.given and self.stopband_hz and not self.passband_hz:
            spec = replace(self, passband_hz=self.edges_hz, edges_hz=())
        _check_edges("--edges", spec.edges_hz)
        _check_edges("--passband", spec.passband_hz)
        _check_edges("--stopband", spec.stopband_hz)
        implied = None
        if spec.passband_hz and spec.stopband_hz:
            implied = _type_between(spec.passband_hz, spec.stopband_hz)
        if spec.given:
            if spec.type or spec.family or spec.order is not None or spec.edges_hz:
                raise SettingError(
                    "--zpk gives the whole filter; leave out --type, --family, --order and --edges."
                )
            _check_given(spec.given)
            return replace(spec, type=implied)
        kind = _choice("filter type", spec.type, TYPES) if spec.type else implied
        if implied and kind != implied:
            raise SettingError(f"That passband and stopband make a {implied}, not a {kind}.")
        family = _choice("filter family", spec.family or "butterworth", FAMILIES)
        spec = replace(spec, type=kind, family=family)
        spec._check_order()
        spec._check_levels()
        return spec

    def _check_order(self) -> None:
        if self.order is None and self.passband_hz and self.stopband_hz and not self.edges_hz:
            return
        if self.order is None or not self.type or not self.edges_hz:
            raise SettingError(
                "State the filter by --type, --order and --edges; or by --passband, --stopband, "
                "--ripple and --attenuation; or by --zpk FILE."
            )
        edges = TYPES[self.type]
        if check_range("The order", self.order, 1, MAX_ORDER) % edges:
            raise SettingError(
                f"The order counts all poles, so that of a {self.type} is "
                f"{'an even' if edges == 2 else 'a whole'} number, not {self.order}."
            )
        for option, given in ("--edges", self.edges_hz), ("--passband", self.passband_hz):
            if given and len(given) != edges:
                example = "two edges, as in {} 800,1250" if edges == 2 else "one edge, as in {} 1k"
                raise SettingError(f"A {self.type} has {example.format(option)}, not {len(given)}.")

    def _check_levels(self) -> None:
        for name, value, low, high in (
            ("ripple", self.ripple_db, 0.0001, 20),
            ("attenuation", self.attenuation_db, 1, 200),
        ):
            if value is not None:
                check_range(f"The {name}", value, low, high, "dB")
            elif name in self.levels:
                what = (
                    "Finding the least order" if self.order is None else f"The {self.family} family"
                )
                example = "0.5" if name == "ripple" else "60"
                raise SettingError(f"{what} needs the {name} in dB, as in --{name} {example}.")
        if len(self.levels) == 2 and (self.attenuation_db or 0) <= (self.ripple_db or 0):
            raise SettingError(
                f"The attenuation, {self.attenuation_db:g} dB, must be more than the ripple, "
                f"{self.ripple_db:g} dB."
            )

    @property
    def levels(self) -> tuple[str, ...]:
        """Those of `ripple` and `attenuation` that shape the filter."""
        if self.given:
            return ()
        return (
            ("ripple", "attenuation") if self.order is None else FAMILIES[str(self.family)].levels
        )

    def function(self) -> TransferFunction:
        """Return the analog transfer function."""
        if self.given:
            return self.given
        kind, family = str(self.type), str(self.family)
        levels = self.ripple_db or 0.0, self.attenuation_db or 0.0
        if self.order is not None:
            return approximate(kind, family, int(self.order), self.edges_hz, *levels)
        bands = self.passband_hz, self.stopband_hz
        return approximate(
            kind, family, *least_order(kind, family, *bands, *levels, MAX_ORDER), *levels
        )

    def check_rate(self, rate_hz: float) -> None:
        """Refuse a sample rate at which a frequency that defines the filter does not exist."""
        if self.given:
            name, highest_hz = "reference frequency", self.given.reference_hz
        else:
            name, highest_hz = "edge", max(self.edges_hz or self.passband_hz + self.stopband_hz)
        if highest_hz >= rate_hz / 2:
            raise SettingError(
                f"The {name} at {highest_hz:g} Hz is not below the Nyquist frequency, which is "
                f"{rate_hz / 2:g} Hz at a rate of {rate_hz:g} Hz; lower it, or resample the audio."
            )

    def prewarped(self, rate_hz: float) -> "Spec":
        """Return the spec whose edges the bilinear transform puts where this one has them."""

        def moved(edges_hz: Edges) -> Edges:
            return tuple(prewarp(edges_hz, rate_hz).tolist())

        if self.order is not None:
            return replace(self, edges_hz=moved(self.edges_hz))
        return replace(
            self, passband_hz=moved(self.passband_hz), stopband_hz=moved(self.stopband_hz)
        )


def _choice(kind: str, name: str, choices: Collection[str]) -> str:
    tidy = "".join(char for char in str(name).lower() if char.isalnum())
    if tidy not in choices:
        raise SettingError(unknown(kind, name, choices))
    return tidy


def _check_edges(option: str, edges_hz: Edges) -> None:
    for edge_hz in edges_hz:
        check_range(f"An edge of {option}", edge_hz, MIN_HZ, MAX_HZ, "Hz")
    if len(edges_hz) > 2:
        raise SettingError(f"{option} takes one or two frequencies, not {len(edges_hz)}.")
    if len(edges_hz) == 2 and edges_hz[1] < edges_hz[0] * _NARROWEST:
        raise SettingError(
            f"{option} is {edges_hz[0]:g} and {edges_hz[1]:g} Hz; give the lower edge first, and "
            "the upper one at least 0.1 % above it."
        )


def _type_between(passband_hz: Edges, stopband_hz: Edges) -> str:
    labelled = sorted([(hz, "p") for hz in passband_hz] + [(hz, "s") for hz in stopband_hz])
    pattern = "".join(label for _, label in labelled)
    kind = dict(ps="lowpass", sp="highpass", spps="bandpass", pssp="bandstop").get(pattern)
    if not kind or {*passband_hz} & {*stopband_hz}:
        raise SettingError(
            "--passband and --stopband need one edge each, at different frequencies, or two each, "
            "with one pair inside the other."
        )
    return kind


def _check_given(function: TransferFunction) -> None:
    if len(function.poles) > MAX_ORDER:
        raise SettingError(f"The filter has {len(function.poles)} poles; the limit is {MAX_ORDER}.")
    for root in function.poles + function.zeros:
        hertz = math.hypot(root.real, root.imag) * function.reference_hz
        if root and not MIN_HZ / 100 <= hertz <= MAX_HZ * 100:
            raise SettingError(
                f"The root {root:.6g} stands for {hertz:g} Hz, outside {MIN_HZ / 100:g} to "
                f"{MAX_HZ * 100:g} Hz; roots are in units of the reference frequency."
            )
    check_range("The reference frequency", function.reference_hz, MIN_HZ, MAX_HZ, "Hz")
    for pole in function.poles:
        if -pole.real < 1e-9 * abs(pole):
            raise SettingError(f"The pole {pole:.6g} is all but unstable; move it to the left.")
    with np.errstate(all="ignore"):
        peak = abs(function.response(np.abs(function.poles) * function.reference_hz)).max()
    if not 1e-10 < peak < 1e10:
        raise SettingError(
            f"With the gain {function.gain:g}, the filter's level is beyond 200 dB up or down; "
            "give the gain for roots in units of the reference frequency."
        )

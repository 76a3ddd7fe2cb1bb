"""A filter's specification, and the transfer function that meets it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from audiofx.common.errors import SettingError, unknown
from audiofx.common.naming import all_named, named
from audiofx.common.quantities import check_range
from audiofx.filters.transfer import TransferFunction, prewarp
from audiofx.workbench.approximations import TYPES, WITH_VARIANTS, approximate, least_order
from audiofx.workbench.notches import check_notches, equal_ripple
from audiofx.workbench.parameters import MAX_HZ, MAX_ORDER, MIN_HZ, Edges

_NARROWEST = 1.001  # the ratio of two edges
_OTHER_FAMILY_NAMES = {"chebyshev": "chebyshev1", "lr": "linkwitz-riley"}


@dataclass(frozen=True, kw_only=True)
class Spec:
    """One of: poles and zeros (`given`); an order and its edges; or a passband and a stopband.

    In the first two cases the passband and stopband only make the mask for the yield. A centre
    and Q stand for two edges, and notches go with an order and edges.
    """

    type: str | None = None
    family: str | None = None
    order: int | None = None
    edges_hz: Edges = ()
    ripple_db: float | None = None
    attenuation_db: float | None = None
    passband_hz: Edges = ()
    stopband_hz: Edges = ()
    notches_hz: Edges = ()
    centre_hz: float | None = None
    q: float | None = None
    given: TransferFunction | None = None

    def checked(self) -> "Spec":
        """Return the same with what is implied filled in, or refuse what is missing or wrong."""
        if self.given and (self.notches_hz or self.centre_hz is not None or self.q is not None):
            others = all_named("notches_hz", "centre_hz", "q")
            raise SettingError(f"{named('zpk')} gives the whole filter; leave out {others}.")
        spec = replace(self, type="bandstop" if self.type == "notch" else self.type)._centred()
        if spec.order is None and not spec.given and spec.stopband_hz and not spec.passband_hz:
            spec = replace(spec, passband_hz=spec.edges_hz, edges_hz=())
        for key in "edges_hz", "passband_hz", "stopband_hz":
            _check_edges(named(key), getattr(spec, key))
        implied = None
        if spec.passband_hz and spec.stopband_hz:
            implied = _type_between(spec.passband_hz, spec.stopband_hz)
        if spec.given:
            if spec.type or spec.family or spec.order is not None or spec.edges_hz:
                others = all_named("type", "family", "order", "edges_hz")
                raise SettingError(f"{named('zpk')} gives the whole filter; leave out {others}.")
            _check_given(spec.given)
            return replace(spec, type=implied)
        kind = spec.type or implied
        if implied and kind != implied:
            raise SettingError(f"That passband and stopband make a {implied}, not a {kind}.")
        family = _family(spec.family or ("chebyshev1" if spec.notches_hz else "butterworth"))
        spec = replace(spec, type=kind, family=family)
        spec._check_order()
        spec._check_notches()
        spec._check_levels()
        return spec

    def _centred(self) -> "Spec":
        """Turn a centre and Q into edges."""
        if self.centre_hz is None and self.q is None:
            return self
        if self.centre_hz is None or self.q is None or self.edges_hz:
            raise SettingError(
                f"Give {all_named('centre_hz', 'q')} together, in place of {named('edges_hz')}."
            )
        if not self.type or TYPES[self.type] < 2:
            raise SettingError(
                f"{all_named('centre_hz', 'q')} need {named('type', 'notch')} or bandpass."
            )
        edges_hz = _edges_about(self.centre_hz, self.centre_hz / self.q)
        for edge_hz in edges_hz:
            check_range("With that centre and Q, an edge", edge_hz, MIN_HZ, MAX_HZ, "Hz")
        order = 2 if self.order is None else self.order
        return replace(self, edges_hz=edges_hz, order=order)

    def _check_notches(self) -> None:
        if not self.notches_hz:
            return
        if self.order is None:
            others = all_named("type", "order", "edges_hz", "ripple_db")
            raise SettingError(f"{named('notches_hz')} needs {others}.")
        if self.family != "chebyshev1":
            raise SettingError(
                f"{named('notches_hz')} makes an equal-ripple passband of its own, not a "
                f"{self.family} filter; leave out {named('family')}."
            )
        for notch_hz in filter(None, self.notches_hz):
            check_range("A notch", notch_hz, MIN_HZ, MAX_HZ, "Hz")
        check_notches(str(self.type), int(self.order), self.edges_hz, self.notches_hz)
        if self.ripple_db is None:
            raise SettingError(
                f"Notches need the passband's ripple, as in {named('ripple_db', 0.5)}."
            )

    def _check_order(self) -> None:
        if self.order is None and self.passband_hz and self.stopband_hz and not self.edges_hz:
            return
        if self.order is None or not self.type or not self.edges_hz:
            mask = all_named("passband_hz", "stopband_hz", "ripple_db", "attenuation_db")
            raise SettingError(
                f"State the filter by {all_named('type', 'order', 'edges_hz')}; or by {mask}; or "
                f"by a file in {named('zpk')}."
            )
        edges = TYPES[self.type]
        if self.order % edges:
            raise SettingError(
                f"The order counts all poles, so that of a {self.type} is an even number, not "
                f"{self.order}."
            )
        if self.order % (step := edges * WITH_VARIANTS[str(self.family)].copies):
            raise SettingError(
                f"A {self.family} {self.type} is two equal filters in series, so its order is a "
                f"multiple of {step}, not {self.order}."
            )
        for key, given in ("edges_hz", self.edges_hz), ("passband_hz", self.passband_hz):
            if given and len(given) != edges:
                count, example = ("two edges", "800,1250") if edges == 2 else ("one edge", "1k")
                raise SettingError(
                    f"A {self.type} has {count}, as in {named(key, example)}, not {len(given)}."
                )

    def _check_levels(self) -> None:
        what = "Finding the least order" if self.order is None else f"The {self.family} family"
        for name, example in ("ripple", 0.5), ("attenuation", 60):
            if name in self.levels and getattr(self, key := f"{name}_db") is None:
                raise SettingError(f"{what} needs the {name} in dB, as in {named(key, example)}.")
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
        if self.order is None:
            return "ripple", "attenuation"
        return WITH_VARIANTS[str(self.family)].levels

    @property
    def title(self) -> str:
        """Such as `Elliptic lowpass`."""
        family = "equal-ripple" if self.notches_hz else self.family
        words = " ".join(filter(None, [family, self.type or "filter"])).capitalize()
        return words.replace("-riley", "-Riley").replace("-3db", " (-3 dB)")

    def function(self) -> TransferFunction:
        """Return the analog transfer function."""
        if self.given:
            return self.given
        kind, family = str(self.type), str(self.family)
        levels = self.ripple_db or 0.0, self.attenuation_db or 0.0
        if self.order is not None and self.notches_hz:
            return equal_ripple(kind, int(self.order), self.edges_hz, self.notches_hz, levels[0])
        if self.order is not None:
            return approximate(kind, family, int(self.order), self.edges_hz, *levels)
        bands = self.passband_hz, self.stopband_hz
        return approximate(
            kind, family, *least_order(kind, family, *bands, *levels, MAX_ORDER), *levels
        )

    def check_rate(self, rate_hz: float) -> None:
        """Refuse a sample rate at which a frequency that defines the filter does not exist."""
        if self.given:
            marks = [(self.given.reference_hz, "reference frequency at")]
        elif self.centre_hz and self.q:
            marks = [(self.centre_hz, "centre at"), (self.centre_hz / self.q, "width of")]
        else:
            marks = [(hz, "edge at") for hz in self.edges_hz or self.passband_hz + self.stopband_hz]
        highest_hz, name = max(marks + [(hz, "notch at") for hz in self.notches_hz])
        if highest_hz >= rate_hz / 2:
            raise SettingError(
                f"The {name} {highest_hz:g} Hz is not below the Nyquist frequency, which is "
                f"{rate_hz / 2:g} Hz at a rate of {rate_hz:g} Hz; lower it, or resample the audio."
            )

    def prewarped(self, rate_hz: float) -> "Spec":
        """Return the spec whose edges the bilinear transform puts where this one has them."""

        def moved(edges_hz: Edges) -> Edges:
            return tuple(prewarp(edges_hz, rate_hz).tolist())

        if self.centre_hz and self.q:
            # The centre stays, and so does the distance between the edges.
            centre_hz, width_hz = moved((self.centre_hz, self.centre_hz / self.q))
            width_hz *= 1 + (math.pi * centre_hz / rate_hz) ** 2
            edges_hz = _edges_about(centre_hz, width_hz)
            return replace(self, edges_hz=edges_hz, notches_hz=moved(self.notches_hz))
        if self.order is not None:
            return replace(self, edges_hz=moved(self.edges_hz), notches_hz=moved(self.notches_hz))
        return replace(
            self, passband_hz=moved(self.passband_hz), stopband_hz=moved(self.stopband_hz)
        )


def _edges_about(centre_hz: float, width_hz: float) -> Edges:
    upper_hz = width_hz / 2 + math.hypot(width_hz / 2, centre_hz)
    return centre_hz**2 / upper_hz, upper_hz


def _family(name: str) -> str:
    tidy = "".join(char for char in name.lower() if char.isalnum())
    known = {each.replace("-", ""): each for each in WITH_VARIANTS} | _OTHER_FAMILY_NAMES
    if tidy not in known:
        raise SettingError(unknown("filter family", name, WITH_VARIANTS))
    return known[tidy]


def _check_edges(name: str, edges_hz: Edges) -> None:
    if len(edges_hz) > 2:
        raise SettingError(f"{name} takes one or two frequencies, not {len(edges_hz)}.")
    if len(edges_hz) == 2 and edges_hz[1] < edges_hz[0] * _NARROWEST:
        raise SettingError(
            f"{name} is {edges_hz[0]:g} and {edges_hz[1]:g} Hz; give the lower edge first, and "
            "the upper one at least 0.1 % above it."
        )


def _type_between(passband_hz: Edges, stopband_hz: Edges) -> str:
    labelled = sorted([(hz, "p") for hz in passband_hz] + [(hz, "s") for hz in stopband_hz])
    pattern = "".join(label for _, label in labelled)
    kind = dict(ps="lowpass", sp="highpass", spps="bandpass", pssp="bandstop").get(pattern)
    if not kind or {*passband_hz} & {*stopband_hz}:
        raise SettingError(
            f"{all_named('passband_hz', 'stopband_hz')} need one edge each, at different "
            "frequencies, or two each, with one pair inside the other."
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

"""Whatever the options of `design` and `mfb`, to their limits: a result or a sentence."""

import json

import numpy as np
import pytest

ROUND = 5
JUNK = ["0", "-1", "nan", "inf", "1e999", "1e-320", "", "x", "1,2,3", "99999999999999999999"]
FAMILIES = {
    "butterworth": (),
    "chebyshev": ("ripple",),
    "chebyshev2": ("attenuation",),
    "elliptic": ("ripple", "attenuation"),
    "bessel": (),
    "bessel-3db": (),
    "linkwitz-riley": (),
}


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high, usual):
        """A limit, anything between the limits, or something near the usual."""
        anything = np.exp(self.rng.uniform(np.log(low), np.log(high)))
        near = np.clip(usual * 3 ** self.rng.uniform(-1, 1), low, high)
        return float(self.pick(low, high, anything, anything, near, near, near))

    def some(self, share, **options):
        return {name: value for name, value in options.items() if self.rng.random() < share}

    def words(self, options):
        """Now and then one value is junk."""
        if self.rng.random() < 0.15:
            options[self.pick(*options)] = self.pick(*JUNK)
        return [
            "--" + name.replace("_", "-") + ("" if value is None else f"={listed(value)}")
            for name, value in options.items()
        ]


def listed(value):
    return ";".join(map(repr, value)) if isinstance(value, list) else value


def stated_filter(dice, orders):
    kind, family = dice.pick("lowpass", "highpass", "bandpass", "bandstop"), dice.pick(*FAMILIES)
    band = kind.startswith("band")
    low = dice.between(0.01, 9.9e6 if band else 1e7, 1000)
    edges = [low, min(low * (1 + dice.between(0.0011, 1e9, 1)), 1e7)][: 1 + band]
    levels = dict(ripple=dice.between(1e-4, 20, 0.5), attenuation=dice.between(1, 200, 50))
    order = dice.pick(*orders)
    step = (1 + band) * (1 + (family == "linkwitz-riley"))
    plain = dict(type=kind, family=family, order=order + -order % step)
    plain |= {name: levels[name] for name in FAMILIES[family]}
    away = [1 + dice.between(0.0011, 1000, 1) for _ in range(dice.pick(1, order // 2 or 1))]
    sides = {"lowpass": [1], "highpass": [-1]}.get(kind, [-1, 1])
    notches = [edges[-(side > 0)] * each**side for each in away for side in [dice.pick(*sides)]]
    outer = [edges[-(side > 0)] * away[0] ** side for side in sides]
    mask = dict(zip(("passband", "stopband"), (edges, outer), strict=True))
    if kind == "bandstop":
        mask = dict(passband=outer, stopband=edges)
    centred = dict(
        type=dice.pick("notch", "bandpass"),
        centre=dice.between(1.1, 9e4, 1000),
        q=dice.between(0.01, 1000, 4),
    )
    centred |= dict(order=order + -order % (4 if family == "linkwitz-riley" else 2))
    notched = dict(type=kind, order=plain["order"], edges=edges, notches=notches)
    return dice.pick(
        plain | dict(edges=edges),
        plain | dict(edges=edges),
        plain | centred,
        plain | centred if kind == "bandstop" else notched | dict(ripple=levels["ripple"]),
        dict(family=family, **mask, **levels) if dice.pick(0, 0, 1) else plain | dict(edges=edges),
    )


def design_options(dice, orders):
    options = stated_filter(dice, orders) | dict(format=dice.pick("table", "json", "csv"))
    options |= dice.pick(
        {},
        {},
        dict(topology="cascade"),
        dict(circuit="sallen-key"),
        dict(circuit="mfb"),
        dict(topology=dice.pick("leapfrog", "mfb"), circuit="biquad"),
    )
    options |= dice.some(
        0.3,
        parts=None,
        spice="f.cir",
        schematic="f.svg",
        gbw=dice.between(1e3, 1e12, 3e6),
        gain=f"{20 * np.log10(dice.between(1e-3, 1e3, 2))}dB",
        impedance=dice.between(100, 1e6, 1e4),
        capacitor=dice.between(1e-12, 1e-3, 1e-8),
        supply=dice.between(0.5, 100, 15),
        noise=dice.pick(0, 8, 1000),
    )
    options |= dice.some(0.1, series=dice.pick("E12", "E96"), plot="f.png", compare=None)
    if "compare" in options or dice.rng.random() < 0.15:
        options |= dict(tolerance=dice.between(1e-3, 20, 1), trials=dice.pick(1, 10))
    return options


def mfb_options(dice):
    ohms = {name: dice.between(1, 1e9, 1e4) for name in ("r1", "r2", "r3")}
    farads, q = dice.between(1e-12, 1e-3, 1e-8), dice.between(0.05, 1000, 4)
    tuned = dict(freq=dice.between(0.1, 1e6, 1000), q=q)
    bank = dict(bands=dice.pick(10, 10, 31), **dice.some(0.3, q=q))
    options = dice.pick(tuned, tuned, tuned, bank, ohms | dict(capacitor=farads))
    options |= dict(stages=dice.pick(1, 1, 2, 3, 8), format=dice.pick("table", "json", "csv"))
    if "r1" not in options:
        options |= dice.some(0.3, gain=dice.between(1e-4, 1e6, 1), series="E12", capacitor=farads)
        stagger = dice.pick("flat", dice.between(1e-3, 100, 10))
        options |= dice.some(0.6 * (options["stages"] > 1), stagger=stagger)
    options |= dice.some(0.4, gbw=dice.between(1e3, 1e12, 3e6), offset_resistor=None)
    options |= dice.some(0.2, supply=dice.between(0.5, 100, 15), noise=dice.pick(0, 8, 1000))
    options |= dice.some(0.2, source=dice.between(1e-6, 1e9, 600), spice="f.cir", schematic="f.svg")
    return options | dice.some(0.1, plot="f.png")


def is_accepted(cli, folder, command, words):
    result, typed = cli(command, *words), " ".join([command, *words])
    written = list(folder.iterdir())
    if result.status:
        assert (result.out, written) == ("", []), typed
        assert result.err.strip(), typed
    else:
        assert result.out.strip(), typed
        assert "nan" not in result.out.lower().split(), typed
        if "--format=json" in words:
            json.loads(result.out, parse_constant=lambda word: pytest.fail(f"{word} in {typed}"))
    for path in written:
        path.unlink()
    return result.status == 0


def rounds(quick, all):
    """Each round has several seeds, so that it can insist on a result from some of them."""
    return [
        pytest.param(
            range(first, first + ROUND),
            id=str(first),
            marks=pytest.mark.exhaustive if first >= quick else (),
        )
        for first in range(0, all, ROUND)
    ]


def orders_for(seed):
    return (1, 2, 3, 4, 5, 8) if seed < 20 or seed % 10 else (12, 24, 31, 32)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seeds", rounds(10, 80))
@pytest.mark.sampled(1)
def test_design(cli, tmp_path, seeds):
    accepted = 0
    for seed in seeds:
        dice = Dice(seed)
        words = dice.words(design_options(dice, orders_for(seed)))
        accepted += is_accepted(cli, tmp_path, "design", words)
    assert accepted, "Every input was refused."


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seeds", rounds(10, 60))
@pytest.mark.sampled(1)
def test_mfb(cli, tmp_path, seeds):
    accepted = 0
    for dice in map(Dice, seeds):
        accepted += is_accepted(cli, tmp_path, "mfb", dice.words(mfb_options(dice)))
    assert accepted, "Every input was refused."

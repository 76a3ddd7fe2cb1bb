"""The report of `audiofx mfb`: the parts of each stage, and the response that they give."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from audiofx.plugin import Column, ReportTable, format_quantity, gain_to_db
from audiofx_mfb.bandpass import BYPASS_FARAD
from audiofx_mfb.chain import StageChain

BandChains = Mapping[float, StageChain]  # by the band's label in hertz


def _ohms(value: float) -> str:
    return format_quantity(value, "ohm")


def _hertz(value: float) -> str:
    return format_quantity(value, "Hz", 5)


def _gain(value: float) -> str:
    return f"{value:.4g} ({gain_to_db(value):+z.2f} dB)"


_BAND = Column("band_hz", ">Band", "{:g}")
_COLUMNS = [
    Column("r1_ohm", ">R1", _ohms),
    Column("r2_ohm", ">R2", _ohms, missing="left out"),
    Column("r3_ohm", ">R3", _ohms),
    Column("c_farad", ">C1, C2", lambda farad: format_quantity(farad, "F")),
    Column("freq_hz", ">Centre", _hertz),
    Column("q", ">Q", "{:.4g}"),
    Column("gain", ">Gain", _gain),
    Column("source_ohm"),
    Column("input_ohm", value=lambda stage: stage.input_ohm()[0]),
    Column("least_input_ohm", value=lambda stage: stage.input_ohm()[1]),
    Column("gbw_needed_hz", ">Op-amp GBW", lambda hertz: format_quantity(hertz, "Hz", 3)),
    Column("offset_ohm", ">Rx (optional)", _ohms, lambda stage: stage.r3_ohm),
]


def chain_fields(chain: StageChain, gbw_hz: float) -> dict[str, Any]:
    """Return the first stage's fields, then those of every stage and of the whole."""
    stages = ReportTable(_COLUMNS, chain.stages, exact=True).records()
    return {
        **stages[0],
        "settling_90_s": chain.settling_s(0.1),
        "settling_99_s": chain.settling_s(0.01),
        "stages": stages,
        "combined": chain.combined(gbw_hz)._asdict(),
    }


def bank_table(bank: BandChains) -> ReportTable:
    """Return a row for each stage of each band. To fit a terminal, it shows no decibels or Rx."""
    narrower: dict[str, Any] = {"gain": {"cell": "{:.4g}"}, "offset_ohm": {"heading": ""}}
    columns = [each._replace(value=None, **narrower.get(each.key, {})) for each in _COLUMNS]
    rows = [
        {"band_hz": label, "stage": number} | {each.key: each.of(stage) for each in _COLUMNS}
        for label, chain in bank.items()
        for number, stage in enumerate(chain.stages, 1)
    ]
    return ReportTable([_BAND, Column("stage"), *columns], rows, exact=True)


def print_chain(chain: StageChain, gbw_hz: float) -> None:
    """Print a column for each stage, then what holds for the whole."""
    first, count = chain.stages[0], len(chain.stages)
    headings = [f">Stage {number}" for number in range(1, count + 1)] if count > 1 else [">Value"]
    ReportTable(_COLUMNS, chain.stages).print(headings)

    whole, (centre_ohm, least_ohm) = chain.combined(gbw_hz), first.input_ohm()
    figures = f"centre {_hertz(whole.freq_hz)}, Q {whole.q:.4g}, gain {_gain(whole.gain)}"
    lines = {}
    if gbw_hz < math.inf:
        lines[f"At {_hertz(gbw_hz)} GBW"] = figures
    elif count > 1:
        lines["Combined"] = figures
    lines["-3 dB points"] = f"{_hertz(whole.low_hz)} and {_hertz(whole.high_hz)}"
    lines["Input impedance"] = f"{_ohms(centre_ohm)} at the centre, {_ohms(least_ohm)} at the least"
    if first.source_ohm:
        lines["Source"] = f"{_ohms(first.source_ohm)}, counted in series with R1"
    for percent, error in (90, 0.1), (99, 0.01):
        seconds = chain.settling_s(error)
        cycles = f"{seconds * chain.centre_hz:.1f} cycles"
        lines[f"Settles to {percent} %"] = f"in {format_quantity(seconds, 's', 3)} ({cycles})"
    print()
    for label, text in lines.items():
        print(f"{label:<16} {text}")
    print(
        "\nEach stage inverts. Rx lessens the DC offset of a bipolar op-amp: it goes from the\n"
        f"plus input to ground, with {format_quantity(BYPASS_FARAD, 'F')} across it."
    )


def print_bank(bank: BandChains) -> None:
    """Print a row for each stage of each band, and the load of all on a common driver."""
    bank_table(bank).print()
    siemens = sum(1 / chain.stages[0].input_ohm()[1] for chain in bank.values())
    print(f"\nTogether the {len(bank)} bands load their driver with {_ohms(1 / siemens)} or more.")


def print_range(chains: Collection[Mapping[str, Any]]) -> None:
    """Print headroom and noise from each chain's `dynamics`; of a bank, the worst."""
    tightest = min(chains, key=lambda each: each["largest_input_v"])
    noisiest = min(chains, key=lambda each: each["dynamic_range_db"])
    largest, noise = (
        format_quantity(volts, "V", 3)
        for volts in (tightest["largest_input_v"], noisiest["noise_v"])
    )
    low, high = (format_quantity(each, "Hz", 3) for each in noisiest["noise_band_hz"])
    print(
        f"\nOn +-{tightest['supply_v']:g} V the largest input is {largest} peak. "
        f"{'The worst band has' if len(chains) > 1 else 'The output has'} {noise} RMS of noise\n"
        f"from {low} to {high}, and a dynamic range of {noisiest['dynamic_range_db']:.1f} dB."
    )

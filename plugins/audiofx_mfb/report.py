"""Chains as tables, JSON and CSV."""

import csv
import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

from audiofx.plugin import format_quantity, gain_to_db, print_table
from audiofx_mfb.bandpass import BYPASS_FARAD, Bandpass
from audiofx_mfb.chain import Chain

Bank = Mapping[float, Chain]  # by the band's label in hertz


def stage_fields(stage: Bandpass) -> dict[str, Any]:
    """Return the parts of one stage, and what they really give."""
    centre_ohm, least_ohm = stage.input_ohm()
    parts = asdict(stage)
    source_ohm = parts.pop("source_ohm")
    return {
        **parts,
        "freq_hz": stage.freq_hz,
        "q": stage.q,
        "gain": stage.gain,
        "source_ohm": source_ohm,
        "input_ohm": centre_ohm,
        "least_input_ohm": least_ohm,
        "gbw_needed_hz": stage.gbw_needed_hz,
        "offset_ohm": stage.r3_ohm,
    }


def chain_fields(chain: Chain, gbw_hz: float) -> dict[str, Any]:
    """Return the first stage's fields, then those of every stage and of the whole."""
    stages = [stage_fields(each) for each in chain.stages]
    return {
        **stages[0],
        "settling_90_s": chain.settling_s(0.1),
        "settling_99_s": chain.settling_s(0.01),
        "stages": stages,
        "combined": chain.combined(gbw_hz)._asdict(),
    }


def print_csv(bank: Bank) -> None:
    """Print a row for each stage of each band. R2 is empty where it is left out."""
    rows = [
        {"band_hz": label, "stage": number, **stage_fields(stage)}
        for label, chain in bank.items()
        for number, stage in enumerate(chain.stages, 1)
    ]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(["" if x is None else f"{x:.7g}" for x in row.values()] for row in rows)


def _ohms(value: float | None) -> str:
    return "left out" if value is None else format_quantity(value, "ohm")


def _hertz(value: float) -> str:
    return format_quantity(value, "Hz", 5)


def _gain(value: float) -> str:
    return f"{value:.4g} ({gain_to_db(value):+z.2f} dB)"


def _stage_cells(stage: Bandpass) -> dict[str, str]:
    return {
        "R1": _ohms(stage.r1_ohm),
        "R2": _ohms(stage.r2_ohm),
        "R3": _ohms(stage.r3_ohm),
        "C1, C2": format_quantity(stage.c_farad, "F"),
        "Centre": _hertz(stage.freq_hz),
        "Q": f"{stage.q:.4g}",
        "Gain": _gain(stage.gain),
        "Op-amp GBW": format_quantity(stage.gbw_needed_hz, "Hz", 3),
    }


def print_chain(chain: Chain, gbw_hz: float) -> None:
    """Print a column for each stage, then what holds for the whole."""
    first, count = chain.stages[0], len(chain.stages)
    columns = [_stage_cells(each) | {"Rx (optional)": _ohms(each.r3_ohm)} for each in chain.stages]
    headings = [f">Stage {number}" for number in range(1, count + 1)] if count > 1 else [">Value"]
    print_table(["", *headings], [[row, *(each[row] for each in columns)] for row in columns[0]])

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


def print_bank(bank: Bank) -> None:
    """Print a row for each stage of each band, and the load of all on a common driver."""
    rows = [
        {"Band": f"{label:g}", **_stage_cells(stage), "Gain": f"{stage.gain:.4g}"}
        for label, chain in bank.items()
        for stage in chain.stages
    ]
    print_table([f">{heading}" for heading in rows[0]], [list(row.values()) for row in rows])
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

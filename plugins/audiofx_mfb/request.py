"""Carries out `audiofx mfb`."""

import math
import os
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from audiofx.plugin import (
    SettingError,
    check_range,
    db_to_gain,
    figure,
    format_quantity,
    notice,
    parse_decibels,
    parse_quantity,
    replacing,
    save_schematic,
    write_json,
)
from audiofx_mfb import bank, calculator, plot, report
from audiofx_mfb.chain import StageChain
from audiofx_mfb.schematic import TITLE, titled

_LOWEST_OHM, _HIGHEST_OHM = 100, 10e6


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options as they were typed."""

    freq: str | None
    q: str | None
    gain: str | None
    bands: str | None
    capacitor: str | None
    series: str | None
    r1: str | None
    r2: str | None
    r3: str | None
    source: str | None
    gbw: str | None
    supply: str | None
    noise: str | None
    offset: bool
    stages: int
    stagger: str | None
    format: str
    spice: Path | None
    schematic: Path | None
    plot: Path | None
    force: bool

    def run(self) -> None:
        gbw_hz = math.inf if self.gbw is None else parse_quantity(self.gbw, "Hz")
        check_range("The gain-bandwidth", gbw_hz, 1e3, math.inf, "Hz")
        chains = self._chains()
        _advise(chains, gbw_hz)
        chain = next(iter(chains.values()))
        opamp = self._opamp()
        ranges = {
            label: each.circuit(self.offset, gbw_hz).dynamics(**opamp)._asdict()
            for label, each in chains.items()
        }
        if self._write(bank.BandpassBank(chains) if self.bands else chain, gbw_hz):
            return
        if self.format == "csv":
            report.bank_table(chains).write_csv(sys.stdout)
        elif self.format == "json" and self.bands:
            each = [
                {"band_hz": hz, **report.chain_fields(chains[hz], gbw_hz), "dynamics": ranges[hz]}
                for hz in chains
            ]
            write_json({"bands": each})
        elif self.format == "json":
            (dynamics,) = ranges.values()
            write_json(report.chain_fields(chain, gbw_hz) | {"dynamics": dynamics})
        elif self.bands:
            report.print_bank(chains)
            report.print_range(ranges.values())
        else:
            report.print_chain(chain, gbw_hz)
            report.print_range(ranges.values())

    def _opamp(self) -> dict[str, float]:
        given = {} if self.supply is None else {"supply_v": parse_quantity(self.supply, "V")}
        if self.noise is not None:
            given["noise_nv"] = parse_quantity(self.noise, "nV")
        return given

    def _chains(self) -> Mapping[float, StageChain]:
        """Return the chains by their bands' labels; most often there is one."""
        if self.r1 or self.r2 or self.r3:
            self._forbid("given resistors", "freq", "q", "gain", "bands", "series", "stagger")
            chain = self._from_parts()
            return {chain.stages[0].freq_hz: chain}
        q = None if self.q is None else parse_quantity(self.q)
        gain = _ratio(self.gain) if self.gain else None
        if self.bands:
            self._forbid("--bands", "freq")
            return bank.design(self.bands, q, gain, **self._shared()).chains
        if self.freq is None or q is None:
            raise SettingError(
                "Give --freq and --q, as in `--freq 1k --q 4`; or --r1, --r2, --r3 and "
                "--capacitor; or --bands."
            )
        freq_hz, gain = parse_quantity(self.freq, "Hz"), 1.0 if gain is None else gain
        return {freq_hz: calculator.design(freq_hz, q, gain, **self._shared())}

    def _forbid(self, reason: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise SettingError(f"--{name} does not go with {reason}; leave one of them out.")

    def _shared(self) -> dict[str, Any]:
        """Return the keywords that a chain and a bank both take."""
        stagger = (self.stagger or "0").strip().lower()
        return dict(
            c_farad=None if self.capacitor is None else parse_quantity(self.capacitor, "F"),
            series=self.series,
            source_ohm=parse_quantity(self.source or "0", "ohm"),
            gbw_hz=math.inf if self.gbw is None else parse_quantity(self.gbw, "Hz"),
            stages=self.stages,
            stagger="flat" if stagger == "flat" else parse_quantity(stagger, "%"),
        )

    def _from_parts(self) -> StageChain:
        if not (self.r1 and self.r3 and self.capacitor):
            raise SettingError(
                "To work back from parts, give --r1, --r3, --capacitor and, if it is there, --r2."
            )
        return calculator.from_parts(
            parse_quantity(self.r1, "ohm"),
            None if self.r2 is None else parse_quantity(self.r2, "ohm"),
            parse_quantity(self.r3, "ohm"),
            parse_quantity(self.capacitor, "F"),
            source_ohm=parse_quantity(self.source or "0", "ohm"),
            stages=self.stages,
        )

    def _write(self, what: StageChain | bank.BandpassBank, gbw_hz: float) -> bool:
        """Write all files or none. Return whether one went to standard output."""
        paths = {"spice": self.spice, "schematic": self.schematic, "plot": self.plot}
        given = {name: os.path.realpath(path) for name, path in paths.items() if path}
        for one, other in combinations(given, 2):
            if given[one] == given[other]:
                raise SettingError(f"--{one} and --{other} are both {paths[one]}; change one.")
        if isinstance(what, StageChain):
            circuit = titled(what, self.offset, gbw_hz)
        else:
            circuit = what.circuit(self.offset, gbw_hz)
        piped = ""
        with ExitStack() as files:
            if str(self.spice) == "-":
                piped = circuit.spice(TITLE)
            elif self.spice:
                temporary = files.enter_context(replacing(self.spice, self.force))
                temporary.write_text(circuit.spice(TITLE), encoding="utf-8")
            if self.plot:
                drawing = files.enter_context(figure(self.plot, self.force, plot.size_in(what)))
                plot.draw(drawing, what, gbw_hz)
            if str(self.schematic) == "-":
                piped = circuit.schematic(TITLE)
            elif self.schematic:
                save_schematic(circuit, TITLE, self.schematic, self.force)
        print(piped, end="")
        return bool(piped)


def _ratio(text: str) -> float:
    """Read a gain such as `2`, `6dB` or `-3 dB`."""
    if not text.strip().lower().endswith("db"):
        if text.strip().startswith("-"):
            raise SettingError(
                f"The gain is {text}, but each stage inverts by itself; give a positive ratio, or "
                "decibels as in -3dB."
            )
        return parse_quantity(text)
    return float(db_to_gain(check_range("The gain", parse_decibels(text), -80, 120, "dB")))


def _advise(chains: Mapping[float, StageChain], gbw_hz: float) -> None:
    stages = [stage for chain in chains.values() for stage in chain.stages]
    if min(min(each.r1_ohm, each.r2_ohm or math.inf) for each in stages) < _LOWEST_OHM:
        notice("A resistor is below 100 ohm; a smaller --capacitor raises them all.")
    if max(max(each.r1_ohm, each.r3_ohm) for each in stages) > _HIGHEST_OHM:
        notice("A resistor is above 10 Mohm; a larger --capacitor lowers them all.")
    if gbw_hz < (needed_hz := max(each.gbw_needed_hz for each in stages)):
        needed = format_quantity(needed_hz, "Hz", 3)
        notice(
            "That op-amp is too slow to leave the centre to the parts alone, so it will vary with "
            f"the op-amp; --gbw {needed.replace(' ', '')} would do."
        )

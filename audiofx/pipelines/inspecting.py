"""Lists the effects and meters within a chain and its branches, for displays, plots and checks."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from audiofx.host.effect import Meter, meters_of
from audiofx.host.registry import installed
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.sidechain import WithFile
from audiofx.pipelines.slots import Slot
from audiofx.presets.ramps import Ramp
from audiofx.presets.steps import all_steps


class MeterReading(NamedTuple):
    """A meter's value. Of one that has a value for each channel, it is the highest."""

    effect: str
    meter: Meter
    value: float


def slots_within(pipeline: Pipeline) -> Iterator[Slot]:
    """Yield each effect that runs, followed by those in its branches."""
    if not isinstance(pipeline, Chain):
        for part in pipeline._parts():
            yield from slots_within(part)
        return
    for slot in pipeline._slots:
        if slot.core:
            yield slot
            yield from slots_within(slot.core)


def files_read_by(pipeline: Pipeline) -> list[Path]:
    """Return the files that a chain's effects name, be they bypassed or within branches."""
    steps = all_steps(pipeline.effects if isinstance(pipeline, Chain) else ())
    return [value for step in steps for value in step.values() if isinstance(value, Path)]


def changes_with_time(pipeline: Pipeline) -> bool:
    """Say whether a setting follows a ramp, or an effect follows a file."""
    steps = [slot.step for slot in slots_within(pipeline)]
    has_ramp = any(isinstance(value, Ramp) for step in steps for value in step.values())
    return has_ramp or reads_a_file(pipeline)


def reads_a_file(pipeline: Pipeline) -> bool:
    return isinstance(pipeline, WithFile) or any(map(reads_a_file, pipeline._parts()))


def readings_of(chain: Chain) -> list[list[MeterReading]]:
    """Return, for each effect of a chain, its declared meters and those of its branches."""
    return [
        [reading for each in (slot, *slots_within(slot.core)) for reading in _readings(each)]
        if slot.core
        else []
        for slot in chain._slots
    ]


def _readings(slot: Slot) -> Iterator[MeterReading]:
    values = slot.meters()
    for meter in meters_of(installed().effect(slot.step.effect)):
        if meter.name in values:
            yield MeterReading(slot.step.effect, meter, float(np.max(values[meter.name])))

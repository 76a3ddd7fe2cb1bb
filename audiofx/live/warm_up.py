"""Warm-up before a live run: precompiles the kernels that later edits are likely to need."""

from contextlib import suppress

import numpy as np

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import quietly
from audiofx.equalizer import Equalizer
from audiofx.live.engine import Engine
from audiofx.pipelines.base import Pipeline
from audiofx.pipelines.chain import Chain, pipelines_of
from audiofx.pipelines.routing import Matrix
from audiofx.pipelines.switch import Switch


def warm_up(pipeline: Pipeline) -> None:
    """Compile, on throwaway pipelines, the kernels for fades, bypasses, tails and added sliders."""
    one, rate_hz = np.eye(1), pipeline.rate_hz
    late = Matrix(one, rate_hz)
    late.delay_frames = late.memory_frames = 1
    Engine(late, one, one, 1)
    Switch([late], rate_hz, 1).replace([])
    running = pipelines_of(pipeline) if isinstance(pipeline, Chain) else [pipeline]
    for index, each in enumerate(running):
        with quietly(), suppress(AudiofxError):  # the real change will report it
            if isinstance(each, Equalizer) and not each.preset.bands:
                preset = each.preset.with_bands("third")
                Equalizer(rate_hz, each.channels, preset=preset, topology=each._chosen)
            elif isinstance(pipeline, Chain) and (not each or each.out_channels != each.channels):
                Chain(rate_hz, pipeline.channels, pipeline.effects).bypass(index, bool(each))

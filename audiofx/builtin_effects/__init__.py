"""The built-in effects that need audiofx's internals. The others are in `plugins/`."""

from audiofx.builtin_effects.equalizer import EqualizerEffect
from audiofx.builtin_effects.filter import FilterEffect
from audiofx.builtin_effects.parallel import ParallelEffect
from audiofx.builtin_effects.vocoder import VocoderEffect
from audiofx.host.effect import Effect
from audiofx.host.hooks import hookimpl


@hookimpl
def audiofx_effects() -> list[Effect]:
    return [EqualizerEffect(), FilterEffect(), VocoderEffect(), ParallelEffect()]

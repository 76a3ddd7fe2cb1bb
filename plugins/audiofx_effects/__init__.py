"""The built-in effects. They use only what any plugin may."""

from audiofx.plugin import Effect, hookimpl
from audiofx_effects.biquad import BiquadFilter
from audiofx_effects.compressor import Compressor
from audiofx_effects.convolver import Convolver
from audiofx_effects.crossfeed import Crossfeed
from audiofx_effects.delay import Delay
from audiofx_effects.dynamic_eq import DynamicEq
from audiofx_effects.gain import Gain
from audiofx_effects.limiter import PeakLimiter
from audiofx_effects.mix import Mix
from audiofx_effects.multiband import Multiband
from audiofx_effects.studio import STUDIO_EFFECTS
from audiofx_effects.voice import voice_effects


@hookimpl
def audiofx_effects() -> list[Effect]:
    return [
        Gain(),
        BiquadFilter(),
        Convolver(),
        Mix(),
        Delay(),
        Crossfeed(),
        Compressor(),
        PeakLimiter(),
        Multiband(),
        DynamicEq(),
        *(each() for each in STUDIO_EFFECTS),
        *voice_effects(),
    ]

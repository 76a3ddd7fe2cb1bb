"""The effects that clean up a voice."""

from audiofx.plugin import Effect
from audiofx_effects.voice.deesser import Deesser
from audiofx_effects.voice.dehum import Dehum
from audiofx_effects.voice.denoise import Denoise
from audiofx_effects.voice.gate import Gate
from audiofx_effects.voice.leveller import Leveller


def voice_effects() -> list[Effect]:
    return [Denoise(), Dehum(), Gate(), Deesser(), Leveller()]

"""The studio's everyday effects: space, modulation, distortion and pitch."""

from audiofx_effects.studio.chorus import Chorus
from audiofx_effects.studio.distortion import Distortion
from audiofx_effects.studio.echo import Echo
from audiofx_effects.studio.phaser import Phaser
from audiofx_effects.studio.pitch import Pitch
from audiofx_effects.studio.reverb import Reverb
from audiofx_effects.studio.width import Width

STUDIO_EFFECTS = (Reverb, Echo, Chorus, Phaser, Width, Distortion, Pitch)

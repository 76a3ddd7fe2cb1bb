"""The module that the installed entry point of the built-in effects names."""

from audiofx.builtin_effects import audiofx_effects as audiofx_effects

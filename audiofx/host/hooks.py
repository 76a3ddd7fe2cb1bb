"""The hooks that plugins implement. Each runs once, at start-up, and imports no numba."""

from collections.abc import Callable
from pathlib import Path

import pluggy

from audiofx.host.effect import Effect, EffectFinder
from audiofx.host.topology import Topology
from audiofx.presets.format import PresetFormat

hookspec = pluggy.HookspecMarker("audiofx")
hookimpl = pluggy.HookimplMarker("audiofx")


@hookspec
def audiofx_topologies() -> list[Topology]:  # type: ignore[empty-body]
    """Return the filter topologies that this plugin offers. Do not compile here.

    A name that another plugin has taken is reported, and left with that plugin.
    """


@hookspec
def audiofx_effects() -> list[Effect]:  # type: ignore[empty-body]
    """Return the effects that this plugin offers. Do not compile here."""


@hookspec
def audiofx_effect_finders() -> list[EffectFinder]:  # type: ignore[empty-body]
    """Return finders of effects that are too many or too slow to list at every start."""


@hookspec
def audiofx_preset_folders() -> list[Path]:  # type: ignore[empty-body]
    """Return folders of `*.toml` presets. Each file's stem is a preset's name."""


@hookspec
def audiofx_preset_formats() -> list[PresetFormat]:  # type: ignore[empty-body]
    """Return readers for the preset files of other programs."""


@hookspec
def audiofx_commands() -> dict[str, Callable[..., None]]:  # type: ignore[empty-body]
    """Return commands by name. Each is a function as typer takes it; its docstring is its help."""

"""Finds the installed plugins. One that is broken is reported by name; the rest still work."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, cast

import pluggy

from audiofx.common.errors import AudiofxError, SettingError, UnrealizableError, unknown
from audiofx.common.notices import notice
from audiofx.filters.transfer import TransferFunction
from audiofx.host import hooks
from audiofx.host.checked_topology import checked_topology
from audiofx.host.effect import Effect, EffectFinder
from audiofx.host.settings import Setting
from audiofx.host.topology import Limits, Topology
from audiofx.presets.format import PresetFormat
from audiofx.presets.steps import InstanceName

INTERFACE = 1
BUILT_IN = "audiofx:"  # before an effect's name, this means audiofx's own

# A plugin may have been published under the name of any later built-in effect, and keeps it.
_RESERVED_EFFECTS = (
    "eq", "filter", "vocoder", "convolver", "mix", "delay", "crossfeed", "compressor", "limiter",
)  # fmt: skip


@dataclass
class Plugin:
    """One entry point: where it comes from, what it gave, and what went wrong."""

    name: str
    package: str
    location: str
    offers: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class Registry:
    """All that the plugins at these entry points offer."""

    def __init__(self, points: Iterable[EntryPoint]) -> None:
        self.plugins: list[Plugin] = []
        self.topologies: dict[str, Topology] = {}
        self.effects: dict[str, Effect] = {}
        self._own_effects: dict[str, Effect] = {}
        self.finders: dict[str, EffectFinder] = {}
        self.preset_folders: list[Path] = []
        self.preset_formats: dict[str, PresetFormat] = {}
        self.commands: dict[str, Callable[..., None]] = {}
        self._manager = pluggy.PluginManager("audiofx")
        self._manager.add_hookspecs(hooks)
        # Our own come first, so that no other package can take their names.
        for point in sorted(points, key=lambda p: (_package(p).split()[0] != "audiofx", p.name)):
            plugin = Plugin(point.name, _package(point), point.value)
            self.plugins.append(plugin)
            try:
                self._load(point, plugin)
            except (Exception, SystemExit) as error:
                plugin.problems.append(f"it failed to load ({type(error).__name__}: {error})")

    def _load(self, point: EntryPoint, plugin: Plugin) -> None:
        # pluggy's own loader stops at the first failure and skips a repeated name in silence.
        if self._manager.has_plugin(point.name):
            plugin.problems.append("another plugin already has this name")
            return
        module = point.load()
        plugin.location = getattr(module, "__file__", None) or point.value
        try:
            self._manager.register(module, point.name)
            self._manager.check_pending()
        except pluggy.PluginValidationError as error:
            self._manager.unregister(name=point.name)
            reason = " ".join(str(error).split())
            plugin.problems.append(f"it does not fit this version of audiofx ({reason})")
            return
        others = [other for other in self._manager.get_plugins() if other is not module]

        def ask(hook: str) -> Any:
            return next(iter(self._manager.subset_hook_caller(f"audiofx_{hook}", others)()), ())

        topologies = [each for each in ask("topologies") if _fits(plugin, each, Topology)]
        effects = [each for each in ask("effects") if _fits(plugin, each, Effect)]
        finders = {f"{each.prefix.lower()}:": each for each in ask("effect_finders")}
        formats = {each.name: each for each in ask("preset_formats")}
        commands = dict(ask("commands"))
        folders = [Path(folder) for folder in ask("preset_folders")]
        for topology in topologies:
            _claim(plugin, "topology", self.topologies, {topology.name: checked_topology(topology)})
        for effect in effects:
            self._add_effect(plugin, effect)
        _claim(plugin, "effects named", self.finders, finders)
        _claim(plugin, "preset format", self.preset_formats, formats)
        _claim(plugin, "command", self.commands, commands)
        self.preset_folders += folders
        plugin.offers += [f"{len(list(folder.glob('*.toml')))} presets" for folder in folders]

    def _add_effect(self, plugin: Plugin, effect: Effect) -> None:
        name = effect.name
        if plugin.package.split()[0] == "audiofx":
            self._own_effects.setdefault(name, effect)
        elif name not in _RESERVED_EFFECTS and self._is_own(name):
            del self.effects[name]
            self.effects[BUILT_IN + name] = self.effect(BUILT_IN + name)
        _claim(plugin, "effect", self.effects, {name: effect})

    def _is_own(self, name: str) -> bool:
        return name in self._own_effects and self.effects.get(name) is self._own_effects[name]

    def report(self) -> None:
        """Give a notice for each problem."""
        for plugin in self.plugins:
            for problem in plugin.problems:
                notice(
                    f"Plugin {plugin.name!r} of {plugin.package}: {problem}. Update or remove it."
                )

    def topology(self, name: str) -> Topology:
        """Return the topology of this name."""
        if name not in self.topologies:
            raise SettingError(unknown("topology", name, self.topologies))
        return self.topologies[name]

    def effect(self, name: str) -> Effect:
        """Return the effect of this name."""
        if isinstance(name, InstanceName):
            if not isinstance(name.instance, Effect):
                raise SettingError(f"The effect {name} must be of a subclass of Effect.")
            return name.instance
        if found := self.effects.get(name) or self.effects.get(name.lower()):
            return found
        if (short := name.lower().removeprefix(BUILT_IN)) in self._own_effects:
            if self._is_own(short):
                return self.effects[short]
            renamed = copy.copy(self._own_effects[short])
            renamed.name = BUILT_IN + short
            return renamed
        prefix, colon, identifier = name.partition(":")
        if finder := self.finders.get(prefix.lower() + colon):
            with _asking(finder):
                return finder.find(identifier)
        missing = unknown("effect", name[:40], self.effects)
        raise SettingError(f"{missing} If a plugin offers it, install that; see `audiofx effects`.")

    def findable_effects(self) -> dict[str, str]:
        """Return the summary of each effect that a finder has, by its name. This may be slow."""
        found: dict[str, str] = {}
        for prefix, finder in self.finders.items():
            with _asking(finder):
                found |= {prefix + name: summary for name, summary in finder.listing().items()}
        return found

    def able(self, function: TransferFunction) -> list[Topology]:
        """Return the topologies whose limits admit `function`, the cheapest to run first."""
        fitting = (each for each in self.topologies.values() if not each.limits.refusal(function))
        return sorted(fitting, key=lambda each: each.limits.cost)

    def cheapest(self, function: TransferFunction) -> Topology:
        """Return the first of `able`."""
        if able := self.able(function):
            return able[0]
        raise UnrealizableError("No installed topology can build this; see `audiofx plugins`.")


@contextmanager
def _asking(finder: EffectFinder) -> Iterator[None]:
    try:
        yield
    except AudiofxError:
        raise
    except Exception as error:
        raise AudiofxError(
            f"The search for {finder.prefix} effects by {type(finder).__module__} failed "
            f"({type(error).__name__}: {error}); report this to its author."
        ) from error


def _package(point: EntryPoint) -> str:
    return f"{point.dist.name} {point.dist.version}" if point.dist else "an unknown package"


def _fits(plugin: Plugin, offer: Any, base: type) -> bool:
    third, kind = ("limits", Limits) if base is Topology else ("settings", Sequence)
    parts: dict[str, type] = {"name": str, "summary": str, third: kind}
    complete = all(isinstance(getattr(offer, key, None), kind) for key, kind in parts.items())
    if complete and base is Effect:
        complete = all(isinstance(each, Setting) for each in offer.settings)
    if not (isinstance(offer, base) and complete):
        wanted = "a Topology" if base is Topology else "an Effect"
        plugin.problems.append(f"{offer!r} is not {wanted} with a name, summary and {third}")
    elif (interface := cast(Effect, offer).interface) > INTERFACE:
        plugin.problems.append(
            f"its {base.__name__.lower()} {cast(Effect, offer).name!r} needs plugin interface "
            f"{interface}, and this audiofx has {INTERFACE}"
        )
    else:
        return True
    return False


def _claim(plugin: Plugin, kind: str, table: dict[str, Any], offered: dict[str, Any]) -> None:
    for name, value in offered.items():
        if name in table:
            plugin.problems.append(f"its {kind} {name!r} is left out, because the name is taken")
        else:
            table[name] = value
            plugin.offers.append(f"{kind} {name}")


@cache
def installed() -> Registry:
    """Return the registry of the plugins in this environment, reporting their problems once."""
    registry = Registry(entry_points(group="audiofx"))
    registry.report()
    return registry


def find_topology(name: str) -> Topology:
    """Return an installed topology, for an effect that wants a bank on it."""
    return installed().topology(name)


def find_effect(name: str) -> Effect:
    """Return an installed effect, to read its `settings`; or raise `SettingError`."""
    return installed().effect(name)

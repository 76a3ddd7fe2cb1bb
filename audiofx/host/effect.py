"""The contract of an effect: anything with audio in and audio out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from audiofx.common.arrays import Floats
from audiofx.common.errors import AudiofxError
from audiofx.common.naming import keys_of
from audiofx.host.settings import Setting, Settings

if TYPE_CHECKING:
    from audiofx.pipelines.base import Pipeline

# The second half of a change. All that could be refused was checked when it was prepared.
Commit: TypeAlias = Callable[[], None]


@dataclass(frozen=True)
class Meter:
    """A reading that an effect gives while it runs. `low` and `high` are the ends of its scale."""

    name: str
    help: str
    low: float
    high: float
    unit: str = ""


class AuxiliaryFile(Protocol):
    """A file that is opened as an effect's second input."""

    channels: int

    def blocks(self, start: int) -> Generator[Floats, None, None]:
        """Yield its (frames, channels) from frame `start` on, at the effect's rate."""


class AuxiliaryInput(ABC):
    """What `Effect.sidechain` holds. `audiofx.plugin.Sidechain` is the one to use."""

    setting: str

    @abstractmethod
    def open(self, path: Path, rate_hz: float, settings: Settings) -> AuxiliaryFile:
        """Check the file, and return it ready to be read."""


class Effect(ABC):
    """Subclass this, and offer an instance through the `audiofx_effects` hook.

    Only `name`, `summary` and `build` are needed. What depends on a format or a file, such as
    latency, tail and response, is declared by the pipeline that `build` returns.
    """

    name: str
    summary: str
    settings: Sequence[Setting] = ()
    meters: Sequence[Meter] = ()
    sidechain: AuxiliaryInput | None = None
    default_wet: float = 1.0
    interface: int = 1  # the version of the plugin interface that the class was written for

    @abstractmethod
    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        """Return a new pipeline at rest. `settings` has every declared one, checked.

        Refuse what does not fit, such as the number of channels, with `SettingError`.
        """

    def settings_for(self, given: Mapping[str, Any]) -> Sequence[Setting]:
        """Return the settings, where they are known only once something has been loaded.

        `given` holds what the user gave, unchecked. It is empty when help is shown.
        """
        return self.settings

    def expand_step(self, given: Mapping[str, Any]) -> Sequence[Mapping[str, Any]] | None:
        """Return the effects that this one stands for with these checked settings, or None.

        It runs before any audio is opened, so it can also refuse settings that do not go together.
        The effects that it returns are expanded in their turn.
        """
        return None

    def prepare_change(self, pipeline: Any, old: Settings, new: Settings) -> Commit | None:
        """Check and prepare a change of settings that the pipeline's `Tuning` does not cover.

        Leave the sound as it is, and return the function that makes the change and cannot fail.
        With None, a new pipeline is built and crossfaded in.
        """
        return None


class EffectFinder(ABC):
    """Effects named `PREFIX:IDENTIFIER`, which are looked for only when one is asked for.

    Offer an instance through the `audiofx_effect_finders` hook.
    """

    prefix: str

    @abstractmethod
    def find(self, identifier: str) -> Effect:
        """Return the effect, or raise `SettingError`. This is called often, so keep what it finds.

        The identifier may come from a stranger's preset: never take it for a path.
        """

    @abstractmethod
    def listing(self) -> Mapping[str, str]:
        """Return the summary of each effect that there is, by its identifier."""


def meters_of(effect: Effect) -> list[Meter]:
    """Return an effect's meters. An older plugin may use the attribute for something else."""
    declared = effect.meters if isinstance(effect.meters, Sequence) else ()
    return [each for each in declared if isinstance(each, Meter)]


def auxiliary_input_of(effect: Effect) -> AuxiliaryInput | None:
    return effect.sidechain if isinstance(effect.sidechain, AuxiliaryInput) else None


def all_of(commits: Sequence[Commit]) -> Commit:
    """Return one commit that makes several, in order."""

    def commit() -> None:
        for each in commits:
            each()

    return commit


@contextmanager
def speaking_of(effect: Effect) -> Iterator[None]:
    """Put the effect's name before errors. A plugin's fault becomes a sentence too."""
    try:
        with keys_of(effect.name):
            yield
    except AudiofxError as error:
        error.args = (f"{effect.name}: {error}",)
        raise
    except Exception as error:
        raise AudiofxError(
            f"The effect {effect.name} of {type(effect).__module__} failed "
            f"({type(error).__name__}: {error}); report this to its author."
        ) from error

"""The contract of an effect: anything with audio in and audio out."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from audiofx.common.errors import AudiofxError, SettingError, unknown
from audiofx.host.settings import Setting
from audiofx.presets.steps import Step

if TYPE_CHECKING:
    from audiofx.pipelines.base import Pipeline

Settings = Mapping[str, Any]

_BYPASS = Setting("off", False, "")


class Effect(ABC):
    """Subclass this, and offer an instance through the `audiofx_effects` hook."""

    name: str
    summary: str
    settings: Sequence[Setting] = ()
    interface: int = 1  # the version of the plugin interface that the class was written for

    @abstractmethod
    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        """Return a new pipeline at rest. `settings` has every declared one, checked.

        Refuse what does not fit, such as the number of channels, with `SettingError`.
        """


class Instrument(Effect):
    """One of audiofx's own effects, whose class takes presets, and new settings while it runs."""

    def expand(self, step: Step) -> Sequence[Step]:
        """Return the steps that a checked one stands for, with no preset left to be opened."""
        return [step]

    def can_change(self, old: Settings, new: Settings) -> bool:
        """Say whether `change` can take a pipeline from the one to the other."""
        return False

    def change(self, pipeline: Any, settings: Settings) -> None:
        """Move a running pipeline to other settings."""
        raise NotImplementedError


def checked_step(effect: Effect, step: Step) -> Step:
    """Return a step with each value in its declared form, or refuse it."""
    declared = {each.name: each for each in effect.settings}
    values: dict[str, Any] = {"effect": effect.name}
    with speaking_of(effect):
        for key, value in step.settings.items():
            if key not in declared:
                raise SettingError(unknown("setting", str(key)[:40], declared))
            values[key] = declared[key].check(value)
        for each in effect.settings:
            if each.required and each.name not in values:
                raise SettingError(
                    f"{each.name} is missing; add {each.name}={str(each.kind).upper()}."
                )
        try:
            return Step(values | {"bypass": _BYPASS.check(step.get("bypass", False))})
        except SettingError:
            raise SettingError("bypass must be true or false.") from None


def with_defaults(effect: Effect, step: Step) -> Settings:
    return {each.name: each.default for each in effect.settings} | step.settings


@contextmanager
def speaking_of(effect: Effect) -> Iterator[None]:
    """Put the effect's name before errors. A plugin's fault becomes a sentence too."""
    try:
        yield
    except AudiofxError as error:
        error.args = (f"{effect.name}: {error}",)
        raise
    except Exception as error:
        raise AudiofxError(
            f"The effect {effect.name} of {type(effect).__module__} failed "
            f"({type(error).__name__}: {error}); report this to its author."
        ) from error

"""The digest of a run's settings as release 8f9f1fd wrote it, so that its records are honoured.

That release hashed a plain pickle, which holds the fields of each object and its class's module.
So this writes both as they were then.
"""

import copyreg
import hashlib
import io
import pickle
from contextlib import suppress
from dataclasses import fields
from typing import Any

from audiofx.files.options import OutputOptions

_FIRST_OPTIONS = ("on_clip", "subtype", "quality", "force", "normalize_lufs")
_FIRST_MODULES = {
    "audiofx.files.options": "audiofx.io.files.options",
    "audiofx.jobs.vocoding": "audiofx.io.jobs.vocoding",
}


def first_digests(settings: object) -> set[str]:
    """Return a digest for each protocol that a supported Python takes by default."""
    digests = set()
    for protocol in 4, 5:
        with suppress(pickle.PicklingError, AttributeError, TypeError, RecursionError):
            _FirstPickler(text := io.BytesIO(), protocol).dump(settings)
            digests.add(hashlib.sha256(text.getvalue()).hexdigest())
    return digests


def changed_options(options: OutputOptions) -> dict[str, Any]:
    """Return the options that are not at their defaults, so that a new one changes no digest."""
    values = ((each, getattr(options, each.name)) for each in fields(options))
    return {each.name: value for each, value in values if value != each.default}


class _FirstPickler(pickle._Pickler):
    """Only the pickler that is written in Python lets a subclass name a class's module."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, OutputOptions):
            state = {name: getattr(value, name) for name in _FIRST_OPTIONS} | changed_options(value)
        elif type(value).__module__ == "audiofx.jobs.vocoding" and value.score is None:
            state = {name: each for name, each in vars(value).items() if name != "score"}
        else:
            return NotImplemented
        return copyreg.__newobj__, (type(value),), state  # type: ignore[attr-defined]

    def save_global(self: Any, value: Any, name: str | None = None) -> None:
        if value.__module__ in _FIRST_MODULES:
            self.save(_FIRST_MODULES[value.__module__])
            self.save(value.__qualname__)
            self.write(pickle.STACK_GLOBAL)
            self.memoize(value)
        else:
            super().save_global(value, name)  # type: ignore[misc]

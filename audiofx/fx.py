"""A function for each installed effect. It returns a step that `Chain` and `apply` take.

Editors and type checkers read fx.pyi, which `make reference` writes for the built-in effects.
"""

from typing import Any

from audiofx.views import effect_functions as _functions


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    return _functions.function_named(name)


def __dir__() -> list[str]:
    return sorted(_functions.effect_names())

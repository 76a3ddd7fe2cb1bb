"""Says in one sentence what numba says in pages when a kernel cannot be compiled."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from audiofx.common.errors import AudiofxError
from audiofx.kernels import ops
from audiofx.kernels.ingredients import reached, source_of
from audiofx.kernels.layout import ArgumentType, methods_in

_STEP = re.compile(r"Failed in \w+ mode pipeline \(step: [^)]*\)")
_PLACE = re.compile(r'File "(.+?)", line (\d+)')
_UNTYPED = re.compile(r"(?:Untyped global name|Unknown attribute) '(\w+)'")


def refusal(function: Any, arguments: Sequence[ArgumentType], error: Exception) -> AudiofxError:
    """Return the error for an author: where the fault is, what it is, and what to do."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    methods = tuple(method for _, method in methods_in(arguments))
    functions = [each for each in reached((function, *methods)) if source_of(each)]
    files = {Path(each.__code__.co_filename).name for each in functions}
    # The innermost place comes first, and its reason is the last before it.
    place = next((each for each in _PLACE.finditer(text) if Path(each[1]).name in files), None)
    where = f" at line {place[2]} of {Path(place[1]).name}" if place else ""
    reason = _STEP.split(text[: place.start()] if place else text)[-1].strip()
    return AudiofxError(
        f"The kernel {function.__module__}.{function.__name__} cannot be compiled{where}: "
        f"{_cause(reason, text, functions[1:]) or type(error).__name__}."
    )


def _cause(reason: str, text: str, helpers: list[Any]) -> str:
    untyped = _UNTYPED.match(reason)
    plain = [each.__name__ for each in helpers if each not in ops.HELPERS]
    if untyped and (untyped[1] in plain or (plain and "<class 'function'>" in reason)):
        return f"it calls the plain Python function {untyped[1]}; mark that with @inline"
    if "NRT required" in text or "Only accept returning of array" in text:
        return "it makes or returns an array; make that beforehand, and pass it as an argument"
    if untyped and reason.startswith("Untyped"):
        return f"{untyped[1]} is no number, tuple, array or @inline helper; make it one of those"
    if "compile-time constants" in reason:
        return "it names a list; make that a tuple or an array"
    if call := re.search(r">>> (.+)", reason):
        return f"there is no {call[1]}; keep to numbers, arrays and the functions of math"
    return re.split(r"\n|Raised from", reason)[0].rstrip(". ")

"""Turns numba's long compile errors into one sentence that names the kernel's line."""

import dis
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from audiofx.common.errors import AudiofxError
from audiofx.kernels import ops
from audiofx.kernels.ingredients import reached, source_of
from audiofx.kernels.layout import ArgumentType, methods_in

_STEP = re.compile(r"Failed in \w+ mode pipeline \(step: [^)]*\)")
_PLACE = re.compile(r'File "(.+?)", line (\d+)')
_LOWERED_AT = re.compile(r'During: lowering ".*" at (.+) \((\d+)\)')
_UNTYPED = re.compile(r"(?:Untyped global name|Unknown attribute) '(\w+)'")
_NOT_IN_COMPONENT = re.compile(r"Unknown attribute '(\w+)' of type (\w+)#")
_COPIES_ARRAY = re.compile(r'NRT required but not enabled\s+During: lowering "[^"]*\] = ')
_LARGEST_CONSTANT_BYTES = 10**6  # numba copies an array up to this size into the code


def refusal(function: Any, arguments: Sequence[ArgumentType], error: Exception) -> AudiofxError:
    """Return the error for an author: where the fault is, what it is, and what to do."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    functions = _functions(function, arguments)
    files = {Path(each.__code__.co_filename).name for each in functions}
    # The innermost place comes first, and its reason is the last before it.
    places = *_PLACE.finditer(text), *_LOWERED_AT.finditer(text)
    place = next((each for each in places if Path(each[1]).name in files), None)
    where = f" at line {place[2]} of {Path(place[1]).name}" if place else ""
    reason = _STEP.split(text[: place.start()] if place else text)[-1].strip()
    return _error(function, where, _cause(reason, text, functions[1:]) or type(error).__name__)


def address_refusal(function: Any, arguments: Sequence[ArgumentType]) -> AudiofxError:
    """Return the error for a kernel whose machine code would hold an address in this process."""
    for each in _functions(function, arguments):
        for name, line, value in _named_by(each):
            if cause := _address_cause(name, value):
                where = f" at line {line} of {Path(each.__code__.co_filename).name}"
                return _error(function, where, cause)
    cause = "it has a fixed address, which is wrong at the next start; pass that in an int64 array"
    return _error(function, "", cause)


def _error(function: Any, where: str, cause: str) -> AudiofxError:
    name = f"{function.__module__}.{function.__name__}"
    return AudiofxError(f"The kernel {name} cannot be compiled{where}: {cause}.")


def _functions(function: Any, arguments: Sequence[ArgumentType]) -> list[Any]:
    methods = tuple(method for _, method in methods_in(arguments))
    return [each for each in reached((function, *methods)) if source_of(each)]


def _named_by(function: Any) -> Iterator[tuple[str, int | None, Any]]:
    """Yield the name, line and value of each global that a function reads, in modules too."""
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    known = function.__globals__ | dict(zip(function.__code__.co_freevars, cells, strict=True))
    value = None
    for step in dis.get_instructions(function):
        if step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            value = known.get(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            value = vars(value).get(step.argval)
        else:
            value = None
        yield step.argval, step.positions and step.positions.lineno, value


def _address_cause(name: str, value: Any) -> str | None:
    if isinstance(value, np.ndarray):
        if value.nbytes > _LARGEST_CONSTANT_BYTES or not value.flags.forc:
            return f"the array {name} is over 1 MB or not contiguous; pass it as an argument"
    elif hasattr(value, "restype") or type(value).__module__ == "_cffi_backend":
        return f"{name} is a C function; pass its address in an int64 array, and use call_c"
    return None


def _cause(reason: str, text: str, helpers: list[Any]) -> str:
    untyped = _UNTYPED.match(reason)
    plain = [each.__name__ for each in helpers if each not in ops.HELPERS]
    if untyped and (untyped[1] in plain or (plain and "<class 'function'>" in reason)):
        return f"it calls the plain Python function {untyped[1]}; mark that with @inline"
    if missing := _NOT_IN_COMPONENT.match(reason):
        return f"{missing[2]} has no field or @inline method {missing[1]}; give it one"
    if re.search(r">>> clip\((float|int|Literal)", text):
        return "np.clip takes only arrays; write min(max(x, low), high)"
    if _COPIES_ARRAY.search(text):
        return "it assigns an array to a slice; copy in a loop, as in sink[t, c] = source[t, c]"
    if "NRT required" in text or "Only accept returning of array" in text:
        return "it makes or returns an array; write a loop, or pass in one that is made beforehand"
    if untyped and reason.startswith("Untyped"):
        return f"{untyped[1]} is no number, tuple, array or @inline helper; make it one of those"
    if "compile-time constants" in reason:
        return "it names a list; make that a tuple or an array"
    if call := re.search(r">>> (.+)", reason):
        return f"there is no {call[1]}; keep to numbers, arrays and the functions of math"
    return re.split(r"\n|Raised from", reason)[0].rstrip(". ")

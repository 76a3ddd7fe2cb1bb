"""The ctypes bindings to libpipewire, whose binary interface has been stable since 0.3."""

import ctypes
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from ctypes import c_char_p as text
from ctypes import c_int, c_size_t, c_uint32
from ctypes import c_void_p as pointer
from functools import cache
from typing import Any

_FUNCTIONS: dict[str, tuple[Any, ...]] = dict(  # the result, then the arguments
    init=(None, pointer, pointer),
    thread_loop_new=(pointer, text, pointer),
    thread_loop_get_loop=(pointer, pointer),
    thread_loop_start=(c_int, pointer),
    thread_loop_lock=(None, pointer),
    thread_loop_unlock=(None, pointer),
    thread_loop_stop=(None, pointer),
    thread_loop_destroy=(None, pointer),
    context_new=(pointer, pointer, pointer, c_size_t),
    context_connect=(pointer, pointer, pointer, c_size_t),
    context_connect_fd=(pointer, pointer, c_int, pointer, c_size_t),
    core_steal_fd=(c_int, pointer),
    core_disconnect=(c_int, pointer),
    context_destroy=(None, pointer),
    properties_new_string=(pointer, text),
    properties_set=(c_int, pointer, text, text),
    properties_free=(None, pointer),
    proxy_destroy=(None, pointer),
    filter_new=(pointer, pointer, text, pointer),
    filter_add_listener=(None, pointer, pointer, pointer, pointer),
    filter_add_port=(pointer, pointer, c_int, c_int, c_size_t, pointer, pointer, c_uint32),
    filter_connect=(c_int, pointer, c_int, pointer, c_uint32),
    filter_get_node_id=(c_uint32, pointer),
    filter_destroy=(None, pointer),
)
_WORDS = 16  # more than any table of events has, and than a `spa_hook`


class _Interface(ctypes.Structure):
    _fields_ = (("type", text), ("version", c_uint32), ("methods", ctypes.POINTER(pointer)))


class _Dictionary(ctypes.Structure):
    _fields_ = (("flags", c_uint32), ("count", c_uint32), ("items", ctypes.POINTER(text)))


@contextmanager
def environment(**values: str) -> Iterator[None]:
    """Set environment variables for the duration of the `with` block."""
    saved = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in saved.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@cache
def library() -> Any:
    """Return libpipewire, started. It raises OSError if that is not installed."""
    loaded = ctypes.CDLL("libpipewire-0.3.so.0")
    for name, (result, *arguments) in _FUNCTIONS.items():
        function = getattr(loaded, f"pw_{name}")
        function.restype, function.argtypes = result, arguments
    with environment(PIPEWIRE_DEBUG=os.environ.get("PIPEWIRE_DEBUG", "0")):
        loaded.pw_init(None, None)
    return loaded


def method(proxy: int, place: int, result: Any, *arguments: Any) -> Any:
    """Call a proxy's method by its index in the method table, whose first entry is a version."""
    address = _Interface.from_address(proxy).methods[place]
    kinds = [text if isinstance(each, bytes) else pointer for each in arguments]
    return ctypes.CFUNCTYPE(result, pointer, *kinds)(address)(proxy, *arguments)


class Events:
    """A PipeWire event table (callbacks by index) and its `hook`. Keep a reference while in use."""

    def __init__(self, callbacks: Mapping[int, Any]) -> None:
        self._callbacks = callbacks
        self._table, self._hook = (pointer * _WORDS)(), (pointer * _WORDS)()
        for place, callback in callbacks.items():
            self._table[place] = ctypes.cast(callback, pointer)
        self.table, self.hook = ctypes.addressof(self._table), ctypes.addressof(self._hook)


def properties(values: Mapping[str, object]) -> int:
    """Return new `pw_properties`, which also serve as a `spa_dict`."""
    made = library().pw_properties_new_string(b"")
    for key, value in values.items():
        spelled = str(value).lower() if isinstance(value, bool) else str(value)
        library().pw_properties_set(made, key.encode(), spelled.encode())
    return int(made)


def read_dictionary(address: int | None) -> dict[str, str]:
    if not address:
        return {}
    found = _Dictionary.from_address(address)
    words = [(each or b"").decode(errors="replace") for each in found.items[: 2 * found.count]]
    return dict(zip(words[::2], words[1::2], strict=True))

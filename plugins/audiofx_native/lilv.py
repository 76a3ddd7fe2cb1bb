"""The system's liblilv, which reads the Turtle files of LV2 bundles. After lilv.h."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from audiofx.plugin import AudiofxError
from audiofx_native.foreign import Pointer, address_of, function, text_of

MISSING = (
    "LV2 plugins need the library lilv; install the package liblilv-0-0 (Debian, Ubuntu), "
    "lilv-libs (Fedora) or lilv (Arch, Homebrew)."
)
CORE, EXTENSIONS = "http://lv2plug.in/ns/lv2core#", "http://lv2plug.in/ns/ext/"

_NAMES = "liblilv-0.so.0", "liblilv-0.0.dylib", "/opt/homebrew/lib/liblilv-0.dylib", "lilv-0.dll"


@cache
def _library() -> ctypes.CDLL | None:
    for name in _NAMES:
        with suppress(OSError):
            return ctypes.CDLL(name)
    return None


def is_installed() -> bool:
    return _library() is not None


def call(name: str, *arguments: Any, result: Any = Pointer) -> Any:
    """Call `lilv_NAME`. Floats are passed as doubles, and all else as words."""
    kinds = tuple(ctypes.c_double if isinstance(each, float) else Pointer for each in arguments)
    return _function(name, result, kinds)(*arguments)


@cache
def _function(name: str, result: Any, kinds: tuple[Any, ...]) -> Any:
    return function(address_of(getattr(_library(), f"lilv_{name}")), result, *kinds)


def holds(name: str, *arguments: Any) -> bool:
    return bool(call(name, *arguments, result=ctypes.c_bool))


def text(node: int | None) -> str:
    return text_of(call("node_as_string", node, result=ctypes.c_char_p)) if node else ""


def items(kind: str, collection: int | None) -> Iterator[int]:
    place = call(f"{kind}_begin", collection) if collection else None
    while place and not holds(f"{kind}_is_end", collection, place):
        yield call(f"{kind}_get", collection, place)
        place = call(f"{kind}_next", collection, place)


class Bundle:
    """A world of lilv that holds one bundle, so that no other is read."""

    def __init__(self, path: str) -> None:
        self.world = call("world_new")
        self._nodes: dict[str, int] = {}
        folder = call("new_file_uri", self.world, None, os.fsencode(os.path.join(path, "")))
        call("world_load_bundle", self.world, folder)
        plugins = items("plugins", call("world_get_all_plugins", self.world))
        self.plugins = {text(call("plugin_get_uri", each)): each for each in plugins}

    def node(self, uri: str) -> int:
        if uri not in self._nodes:
            self._nodes[uri] = call("new_uri", self.world, uri.encode())
        return self._nodes[uri]

    def plugin(self, uri: str) -> int:
        if uri not in self.plugins:
            raise AudiofxError("its bundle no longer holds it")
        return self.plugins[uri]

    def value(self, subject: int | None, predicate: str) -> int | None:
        """Return the object of a statement, if there is one."""
        return subject and call("world_get", self.world, subject, self.node(predicate), None)


bundle_at = cache(Bundle)

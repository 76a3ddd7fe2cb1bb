"""VST3's objects, which are pointers to tables of functions: the plugin's, and the host's own."""

import ctypes
import os
import sys
import uuid
from ctypes import CFUNCTYPE, POINTER, c_double, c_int32
from functools import cache
from typing import Any

from audiofx.plugin import AudiofxError, c_function
from audiofx_native.folders import binary_of
from audiofx_native.foreign import (
    Pointer,
    address_of,
    function,
    load_library,
    returning,
    returning_item,
    returning_word,
    word_at,
)
from audiofx_native.instance import CHANGE_COUNT, EVENT_VALUE, EVENT_WORDS, FIRST_CHANGE

OK, RELEASE = 0, 2
_QUERY_INTERFACE = 0
_NO_INTERFACE = -0x7FFFBFFE if sys.platform == "win32" else -1


def interface_id(digits: str) -> bytes:
    return uuid.UUID(digits).bytes_le if sys.platform == "win32" else uuid.UUID(digits).bytes


_UNKNOWN = interface_id("0000000000000000C000000000000046")
_HOST_APPLICATION = interface_id("58E595CCDB2D49698B6AAF8C36A664E5")


def ask(this: int, index: int, *arguments: Any, result: Any = c_int32) -> Any:
    """Call a method. Floats are passed as doubles, and all else as words."""
    kinds = [c_double if isinstance(each, float) else Pointer for each in arguments]
    return function(word_at(word_at(this), index), result, Pointer, *kinds)(this, *arguments)


def query(this: int, interface: bytes) -> int:
    """Return another interface of an object, to be released; or 0."""
    found = Pointer()
    status = ask(this, _QUERY_INTERFACE, interface, ctypes.byref(found))
    return (found.value or 0) if status == OK else 0


@cache
def factory_of(path: str) -> int:
    library = load_library(binary_of(path))
    if not hasattr(library, "GetPluginFactory"):
        raise AudiofxError("it is no VST3 plugin")
    name = dict(win32="InitDll", darwin="bundleEntry").get(sys.platform, "ModuleEntry")
    if hasattr(library, name):
        module = _mac_bundle(path) if name == "bundleEntry" else library._handle
        if not function(address_of(library[name]), ctypes.c_bool, Pointer)(module):
            raise AudiofxError("it refused to load")
    if not (factory := function(address_of(library.GetPluginFactory), Pointer)()):
        raise AudiofxError("it holds no plugin")
    return int(factory)


def _mac_bundle(path: str) -> Any:
    core = load_library("/System/Library/Frameworks/CoreFoundation.framework/CoreFoundation")
    locate = function(address_of(core.CFURLCreateFromFileSystemRepresentation), *[Pointer] * 5)
    url = locate(None, os.fsencode(path), len(os.fsencode(path)), 1)
    return function(address_of(core.CFBundleCreate), *[Pointer] * 3)(None, url)


# A queue of values is an event of `Buffers`: its table, the parameter's id, and at last one value.
_GET_POINT = f"""
define i32 @callback(ptr %queue, i32 %index, ptr %offset, ptr %value) {{
  %place = getelementptr double, ptr %queue, i32 {EVENT_VALUE}
  %number = load double, ptr %place
  store double %number, ptr %value
  store i32 0, ptr %offset
  ret i32 0
}}"""
_ADD_POINT = f"""
define i32 @callback(ptr %queue, i32 %offset, double %value, ptr %index) {{
  %place = getelementptr double, ptr %queue, i32 {EVENT_VALUE}
  store double %value, ptr %place
  store i32 0, ptr %index
  ret i32 0
}}"""
# The list of output changes is its table, a count, and the address of as many queues and a spare.
_FIND_QUEUE = f"""
define ptr @callback(ptr %list, ptr %id, ptr %index) {{
start:
  %count_at = getelementptr i64, ptr %list, i32 1
  %count = load i32, ptr %count_at
  %queues_at = getelementptr i64, ptr %list, i32 2
  %queues = load ptr, ptr %queues_at
  %wanted = load i32, ptr %id
  br label %search
search:
  %i = phi i32 [0, %start], [%next, %search]
  %queue = getelementptr [{EVENT_WORDS} x i64], ptr %queues, i32 %i
  %id_at = getelementptr i64, ptr %queue, i32 1
  %own = load i32, ptr %id_at
  %is_found = icmp eq i32 %own, %wanted
  %is_spare = icmp eq i32 %i, %count
  %is_done = or i1 %is_found, %is_spare
  %next = add i32 %i, 1
  br i1 %is_done, label %end, label %search
end:
  store i32 %i, ptr %index
  ret ptr %queue
}}"""

_tables: list[Any] = []  # plugins keep pointers to them


def _table(*methods: int, query_interface: int = 0) -> int:
    """The host's objects are never freed by a plugin, so they count no references."""
    unknown = query_interface or returning(_NO_INTERFACE), returning(1), returning(1)
    _tables.append((Pointer * (3 + len(methods)))(*unknown, *methods))
    return address_of(_tables[-1])


@cache
def queue_table() -> int:
    """IParamValueQueue."""
    return _table(returning_word(1), returning(1), c_function(_GET_POINT), c_function(_ADD_POINT))


@cache
def input_changes_table() -> int:
    """IParameterChanges, on the `changes` of `Buffers`."""
    return _table(returning_word(CHANGE_COUNT), returning_item(FIRST_CHANGE), returning(0))


@cache
def output_changes_table() -> int:
    """IParameterChanges, through which a plugin gives its meters."""
    return _table(returning(0), returning(0), c_function(_FIND_QUEUE))


def _query_host(this: int, interface: int, found: Any) -> int:
    is_offered = ctypes.string_at(interface, 16) in (_UNKNOWN, _HOST_APPLICATION)
    found[0] = this if is_offered else None
    return OK if is_offered else _NO_INTERFACE


def _host_name(this: int, name: int) -> int:
    text = "audiofx\0".encode("utf-16-le")
    ctypes.memmove(name, text, len(text))
    return OK


_QUERY_HOST = CFUNCTYPE(c_int32, Pointer, Pointer, POINTER(Pointer))(_query_host)
_HOST_NAME = CFUNCTYPE(c_int32, Pointer, Pointer)(_host_name)


@cache
def host_application() -> Any:
    """IHostApplication. It makes no messages, which serve the plugins' windows."""
    methods = address_of(_HOST_NAME), returning(_NO_INTERFACE)
    return (Pointer * 1)(_table(*methods, query_interface=address_of(_QUERY_HOST)))

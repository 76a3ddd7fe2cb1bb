"""LV2, after lv2.h and the headers of urid, options, atom and worker."""

import ctypes
import os
import struct
import threading
from ctypes import CFUNCTYPE, c_char_p, c_int, c_uint32

import numpy as np

from audiofx.plugin import AudiofxError, aligned_zeros
from audiofx_native import lilv, lv2_ports, worker
from audiofx_native.description import Description
from audiofx_native.foreign import Pointer, address_of, function, load_library, word_at
from audiofx_native.instance import BLOCK_FRAMES, Instance
from audiofx_native.lilv import CORE, EXTENSIONS

_SEQUENCE_BYTES = 8192
_CONNECT_PORT, _ACTIVATE, _RUN, _DEACTIVATE, _EXTENSION_DATA = 2, 3, 4, 5, 7  # of LV2_Descriptor
_DEFAULT_STATE = EXTENSIONS + "state#loadDefaultState"
_FEATURES = (
    *(EXTENSIONS + each for each in ("urid#map", "urid#unmap", "options#options")),
    EXTENSIONS + "worker#schedule",
    # These have no data.
    EXTENSIONS + "buf-size#boundedBlockLength",
    _DEFAULT_STATE,
    *(CORE + each for each in ("isLive", "inPlaceBroken", "hardRTCapable")),
)

_uris: list[bytes] = []
_urids: dict[bytes, int] = {}
_mapping = threading.RLock()


def _urid(uri: bytes) -> int:
    with _mapping:
        if uri not in _urids:
            _uris.append(uri)
            _urids[uri] = len(_uris)
        return _urids[uri]


def _extension_urid(name: str) -> int:
    return _urid((EXTENSIONS + name).encode())


_map = CFUNCTYPE(c_uint32, Pointer, c_char_p)(lambda _, uri: _urid(uri) if uri else 0)
_unmap = CFUNCTYPE(Pointer, Pointer, c_uint32)(
    lambda _, urid: address_of(_uris[urid - 1]) if 0 < urid <= len(_uris) else None
)
_MAP, _UNMAP = ((Pointer * 2)(None, address_of(each)) for each in (_map, _unmap))


class Lv2(Instance):
    entries = staticmethod(lv2_ports.entries)

    @staticmethod
    def describe(description: Description) -> None:
        plugin = lilv.bundle_at(description.path).plugin(description.entry.own_id)
        required = lilv.items("nodes", lilv.call("plugin_get_required_features", plugin))
        if missing := set(map(lilv.text, required)) - set(_FEATURES):
            raise AudiofxError(f"it needs the LV2 feature {min(missing)}, which audiofx lacks")
        lv2_ports.describe(description)

    def _create(self) -> None:
        bundle, uri = lilv.bundle_at(self.description.path), self.description.entry.own_id
        plugin = bundle.plugin(uri)
        _keep_loaded(plugin)
        self._requests, self._replies = worker.Queue(), worker.Queue()
        features = self._features()
        instance = lilv.call("plugin_instantiate", plugin, float(self.rate_hz), features)
        if not instance:
            raise AudiofxError(f"it refused to start at {self.rate_hz:g} Hz")
        self.cleanup.callback(lilv.call, "instance_free", instance)
        # lilv's functions for an instance are inline in its header, so they are not in the library.
        self._descriptor, self._handle = word_at(instance, 0), word_at(instance, 1)
        self.call["run"], self.call["handle"] = word_at(self._descriptor, _RUN), self._handle
        self._connect()
        self._find_worker()
        has_state = lilv.holds("plugin_has_feature", plugin, bundle.node(_DEFAULT_STATE))
        if has_state and (
            state := lilv.call("state_new_from_world", bundle.world, _MAP, bundle.node(uri))
        ):
            lilv.call("state_restore", state, instance, None, None, 0, features)
            lilv.call("state_free", state)

    def _words(self, *words: int) -> int:
        return self.kept(np.array(words, np.int64))

    def _features(self) -> int:
        schedule = self._words(self._requests.address, worker.post_function())
        data = address_of(_MAP), address_of(_UNMAP), self._options(), schedule
        pointers = dict(zip(_FEATURES, data, strict=False))
        features = [
            self._words(self.kept_bytes(f"{uri}\0".encode()), pointers.get(uri, 0))
            for uri in _FEATURES
        ]
        return self._words(*features, 0)

    def _options(self) -> int:
        values = {
            "buf-size#minBlockLength": np.int32(0),
            "buf-size#maxBlockLength": np.int32(BLOCK_FRAMES),
            "buf-size#nominalBlockLength": np.int32(BLOCK_FRAMES),
            "buf-size#sequenceSize": np.int32(_SEQUENCE_BYTES),
            "parameters#sampleRate": np.float32(self.rate_hz),
        }
        option, packed = struct.Struct("IIIIIP"), b""  # context, subject, key, size, type, value
        for key, value in values.items():
            kind = _extension_urid("atom#Int" if isinstance(value, np.int32) else "atom#Float")
            packed += option.pack(
                0, 0, _extension_urid(key), 4, kind, self.kept_bytes(value.tobytes())
            )
        return self.kept_bytes(packed + bytes(option.size))

    def _connect(self) -> None:
        addresses = self.port_addresses()
        for place, (index, kind, least_bytes) in enumerate(self.description.other_ports):
            size = max(least_bytes, _SEQUENCE_BYTES, 4 * BLOCK_FRAMES)
            words = aligned_zeros((size // 4 + 4,), np.int32)
            addresses[index] = address = 0 if kind == "unconnected" else self.kept(words)
            if kind == "events in":  # an empty sequence
                words[:2] = 8, _extension_urid("atom#Sequence")
            elif kind == "events out":  # room for one, which must be offered anew for each run
                words[:2] = size, _extension_urid("atom#Chunk")
                self.resets[2 * place : 2 * place + 2] = (address, size), (address + 4, words[1])
        connect = function(
            word_at(self._descriptor, _CONNECT_PORT), None, Pointer, c_uint32, Pointer
        )
        for index, address in addresses.items():
            connect(self._handle, index, address)

    def _find_worker(self) -> None:
        self._work = 0
        if extension_data := word_at(self._descriptor, _EXTENSION_DATA):
            uri = (EXTENSIONS + "worker#interface").encode()
            if interface := function(extension_data, Pointer, c_char_p)(uri):
                self._work, respond, end_run = (word_at(interface, i) for i in range(3))
                self.call["respond"], self.call["end_run"] = respond, end_run
                self.call["replies"] = self._replies.address if respond else 0

    def _activate(self) -> None:
        if activate := word_at(self._descriptor, _ACTIVATE):
            function(activate, None, Pointer)(self._handle)
        if deactivate := word_at(self._descriptor, _DEACTIVATE):
            self.cleanup.callback(function(deactivate, None, Pointer), self._handle)

    def has_work(self) -> bool:
        return bool(self._work) and self._requests.is_waiting()

    def work(self) -> None:
        work = function(self._work, c_int, Pointer, Pointer, Pointer, c_uint32, Pointer)
        for size, data in self._requests.messages():
            work(self._handle, worker.post_function(), self._replies.address, size, data)


def _keep_loaded(plugin: int) -> None:
    """lilv would unload the library with its last instance, and says nothing of why it failed."""
    uri = lilv.text(lilv.call("plugin_get_library_uri", plugin))
    if not (path := lilv.call("file_uri_parse", uri.encode(), None)):
        raise AudiofxError("its bundle names no library")
    name = os.fsdecode(ctypes.string_at(path))
    lilv.call("free", path)
    load_library(name)

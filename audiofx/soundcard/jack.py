"""Monitors a stream's JACK port connections and reports lost ones, which PortAudio does not do.

When a client leaves, JACK only disconnects its ports, and the stream runs on in silence.
"""

import ctypes
import sys
import time
from collections.abc import Callable, Mapping
from ctypes import POINTER, c_char_p, c_int, c_ulong, c_void_p
from functools import cache
from typing import Any

from audiofx.common.notices import notice
from audiofx.soundcard.portaudio import jack_client_name, patiently

_LIBRARIES = dict(darwin="libjack.0.dylib", win32="libjack64.dll")
_FUNCTIONS: dict[str, tuple[Any, ...]] = dict(  # the result, then the arguments
    client_open=(c_void_p, c_char_p, c_int, c_void_p),
    client_close=(c_int, c_void_p),
    get_ports=(POINTER(c_char_p), c_void_p, c_char_p, c_char_p, c_ulong),
    port_by_name=(c_void_p, c_void_p, c_char_p),
    port_get_all_connections=(POINTER(c_char_p), c_void_p, c_void_p),
    free=(None, c_void_p),
)
_NO_START_SERVER = 1
_PORT_FLAGS = dict(input=1, output=2)
_LOOK_S = 0.5


@cache
def _library() -> Any:
    loaded = ctypes.CDLL(_LIBRARIES.get(sys.platform, "libjack.so.0"))
    for name, (result, *arguments) in _FUNCTIONS.items():
        function = getattr(loaded, f"jack_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


def watched(open_stream: Callable[[], Any]) -> Any:
    """Open a PortAudio stream on JACK, and add a `problem` method that reports lost ports."""
    try:
        client = _library().jack_client_open(b"audiofx-watch", _NO_START_SERVER, None)
    except OSError:
        client = None
    if not client:
        stream = open_stream()
        notice("audiofx cannot watch JACK's ports here, so it will not tell if one is lost.")
        return stream
    try:
        return JackStream(client, open_stream)
    except BaseException:
        _library().jack_client_close(client)
        raise


class JackStream:
    """A PortAudio stream on JACK, whose connections are monitored through a second `client`.

    That client has no ports and is never activated. The user may connect the stream elsewhere.
    """

    def __init__(self, client: int, open_stream: Callable[[], Any]) -> None:
        self._client, others = client, self._own_ports(client)  # of this process's other streams
        self._stream = open_stream()
        self._kinds = {p: kind for p, kind in self._own_ports(client).items() if p not in others}
        self._peers: dict[bytes, list[bytes]] = {}  # the latest that each port had
        self._looks_unconnected = dict.fromkeys(self._kinds, 0)
        self._looked_s = 0.0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @staticmethod
    def _own_ports(client: int) -> Mapping[bytes, str]:
        prefix = jack_client_name() + b":"
        return {
            port: kind
            for kind, flag in _PORT_FLAGS.items()
            for port in _names(_library().jack_get_ports(client, None, None, flag))
            if port.startswith(prefix)
        }

    def start(self) -> None:
        self._stream.start()
        self._look()

    def problem(self) -> str | None:
        if time.monotonic() - self._looked_s < _LOOK_S or not self._stream.active:
            return None  # a dead server is reported like any lost device
        return patiently(self._look, "The JACK server")

    def _look(self) -> str | None:
        jack, self._looked_s = _library(), time.monotonic()
        for name, kind in self._kinds.items():
            port = jack.jack_port_by_name(self._client, name)
            if port and (peers := _names(jack.jack_port_get_all_connections(self._client, port))):
                self._peers[name], self._looks_unconnected[name] = peers, 0
            elif peers := self._peers.get(name, []):
                told = f"The {kind} {peers[0].decode(errors='replace')!r}"
                if not any(jack.jack_port_by_name(self._client, peer) for peer in peers):
                    return f"{told} is gone from JACK; bring it back, then start again."
                self._looks_unconnected[name] += 1
                if self._looks_unconnected[name] == 2:  # a client that leaves disconnects first
                    notice(
                        f"{told} is disconnected from {name.decode(errors='replace')!r}; connect "
                        "them again with jack_connect or a patch bay."
                    )
        return None

    def close(self) -> None:
        self._stream.close()
        _library().jack_client_close(self._client)


def _names(listed: Any) -> list[bytes]:
    """Read a list that JACK has made, and free it."""
    names: list[bytes] = []
    if listed:
        while listed[len(names)]:
            names.append(listed[len(names)])
        _library().jack_free(listed)
    return names

"""The panel's HTTP server and routes: static files, uploads, downloads and two WebSockets."""

import logging
import signal
import socket
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import msgspec
import numpy as np
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute

from audiofx.common.errors import AudiofxError
from audiofx.common.naming import named
from audiofx.panel import library
from audiofx.panel.server import uploads
from audiofx.panel.server.access import LOOPBACK, AccessControl, AccessKeys
from audiofx.panel.server.sockets import SocketServer
from audiofx.panel.session import PanelSession

# Python's own table of types comes from the system, and on Windows it may be wrong for scripts.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_STATIC = {
    path.name: path
    for path in (Path(__file__).parents[1] / "static").iterdir()
    if path.suffix in _TYPES
}
_MAX_MESSAGE_BYTES = 1 << 16
_SWITCH_S = 0.001
_KEPT_BYTES = 24 << 20


def listen(port: int) -> socket.socket:
    """Return a socket on loopback. Port 0 is any free one."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0].rstrip(".")
        raise AudiofxError(
            f"Cannot use port {port}: {cause}. Choose another {named('port')}."
        ) from None


def serve(session: PanelSession, listener: socket.socket, keys: AccessKeys) -> None:
    """Answer until Ctrl-C."""
    # A block of sound needs the interpreter several times, and must not wait for a long design.
    sys.setswitchinterval(_SWITCH_S)
    # Having freed a block this large, glibc keeps smaller ones. Otherwise every move of a fader
    # takes its matrices from the system afresh, and the page faults add a third to its time.
    np.empty(_KEPT_BYTES, np.uint8)
    # Each answer is one small packet that the page is waiting for.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(signal, "SIGHUP"):  # a closed terminal leaves no uploads behind either
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    with closing(SocketServer(session)) as sockets:
        config = uvicorn.Config(
            AccessControl(_routes(sockets, keys.token), keys),
            lifespan="off",
            ws="websockets-sansio",
            ws_max_size=_MAX_MESSAGE_BYTES,
            ws_per_message_deflate=False,
            proxy_headers=False,
            server_header=False,
            access_log=False,
            log_level="error",
            timeout_graceful_shutdown=2,
        )
        # A tab that is asleep does not answer the goodbye, and that is no error.
        logging.getLogger("uvicorn.error").addFilter(lambda line: "graceful" not in str(line.msg))
        uvicorn.Server(config).run([listener])


def _routes(sockets: SocketServer, token: str) -> Starlette:
    routes = [
        Route("/", _static),
        Route("/upload", partial(_upload, sockets), methods=["POST"]),
        Route("/download/{id}", partial(_download, sockets.session.library)),
        Route("/{name}", _static),
        WebSocketRoute("/control", sockets.control),
        WebSocketRoute("/sound", sockets.sound),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])


async def _static(request: Request) -> Response:
    path = _STATIC.get(request.path_params.get("name", "index.html"))
    if path is None:
        raise HTTPException(404)
    return Response(path.read_bytes(), media_type=_TYPES[path.suffix])


async def _download(files: library.Library, request: Request) -> Response:
    entry = files.find_download(request.path_params["id"])
    if entry is None:
        raise HTTPException(404)
    return FileResponse(entry.path, filename=entry.name, media_type="application/octet-stream")


async def _upload(sockets: SocketServer, request: Request) -> Response:
    files = sockets.session.library
    try:
        upload = msgspec.convert(dict(request.query_params), uploads.UploadRequest, strict=False)
    except msgspec.ValidationError as error:
        return _refusal(400, f"The upload is malformed ({error}); reload.")
    # The server reads no more than the stated length, so checking that is enough.
    length = request.headers.get("content-length", "")
    if not length.isdigit() or "transfer-encoding" in request.headers:
        return _refusal(411, "An upload must state its length.")
    if int(length) > library.UPLOAD_LIMIT_BYTES:
        return _refusal(413, f"The file is over the upload limit of {library.UPLOAD_LIMIT}.")
    entry = files.reserve(upload.name)
    try:
        with entry.path.open("wb") as file:
            async for piece in request.stream():
                await run_in_threadpool(file.write, piece)
        reply = await sockets.carry_out(partial(uploads.take, sockets.session, entry, upload))
        return JSONResponse(reply, 422 if "error" in reply else 200)
    except ClientDisconnect:
        return _refusal(400, "The upload was cut off.")
    except OSError as error:
        return _refusal(507, f"Cannot keep {entry.name} in the temporary folder: {error.strerror}.")
    finally:
        if entry not in files.audio + files.attachments:
            files.discard(entry)


def _refusal(status: int, error: str) -> Response:
    return JSONResponse(dict(error=error), status)

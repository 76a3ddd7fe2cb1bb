"""The WebSocket server: runs commands one at a time, and sends state, meters and audio to tabs."""

import asyncio
import itertools
import traceback
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import msgspec
from starlette.websockets import WebSocket, WebSocketDisconnect

from audiofx.common.errors import AudiofxError
from audiofx.common.naming import spelled
from audiofx.common.notices import collect_notices
from audiofx.files import progress
from audiofx.panel.chain.forms import as_label
from audiofx.panel.server import commands
from audiofx.panel.session import PanelSession

FRAMES_A_SECOND = 30

_FRAMES_A_NUMBER = 8  # figures that changed faster could not be read
_LONGEST_BLOCK_FRAMES = 1 << 17
_JSON = msgspec.json.Encoder(enc_hook=lambda number: number.item())  # for those of numpy
_GONE = (WebSocketDisconnect, RuntimeError)  # the second, for a socket that has been closed


class _CommandRequest(msgspec.Struct):
    id: int
    command: dict[str, Any]


class _Tab:
    def __init__(self) -> None:
        self.due = asyncio.Event()
        self.replies: list[dict[str, Any]] = []


class SocketServer:
    """Nothing is queued for a tab: a slow one gets the latest state whenever it is ready."""

    def __init__(self, session: PanelSession) -> None:
        self.session = session
        self._changer = ThreadPoolExecutor(1, "audiofx-panel")
        self._tabs: set[_Tab] = set()
        self._readings: dict[str, Any] = {}
        self._ticking: asyncio.Task[None] | None = None

    def close(self) -> None:
        self._changer.shutdown(cancel_futures=True)

    async def carry_out(self, change: Callable[[], Any]) -> dict[str, Any]:
        """Run an edit of the session, and return the reply: a result with notices, or an error."""
        reply = await self._on_thread(self._changer, partial(self._in_turn, change))
        if callable(reply.get("result")):  # slow work must not hold up the faders
            reply = await self._on_thread(None, reply["result"])
        self._wake()
        return reply

    def _in_turn(self, change: Callable[[], Any]) -> Any:
        with self.session.changing:
            return change()

    async def _on_thread(self, pool: Executor | None, work: Callable[[], Any]) -> dict[str, Any]:
        watch, in_words = progress.Progress(""), self.session.library.in_words

        @spelled(as_label)
        def attempt() -> dict[str, Any]:
            try:
                with collect_notices() as notices, progress.watching(watch):
                    return dict(result=work(), notices=[in_words(each) for each in notices])
            except (AudiofxError, progress.Stopped) as error:
                return dict(error=in_words(str(error)))
            except OSError as error:
                return dict(error=f"That could not be done: {error.strerror}.")
            except Exception as error:
                traceback.print_exc()
                return dict(error=f"audiofx has a bug ({type(error).__name__}); see the terminal.")

        try:
            return await asyncio.get_running_loop().run_in_executor(pool, attempt)
        except asyncio.CancelledError:
            if pool is None:  # nobody is left to take the file
                watch.stop.set()
            raise

    async def control(self, socket: WebSocket) -> None:
        """Serve one tab until it closes."""
        await socket.accept()
        tab = _Tab()
        self._tabs.add(tab)
        if self._ticking is None or self._ticking.done():
            self._read(numbers=True)
            self._ticking = asyncio.create_task(self._tick())
        try:
            async with asyncio.TaskGroup() as tasks:  # when one ends in an error, all end
                tasks.create_task(self._inform(socket, tab))
                while True:
                    request = msgspec.json.decode(await socket.receive_text(), type=_CommandRequest)
                    tasks.create_task(self._answer(tab, request))
        except* (*_GONE, msgspec.DecodeError, KeyError):  # the last, for a binary message
            pass
        finally:
            self._tabs.discard(tab)

    async def _answer(self, tab: _Tab, request: _CommandRequest) -> None:
        reply = await self.carry_out(partial(commands.run, self.session, request.command))
        tab.replies.append(reply | dict(id=request.id))

    async def _inform(self, socket: WebSocket, tab: _Tab) -> None:
        sent: dict[str, Any] = {}
        while True:
            tab.due.clear()
            now = self.session.sections() | self._readings
            news = {name: part for name, part in now.items() if part != sent.get(name)}
            if tab.replies:
                news["replies"], tab.replies = tab.replies, []
            sent = now
            if news:
                await socket.send_text(_JSON.encode(news).decode())
            await tab.due.wait()

    async def _tick(self) -> None:
        clock = asyncio.get_running_loop().time
        due = clock()
        for frame in itertools.count():
            due = max(due + 1 / FRAMES_A_SECOND, clock())
            await asyncio.sleep(due - clock())
            if not self._tabs:
                return
            self._read(numbers=frame % _FRAMES_A_NUMBER == 0)
            if frame % FRAMES_A_SECOND == 0 and self.session.source.playing:
                self._changer.submit(self._in_turn, self.session.rematch)
            self._wake()

    def _read(self, numbers: bool) -> None:
        analyzer, source = self.session.analyzer, self.session.source
        self._readings["meters"] = analyzer.meters(source.playing)
        if numbers:
            with suppress(AudiofxError):  # audio too loud to measure
                self._readings["levels"] = analyzer.levels(source.playing)

    def _wake(self) -> None:
        for tab in self._tabs:
            tab.due.set()

    async def sound(self, socket: WebSocket) -> None:
        """Stream the processed file to a tab as it asks for frames. The newest tab takes over."""
        await socket.accept()
        with suppress(*_GONE):
            with suppress(AudiofxError, ValueError, KeyError):
                playback = self.session.playback
                playback.listener = socket
                try:
                    while playback.listener is socket:
                        frames = min(int(await socket.receive_text()), _LONGEST_BLOCK_FRAMES)
                        block = await asyncio.to_thread(playback.render, frames, socket)
                        await socket.send_bytes(block)
                finally:
                    if playback.listener is socket:
                        playback.listener = None
            await socket.close()

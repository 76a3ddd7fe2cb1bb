"""The main loop of the live commands: draws the display or prints status, and handles signals."""

import os
import signal
import sys
import textwrap
import time
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

from audiofx.cli.live.console import Console
from audiofx.cli.live.lines import ReadingLines
from audiofx.common import notices
from audiofx.common.errors import AudiofxError
from audiofx.common.text import printable
from audiofx.live.live import Live, Status
from audiofx.views.terminal import say
from audiofx.views.terminal.keyboard import reading_keys
from audiofx.views.terminal.screen import (
    BOLD,
    DIM,
    INVERSE,
    RED,
    YELLOW,
    can_draw,
    styled,
    whole_screen,
)

_FRAME_S = 0.04
_REPORT_S, _DROPOUT_REPORT_S = 5, 1
_MESSAGE_S, _TOGETHER_S = 15, 0.5
_HOW_TO_RESUME = "start again" if sys.platform == "win32" else f"run `kill -USR1 {os.getpid()}`"
_KEPT_MESSAGES, _LONGEST_MESSAGE = 20, 1000


def run(
    console: Console, *beside: AbstractContextManager[object], frames: ReadingLines | None = None
) -> None:
    """Run the console's sound, inside the contexts `beside`. `frames` replaces the display."""
    live, drawing = console.live, can_draw() and not frames
    if drawing:
        console.prepare()
    with ExitStack() as stack:
        # Ctrl-C stops at the innermost, so that a failed recording is still raised.
        for context in *beside, _resuming(live), live, suppress(KeyboardInterrupt):
            stack.enter_context(context)
        say(f"running: {_route(live)}. Press Ctrl-C to stop.")
        if drawing:
            _draw(console)
        else:
            _report(live, frames)
    say(f"stopped: {_summary(live.status())}")


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """End a command on Ctrl-C, SIGTERM or a closed terminal, and ignore a second signal."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    saved = {number: signal.signal(number, interrupt) for number in numbers}
    notices.listen(_messages.add)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in saved.items():
            signal.signal(number, handler)


@contextmanager
def _resuming(live: Live) -> Iterator[None]:
    """Let SIGUSR1 end a mute, since without a terminal there are no keys."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            saved = signal.signal(signal.SIGUSR1, lambda *_: live.resume())
            stack.callback(signal.signal, signal.SIGUSR1, saved)
        yield


class _Messages:
    """Prints notices, or shows them on the display while that covers the terminal."""

    def __init__(self) -> None:
        self._held: deque[str] | None = None
        self._latest, self._since_s = "", time.monotonic()

    def add(self, message: str) -> None:
        together = time.monotonic() - self._since_s < _TOGETHER_S
        self._latest = f"{message} {self._latest if together else ''}"[:_LONGEST_MESSAGE]
        self._since_s = time.monotonic()
        if self._held is None or not sys.stderr.isatty():
            say(message)
        elif message not in self._held:
            self._held.append(message)

    def clear(self) -> None:
        self._latest = ""

    def lines(self, width: int, lasting: str | None) -> list[str]:
        is_new = time.monotonic() - self._since_s < _MESSAGE_S
        text = printable(lasting or (self._latest if is_new else ""))
        return [styled(line, YELLOW) for line in textwrap.wrap(text, width, max_lines=3)]

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Hold the latest notices back, and print them when the display closes."""
        held = self._held = deque(maxlen=_KEPT_MESSAGES)
        try:
            yield
        finally:
            self._held = None
            for message in list(held):
                say(message)


_messages = _Messages()


def _draw(console: Console) -> None:
    live = console.live
    with _messages.holding(), whole_screen() as screen, reading_keys() as read_keys:
        while not live.wait(0):
            width, rows = screen.size()
            width, status = max(width - 1, 8), live.status()
            lasting = status.feedback and f"Press m to resume. {status.feedback}"
            foot = [*_messages.lines(width, lasting), styled(console.keys[:width], DIM)]
            with console.drawing:
                body = console.draw(width, max(rows - 2 - max(len(foot), 2), 3))
            head = [_title(console, status, width), styled(_summary(status)[:width], DIM)]
            screen.draw([*head, *body, *[""] * (rows - len(head + body + foot)), *foot])
            for key in read_keys(_FRAME_S):
                if key == "q" and not console.typing:
                    return
                try:
                    _press(console, key)
                except AudiofxError as error:
                    _messages.add(str(error))


def _press(console: Console, key: str) -> None:
    live = console.live
    if key != "m" or console.typing or not live.output:
        console.press(key)
    elif live.status().muted:
        live.resume()
        _messages.clear()
    else:
        live.mute = True


def _title(console: Console, status: Status, width: int) -> str:
    lamps = [(" BYPASS ", YELLOW)] if console.live.bypass else []
    lamps += [(" FEEDBACK " if status.feedback else " MUTED ", RED)] if status.muted else []
    lamps += [(f" LIMIT {status.limiting_db:.1f} dB ", RED)] if status.limiting_db > 0 else []
    room = max(width - sum(len(text) + 1 for text, _ in lamps), 0)
    title = styled(printable(f"{console.title}: {_route(console.live)}")[:room], BOLD)
    return " ".join([title, *(styled(text, f"{INVERSE};{colour}") for text, colour in lamps)])


def _report(live: Live, frames: ReadingLines | None) -> None:
    said, wait_s, howled = live.status(), 0.0, False
    routine = not frames and "JOURNAL_STREAM" not in os.environ  # a service's log is kept
    try:
        while not live.wait(wait_s):
            wait_s = min(frames.tick(), 0.25) if frames else 0.5
            status = live.status()
            if howled != bool(status.feedback):
                howled = not howled
                say(f"muted: to resume, {_HOW_TO_RESUME}." if howled else "resumed")
            passed_s = status.time_s - said.time_s
            news = status.dropouts > said.dropouts or status.limiting_db > 0 >= said.limiting_db
            if (news and passed_s >= _DROPOUT_REPORT_S) or (passed_s >= _REPORT_S and routine):
                limiting = (
                    f", limiting by {status.limiting_db:.1f} dB" if status.limiting_db > 0 else ""
                )
                say(_summary(status) + limiting)
                said = status
    finally:
        if frames:
            frames.close()


def _route(live: Live) -> str:
    ends = [name for name in (live.input or "a file", live.output) if name]
    return f"{' to '.join(ends)}, {live.rate_hz:g} Hz"


def _summary(status: Status) -> str:
    minutes, seconds = divmod(int(status.time_s), 60)
    clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    delay = f" (effects {1000 * status.delay_s:.1f})" if status.delay_s > 0 else ""
    return (
        f"{clock}, latency {1000 * status.latency_s:.1f} ms{delay}, "
        f"load {status.load:.1%} (peak {status.peak_load:.0%}), dropouts {status.dropouts}"
    )

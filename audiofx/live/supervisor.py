"""Starts and stops a live run, and runs the thread that watches for device faults and feedback."""

import atexit
import threading
import time

from audiofx.common.errors import AudiofxError
from audiofx.common.notices import notice
from audiofx.live.stream_setup import StreamSetup

_QUICK_S, _POLL_S, _RESTING_S = 0.02, 0.1, 0.5
# Caps the time counted between polls, so that Ctrl-Z or a laptop's sleep is not taken for a stall.
_LONGEST_POLL_S = 0.25
_FADE_WAIT_S = 0.25


class Supervisor:
    """Runs a `StreamSetup` once and monitors it. `start`, `stop` and `wait` are those of `Live`."""

    def __init__(self, setup: StreamSetup, blocksize: int | None, latency_s: float | None) -> None:
        self._setup, self._buffering = setup, (blocksize, latency_s)
        self._fault: Exception | None = None
        self._abandoned = False
        self._starting = threading.Lock()
        self._begun, self._flowing, self._stopping, self._ended = (
            threading.Event() for _ in range(4)
        )

    @property
    def running(self) -> bool:
        return self._flowing.is_set() and not self._ended.is_set()

    @property
    def stopping(self) -> bool:
        return self._stopping.is_set()

    @property
    def fault(self) -> Exception | None:
        """Why the run, or its recording, failed."""
        return self._fault or (self._setup.recorder.error if self._setup.recorder else None)

    def start(self) -> None:
        with self._starting:
            if self._begun.is_set():
                raise AudiofxError("A Live runs only once; make another.")
            self._begun.set()
            try:
                self._setup.open(*self._buffering)
                atexit.register(self.stop)
            except BaseException:
                self._close(drain=False)
                raise
            threading.Thread(target=self._supervise, name="audiofx-live", daemon=True).start()
        try:
            while not self._flowing.wait(_QUICK_S) and not self.wait(0):
                pass
        except BaseException:
            self.stop()
            raise

    def stop(self, abandoned: bool = False) -> None:
        """Stop the run. `abandoned`: the caller has failed, so end it as after a fault."""
        with self._starting:
            self._abandoned |= abandoned
            self._stopping.set()
            if not self._begun.is_set():
                self._begun.set()
                self._close(drain=False)
        self._ended.wait()

    def wait(self, timeout_s: float | None) -> bool:
        while timeout_s is None and not self._ended.wait(_LONGEST_POLL_S):
            pass  # on Windows, Ctrl-C cannot interrupt an endless wait
        if self._ended.wait(timeout_s) and self.fault:
            raise self.fault
        return self._ended.is_set()

    def _supervise(self) -> None:
        try:
            self._watch()
            self._stopping.set()
            self._fade_out()
        except Exception as error:
            self._fault = error
        finally:
            self._close(drain=not (self._fault or self._abandoned))

    def _watch(self) -> None:
        setup, then, wait_s = self._setup, time.monotonic(), _QUICK_S
        usual_s = _RESTING_S if setup.streams.rests else _POLL_S
        while not self._stopping.wait(wait_s) and not setup.played_out():
            now = time.monotonic()
            setup.streams.check(min(now - then, _LONGEST_POLL_S))
            then = now
            if setup.streams.flowing and not setup.engine.volume.moving:
                self._flowing.set()
            setup.engine.follow_latency()
            wait_s = usual_s if self._flowing.is_set() else _QUICK_S
            if guard := setup.engine.guard:
                said = guard.reason
                wait_s = min(wait_s, guard.look())
                if guard.reason and not said:
                    notice(guard.reason)

    def _fade_out(self) -> None:
        volume, deadline = self._setup.engine.volume, time.monotonic() + _FADE_WAIT_S
        volume.move(up=False)
        while volume.moving and time.monotonic() < deadline and not self._setup.played_out():
            time.sleep(_QUICK_S / 4)

    def _close(self, drain: bool) -> None:
        try:
            self._setup.close(drain)
        finally:
            atexit.unregister(self.stop)
            self._ended.set()

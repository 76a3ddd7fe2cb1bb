"""A private virtual sound card: a JACK server with the dummy driver, and a loop through it.

    from card import LOOP, card                       # the fixture

    def test(card):
        program = card.run("live", "eq", *LOOP)       # returns once it says "running"
        heard = card.exchange(samples)                # what it played for them, lined up
        assert program.interrupt() == 0

PortAudio lists every JACK client as a device. The loop is such a client, named "PortAudio": what
it plays is a program's input, and that program's output is what it hears. It lives in a process of
its own, because PortAudio chooses its server once, and hangs when that server goes.
"""

import codecs
import errno
import os
import pickle
import re
import signal
import socket
import subprocess
import sys
import threading
import time
import types
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from isolation import real_libraries
from support import PROGRAM, need

LOOP = ("--input", "PortAudio", "--output", "PortAudio")
RATE_HZ = 48_000
PATIENCE_S = 120  # only for a test that would otherwise hang
_CAPTURED = dict(capture_output=True, text=True)


def until(condition, what="the condition"):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


class Program:
    """A process whose `out` and `err` grow as it writes them."""

    def __init__(self, command, env, read_out=True, **more):
        pipes = dict(stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.process = subprocess.Popen([*map(str, command)], env=env, text=True, **pipes | more)
        self.out = self.err = ""
        self._readers = [
            threading.Thread(target=self._read, args=[name], daemon=True)
            for name in ("out", "err")[not read_out :]
        ]
        for reader in self._readers:
            reader.start()

    def _read(self, name):
        if pipe := getattr(self.process, f"std{name}"):
            with pipe:
                for line in pipe:
                    setattr(self, name, getattr(self, name) + line)

    def expect(self, text, times=1):
        """Wait until standard error has held `text` so many times."""
        until(lambda: self.err.count(text) >= times or not self._readers[-1].is_alive(), text)
        assert self.err.count(text) >= times, self.err

    def finish(self):
        """Wait for the end, and return the status."""
        status = self.process.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join(PATIENCE_S)
        return status

    def interrupt(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.finish()


class Terminal:
    """A program with its input and output on a terminal of 80 by 24. `lines` is what it shows."""

    def __init__(self, card, command, **more):
        import termios

        self._ours, self.theirs = os.openpty()
        termios.tcsetwinsize(self.theirs, (24, 80))
        self.mode = lambda: termios.tcgetattr(self.theirs)
        self.first_mode, self.lines, self.tail = self.mode(), [""] * 24, ""
        env = dict(TERM="xterm", PYTHONUTF8="1") | more.pop("env", {})
        self.program = card.spawn(*command, stdin=self.theirs, stdout=self.theirs, env=env, **more)
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        decoder, row = (
            codecs.getincrementaldecoder("utf-8")(),
            re.compile(r"\x1b\[(\d+)H(.*?)\x1b\[K"),
        )
        with suppress(OSError):
            while data := os.read(self._ours, 1 << 16):
                text, end = self.tail + decoder.decode(data), 0
                for match in row.finditer(text):
                    self.lines[int(match[1]) - 1] = re.sub(r"\x1b\[[\d;]*m", "", match[2])
                    end = match.end()
                self.tail = text[end:]
        os.close(self._ours)

    def press(self, keys):
        os.write(self._ours, keys.encode())

    def expect(self, text):
        """Wait until the display shows `text`."""
        ended = self.program.process.poll
        until(lambda: text in "\n".join(self.lines) or ended() is not None, f"{text!r} on screen")
        assert text in "\n".join(self.lines), self.program.err


def without_private_names():
    """Make sounddevice look, from outside, like a version that renamed all that is private."""
    import sounddevice

    public = {name: value for name, value in vars(sounddevice).items() if name[0] != "_"}
    sys.modules["sounddevice"] = types.ModuleType("sounddevice")
    vars(sys.modules["sounddevice"]).update(public, __version__="9.9")


def _claim_name():
    """Return the first server name that no other card holds, and the socket that holds it.

    JACK has eight slots, and frees that of a crashed server only when its name is used again.
    """
    claim = socket.socket(socket.AF_UNIX)
    for number in count():
        name = f"audiofx-card-{number}"
        try:
            claim.bind(f"\0{name}")
            return name, claim
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise


class Card:
    """The server. Programs that have `env` see its device "system" and, with `loop`, the loop."""

    def __init__(self, rate_hz=RATE_HZ, block=256, loop=True, realtime=False):
        self.rate_hz, (self.name, self._claim) = rate_hz, _claim_name()
        self.env = real_libraries(JACK_DEFAULT_SERVER=self.name)
        self._programs, self._terminals, self._loop = [], [], None
        # In sync mode the server waits for slow clients, so a loaded machine loses no samples.
        command = ["setpriv", "--pdeathsig", "TERM", "jackd", "--name", self.name]
        command += ["--realtime" if realtime else "--no-realtime"]
        command += ["--sync", "--timeout", 300, "-d", "dummy", "-r", rate_hz, "-p", block]
        self._server = Program(command, self.env)
        try:
            until(self._answers, "the JACK server")
            if loop:
                self._loop = subprocess.Popen(
                    [sys.executable, Path(__file__).with_name("card_loop.py")],
                    env=self.env,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
                self.listen(1)
        except BaseException:
            self.close()
            raise

    def _answers(self):
        assert self._server.process.poll() is None, self._server.err
        return subprocess.run(["jack_lsp"], env=self.env, **_CAPTURED).returncode == 0

    def spawn(self, *command, **more):
        """Start any program on this card. It is ended with the card, if need be."""
        self._programs.append(Program(command, self.env | more.pop("env", {}), **more))
        return self._programs[-1]

    def run(self, *arguments, **more):
        """Start `audiofx ARGUMENT...`, and return once sound flows."""
        program = self.spawn(*PROGRAM, *arguments, **more)
        program.expect("running")
        return program

    def terminal(self, *command, **more):
        """Start any program on a terminal of its own."""
        self._terminals.append(Terminal(self, command, **more))
        return self._terminals[-1]

    def _ask(self, *request):
        pickle.dump(request, self._loop.stdin)
        self._loop.stdin.flush()
        answer = pickle.load(self._loop.stdout)
        assert answer is not None, "the card stalled"
        return answer

    def play(self, samples, repeat=True, feedback=0):
        """Start to feed (frames, 2) or mono samples to the program, and to keep its output.

        `feedback` is the gain with which that output is fed to it too.
        """
        samples = np.asarray(samples, np.float32).reshape(len(samples), -1)
        self._ask("play", np.broadcast_to(samples, (len(samples), 2)), repeat, feedback)

    def heard(self, frames=0):
        """Return all that came back since `play`, once that is at least so many frames."""
        return self._ask("heard", frames)

    def listen(self, frames):
        """Return the next (frames, 2) that come back."""
        return self._ask("listen", frames)

    def exchange(self, samples):
        """Play samples once, and return as many, from the first sound that came back."""
        self.play(samples, repeat=False)
        heard = self.heard(len(samples) + self.rate_hz // 10)
        self.delay = int(heard.any(axis=1).argmax())
        return heard[self.delay :][: len(samples)]

    def freeze(self):
        self._server.process.send_signal(signal.SIGSTOP)

    def unplug(self):
        """End the server. Never with KILL, which would keep one of JACK's few slots taken."""
        self._server.process.terminate()
        self._server.interrupt(signal.SIGCONT)

    def close(self):
        for program in self._programs:
            program.process.terminate()
        for program in self._programs:
            with suppress(subprocess.TimeoutExpired):
                program.process.wait(5)
            program.interrupt(signal.SIGKILL)
        for terminal in self._terminals:
            os.close(terminal.theirs)
        self.unplug()  # first: the server would wait long for a client that was killed
        if self._loop:
            self._loop.kill()
            self._loop.communicate()
        for path in Path("/dev/shm").glob(f"jack*_{self.name}_*"):
            path.unlink(missing_ok=True)
        self._claim.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


@pytest.fixture
def card():
    if sys.platform != "linux":
        pytest.skip("the virtual card needs Linux")
    if any(Path("/dev").glob("dsp*")):
        pytest.skip("PortAudio would open this computer's OSS devices, which cannot be hidden")
    for tool in "jackd", "setpriv":
        need(tool)
    if "pipewire" in subprocess.run(["ldd", need("jack_lsp")], **_CAPTURED).stdout:
        pytest.skip("PipeWire has taken the place of JACK's library")
    with Card() as started:
        yield started

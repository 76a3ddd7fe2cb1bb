"""The real `audiofx panel` and a real Chromium, for tests, the benchmark and the screenshot."""

import ctypes
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import numpy as np
import soundfile
from playwright.sync_api import sync_playwright
from scipy import signal as filters

COMMAND = [sys.executable, "-m", "audiofx", "panel", "--no-browser"]
PATIENCE_S = 90  # the first run ever compiles kernels, perhaps on a loaded machine
# Windows can send Ctrl-C only to all the programs of a console, but Ctrl-Break to one.
_ENDINGS = ["CTRL_BREAK_EVENT"] if sys.platform == "win32" else ["SIGINT", "SIGTERM", "SIGHUP"]
ENDINGS = [getattr(signal, name) for name in _ENDINGS]
FLOAT32 = 2e-7  # the browser's samples, at the levels of the tests
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

# Puts an AnalyserNode beside the speakers, as `window.ear`, to see what the page really plays.
# A closed context plays nothing, but its AnalyserNode keeps the last sound for ever.
EAR = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  window.ear = new AnalyserNode(this.context, { fftSize: 4096 });
  connect.call(this, window.ear);
  return connect.call(this, target);
};
window.heard = (frames = 4096) => {
  const samples = new Float32Array(4096);
  if (window.ear?.context.state === "running") window.ear.getFloatTimeDomainData(samples);
  return [...samples.slice(-frames)];
};
"""


def can_interrupt():
    """Windows passes Ctrl-Break only within a console."""
    return sys.platform != "win32" or bool(ctypes.windll.kernel32.GetConsoleCP())


class Server:
    """A running panel. `stop` presses Ctrl-C, and returns the status and standard error."""

    def __init__(self, *arguments, **popen):
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=self._errors,
            text=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            **popen,
        )
        self.address = self.process.stdout.readline().strip()
        assert self.address.startswith("http://127.0.0.1:"), self.stop()

    def stop(self, how=ENDINGS[0]):
        try:
            if can_interrupt():
                self.process.send_signal(how)
            else:
                self.process.terminate()
            self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            self.process.stdout.close()
        self._errors.seek(0)
        return self.process.returncode, self._errors.read()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        _, errors = self.stop()
        self._errors.close()
        assert "Traceback" not in errors, errors


@contextmanager
def chromium(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def visit(context, address):
    """Return a new tab, once it shows the panel. Its `faults` are what scripts have thrown."""
    page = context.new_page()
    page.set_default_timeout(1000 * PATIENCE_S)
    page.faults = []
    page.on("pageerror", lambda error: page.faults.append(error))
    page.add_init_script(EAR)
    page.goto(address)
    page.wait_for_selector("#rack:not([inert])")
    return page


def drag(page, name, gain_db):
    """Take a fader of the range of 12 dB by its cap, and pull it to a gain."""
    fader = page.get_by_role("slider", name=name, exact=True)
    cap, travel = (fader.locator(part).bounding_box() for part in (".cap", ".travel"))
    x = cap["x"] + cap["width"] / 2
    page.mouse.move(x, cap["y"] + cap["height"] / 2)
    page.mouse.down()
    page.mouse.move(x, travel["y"] + travel["height"] * (12 - gain_db) / 24, steps=4)
    page.mouse.up()


def play(panel_session, frames):
    """Return what a browser would be sent."""
    panel_session.playback.listener = listener = object()
    return np.frombuffer(panel_session.playback.render(frames, listener), np.float32).reshape(-1, 2)


def wav(tmp_path, samples, name="in.wav", rate_hz=48_000):
    soundfile.write(tmp_path / name, samples, rate_hz, "FLOAT")
    return tmp_path / name


def loudness_db(stereo):
    """K-weighted, with the coefficients that ITU-R BS.1770 prints for 48 kHz."""
    sections = [
        [1.53512486, -2.69169619, 1.19839281, 1, -1.69065929, 0.73248077],
        [1, -2, 1, 1, -1.99004745, 0.99007225],
    ]
    return 20 * np.log10(filters.sosfilt(sections, stereo, axis=0).std())

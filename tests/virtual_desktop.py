"""A private PipeWire desktop with no hardware: the output "Speakers", and the input "Mic".

Programs that have its `env` see no other server, device or configuration. What an output plays is
heard through its monitor.
"""

import json
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from card import PATIENCE_S, Program, until
from isolation import real_libraries
from support import PROGRAM, db, need

_DEVICES = """
context.properties = { default.clock.quantum = 2048 default.clock.rate = %(rate_hz)d }
context.objects = [
  { factory = adapter args = { factory.name = support.null-audio-sink node.name = speakers
      node.description = Speakers media.class = Audio/Sink audio.position = [ FL FR ]
      monitor.channel-volumes = true priority.session = 1000 } }
  { factory = adapter args = { factory.name = support.null-audio-sink node.name = mic
      node.description = Mic media.class = Audio/Source/Virtual audio.position = [ FL FR ]
      priority.session = 2000 } } ]
"""
# ALSA as a desktop has it, but with no card.
_ALSA = """
pcm.absent { type absent }
pcm.pulse { type pulse }
pcm.pipewire { type pipewire }
"""
_WITHOUT_PULSE = _ALSA.replace("pcm.pulse { type pulse }", "")
# The session manager must look for no card, camera or radio.
_NO_HARDWARE = {
    "wireplumber/bluetooth.lua.d/90-enable-all.lua": "",
    "wireplumber/main.lua.d/89-none.lua": "".join(
        f"{kind}_monitor.enable = function() end\n" for kind in ("alsa", "v4l2", "libcamera")
    ),
    "wireplumber/wireplumber.conf.d/none.conf": "wireplumber.profiles = { main = { "
    "hardware.audio = disabled hardware.bluetooth = disabled hardware.video-capture = disabled } }",
}
TOOLS = [
    "pipewire",
    "pipewire-pulse",
    "wireplumber",
    "dbus-daemon",
    "pactl",
    "pacat",
    "pw-metadata",
    "setpriv",
]


class VirtualDesktop:
    def __init__(self, rate_hz=48_000, files=None):
        self.rate_hz, self.folder = rate_hz, Path(tempfile.mkdtemp(prefix="audiofx-"))
        bus, self.config = f"unix:path={self.folder}/bus", self.folder / "config"
        self.env = real_libraries(
            ALSA_CONFIG_PATH=str(self.config / "alsa.conf"),
            AUDIOFX_CONFIG_DIR=str(self.config / "audiofx"),
            DBUS_SESSION_BUS_ADDRESS=bus,
            DBUS_SYSTEM_BUS_ADDRESS=bus,
            PIPEWIRE_REMOTE="pipewire-0",
            PIPEWIRE_RUNTIME_DIR=str(self.folder),
            PULSE_RUNTIME_PATH=str(self.folder / "pulse"),
            PULSE_SERVER=f"unix:{self.folder}/pulse/native",
            XDG_CONFIG_HOME=str(self.config),
            XDG_RUNTIME_DIR=str(self.folder),
            XDG_STATE_HOME=str(self.folder / "state"),
        )
        devices = _DEVICES % dict(rate_hz=rate_hz)
        usual = {"pipewire/pipewire.conf.d/devices.conf": devices, "alsa.conf": _ALSA}
        usual["pipewire-only.conf"] = _WITHOUT_PULSE
        self.without_pulse_plugin = dict(ALSA_CONFIG_PATH=str(self.config / "pipewire-only.conf"))
        for name, text in (usual | _NO_HARDWARE | (files or {})).items():
            (self.config / name).parent.mkdir(parents=True, exist_ok=True)
            (self.config / name).write_text(text, "utf-8")
        self._programs, self._servers, self._modules = [], [], {}
        self._bus = self._serve("dbus-daemon", "--session", "--nofork", "--address", bus)
        try:
            until((self.folder / "bus").exists, "the bus")
            self.start()
        except BaseException:
            self.close()
            raise

    def _serve(self, *command):
        return Program(["setpriv", "--pdeathsig", "TERM", *command], self.env)

    def start(self):
        self._servers = [self._serve("pipewire")]
        until(lambda: self._servers_run() and self.ask("pw-metadata", "-n", "settings"), "PipeWire")
        self._servers += [self._serve("wireplumber"), self._serve("pipewire-pulse")]
        until(lambda: self._servers_run() and self.default not in ("", "@DEFAULT_SINK@"), "a sink")

    def _servers_run(self):
        assert all(each.process.poll() is None for each in self._servers), self.log
        return True

    @property
    def log(self):
        return "".join(each.err for each in self._servers)

    def stop(self):
        for server in self._servers:
            server.interrupt(signal.SIGTERM)
        self._servers, self._modules = [], {}

    def ask(self, *command):
        settings = dict(env=self.env, capture_output=True, text=True, timeout=PATIENCE_S)
        return subprocess.run([*map(str, command)], **settings).stdout.strip()

    def pactl(self, *words):
        return self.ask("pactl", *words)

    @property
    def default(self):
        return self.pactl("get-default-sink")

    def outputs(self):
        listed = json.loads(self.pactl("--format=json", "list", "sinks") or "[]")
        return {each["name"]: each for each in listed}

    def percent(self, output):
        volume = self.outputs()[output]["volume"]
        return [int(each["value_percent"].rstrip("%")) for each in volume.values()]

    def plug(self, name="headphones", label="USB Headphones", more=""):
        described = f"sink_properties='device.description=\"{label}\"'"
        words = "load-module", "module-null-sink", f"sink_name={name}", described, more
        self._modules[name] = self.pactl(*words)
        until(lambda: name in self.outputs(), name)

    def unplug(self, name="headphones"):
        self.pactl("unload-module", self._modules.pop(name))

    def pick(self, name):
        """Do what the sound menu does."""
        self.pactl("set-default-sink", name)

    def force_rate(self, rate_hz):
        self.ask("pw-metadata", "-n", "settings", 0, "clock.force-rate", rate_hz)

    def spawn(self, *command, **more):
        self._programs.append(Program(command, self.env | more.pop("env", {}), **more))
        return self._programs[-1]

    def audiofx(self, *arguments, **more):
        """Run a command to its end."""
        program = self.spawn(*PROGRAM, *arguments, **more)
        program.status = program.finish()
        return program

    def run(self, *arguments, **more):
        """Start `audiofx ARGUMENT...`, and return once sound flows."""
        program = self.spawn(*PROGRAM, *arguments, **more)
        program.expect("running:")
        return program

    def play(self, second, target=None, rate_hz=None):
        """Have another program repeat a second of mono, stereo or 5.1, on the default output."""
        second = np.asarray(second, np.float32).reshape(len(second), -1)
        channels = max(second.shape[1], 2)
        data = np.broadcast_to(second, (len(second), channels)).tobytes()
        words = ["--raw", "--format=float32le", f"--rate={rate_hz or self.rate_hz}"]
        words += [f"--device={target}"] * bool(target)
        if channels == 6:
            words += ["--channels=6", "--channel-map=surround-51"]
        player = self.spawn("pacat", *words, "--latency-msec=500", stdin=subprocess.PIPE)

        def feed():
            with suppress(OSError, ValueError), player.process.stdin as pipe:
                while True:
                    pipe.buffer.write(data)

        threading.Thread(target=feed, daemon=True).start()
        return player

    @contextmanager
    def hearing(self, output, channels=2, rate_hz=None):
        """Yield a function that returns the next so many frames that an output plays."""
        words = ["--raw", "--format=float32le", f"--rate={rate_hz or self.rate_hz}"]
        words += [f"--channels={channels}", f"--device={output}.monitor", "--latency-msec=100"]
        words += ["--channel-map=surround-51"] * (channels == 6)
        ear = self.spawn("parec", *words, "--property=node.dont-reconnect=true", read_out=False)

        def hear(frames):
            data = ear.process.stdout.buffer.read(4 * channels * frames)
            assert len(data) == 4 * channels * frames, ear.err
            return np.frombuffer(data, np.float32).reshape(frames, channels)

        try:
            yield hear
        finally:
            ear.interrupt(signal.SIGKILL)

    def await_levels(self, output, freq_hz, wanted_db, within_db=0.05, channels=2, rate_hz=None):
        """Wait until an output plays tones, at multiples of 5 Hz, at these peak levels."""
        rate_hz, seen = rate_hz or self.rate_hz, []
        with self.hearing(output, channels, rate_hz) as hear:

            def arrived():
                seen.append(levels_db(hear(rate_hz // 5), freq_hz, rate_hz))
                assert len(seen) < 5 * PATIENCE_S / 4, f"{seen[-1]} dB, and not {wanted_db}"
                return np.all(abs(seen[-1] - wanted_db) <= within_db)

            until(arrived, "the level")
        return seen[-1]

    def delay_s(self, first, second):
        """Return how much later `clicks` play on the second output than on the first."""
        words = ["--raw", "--format=float32le", f"--rate={self.rate_hz}", "--channels=2"]
        words += ["--property=node.autoconnect=false", "--property=node.name=ear"]
        ear = self.spawn("parec", *words, "--latency-msec=100", read_out=False)
        for output, side in (first, "FL"), (second, "FR"):
            link = ["pw-link", f"{output}:monitor_FL", f"ear:input_{side}"]
            until(lambda link=link: self.spawn(*link).finish() == 0, "a link")

        def heard():
            data = ear.process.stdout.buffer.read(8 * 2 * self.rate_hz)
            both = abs(np.frombuffer(data, np.float32).reshape(-1, 2))
            return [both.argmax(axis=0)] if both.max(axis=0).min() > 0.01 else None

        early, late = until(heard, "a click on both")[0]
        ear.interrupt(signal.SIGKILL)
        return (late - early) % len(clicks(self.rate_hz)) / self.rate_hz

    def clear(self):
        """End all programs, and put the devices back as they were."""
        while self._programs:
            program = self._programs.pop()
            program.process.send_signal(signal.SIGCONT)
            program.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                program.process.wait(10)
            program.interrupt(signal.SIGKILL)
        shutil.rmtree(self.config / "audiofx", ignore_errors=True)
        if self._servers:
            until(lambda: "audiofx" not in self.outputs(), "the desktop to be given back")
            for name in list(self._modules):
                self.pactl("set-sink-volume", name, "100%")  # or it comes back so
                self.unplug(name)
            self.pick("speakers")
            self.pactl("set-sink-volume", "speakers", "100%")
            self.pactl("set-sink-mute", "speakers", 0)
            self.force_rate(0)

    def close(self):
        try:
            self.clear()
        finally:
            self.stop()
            self._bus.interrupt(signal.SIGTERM)
            shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def clicks(rate_hz=48_000):
    """One click, to repeat. Its period is no multiple of the tests' pauses."""
    return 0.5 * (np.arange(round(1.9 * rate_hz)) == 0)


def levels_db(samples, freq_hz, rate_hz):
    """Return the peak levels of tones that fit the samples whole: (tones, channels)."""
    bins = np.round(np.atleast_1d(freq_hz) * len(samples) / rate_hz).astype(int)
    return db(np.fft.rfft(samples.astype(float), axis=0)[bins] * 2 / len(samples))


def need_desktop():
    if sys.platform != "linux":
        pytest.skip("the virtual desktop needs Linux")
    if any(Path("/dev").glob("dsp*")):
        pytest.skip("PortAudio would open this computer's OSS devices, which cannot be hidden")
    for tool in TOOLS:
        need(tool)

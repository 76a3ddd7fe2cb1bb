"""Autostart: systemd user units that start system-wide processing or the virtual microphone."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from audiofx.common.errors import AudiofxError
from audiofx.common.output import replacing


class Unit(NamedTuple):
    """A systemd user unit. `command` is what to start at login by other means, without systemd."""

    name: str
    description: str
    command: str


DESKTOP = Unit("audiofx-desktop.service", "audiofx on the desktop's sound", "live eq --desktop")
MICROPHONE = Unit(
    "audiofx-mic.service", "audiofx's virtual microphone", "live apply --preset call --virtual-mic"
)

_MARK = "# Written by `audiofx desktop enable`, and removed by `audiofx desktop disable`."
_PATIENCE_S = 30
# Status 2 is a wrong call, which no further try would mend.
_TEXT = """{mark}
[Unit]
Description={description}
After=pipewire.service pipewire-pulse.service wireplumber.service
StartLimitIntervalSec=0

[Service]
ExecStart={command}
{environment}Restart=on-failure
RestartSec=3
RestartPreventExitStatus=2

[Install]
WantedBy=default.target
"""


def unit_path(unit: Unit) -> Path:
    return Path(
        os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "systemd/user", unit.name
    )


def quoted(word: str) -> str:
    """Quote a word for a systemd unit, so that no specifier or escape in it takes effect."""
    spelled = (
        chr(byte) if 32 <= byte < 127 and byte not in b"\\\"'" else f"\\x{byte:02x}"
        for byte in os.fsencode(word)
    )
    return f'"{"".join(spelled)}"'.replace("%", "%%")


def unit_text(arguments: Sequence[str], unit: Unit = DESKTOP) -> str:
    """Return a unit that runs this installation of audiofx."""
    # env, since systemd refuses a program whose path has a quote or a backslash in it.
    words = [sys.executable, "-P", "-m", "audiofx", *arguments]
    words = words if "=" in words[0] else ["/usr/bin/env", *words]
    command = " ".join(map(_argument, words))
    return _TEXT.format(
        mark=_MARK, description=unit.description, command=command, environment=_environment()
    )


def _argument(word: str) -> str:
    return quoted(word).replace("$", "$$")


def _environment() -> str:
    folder = os.environ.get("AUDIOFX_CONFIG_DIR")
    setting = f"AUDIOFX_CONFIG_DIR={os.path.abspath(folder)}" if folder else None
    return f"Environment={quoted(setting)}\n" if setting else ""


def enabled_preset(unit: Unit) -> str | None:
    """Return the preset that audiofx's unit starts with, if that uses this folder of presets."""
    try:
        text = unit_path(unit).read_text("ascii")
    except (OSError, UnicodeError, RuntimeError):  # RuntimeError: there is no home folder
        return None
    found = re.search(r'^ExecStart=.* "--preset=([^"]*)"\n(Environment=.*\n)?', text, re.MULTILINE)
    if not (text.startswith(_MARK) and found and (found[2] or "") == _environment()):
        return None
    spelled = found[1].replace("%%", "%").replace("$$", "$").encode()
    return os.fsdecode(re.sub(rb"\\x([0-9a-f]{2})", lambda e: bytes([int(e[1], 16)]), spelled))


def change_preset(unit: Unit, old: str, new: str) -> None:
    """Have the unit start with another preset from now on."""
    path, before, after = (
        unit_path(unit),
        _argument(f"--preset={old}"),
        _argument(f"--preset={new}"),
    )
    text = path.read_text("ascii").replace(before, after)
    with replacing(path, force=True) as temporary:
        temporary.write_text(text, "ascii")
    with suppress(AudiofxError):  # the next login reads it in any case
        _systemctl(unit, "daemon-reload")


def enable(unit: Unit, arguments: Sequence[str]) -> Path:
    """Run `audiofx ARGUMENT...` from now on, and at each login."""
    _systemctl(unit, "show-environment")  # before anything is written
    path = unit_path(unit)
    _refuse_a_strangers(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, force=True) as temporary:
        temporary.write_text(unit_text(arguments, unit), "ascii")
    for words in ("daemon-reload",), ("enable", unit.name), ("restart", unit.name):
        _systemctl(unit, *words)
    return path


def disable(unit: Unit) -> bool:
    """Stop and remove the unit. Return whether there was one."""
    path = unit_path(unit)
    if not path.exists():
        return False
    _refuse_a_strangers(path)
    _systemctl(unit, "disable", "--now", unit.name)
    path.unlink()
    _systemctl(unit, "daemon-reload")
    return True


def _refuse_a_strangers(path: Path) -> None:
    if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
        raise AudiofxError(f"audiofx did not write {path}, and leaves it alone; move it away.")


def _systemctl(unit: Unit, *words: str) -> None:
    remedy = f"add `audiofx {unit.command}` to the programs that your system starts at login"
    if sys.platform != "linux" or not (program := shutil.which("systemctl")):
        raise AudiofxError(f"Starting at login needs systemd, which is not here; {remedy}.")
    try:
        done = subprocess.run(
            [program, "--user", *words], capture_output=True, timeout=_PATIENCE_S, check=False
        )
    except subprocess.TimeoutExpired:
        raise AudiofxError(f"systemd does not answer; try again, or {remedy}.") from None
    if done.returncode:
        cause = " ".join(done.stderr.decode(errors="replace").split()).rstrip(".")
        raise AudiofxError(
            f"`systemctl --user {' '.join(words)}` failed ({cause}); run this in your own "
            f"desktop session, or {remedy}."
        )

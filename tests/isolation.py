"""Keeps the tests, and all that they start, away from the sound devices of whoever runs them.

Python finds the stand-ins of `no_devices/` in place of sounddevice and rtmidi, on every system.
Other programs, and the real libraries where a test asks for them, find no card and no server.
"""

import os
import sys
from pathlib import Path

STAND_INS = Path(__file__).with_name("no_devices")
NOWHERE = dict(
    ALSA_CONFIG_PATH=str(STAND_INS / "alsa.conf"),
    AUDIODEVICE="audiofx-none",  # sndio
    JACK_DEFAULT_SERVER="audiofx-none",
    JACK_NO_AUDIO_RESERVATION="1",
    JACK_NO_START_SERVER="1",
    PIPEWIRE_REMOTE="audiofx-none",
    PULSE_SERVER="unix:/nonexistent",
)


def _others():
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    return [each for each in paths if each not in ("", str(STAND_INS))]


def isolate():
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process compiles the source anew
    sys.path.insert(0, str(STAND_INS))
    os.environ.update(NOWHERE, PYTHONPATH=os.pathsep.join([str(STAND_INS), *_others()]))


def real_libraries(**servers):
    """Return an environment with the real PortAudio and RtMidi, which see only these servers.

    For Linux alone: elsewhere no variable hides the devices.
    """
    assert sys.platform == "linux"
    return os.environ | NOWHERE | dict(PYTHONPATH=os.pathsep.join(_others())) | servers

"""Handles uploaded frequency responses: measurements, targets and microphone calibrations."""

from collections.abc import Callable

from audiofx.common.errors import InputError
from audiofx.common.notices import collect_notices, notice
from audiofx.correction.measurements import recordings
from audiofx.correction.measurements.microphones import load_microphone
from audiofx.correction.measurements.responses import MAX_BYTES, read_response, read_responses
from audiofx.files.measurements import UploadedMeasurement
from audiofx.files.reader import AudioReader
from audiofx.panel.controls.correction import ListedMeasurement, measured
from audiofx.panel.library import LibraryFile
from audiofx.panel.session import PanelSession

Reply = Callable[[], dict[str, str]]

_MAX_RECORDING_BYTES = 200_000_000
_LONGEST_IMPULSE_FRAMES = 1 << 20


def take(session: PanelSession, entry: LibraryFile, role: str, keep: bool) -> Reply:
    """Use a file in this role. Return the slow part of the work, which replies with the role."""
    limit = _MAX_RECORDING_BYTES if role == "measurement" else MAX_BYTES
    if entry.path.stat().st_size > limit:
        raise InputError(f"{entry.name} is over the {limit // 10**6} MB that a {role} may have.")
    data = entry.path.read_bytes()
    if role == "measurement":
        return _adding(
            session, lambda: measured(entry.name, [UploadedMeasurement(entry.name, data)]), keep
        )
    with collect_notices() as notices:
        if role == "target":
            work = session.correction.aim_at(read_response(entry.name, data, "target"))
        else:
            session.analyzer.use_microphone(load_microphone(entry.name, data))
            notice(f"The response in {entry.name} is taken off the Analyzer view and off sweeps.")
            work = session.correction.renew()

    def finish() -> dict[str, str]:
        work()
        for message in notices:
            notice(message)
        return dict(taken=role)

    return finish


def take_if_one(
    session: PanelSession, entry: LibraryFile, correcting: bool, keep: bool
) -> Reply | None:
    """Use a text file if its content is a measurement or a microphone calibration."""
    if entry.path.stat().st_size > MAX_BYTES:
        return None
    try:
        with collect_notices() as notices:
            found = read_responses(entry.name, entry.path.read_bytes())
    except InputError:
        return None
    kinds = {each.kind for each in found}
    if kinds == {"microphone"}:
        return take(session, entry, "microphone", keep)
    if kinds == {"measurement"} or (correcting and kinds <= {"measurement", "unknown"}):
        return _adding(session, lambda: measured(entry.name, found, notices), keep)
    return None


def is_impulse(audio: AudioReader) -> bool:
    if not 0 < (audio.expected_frames or 0) <= _LONGEST_IMPULSE_FRAMES:
        return False
    with collect_notices():
        channels = [each for each in audio.read(_LONGEST_IMPULSE_FRAMES).T if each.any()]
    return bool(channels) and all(recordings.is_impulse(x, audio.rate_hz) for x in channels)


def _adding(session: PanelSession, read: Callable[[], ListedMeasurement], keep: bool) -> Reply:
    def add() -> dict[str, str]:
        found = read()
        with session.changing:
            work = session.correction.add([found], keep)
        work()
        return dict(taken="measurement")

    return add

"""The page's commands for sound devices, desktop presets, sweeps and applying a correction."""

from collections.abc import Callable
from typing import Any

from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.desktop import places, ties
from audiofx.host.presets import find_stored
from audiofx.panel.controls.correction import Work
from audiofx.panel.dispatch import command
from audiofx.panel.session import PanelSession
from audiofx.panel.sources import devices


@command("devices")
def _devices(session: PanelSession) -> Callable[[], dict[str, Any]]:
    return devices.listing


@command("mute")
def _mute(session: PanelSession, on: bool) -> None:
    if on:
        session.sweeps.stop.set()
    session.selector.mute(on)


@command("tie")
def _tie(session: PanelSession, output: str, name: str) -> None:
    """Tie a stored preset to an output. The name is never read as a path."""
    stored = find_stored(name)
    made = ties.tie(places.endpoint_of(devices.found(output, "output")), stored.name)
    notice(f"The desktop now plays {made.label!r} through the preset {made.preset!r}.")


@command("untie")
def _untie(session: PanelSession, output: str) -> None:
    endpoint = places.endpoint_of(devices.found(output, "output"))
    if tie := ties.tie_for(endpoint, ties.read_ties()):
        ties.untie(tie)
        notice(f"{ties.label_of(endpoint)!r} no longer has the preset {tie.preset!r}.")


@command("no_microphone")
def _no_microphone(session: PanelSession) -> Work:
    session.analyzer.use_microphone(None)
    return session.correction.renew()


@command("save_measurement")
def _save_measurement(session: PanelSession, id: str) -> dict[str, str]:
    found = session.correction.find(id)
    if not found.text:
        raise SettingError(f"{found.name} came from a file; use that.")
    return session.library.offer_bytes(found.name, found.text)


@command("apply_correction")
def _apply_correction(session: PanelSession) -> None:
    preset = session.correction.ready().preset
    session.load(preset, whole=False)
    if (slot := session.equalizer.slot).step.bypass:
        session.chain.bypass(slot.id, False)
    session.route(bypass=False)
    session.keep_import(preset)
    notice(f"The equalizer now has {preset.name!r}. Undo brings back what it had.")


@command("export_correction")
def _export_correction(session: PanelSession, format: str, channel: str = "") -> dict[str, str]:
    return session.library.offer_bytes(*session.correction.export(format, channel))


@command("measure")
def _measure(
    session: PanelSession,
    input: str,
    output: str,
    level_db: float | None = None,
    keep: bool = False,
) -> Work:
    """Measure with a sweep, bypassing the effects. `keep` adds to the earlier measurements."""

    def work() -> None:
        with session.changing:
            if session.selector.describe()["muted"]:
                raise SettingError("The panel is muted, so it plays no sweep; end the mute first.")
            take_back = session.selector.lend_devices()
            session.sweeps.begin()
        try:  # with the desktop gone, the devices have other numbers
            ends = devices.found(input, "input"), devices.found(output, "output")
            found = session.sweeps.run(
                *ends, level_db=level_db, microphone=session.analyzer.microphone
            )
        finally:
            session.sweeps.end()
            with session.changing:
                take_back()
        if found:
            with session.changing:
                make = session.correction.add(found, keep)
            make()

    return work


@command("stop_measuring")
def _stop_measuring(session: PanelSession) -> None:
    session.sweeps.stop.set()

"""What the page can ask of the sound devices and of the Correct view."""

from collections.abc import Callable
from typing import Any

from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.host.presets import find_stored
from audiofx.io.card.desktop import places, ties
from audiofx.panel import devices
from audiofx.panel.correction import Work
from audiofx.panel.desk import Desk
from audiofx.panel.dispatch import command


@command("devices")
def _devices(desk: Desk) -> Callable[[], dict[str, Any]]:
    return devices.listing


@command("mute")
def _mute(desk: Desk, on: bool) -> None:
    if on:
        desk.sweeps.stop.set()
    desk.patchbay.mute(on)


@command("tie")
def _tie(desk: Desk, output: str, name: str) -> None:
    """Only a stored preset can be tied, so the name is never taken for a path."""
    stored = find_stored(name)
    made = ties.tie(places.endpoint_of(devices.found(output, "output")), stored.name)
    notice(f"The desktop now plays {made.label!r} through the preset {made.preset!r}.")


@command("untie")
def _untie(desk: Desk, output: str) -> None:
    endpoint = places.endpoint_of(devices.found(output, "output"))
    if tie := ties.tie_for(endpoint, ties.read_ties()):
        ties.untie(tie)
        notice(f"{ties.label_of(endpoint)!r} no longer has the preset {tie.preset!r}.")


@command("no_microphone")
def _no_microphone(desk: Desk) -> Work:
    desk.analyzer.use_microphone(None)
    return desk.correction.renew()


@command("save_measurement")
def _save_measurement(desk: Desk, id: str) -> dict[str, str]:
    found = desk.correction.find(id)
    if not found.text:
        raise SettingError(f"{found.name} came from a file; use that.")
    return desk.library.offer_bytes(found.name, found.text)


@command("apply_correction")
def _apply_correction(desk: Desk) -> None:
    preset = desk.correction.ready().preset
    desk.load(preset, whole=False)
    if (slot := desk.equalizer.slot).step.bypass:
        desk.chain.bypass(slot.id, False)
    desk.route(bypass=False)
    desk.keep_import(preset)
    notice(f"The equalizer now has {preset.name!r}. Undo brings back what it had.")


@command("export_correction")
def _export_correction(desk: Desk, format: str, channel: str = "") -> dict[str, str]:
    return desk.library.offer_bytes(*desk.correction.export(format, channel))


@command("measure")
def _measure(
    desk: Desk, input: str, output: str, level_db: float | None = None, keep: bool = False
) -> Work:
    """The sweep passes no effect. `keep` adds it to the measurements, as another position."""

    def work() -> None:
        with desk.changing:
            if desk.patchbay.describe()["muted"]:
                raise SettingError("The panel is muted, so it plays no sweep; end the mute first.")
            take_back = desk.patchbay.lend()
            desk.sweeps.begin()
        try:  # with the desktop gone, the devices have other numbers
            ends = devices.found(input, "input"), devices.found(output, "output")
            found = desk.sweeps.run(*ends, level_db=level_db, microphone=desk.analyzer.microphone)
        finally:
            desk.sweeps.end()
            with desk.changing:
                take_back()
        if found:
            with desk.changing:
                make = desk.correction.add(found, keep)
            make()

    return work


@command("stop_measuring")
def _stop_measuring(desk: Desk) -> None:
    desk.sweeps.stop.set()

"""Lists the sound devices for the page, each with a key that survives renumbering."""

from contextlib import suppress
from typing import Any

from audiofx.common.errors import AudiofxError, SettingError
from audiofx.desktop import places, ties
from audiofx.desktop.default_output import SINK
from audiofx.soundcard.devices import Device, Kind, devices


def listing() -> dict[str, Any]:
    """Return what can be chosen. No device is opened for this."""
    inputs, outputs, tied = _offered("input"), _offered("output"), ties.read_ties()
    for_desktop, why_not = _for_desktop()

    def described(device: Device, among: list[Device]) -> dict[str, Any]:
        endpoint = places.endpoint_of(device)
        system = (
            f" ({device.system})" if any(each.system != device.system for each in among) else ""
        )
        tie = ties.tie_for(endpoint, tied) if device.kind == "output" else None
        return dict(
            key=key_of(device),
            name=device.name,
            label=ties.label_of(endpoint) + system,
            default=device.default,
            desktop=key_of(device) in for_desktop,
            preset=tie.preset if tie else "",
        )

    return dict(
        inputs=[described(each, inputs) for each in inputs],
        outputs=[described(each, outputs) for each in outputs],
        no_desktop=why_not,
    )


def key_of(device: Device) -> str:
    return f"{device.system}: {places.endpoint_of(device).name}"


def found(key: str, kind: Kind) -> Device:
    for device in _offered(kind):
        if key_of(device) == key:
            return device
    raise SettingError(f"That {kind} is no longer there; connect it, or choose another.")


def name_for_desktop(output: Device) -> int | str:
    return output.endpoint.name if output.endpoint else output.number


def _offered(kind: Kind) -> list[Device]:
    """Return the devices to offer, without audiofx's own virtual output and its monitor."""
    return [
        each
        for each in devices(kind)
        if not each.is_alias
        and not (each.endpoint and SINK in (each.endpoint.name, each.endpoint.monitors))
    ]


def _for_desktop() -> tuple[list[str], str]:
    """Return the outputs that a desktop's sound can go to, or why there are none."""
    try:
        outputs = places.outputs()
        if loop := places.cable():
            places.cable_end(loop, "input", "A whole desktop")
        else:
            with suppress(IndexError):
                places.check_server(outputs[0])
    except AudiofxError as error:
        return [], str(error)
    return [key_of(each) for each in outputs], ""

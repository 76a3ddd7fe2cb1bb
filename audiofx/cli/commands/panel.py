"""`audiofx panel`."""

import threading
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from audiofx.cli.analyzer_options import Microphones, microphones
from audiofx.cli.card import CardOptions, DesktopFlag
from audiofx.cli.groups import with_groups
from audiofx.cli.options import TopologyName
from audiofx.cli.tone import Effects, ToneOptions
from audiofx.common.errors import AudiofxError, SettingError
from audiofx.common.notices import status


def register(app: typer.Typer) -> None:
    app.command()(with_groups(panel))


def panel(
    tone: ToneOptions,
    card: CardOptions,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Audio to play. You can also drop it on the page."),
    ] = None,
    effect: Effects = None,
    live: Annotated[
        bool,
        typer.Option(
            "--live",
            help="Use the sound card's default devices. --input or --output implies this.",
            rich_help_panel="Sound card",
        ),
    ] = False,
    desktop: DesktopFlag = False,
    topology: TopologyName = None,
    mic: Microphones = None,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="NUMBER", help="On 127.0.0.1; 0 is any free one."),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Open faders, meters and a chain of effects in your browser, for a file or the sound card.

    Example: audiofx panel song.flac --preset loudness
    """
    from audiofx.cli.live.desktop import whole_desktop
    from audiofx.host.steps import checked_steps
    from audiofx.panel.server.access import AccessKeys
    from audiofx.panel.server.app import listen, serve
    from audiofx.panel.session import PanelSession
    from audiofx.presets.model import Preset
    from audiofx.presets.series import in_series

    files = files or []
    devices = _devices(card, live or desktop, [] if desktop else files)
    edited = any((tone.gains, tone.band, tone.preamp, effect))
    preset = tone.resolve()
    preset = in_series(preset, Preset(effects=checked_steps(effect))) if effect else preset
    curves = microphones(mic)
    whole = whole_desktop(card, tone, preset) if desktop else None
    if whole:
        preset, devices = whole.preset, card.settings() | whole.devices
    reading: dict[str, Any] = dict(shelves=tone.shelves, all_effects=tone.all_effects)
    start = partial(PanelSession, files, preset, devices, topology=topology, **reading)
    with (
        listen(port) as listener,
        closing(start(edited=edited, desktop=whole, microphone=curves)) as session,
    ):
        keys = AccessKeys(listener.getsockname()[1])
        with suppress(KeyboardInterrupt):
            print(keys.address, flush=True)
            status("The panel is at this address, which is also its key. Ctrl-C ends it.")
            if not no_browser:
                threading.Thread(target=_browse, args=[keys.ticket_address], daemon=True).start()
            serve(session, listener, keys)
        if session.selector.feed != "browser" and session.source.fault:
            raise AudiofxError(session.source.fault)


def _devices(card: CardOptions, live: bool, files: list[Path]) -> dict[str, Any] | None:
    """Return the keywords of `Live`, or None if the browser is to play."""
    if not live and card.input is None and card.output is None:
        if card != CardOptions():
            raise SettingError(
                "Those options are for the sound card; add --live, or name a device."
            )
        return None
    played = dict(play=files[0], loop=True) if files and card.input is None else {}
    return card.settings() | played


def _browse(address: str) -> None:
    import webbrowser

    if not webbrowser.open(address):
        status("No browser could be started; open the address yourself.")

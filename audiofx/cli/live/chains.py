"""Runs `live eq` and `live apply`: a chain that keys, saved files and a desktop can change."""

from collections.abc import Callable

from audiofx.cli.card import CardOptions
from audiofx.cli.live.chain_console import ChainConsole, EditingConsole, live_chain
from audiofx.cli.live.desktop import whole_desktop
from audiofx.cli.live.microphone import offering_microphone
from audiofx.cli.live.running import run, stopping_on_signals
from audiofx.cli.live.sliders import EqualizerConsole
from audiofx.cli.live.watching import Rereader, Watcher
from audiofx.cli.tone import ChainOptions, ToneOptions
from audiofx.live.live import Live
from audiofx.presets.conversion import steps_of


def run_chain(
    options: ToneOptions | ChainOptions,
    card: CardOptions,
    make_live: Callable[..., Live],
    desktop: bool,
    virtual_mic: bool,
    topology: str | None = None,
) -> None:
    """Show sliders for `ToneOptions`, and otherwise the list of effects."""
    with stopping_on_signals(), offering_microphone(virtual_mic, card, desktop) as devices:
        watcher, read = Watcher(options.paths()), Rereader(options.resolve)
        preset = read()
        if whole := whole_desktop(card, options, preset) if desktop else None:
            preset, devices = whole.preset, whole.devices
        console: EditingConsole
        if isinstance(options, ToneOptions):
            live = make_live(live_chain(steps_of(preset, topology, keep_flat=True)), **devices)
            console = EqualizerConsole(live, preset, topology, watcher)
        else:
            console = ChainConsole(make_live(live_chain(preset), **devices), preset)
        if whole:
            from audiofx.desktop.desktop import ChainAccess

            whole.drive(console.live, ChainAccess(console.apply, console.rebuild, console.effects))
        apply = whole.set_preset if whole else console.apply
        run(console, watcher.calling(lambda: apply(read()), options.paths))

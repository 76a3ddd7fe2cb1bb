"""`audiofx live eq|apply|analyze|vocode|filter`."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from audiofx.cli.analyzer_options import AnalyzerOptions
from audiofx.cli.card import CardOptions, DesktopFlag, VirtualMicFlag
from audiofx.cli.groups import with_groups
from audiofx.cli.naming import as_option
from audiofx.cli.options import Force, TopologyName, option
from audiofx.cli.programme import LoudnessFlag, flags_in
from audiofx.cli.spec import SpecOptions
from audiofx.cli.tone import ChainOptions, ToneOptions
from audiofx.cli.vocoder_options import SOURCES, VocoderOptions
from audiofx.common.errors import SettingError
from audiofx.common.naming import set_spelling
from audiofx.presets.parameters import CheckedFields, declared

if TYPE_CHECKING:
    from audiofx.live.live import Live
    from audiofx.live.wiring import Maker

_INTERVALS_S = {"bars": 1.0, "jsonl": 0.04}


def register(app: typer.Typer) -> None:
    live = typer.Typer(
        help="Equalize, analyze, vocode or filter live sound, or run it through any effects.\n\n"
        "Example: audiofx live eq --preset speech --input usb --output headphones"
    )
    for command in eq, apply, analyze, vocode, filter:
        live.command()(with_groups(command))
    app.add_typer(live, name="live")


@dataclass(frozen=True)
class LiveOptions(CardOptions, group="Files"):
    play: str | None = declared("Play a file in place of the input", metavar="FILE")
    loop: bool = declared("Repeat that file")
    record: str | None = declared("Keep the output: WAV or FLAC", metavar="FILE")
    force: Force = False

    def live(self, make: "Maker", **more: Any) -> "Live":
        from audiofx.live.live import Live

        files: dict[str, Any] = dict(play=self.play, loop=self.loop, record=self.record)
        return Live(make, force=self.force, **self.settings() | files | more)


def eq(
    tone: ToneOptions,
    card: LiveOptions,
    desktop: DesktopFlag = False,
    virtual_mic: VirtualMicFlag = False,
    topology: TopologyName = None,
) -> None:
    """Equalize live sound. Keys move the sliders, and a preset's file applies when it is saved.

    Example: audiofx live eq --preset speech --input usb --output headphones

    Example: audiofx live eq --play song.flac --loop

    Example: audiofx live eq --desktop --preset loudness
    """
    from audiofx.cli.live.chains import run_chain

    run_chain(tone, card, card.live, desktop, virtual_mic, topology)


def apply(
    chain: ChainOptions,
    card: LiveOptions,
    desktop: DesktopFlag = False,
    virtual_mic: VirtualMicFlag = False,
) -> None:
    """Run live sound through any presets and effects. A preset's file applies when it is saved.

    Example: audiofx live apply --preset podcast --input usb --output headphones

    Example: audiofx live apply --preset call --virtual-mic

    Example: audiofx live apply --play song.flac -e 'eq preset=warm' -e 'limiter ceiling_db=-1'
    """
    from audiofx.cli.live.chains import run_chain

    if chain.is_empty and not desktop:
        raise SettingError("Nothing is to be applied; add --preset NAME, or -e and an effect.")
    run_chain(chain, card, card.live, desktop, virtual_mic)


@dataclass(frozen=True)
class _LineOptions(CheckedFields):
    format: str = declared(
        "LED bars (numbers, without a terminal), or lines of JSON",
        default="bars",
        choices=("bars", "jsonl"),
    )
    interval_s: float | None = declared(
        "Between lines. Default: 0.04 for jsonl, else 1", 0.005, 3600
    )


def analyze(
    options: AnalyzerOptions,
    card: LiveOptions,
    lines: _LineOptions,
    loudness: LoudnessFlag = False,
) -> None:
    """Show the band levels of live sound, or stream them to another program.

    It opens an output only for --play or --output.

    Example: audiofx live analyze --weighting A

    Example: audiofx live analyze --bands octave --format jsonl --interval 20ms

    Example: audiofx live analyze --loudness
    """
    from audiofx.analyzer import Analyzer
    from audiofx.cli.live.console import AnalyzerConsole
    from audiofx.cli.live.lines import BandLines
    from audiofx.cli.live.running import run, stopping_on_signals
    from audiofx.views.terminal.screen import can_draw

    interval_s = lines.interval_s or _INTERVALS_S[lines.format]
    if loudness and (flags := flags_in(options)):
        raise SettingError(f"{flags[0]} has no bearing on --loudness; leave it out.")
    with stopping_on_signals():
        if loudness:
            from audiofx.analyzer.loudness import LoudnessMeter
            from audiofx.cli.live.loudness import run_meter

            run_meter(card.live(LoudnessMeter), interval_s, lines.format == "jsonl")
            return
        settings = options.settings()
        live = card.live(partial(Analyzer, dc_offset=0, **settings))
        analyzer, as_json = cast(Analyzer, live.pipeline), lines.format == "jsonl"
        frames = BandLines(analyzer, interval_s, as_json) if as_json or not can_draw() else None
        run(AnalyzerConsole(live, analyzer, analyzer.offsets_db.max()), frames=frames)


def vocode(
    options: VocoderOptions,
    card: LiveOptions,
    midi: Annotated[
        str | None,
        option(
            "--midi",
            "PORT|FILE.mid",
            "Play the built-in carrier from a keyboard: a number or part of a name from "
            "`audiofx devices`. Or from a MIDI file.",
            SOURCES,
        ),
    ] = None,
) -> None:
    """Make a synthesizer, a file or a second input speak the words of a live voice.

    Example: audiofx live vocode --preset robot --midi keystation

    Example: audiofx live vocode --voice-channel 1 --carrier-channel 2
    """
    from audiofx.cli.live.running import stopping_on_signals
    from audiofx.cli.live.vocoding import run_vocoder

    with stopping_on_signals():
        run_vocoder(options, midi, card.live, card.settings()["input_channels"])


def filter(spec: SpecOptions, card: LiveOptions) -> None:
    """Run live sound through a filter that you design.

    Example: audiofx live filter --type bandpass --order 8 --edges 300,3400
    """
    from audiofx.cli.live.chain_console import live_chain
    from audiofx.cli.live.console import Console
    from audiofx.cli.live.running import run, stopping_on_signals

    set_spelling(as_option)  # this effect was set by options, not by -e
    with stopping_on_signals():
        run(Console(card.live(live_chain([spec.effect()])), "Filter"))

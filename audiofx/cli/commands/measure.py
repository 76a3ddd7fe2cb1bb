"""`audiofx measure`."""

import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from audiofx.cli.analyzer_options import Microphones, microphones
from audiofx.cli.card import CARD, DeviceOptions, channel_list
from audiofx.cli.groups import with_groups
from audiofx.cli.naming import flag_of
from audiofx.cli.options import Force, Plot, option
from audiofx.cli.presets import PresetOptions
from audiofx.common.errors import SettingError
from audiofx.common.notices import notice
from audiofx.common.text import printable
from audiofx.presets.channels import split_channel_file
from audiofx.presets.parameters import CheckedFields, declared
from audiofx.views.terminal import say
from audiofx.views.terminal.progress import progress_bar

_elsewhere = partial(option, heading="Played elsewhere")
_PAUSE_S = 10.0


def register(app: typer.Typer) -> None:
    app.command()(with_groups(measure))


@dataclass(frozen=True)
class _Card(DeviceOptions, group=CARD):
    input: str | None = declared("The microphone: one of `audiofx devices`", metavar="DEVICE")
    output: str | None = declared("The loudspeakers, likewise", metavar="DEVICE")
    input_channels: list[int] | None = channel_list(
        "Each is a position. Default: the first that hears"
    )
    output_channels: list[int] | None = channel_list("Which to sweep. Default: 1,2")


@dataclass(frozen=True)
class _Sweep(CheckedFields, group="Sweep"):
    level_db: float | None = declared(
        "Rise to this peak. Default: as far as needed, -18 at most", unit="dBFS"
    )
    seconds: float = declared("Its length. Twice as long has 3 dB less noise", default=5, unit="s")
    range_hz: tuple[float, float] = declared(
        "In Hz. It fades in over the octave below LOW", default=(20, 20_000)
    )


@dataclass(frozen=True)
class _Positions(CheckedFields, group="Sweep"):
    positions: int = declared("Average so many places of the microphone", default=1)
    pause_s: float | None = declared("Wait so long between them, and not for Enter", 0, 600)


def measure(
    card: _Card,
    sweep: _Sweep,
    moves: _Positions,
    presets: PresetOptions,
    response: Annotated[
        Path | None,
        typer.Option("--response", "-o", metavar="FILE", help="Text for `correct`, or for REW."),
    ] = None,
    impulse: Annotated[
        Path | None, typer.Option("--impulse", metavar="FILE.wav", help="The impulse response.")
    ] = None,
    plot: Plot = None,
    mic: Microphones = None,
    save_sweep: Annotated[
        Path | None, _elsewhere("--save-sweep", "FILE", "Only write a sweep, to play anywhere.")
    ] = None,
    recording: Annotated[
        list[Path] | None,
        _elsewhere("--recording", "FILE", "What was heard. Repeat for more positions."),
    ] = None,
    stimulus: Annotated[
        Path | None, _elsewhere("--stimulus", "FILE", "The sweep that was played.")
    ] = None,
    force: Force = False,
) -> None:
    """Measure loudspeakers or headphones with a sweep, for `audiofx correct`.

    Example: audiofx measure -o room.txt --input umik --output speakers --mic umik.txt
    """
    from audiofx.sweeps import measuring
    from audiofx.views.equalization.sweep import plot_measurement, print_takes
    from audiofx.views.figures import check_plot

    settings: dict[str, Any] = {**vars(card), **vars(sweep), "force": force}
    names = (presets.preset or []) + (presets.add_preset or [])
    if save_sweep:
        if response or impulse or plot or recording or stimulus or mic or names:
            raise SettingError(
                "--save-sweep only writes a sweep; play and record it, then measure."
            )
        return _save_sweep(save_sweep, settings)
    if not (response or impulse or plot):
        raise SettingError("Name a file for the response with -o FILE; --output is the device.")
    others = [
        *(recording or ()),
        stimulus,
        *(split_channel_file(t)[1] for t in (mic or []) + names),
    ]
    for path in response, impulse:
        if path and path.exists() and any(o and _is_same(path, Path(o)) for o in others):
            raise SettingError(f"Writing {path} would destroy an input; name another file.")
    if plot:
        check_plot(plot, force, [str(each) for each in (*others, response) if each])
    if moves.pause_s is not None and moves.positions == 1:
        notice("There is one position, so there is no use for --pause.")
    preset = presets.resolve()
    with _Guide(moves.positions, moves.pause_s) as guide:
        result = measuring.measure(
            response,
            positions=moves.positions,
            preset=replace(preset, name=" + ".join(names)) if names else None,
            microphone=microphones(mic),
            recording=recording,
            stimulus=stimulus,
            impulse=impulse,
            progress=guide.show,
            ready=guide.ready,
            **settings,
        )
    if plot:
        plot_measurement(plot, force, result)
    print_takes(result)
    say(f"Wrote {', '.join(map(str, [*result.files, *filter(None, [plot])]))}.")


def _is_same(path: Path, other: Path) -> bool:
    return other.exists() and path.samefile(other)


def _save_sweep(path: Path, settings: dict[str, Any]) -> None:
    from audiofx.sweeps.files import write_sweep

    for name in "input", "output", "input_channels", "blocksize", "latency_ms":
        if settings.pop(name) is not None:
            notice(f"Nothing is played with --save-sweep, so there is no use for {flag_of(name)}.")
    write_sweep(path, **settings)
    say(f"Wrote {path}. Turn the volume down, start to record, and play it. Then:")
    print(printable(f'audiofx measure -o room.txt --recording FILE --stimulus "{path}"'))


class _Guide(ExitStack):
    """Says what is going on, and when to move the microphone."""

    def __init__(self, positions: int, pause_s: float | None) -> None:
        super().__init__()
        self._positions, self._state = positions, ("", 0.0)
        self._pause_s = pause_s

    def show(self, doing: str, share: float) -> None:
        if doing != self._state[0]:
            self.close()
            say(f"{doing}...")
            self.enter_context(progress_bar(lambda: ("", self._state[1])))
        self._state = doing, share

    def ready(self, position: int) -> bool:
        self.close()
        self._state = "", 0.0
        move = f"Move the microphone to position {position} of {self._positions}"
        if self._pause_s is None:
            say(f"{move}, and press Enter; or q and Enter to finish.")
            if answer := sys.stdin.readline() if sys.stdin else "":
                return not answer.strip().lower().startswith("q")
            self._pause_s = _PAUSE_S  # there is no keyboard
        say(f"{move}; the sweep starts in {self._pause_s:g} s.")
        time.sleep(self._pause_s)
        return True

"""The terminal display and keys of `live apply`, and the chain editing that `live eq` shares."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import cast

from audiofx.cli.live.console import Console
from audiofx.cli.live.effect_meters import meter_lines
from audiofx.common.notices import quietly
from audiofx.common.text import printable
from audiofx.host.steps import Effects, checked_steps
from audiofx.live.live import Live, rebuild
from audiofx.pipelines.chain import Chain
from audiofx.pipelines.inspecting import readings_of
from audiofx.presets.conversion import with_topology
from audiofx.presets.model import Preset
from audiofx.presets.steps import Branches, Step
from audiofx.session.editing import ChainSession
from audiofx.session.runner import ChainRunner, chain_with_room
from audiofx.session.state import ChainState
from audiofx.soundcard.devices import Device
from audiofx.views.terminal.screen import DIM, INVERSE, styled

_UNDO_STEPS = 1000


def live_chain(effects: Effects) -> Callable[[float, int], Chain]:
    """Check `effects`, and return a maker of their chain. A stereo input keeps two outputs."""
    with quietly():  # the chain will say it
        steps = checked_steps(effects)

    return lambda rate_hz, channels: chain_with_room(rate_hz, channels, steps, min(channels, 2))


class EditingConsole(Console):
    """A console whose pipeline is a chain, which keys, files and a desktop may change.

    steps: the chain's effects, before each equalizer and vocoder was given the `topology`.
    """

    def __init__(
        self, live: Live, title: str, steps: Sequence[Step], topology: str | None = None
    ) -> None:
        super().__init__(live, title)
        self.session = ChainSession(state := ChainState.of(steps), _UNDO_STEPS)
        prepare = partial(with_topology, topology=topology)
        self.session.runner = ChainRunner(self._chain, state.slots, prepare)

    @property
    def _chain(self) -> Chain:
        return cast(Chain, self.live.pipeline)

    def effects(self) -> tuple[Step, ...]:
        return self._chain.effects

    def apply(self, preset: Preset) -> None:
        """Crossfade to any preset, from any thread."""
        raise NotImplementedError

    def rebuild(self, devices: Mapping[str, Device]) -> None:
        """Run the same effects at the rate and channels of a desktop's new `devices`."""
        with self.session.changing, self.drawing:
            rebuild(self.live, live_chain(self._chain.effects), devices)
            self.session.runner.chain = self._chain
            self._rebuilt()

    def _rebuilt(self) -> None:
        self._hold.clear()

    def _effect_meters(self, width: int, rows: int, first: int = 0) -> list[str]:
        """Return at most `rows` lines. If there are more, those of effect `first` are kept."""
        each = enumerate(readings_of(self._chain))
        readings = [(at + 1, reading) for at, own in each for reading in own]
        start = min(sum(number <= first for number, _ in readings), max(len(readings) - rows, 0))
        return meter_lines(readings[start : start + rows], width)


class ChainConsole(EditingConsole):
    """Band meters above the list of effects, in which one is selected."""

    keys = "↑↓ choose  space bypass it  b bypass all  m mute  q quit"

    def __init__(self, live: Live, preset: Preset) -> None:
        super().__init__(live, _title(preset), cast(Chain, live.pipeline).effects)
        self._chosen = 0

    def apply(self, preset: Preset) -> None:
        with self.session.changing:
            with quietly():  # the chain will say it
                steps = checked_steps(preset)
            self.session.change(ChainState.of(steps))
            self.title = _title(preset)
            self._chosen = min(self._chosen, len(steps) - 1)

    def press(self, key: str) -> None:
        with self.session.changing:
            slots = self.session.state.slots
            if key in ("up", "down"):
                self._chosen = (self._chosen + (1 if key == "down" else -1)) % len(slots)
            elif key in (" ", "enter"):
                id, step = slots[self._chosen]
                with quietly():  # an effect that comes back has nothing new to say
                    self.session.bypass(id, not step.bypass)
            else:
                super().press(key)

    def draw(self, width: int, rows: int) -> list[str]:
        steps, chosen = self._chain.effects, self._chosen
        count = min(len(steps), max(rows // 2, 1))
        first = max(min(chosen - count // 2, len(steps) - count), 0)
        meters = self._effect_meters(width, rows // 4, chosen)
        lines = super().draw(width, rows - count - len(meters))
        for at, step in list(enumerate(steps))[first : first + count]:
            text = f"{at + 1:2} {'off' if step.bypass else 'on ':3}  {_described(step)}"
            text = printable(text)[:width]
            style = INVERSE if at == chosen else DIM if step.bypass else ""
            lines.append(styled(text, style) if style else text)
        return lines + meters


def _title(preset: Preset) -> str:
    return f"Effects, {preset.name}" if preset.name else "Effects"


def _described(step: Step) -> str:
    return " ".join([step.effect, *(f"{k}={_short(v)}" for k, v in step.settings.items())])


def _in_branch(step: Step) -> str:
    return f"{_described(step)} (off)" if step.bypass else _described(step)


def _short(value: object) -> str:
    """Return a value as `-e` takes it; for a file or a preset, only its name."""
    if isinstance(value, Branches):
        return f"[{' | '.join(', '.join(map(_in_branch, each)) or 'dry' for each in value)}]"
    if isinstance(value, tuple):
        return (";" if value and isinstance(value[0], tuple) else ",").join(map(_short, value))
    if isinstance(value, Preset | Path):
        return value.name or "(its own)"
    return f"{value:g}" if isinstance(value, float) else str(value)

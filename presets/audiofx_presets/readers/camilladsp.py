"""Reads a CamillaDSP configuration of any version, or the filters that REW exports for it."""

import math
import re
from collections.abc import Iterator

from audiofx.plugin import InputError, Preset, PresetFile, Tone, db_to_gain, named
from audiofx_presets.readers import camilladsp_processors
from audiofx_presets.readers.camilladsp_filters import SILENT_DB, read_filter, read_gain
from audiofx_presets.readers.keys import Keys, name_list
from audiofx_presets.readers.operations import (
    ALL,
    EffectAction,
    Operation,
    Unsupported,
    build_preset,
)

_SECTION = re.compile(r"""[\s{]*+["']?(?:filters|pipeline|mixers|devices)["']?\s*+:""")
_SIGNS = re.compile(
    r"""\btype["']?\s*+:\s*+["']?(?:Biquad|Gain|Conv|DiffEq|Delay|Volume|Filter|Mixer)"""
    r"""|\b(?:chunksize|parameters)["']?\s*+:"""
)
_OUR_RATE = re.compile(r"# For CamillaDSP 3 or later, at (\d{4,6}) Hz")
_SIDES = {"L": ("l", "left"), "R": ("r", "right")}
_MAX_CHANNELS = 64


def recognizes(file: PresetFile) -> bool:
    lines = [line.partition("#")[0] for _, line in file.lines]
    in_json = file.text.lstrip().startswith("{") and '"filters"' in file.text
    return (in_json or any(map(_SECTION.match, lines))) and any(map(_SIGNS.search, lines))


def read(file: PresetFile) -> list[Preset]:
    from audiofx_presets.readers import yaml_tree  # PyYAML is slow to import

    top = Keys(file, yaml_tree.parse(file, _without_title(file)))
    config = _Config(top)
    steps = list(config.pipeline() if "pipeline" in top else config.bare_filters())
    description = top.text("description", "") or top.text("title", "")
    top.ignore("title")
    preset = build_preset(
        _shared(steps, config.channels), description=" ".join(description.split())
    )
    config.report_unused()
    if all(isinstance(step.action, Unsupported) for step in steps):
        raise InputError(
            "This CamillaDSP configuration runs no filter or mixer; give one that does."
        )
    file.understood()
    return [preset]


def _without_title(file: PresetFile) -> str:
    """Blank a title, and the fence of a forum's code block."""
    lines = ["" if line.startswith("```") else line for line in file.text.split("\n")]
    for number, line in file.lines:
        if line.lstrip().startswith(("#", "```")):
            continue
        if ":" in line or line.lstrip().startswith(("-", "{", "%")):
            break
        file.notice("This line is no setting, and is taken for a title.", number)
        lines[number - 1] = ""
    return "\n".join(lines)


class _Config:
    def __init__(self, top: Keys) -> None:
        self.top, self.file = top, top.file
        self.filters, self.mixers = top.keys("filters"), top.keys("mixers")
        self.processors = top.keys("processors")
        self.processors.ignore(*self.processors.values)  # each is named by the step that runs it
        devices, ours = top.keys("devices"), _OUR_RATE.search(self.file.text)
        self.rate_hz = _whole(devices, "samplerate") or (int(ours[1]) if ours else None)
        self.channels = _whole(devices.keys("capture"), "channels")
        top.ignore("devices")
        self.actions: dict[str, Tone | EffectAction | Unsupported] = {}
        self.mixed: set[str] = set()

    def pipeline(self) -> Iterator[Operation]:
        for step in self.top.each("pipeline"):
            kind = step.text("type")
            step.ignore("description")
            if step.flag("bypassed"):
                self.file.notice("This step is bypassed, so it is left out.", step.place)
                step.ignore(*step.values)
            elif kind == "Filter":
                channels, names = self._channels(step), step.texts("names")
                self.file.count("commands", len(names))
                yield from (Operation(channels, self._filter(name, step.place)) for name in names)
            elif kind == "Mixer":
                yield from self._mixer(self._without_tokens(step.text("name")), step.place)
            elif kind == "Processor" and self._is_dynamics(name := step.text("name", "")):
                yield from self._processor(name, step.place)
            else:
                what = f"audiofx cannot follow the {kind:.40} {step.text('name', '')!r:.40}"
                step.ignore(*step.values)
                yield Operation(ALL, Unsupported(what, self.file, step.place))

    def bare_filters(self) -> Iterator[Operation]:
        """Yield the filters of a file with no pipeline, each on the side that its name says."""
        self.file.count("commands", len(self.filters.values))
        sides = {name: _side(name) for name in self.filters.values}
        split = {"L", "R"} <= {*sides.values()}
        where = "on the side that its name says, or on all" if split else "on all channels"
        if sides:
            self.file.notice(f"There is no pipeline, so every filter is run {where}.")
        for name, side in sides.items():
            yield Operation(side if split else ALL, self._filter(name, "filters"))

    def report_unused(self) -> None:
        for section, used in ((self.filters, self.actions), (self.mixers, self.mixed)):
            if idle := [name for name in section.values if name not in used]:
                left_out = (
                    f"The pipeline does not run these, so they are left out: {name_list(idle)}."
                )
                self.file.notice(left_out, section.place)
                section.ignore(*idle)
        self.top.report_unused()

    def _channels(self, step: Keys) -> str:
        """Before version 3 a step has `channel`; since then `channels`, or none for all."""
        if "channels" not in step and "channel" not in step:
            return ALL
        indices = step.numbers("channels") if "channels" in step else [step.number("channel")]
        if not indices:
            self.file.notice("This step has no channels, so it is left out.", step.place)
        return " ".join(dict.fromkeys(_name(index, step) for index in indices))

    def _without_tokens(self, name: str) -> str:
        name = name.replace("$samplerate$", str(self.rate_hz or "$samplerate$"))
        return name.replace("$channels$", str(self.channels or "$channels$"))

    def _filter(self, name: str, place: str) -> Tone | EffectAction | Unsupported:
        name = self._without_tokens(name)
        if name not in self.filters:
            raise self.file.error(f"There is no filter {name!r:.60}; add it to `filters`.", place)
        if name not in self.actions:
            self.actions[name] = read_filter(self.filters.keys(name), self.rate_hz, self.channels)
        return self.actions[name]

    def _is_dynamics(self, name: str) -> bool:
        entry = self.processors.values.get(name)
        return isinstance(entry, dict) and entry.get("type") in camilladsp_processors.KINDS

    def _processor(self, name: str, place: str) -> list[Operation]:
        # A command that skips what is unsupported keeps the sound that it has always had.
        if self.file.skip_unsupported and not self.file.all_effects:
            option = named("all_effects", True)
            self.file.notice(
                f"The Processor {name!r:.40} is skipped; add {option} to run it.", place
            )
            return []
        return camilladsp_processors.processor(self.processors.keys(name))

    def _mixer(self, name: str, place: str) -> Iterator[Operation]:
        """Yield a mixer as a `mix` effect, or as plain gains if no channel reaches another."""
        if name not in self.mixers:
            raise self.file.error(f"There is no mixer {name!r:.60}; add it to `mixers`.", place)
        self.mixed.add(name)
        mixer = self.mixers.keys(name)
        mixer.ignore("description", "labels")
        sides = (
            mixer.keys("channels").number(key, None, 1, _MAX_CHANNELS) for key in ("in", "out")
        )
        inputs, outputs = map(int, sides)
        routes = []
        for mapping in mixer.each("mapping"):
            output, mute = _name(mapping.number("dest"), mapping, outputs), mapping.flag("mute")
            for source in mapping.each("sources"):
                start = _name(source.number("channel"), source, inputs)
                routes.append((start, output, read_gain(source, 0, mute)))
        kept = {output for start, output, _ in routes if start == output}
        if inputs == outputs == len(kept) == len(routes):
            yield from (Operation(output, gain) for _, output, gain in routes)
            return
        matrix = [[0.0] * inputs for _ in range(outputs)]
        for start, output, gain in routes:
            factor = db_to_gain(gain.preamp_db) if gain.preamp_db > SILENT_DB else 0.0
            matrix[int(output) - 1][int(start) - 1] += -factor if gain.filters else factor
        yield Operation(
            ALL, EffectAction({"effect": "mix", "matrix": matrix, "in_channels": inputs}, True)
        )


def _whole(keys: Keys, key: str) -> int | None:
    """Return a whole number, or None for a template's token such as `$samplerate$`."""
    text = keys.text(key, "")
    return int(text) if re.fullmatch(r"[1-9]\d{0,6}", text, re.ASCII) else None


def _name(index: float, keys: Keys, count: int = _MAX_CHANNELS) -> str:
    if index not in range(count):
        limits = f"Channels are numbered from 0 to {count - 1}, not {index:g}."
        raise keys.file.error(limits, keys.place)
    return str(math.floor(index) + 1)


def _side(name: str) -> str:
    words = re.findall("[a-z]+", name.lower())
    found = [side for side, spellings in _SIDES.items() if {*words} & {*spellings}]
    return found[0] if len(found) == 1 else ALL


def _shared(steps: list[Operation], channels: int | None) -> list[Operation]:
    """If all channels have the same operations, use ALL, so that any channel count works."""
    runs: dict[str, list[Tone | EffectAction]] = {}
    for at, step in enumerate(steps):
        if isinstance(step.action, EffectAction) and step.action.mixes:
            return _shared(steps[:at], channels) + steps[at:]
        if not isinstance(step.action, Unsupported) and step.channels != ALL:
            for name in step.channels.split():
                runs.setdefault(name, []).append(step.action)
    count = min(channels or max(len(runs), 2), _MAX_CHANNELS)
    if runs != {str(number + 1): runs.get("1") for number in range(count)}:
        return steps
    return [
        Operation(ALL, step.action)
        for step in steps
        if isinstance(step.action, Unsupported) or {ALL, "1"} & {*step.channels.split()}
    ]

"""Reads Equalizer APO's Copy, Delay and Convolution lines, and numbers Copy's virtual channels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from audiofx.plugin import (
    InputError,
    Preset,
    PresetFile,
    Tone,
    check_range,
    db_to_gain,
    find_channel,
)
from audiofx_presets.readers import impulse
from audiofx_presets.readers.apo_arguments import IgnoredError, Line
from audiofx_presets.readers.operations import ALL, EffectAction, Operation, Unsupported

VIRTUAL = "$"  # before the name of a channel that no device has

_SPEAKER = re.compile(r"[LRC]|LFE|R[LRC]|S[LR]|[1-9]\d?", re.ASCII)
_STEREO = {"L", "R", "1", "2"}
_DELAY = re.compile(r"([-+.,\d]+(?:e[-+]?\d+)?) ?(ms|samples)\b", re.IGNORECASE)
_DEVICE_CHANNELS = (2, 4, 6, 8)  # the layouts that Windows offers
_MAX_CHANNELS = 64
_MAX_FACTOR = 1000

Routes = dict[str, list[tuple[float, str]]]


@dataclass(frozen=True)
class Copy:
    """For each target channel, the (factor, source) terms to sum. It ignores `Channel:` lines."""

    routes: Routes


Action = Tone | EffectAction | Unsupported | Copy
Run = list[tuple[str, Action]]  # each with the channels that are selected for it


def read_delay(line: Line) -> EffectAction | Tone:
    if not (found := _DELAY.match(line.arguments)):
        raise IgnoredError("it lacks a time such as `5 ms` or `240 samples`")
    line.report_unused(line.arguments[found.end() :])
    if (amount := line.file.number(found[1])) < 0:
        raise IgnoredError("a delay cannot be negative")
    key, most = ("time_ms", 10_000) if found[2].lower() == "ms" else ("frames", 1_000_000)
    check_range("The delay", amount, 0, most, found[2])
    return EffectAction({"effect": "delay", key: amount, "whole": True}) if amount else Tone()


def read_convolution(line: Line) -> EffectAction | Unsupported:
    """Return a convolver that cycles the file's channels over the selected ones, with no mixing."""
    name = line.text.partition(":")[2].strip().strip('"')
    if not (path := impulse.locate(line.file, name, line.number)):
        return Unsupported(f"{line.file.missing(name)} for Convolution", line.file, line.number)
    line.file.count("includes")
    try:
        taps, rate_hz = impulse.load(path)
    except InputError as error:  # it may be for another device
        return Unsupported(str(error).rpartition(";")[0], line.file, line.number)
    cycle = taps.shape[1] > 1 or None
    return EffectAction(
        {"effect": "convolver", "file": path, "cycle": cycle, "only_at_hz": rate_hz}
    )


def read_copy(line: Line, made: list[str]) -> Copy | Unsupported:
    """Parse a Copy line, and append the virtual channels that it creates to `made`."""
    routes: Routes = {}
    words = line.arguments.partition("#")[0].upper().split()
    line.file.count("commands", len(line.arguments) // 200)
    for word in words:
        target, *sums = word.split("=")
        if not (target and len(sums) == 1 and sums[0]):
            line.notice(
                f"{word[:40]!r} is ignored, as in Equalizer APO: write L=R, with no spaces."
            )
            continue
        terms = [_term(line, text) for text in sums[0].split("+") if text]
        for factor, source in terms:
            if factor and (not source or (source[0] == VIRTUAL and source not in made)):
                what = f"the unknown channel {source[1:21]!r}" if source else "a constant"
                return Unsupported(f"audiofx cannot Copy {what}", line.file, line.number)
        routes[_channel(target)] = [term for term in terms if term[0]]
    if not routes:
        raise IgnoredError("it has no assignment such as L=R")
    made += [name for name in routes if name[0] == VIRTUAL and name not in made]
    if len(made) > _MAX_CHANNELS:
        raise InputError(f"Copy makes more channels than the limit of {_MAX_CHANNELS}.")
    return Copy(routes)


def _term(line: Line, text: str) -> tuple[float, str]:
    """Parse `FACTOR*CHANNEL`. A lone number is a constant if it is 0 or has a point."""
    factor, star, source = text.rpartition("*")
    if not star and (text == "0" or "." in text):
        factor, source = text, ""
    gain = line.file.number(factor.removesuffix("DB")) if factor else 1.0
    gain = db_to_gain(min(gain, 200)) if factor.endswith("DB") else gain
    return check_range("A factor", gain, -_MAX_FACTOR, _MAX_FACTOR), source and _channel(source)


def _channel(name: str) -> str:
    name = "LFE" if name == "SUB" else name
    return name if _SPEAKER.fullmatch(name) else VIRTUAL + name


def routed(file: PresetFile, run: Run) -> Iterator[Operation]:
    """Return the steps of one device, with each channel as audiofx names it."""
    run = _with_response_rates(file, run)
    for count in _DEVICE_CHANNELS:
        renamed = _with_virtual_names(run, count)
        if renamed != run and _fits(renamed, count):
            file.notice(
                f"The device is taken to have {count} channels, so higher numbers mean the "
                "channels that Copy makes, as in Equalizer APO; for a real speaker, write its name."
            )
            return _placed(renamed, count)
    return _placed(run)


def _with_response_rates(file: PresetFile, run: Run) -> Run:
    """Equalizer APO skips a response that is not at the device's rate.

    If all responses have one rate they are meant to be heard, so audiofx resamples them.
    """
    settings = (action.settings for _, action in run if isinstance(action, EffectAction))
    rates = sorted({each["only_at_hz"] for each in settings if "only_at_hz" in each})
    if len(rates) > 1:
        file.notice(
            f"The responses are for {', '.join(map(str, rates))} Hz. As in Equalizer APO, each "
            "runs only at its own sample rate, and at any other rate none does."
        )
        return run
    return [
        (channels, EffectAction({**action.settings, "only_at_hz": None}))
        if isinstance(action, EffectAction)
        else (channels, action)
        for channels, action in run
    ]


def _with_virtual_names(run: Run, count: int) -> Run:
    """Replace channel numbers past the device's `count` by the virtual channels they mean."""
    made: list[str] = []

    def named(name: str) -> str:
        if name.isdigit() and count < int(name) <= count + len(made):
            return made[int(name) - count - 1]
        return name

    renamed: Run = []
    for channels, action in run:
        channels = " ".join(map(named, channels.split()))
        if isinstance(action, Copy):
            routes = {
                named(target): [(factor, named(source)) for factor, source in terms]
                for target, terms in action.routes.items()
            }
            made += [name for name in routes if name not in made and not _is_real(name, count)]
            action = Copy(routes)
        renamed.append((channels, action))
    return renamed


def _is_real(name: str, count: int) -> bool:
    if name.isdigit():
        return int(name) <= count
    return name[0] != VIRTUAL and find_channel(name, count) is not None


def _fits(run: Run, count: int) -> bool:
    """Say whether a device with so many channels has all the real ones that are named."""
    return all(_is_real(name, count) for name in _real_and_virtual(run)[0])


def _real_and_virtual(run: Run) -> tuple[list[str], list[str]]:
    """Return the device's channels that are named, and the virtual ones in their order."""
    copies = [action.routes for _, action in run if isinstance(action, Copy)]
    made = [name for routes in copies for name in routes if name[0] == VIRTUAL]
    made = list(dict.fromkeys(made + _speakers_used_as_virtual(copies)))
    named = {*" ".join(channels for channels, _ in run).split(), *_names(copies)}
    return [name for name in named - {ALL, *made} if name[0] != VIRTUAL], made


def _placed(run: Run, fewest: int = 2) -> Iterator[Operation]:
    """Yield the operations. Virtual channels are numbered after the real ones, then dropped."""
    real, made = _real_and_virtual(run)
    places = {name: [name] for name in (*real, ALL)}
    if made:
        count = max(Preset(by_channel=tuple((name, Tone()) for name in real)).channels, fewest)
        if count + len(made) > _MAX_CHANNELS:
            raise InputError(f"Copy makes more channels than the limit of {_MAX_CHANNELS}.")
        found = ((name, find_channel(name, count)) for name in real)
        places = {name: [str(index + 1)] for name, index in found if index is not None}
        places |= {name: [str(number)] for number, name in enumerate(made, count + 1)}
        places[ALL] = [str(number + 1) for number in range(count)]
        first = list(takewhile(lambda each: each[0] == ALL and isinstance(each[1], Tone), run))
        run = run[len(first) :]
        yield from _placed(first)  # so that the preamp is the preset's own
        yield _mix(in_channels=count, out_channels=count + len(made))
    for channels, action in run:
        if isinstance(action, Copy):
            yield from _copied(action.routes, places)
        else:
            chosen = dict.fromkeys(p for name in channels.split() for p in places.get(name, ()))
            yield Operation(" ".join(chosen), action)
    if made:
        yield _mix(out_channels=count)


def _names(copies: list[Routes]) -> set[str]:
    sources = {source for routes in copies for terms in routes.values() for _, source in terms}
    return sources.union(*copies)


def _speakers_used_as_virtual(copies: list[Routes]) -> list[str]:
    """Return the speakers that a stereo device uses as virtual channels: written, then read."""
    written, read = set[str](), set[str]()
    for routes in copies:
        sources = {source for terms in routes.values() for _, source in terms}
        if {name for name in sources - written - _STEREO if name[0] != VIRTUAL}:
            return []
        read |= {name for target in _STEREO & {*routes} for _, name in routes[target]}
        written |= {*routes}
    others = sorted(name for name in written - _STEREO if name[0] != VIRTUAL)
    return others if read.issuperset(others) else []


def _copied(routes: Routes, places: dict[str, list[str]]) -> Iterator[Operation]:
    sums = {
        places[target][0]: "+".join(
            f"{factor!r}*{places[source][0]}" for factor, source in terms if source in places
        )
        for target, terms in routes.items()
        if target in places
    }
    if sums:
        yield _mix(routes=[f"{target}={text or 0}" for target, text in sums.items()])


def _mix(**settings: object) -> Operation:
    return Operation(ALL, EffectAction({"effect": "mix", **settings}, mixes=True))

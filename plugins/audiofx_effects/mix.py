"""Mixes channels into others, by a matrix or by assignments such as L=0.5*L+0.5*R."""

import re
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from audiofx.plugin import (
    Array,
    Effect,
    KernelPipeline,
    PerFrame,
    Setting,
    SettingError,
    Settings,
    Tuning,
    counted,
    db_to_gain,
    find_channel,
    notice,
    report_missing_channels,
    speakers_of,
)

_MAX_GAIN, _MAX_CHANNELS = 1000, 64
_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_TERM = re.compile(rf"\s*([+-]?)\s*(?:([+-]?{_NUMBER})\s*(db\s*)?\*\s*)?(\w+)\s*", re.I | re.A)
_TYPESET = str.maketrans("\u2212\u2013\u00d7\u00a0", "--* ")


class Mix(Effect):
    name = "mix"
    summary = "Mixes, swaps, copies, adds or drops channels"
    settings = (
        Setting(
            "matrix",
            None,
            "Gains as factors, with a row for each output: 0,1;1,0",
            -_MAX_GAIN,
            _MAX_GAIN,
            choices=("mono", "swap"),
            kind="rows",
        ),
        Setting("routes", None, "Or by name or number: 'L=0.5*L+0.5*R; 3=-1*2'", kind="texts"),
        Setting(
            "in_channels",
            None,
            "First place fewer channels on this many speakers",
            1,
            _MAX_CHANNELS,
            kind="integer",
        ),
        Setting("out_channels", None, "How many come out", 1, _MAX_CHANNELS, kind="integer"),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        gains_for = lru_cache(1)(partial(_gains, channels))  # so that a notice is given once
        counts = settings["in_channels"], settings["out_channels"]
        outputs = len(gains_for(settings["matrix"], settings["routes"], *counts))

        def tune(matrix: Any, routes: Sequence[str] | None) -> dict[str, Any] | None:
            gains = gains_for(matrix, routes, *counts)
            if len(gains) != outputs:
                return None
            return dict(gains=PerFrame(gains), response=lambda hz: np.tile(gains, (len(hz), 1, 1)))

        tuning = Tuning(tune, settings)
        return KernelPipeline(
            _mix, rate_hz, channels, out_channels=outputs, tail_frames=0, tuning=tuning
        )


def _gains(
    channels: int,
    matrix: Any,
    routes: Sequence[str] | None,
    in_channels: int | None,
    count: int | None,
) -> Array:
    """Return a row of gains for each output. `count` is how many were asked for."""
    if matrix and routes:
        raise SettingError("matrix and routes say the same thing; give only one of them.")
    if not (matrix or routes or count or in_channels):
        raise SettingError("Nothing says how to mix; give matrix, such as matrix=mono, or routes.")
    placed = _placed(channels, in_channels or channels)
    inputs = channels if len(placed) == channels else len(placed)
    if matrix == "mono":
        gains = np.full((count or 1, inputs), 1 / inputs)
    elif matrix == "swap":
        if inputs == 1:
            notice("The audio has one channel, so mix has nothing to swap.")
        gains = _routed(["1=2", "2=1"] if inputs > 1 else [], inputs, count)
    else:
        gains = _fitted(matrix, inputs, count) if matrix else _routed(routes, inputs, count)
    return np.asarray(gains @ placed)


def _placed(channels: int, count: int) -> Array:
    """Return the gains that put each channel on its speaker among `count`, and mono on two."""
    if channels > count:
        raise SettingError(
            f"The audio has {channels} channels, but in_channels is {count}; mix it down first."
        )
    if channels == count:
        return np.eye(count)
    gains = np.zeros((count, channels))
    for c, speaker in enumerate(speakers_of(channels)):
        known = speaker.isdigit() or speaker in speakers_of(7) + speakers_of(8)
        place = find_channel(speaker, count) if known else None
        if place is None and channels > 1:
            raise SettingError(
                f"The speaker {speaker} is not among the usual {count}; place it with routes."
            )
        gains[place if channels > 1 else slice(2), c] += 1
    return gains


def _fitted(rows: tuple[tuple[float, ...], ...], channels: int, count: int | None) -> Array:
    if len(rows[0]) != channels:
        raise SettingError(
            f"matrix is for {counted(len(rows[0]), 'channel')}, but the audio has {channels}; "
            "give each row "
            "one gain for each channel."
        )
    if count not in (None, len(rows)):
        raise SettingError(
            f"matrix gives {counted(len(rows), 'channel')}, but out_channels is {count}; "
            "leave that out."
        )
    return np.array(rows)


def _routed(routes: Sequence[str] | None, channels: int, count: int | None) -> Array:
    """All routes read the input. A channel that none assigns passes, or is silent if it is new."""
    outputs = channels if count in (None, channels) else count or channels
    rows: dict[int, Array] = {}
    missing = []
    lines = (line for route in routes or () for line in route.translate(_TYPESET).splitlines())
    for target, terms in map(_parsed, filter(str.strip, lines)):
        place = find_channel(target, _MAX_CHANNELS if target.isdigit() else outputs)
        sources = [(name, find_channel(name, channels), gain) for name, gain in terms]
        if place is None:
            missing.append(target)
            continue
        if place in rows:
            raise SettingError(f"routes assigns {target} twice; join the two with +.")
        if count and place >= count:
            raise SettingError(f"routes assigns {target}, but out_channels is {count}; raise that.")
        rows[place] = np.zeros(channels)
        for name, source, gain in sources:
            if source is None:
                missing.append(name)
            else:
                rows[place][source] += gain
    report_missing_channels("mix", missing)
    gains = np.eye(count or max(channels, max(rows, default=0) + 1), channels)
    for place, row in rows.items():
        gains[place] = row
    return gains


def _parsed(route: str) -> tuple[str, list[tuple[str, float]]]:
    """Return `L=R-0.5*3` as ("L", [("R", 1), ("3", -0.5)]). `L=0` has no terms."""
    target, _, rest = (part.strip() for part in route.partition("="))
    wrong = SettingError(f"Cannot read the route {route.strip()!r:.40}; write it as L=0.5*L+0.5*R.")
    if not (rest and target.isascii() and target.isalnum()):
        raise wrong
    terms: list[tuple[str, float]] = []
    at = len(rest) if re.fullmatch(r"0+(\.0*)?", rest) else 0
    while at < len(rest):
        if not (term := _TERM.match(rest, at)) or (terms and not term[1]):
            raise wrong
        sign, number, in_db, name = term.groups()
        if in_db and sign == "-" and number[0] not in "+-":
            if terms:
                raise SettingError(
                    f"The minus of -{number}dB*{name} could be the level's or the sum's; write "
                    f"+-{number}dB to add that channel, or a factor to subtract it."
                )
            sign, number = "", sign + number
        gain = db_to_gain(min(float(number), 200)) if in_db else float(number or 1)
        if abs(gain) > _MAX_GAIN:
            raise SettingError(f"routes has a gain of {gain:g}; keep it within ±{_MAX_GAIN}.")
        terms.append((name, -gain if sign == "-" else gain))
        at = term.end()
    return target, terms


def _mix(source: Array, sink: Array, gains: Array) -> None:
    for t in range(len(source)):
        for to in range(sink.shape[1]):
            total = 0.0
            for c in range(source.shape[1]):
                total += gains[t, to, c] * source[t, c]
            sink[t, to] = total

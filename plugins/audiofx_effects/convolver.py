"""Convolution with an impulse response from a file."""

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
    choose_channels,
    counted,
    db_to_gain,
    notice,
    read_response,
)
from audiofx_effects.channels import CHANNELS
from audiofx_effects.convolution import convolve
from audiofx_effects.partitions import Route, arrays_for
from audiofx_effects.spectrum import spectrum_at


class Convolver(Effect):
    name = "convolver"
    summary = "An impulse response: a room, a cabinet, or a correction filter"
    settings = (
        Setting(
            "file",
            None,
            "Up to 20 s: 1 channel, one for each, or 4 as true stereo (LL, LR, RL, RR)",
            kind="file",
            required=True,
        ),
        Setting("gain_db", 0, "The response's gain", -120, 60, "dB"),
        Setting("wet", 1, "The share of convolved sound; the rest is the input", 0, 1),
        CHANNELS,
        Setting("response_channel", None, "Use only this one of the file's", 1, 64, kind="integer"),
        Setting("cycle", False, "Deal the file's channels out in turn, however many they are"),
        Setting("normalize", False, "Scale it so that its loudest channel has an energy of 1"),
        Setting("only_at_hz", None, "At any other sample rate, pass the input", 1, 1e7, "Hz"),
        Setting("gain_at_hz", None, "Multiply the gain by the sample rate over this", 1, 1e7, "Hz"),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> KernelPipeline:
        if abs(rate_hz - (settings["only_at_hz"] or rate_hz)) > 1:
            return KernelPipeline(
                _pass_through, rate_hz, channels, tail_frames=0, response=np.ones_like
            )
        name, (taps, early) = settings["file"].name, _read_taps(settings, rate_hz)
        count, places = taps.shape[1], choose_channels(self.name, settings["channels"], channels)
        cycle = settings["cycle"]
        if cycle:
            places = [c for c in range(channels) if c in places]
        widens = channels == 1 and count in (2, 4) and not (settings["channels"] or cycle)
        if widens:
            notice(f"{name} is a stereo response, so mono audio comes out as stereo.")
        routes = _routes(name, count, [0, 1] if widens else places, cycle)
        out_channels = 2 if widens else channels
        routes = [route._replace(source=0) for route in routes] if widens else routes

        def tune(gain_db: float, wet: float) -> dict[str, Any]:
            gain = wet * db_to_gain(gain_db)

            def response(freq_hz: Array) -> Array:
                paths = gain * spectrum_at(taps, freq_hz / rate_hz, origin=early)
                return _matrices(paths, 1 - wet, routes, channels, out_channels)

            return dict(wet=PerFrame(gain), dry=PerFrame(1 - wet), response=response)

        return KernelPipeline(
            convolve,
            rate_hz,
            channels,
            out_channels=out_channels,
            delay_frames=early,
            memory_frames=len(taps),
            tail_frames=max(len(taps) - 1 - early, 0),
            tuning=Tuning(tune, settings),
            **arrays_for(taps, early, routes, channels, out_channels),
        )


def _read_taps(settings: Settings, rate_hz: float) -> tuple[Array, int]:
    """Return the (frames, responses) that are used, and their latency."""
    name, only = settings["file"].name, settings["response_channel"]
    taps, early = read_response(settings["file"], rate_hz)
    count = taps.shape[1]
    if only:
        if only > count:
            raise SettingError(
                f"response_channel is {only}, but {name} has {counted(count, 'channel')}; lower it."
            )
        taps = taps[:, only - 1 : only]
    if not taps.any():
        notice(f"The response in {name} is silent.")
    elif settings["normalize"]:
        taps = taps / (taps**2).sum(axis=0).max() ** 0.5
    if settings["gain_at_hz"]:
        taps = taps * (rate_hz / settings["gain_at_hz"])
    return taps, early


def _matrices(paths: Array, dry: float, routes: list[Route], channels: int, outputs: int) -> Array:
    """Return (frequencies, to, from) for the (frequencies, responses) of `paths`."""
    gains = np.zeros((len(paths), outputs, channels), complex)
    convolved = {route.sink for route in routes}
    for c in range(outputs):
        gains[:, c, min(c, channels - 1)] = dry if c in convolved else 1
    for route in routes:
        gains[:, route.sink, route.source] += paths[:, route.response]
    return gains


def _pass_through(source: Array, sink: Array) -> None:
    for t in range(len(source)):
        for c in range(source.shape[1]):
            sink[t, c] = source[t, c]


def _routes(name: str, count: int, places: list[int | None], cycle: bool) -> list[Route]:
    if cycle or count in (1, len(places)):
        wanted = [(place, place, i % count) for i, place in enumerate(places)]
    elif (count, len(places)) == (4, 2):
        wanted = [(places[i // 2], places[i % 2], i) for i in range(4)]
    else:
        raise SettingError(
            f"{name} has {counted(count, 'channel')}, which do not fit "
            f"{counted(len(places), 'channel')} of audio; "
            "choose one with response_channel=1, or say where they go, as in channels='L R'."
        )
    return [Route(a, b, i) for a, b, i in wanted if a is not None and b is not None]

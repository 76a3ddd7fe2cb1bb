"""Draws the plots of `multiband` and `dynamic-eq` from generated sound. Run it after a change."""

from pathlib import Path

import numpy as np

import audiofx
from audiofx.demo.music import play
from audiofx.plugin import figure, frequency_axis, gain_to_db

RATE_HZ = 48_000
SIZE_IN = (9, 2.9)


def response(axes, effect, label, key=None):
    """Draw the response to a faint click, after a second of `key` in the sidechain."""
    sound = np.zeros((2 * RATE_HZ, 2))
    sound[RATE_HZ, 0], sound[:, 1] = 1e-3, 0 if key is None else key
    out = audiofx.Chain(RATE_HZ, 2, [f"{effect} sidechain_channels=2"]).process(sound)
    axes.plot(gain_to_db(abs(np.fft.rfft(1e3 * out[RATE_HZ:, 0]))), label=label)


def multiband(left, right):
    for label, makeup in ("Ratio 1", "0"), ("Bass down", "-9,0,0"), ("Middle down", "0,-6,0"):
        response(left, f"multiband ratio=1 makeup_db={makeup}", label)
    frequency_axis(left, 20, 20_000)
    left.set(title="Crossovers at 120 and 2500 Hz", ylabel="Gain (dB)", ylim=(-10, 1))
    left.legend(loc="lower right")
    music, readings = play(RATE_HZ)[: 4 * RATE_HZ], []
    chain = audiofx.Chain(RATE_HZ, music.shape[1], ["multiband threshold_db=-30"])
    for block in np.split(music, 400):
        chain.process(block)
        readings.append(chain.meters[0]["gain_reduction_db"])
    right.plot(np.arange(400) / 100, readings, label=["Bass", "Middle", "Treble"])
    right.set(title="The demo's music, threshold_db=-30", xlabel="Time (s)")
    right.set(ylabel="Gain reduction (dB)", ylim=(14, -0.5))
    right.legend(ncols=3, loc="lower center")


def dynamic_eq(left, right):
    times_s = np.arange(2 * RATE_HZ) / RATE_HZ
    for axes, shape, tones_hz in (
        (left, "bands=third", (251, 2512, 3162, 3981)),
        (right, "freq_hz=3k q=2", (3000,)),
    ):
        for over_db in 4, 8, 12:
            key = sum(np.sin(2 * np.pi * hz * times_s) for hz in tones_hz) * 10 ** (over_db / 20)
            effect = f"dynamic-eq {shape} threshold_db=-40 ratio=4"
            response(axes, effect, f"{over_db} dB over", key / 100)
        frequency_axis(axes, 100, 20_000)
        axes.set(title=f"{shape} ratio=4", ylabel="Gain (dB)", ylim=(-11, 2))
    right.legend(loc="lower left")


if __name__ == "__main__":
    for draw in multiband, dynamic_eq:
        path = Path(__file__).with_name(f"studio-{draw.__name__.replace('_', '-')}.png")
        with figure(path, True, SIZE_IN) as drawing:
            draw(*drawing.subplots(1, 2))

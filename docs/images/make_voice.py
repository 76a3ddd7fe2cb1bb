"""Draw voice.png again: `python docs/images/make_voice.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

from audiofx import Chain, load_preset
from audiofx.demo.voice import rough_talk

RATE_HZ = 48_000

before = rough_talk(RATE_HZ)
chain = Chain(RATE_HZ, 1, load_preset("clean-voice"))
after = chain.process(np.pad(before, (0, chain.delay_frames))).ravel()[chain.delay_frames :]

figure, axes = plt.subplots(2, 2, figsize=(10, 5), sharex=True, sharey="row", layout="constrained")
for (levels, bands), title, audio in zip(
    axes.T, ("Before", "After clean-voice"), (before, after), strict=True
):
    freq_hz, time_s, power = signal.spectrogram(
        audio, RATE_HZ, "hann", 4096, 3584, scaling="spectrum"
    )
    levels.plot(time_s, 10 * np.log10(power.sum(axis=0) / 1.5))  # the window is 1.5 bins wide
    levels.set(title=title, ylim=(-100, 0))
    levels.grid(alpha=0.3)
    shown = (freq_hz > 30) & (freq_hz < 12_000)
    picture = bands.pcolormesh(
        time_s, freq_hz[shown], 10 * np.log10(power[shown]), vmin=-110, vmax=-20, cmap="magma"
    )
    bands.set(yscale="log", xlabel="Time (s)")
    bands.set_yticks([50, 200, 1000, 5000], ["50", "200", "1k", "5k"])
axes[0, 0].set_ylabel("RMS level (dBFS)")
axes[1, 0].set_ylabel("Frequency (Hz)")
figure.colorbar(picture, ax=axes[1], label="dBFS")
figure.savefig(Path(__file__).with_name("voice.png"), dpi=90)

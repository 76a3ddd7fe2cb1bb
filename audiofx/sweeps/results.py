"""The result of a sweep measurement: its takes, their average, and the text that REW imports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from audiofx.common.arrays import Floats
from audiofx.common.decibels import db_to_gain, db_to_power, power_mean_db
from audiofx.common.notices import notice
from audiofx.common.text import printable
from audiofx.correction.measurements.responses import Response
from audiofx.correction.measurements.smoothing import smoothed_db
from audiofx.sweeps.takes import SMOOTHING_OCTAVES, Take

# An input this far below another hears only leakage, as a dummy head's other ear does.
_APART_DB = 20
_UNSURE_DB, _MUCH_PERCENT = 12, 10


@dataclass(frozen=True, eq=False)
class Measurement:
    """A sweep measurement: its takes, by position and then loudspeaker, and the `files` written.

    `level_db` is their power average. `phase_deg` is the first one's, since phases do not average.
    """

    takes: tuple[Take, ...]
    source: str = ""
    preset: str | None = None
    files: tuple[str, ...] = ()

    @property
    def speakers(self) -> list[str | None]:
        return list(dict.fromkeys(take.speaker for take in self.takes))

    @property
    def freq_hz(self) -> Floats:
        return self.takes[0].freq_hz

    @property
    def level_db(self) -> Floats:
        return self.mean_db("level_db")

    @property
    def phase_deg(self) -> Floats:
        return self.takes[0].phase_deg

    def mean_db(self, curve: str) -> Floats:
        """Return the power average of one curve of the takes, on the first take's frequencies."""
        rows = [np.interp(self.freq_hz, t.freq_hz, getattr(t, curve)) for t in self.takes]
        return power_mean_db(np.asarray(rows), axis=0)

    def of(self, speaker: str | None) -> "Measurement":
        """Return the measurement with only one loudspeaker's takes."""
        return replace(self, takes=tuple(t for t in self.takes if t.speaker == speaker), files=())

    def text(self, more: Sequence[str] = ()) -> str:
        """Return comments, with `more` among them, and rows of hertz, decibels and degrees."""
        takes, speakers = self.takes, self.speakers
        microphones = ", ".join(dict.fromkeys(t.microphone for t in takes if t.microphone))
        facts = {
            "Source": self.source,
            "Channel": speakers[0] if len(speakers) == 1 else None,
            "Microphone": microphones,
            "Preset": self.preset,
            "Averaged": len(takes) > 1
            and f"{len(takes)} takes, by power; the phase is the first's",
            "Level": "gain from what was played to what was recorded",
            "Window": f"{1000 * max(take.window_s for take in takes):.0f} ms",
            "Smoothing": f"1/{1 / SMOOTHING_OCTAVES:.0f} octave",
        }
        comments = ["Measurement data measured by audiofx"]
        comments += [f"{name}: {value}" for name, value in facts.items() if value]
        comments += [*more, "Freq(Hz) SPL(dB) Phase(degrees)"]
        rows = zip(self.freq_hz, self.level_db, self.phase_deg, strict=True)
        lines = [f"* {' '.join(printable(comment).splitlines())}" for comment in comments]
        return "\n".join([*lines, *(f"{f:.4f} {db:.3f} {deg:.2f}" for f, db, deg in rows), ""])


def without_microphone(take: Take, microphone: Response | None) -> Take:
    """Subtract a microphone's own response."""
    if microphone is None:
        return take
    own_db = microphone.at(take.freq_hz)
    return replace(
        take,
        level_db=take.level_db - own_db,
        noise_db=take.noise_db - own_db,
        distortion_db=take.distortion_db - microphone.at(2 * take.freq_hz),
        microphone=microphone.name,
    )


def hearing(powers: dict[int, float], chosen: bool) -> list[int]:
    """Return which inputs to use, given the sweep's power in each input that recorded it.

    If the user has `chosen` the inputs, that is all with a strong signal; otherwise the first one.
    """
    least = max(powers.values(), default=0) * db_to_power(-_APART_DB)
    return [number for number, power in powers.items() if power >= least][: None if chosen else 1]


def tell_of_doubts(measurement: Measurement) -> None:
    """Warn of noise or distortion that was not bad enough to refuse a take."""
    for speaker in measurement.speakers:
        part = measurement.of(speaker)
        freq_hz, name = part.freq_hz, f"loudspeaker {speaker}" if speaker else "the loudspeaker"
        rows = part.takes[0].passband
        margin_db = smoothed_db(freq_hz, part.level_db, freq_hz, 1 / 3) - part.mean_db("noise_db")
        unsure_hz = freq_hz[rows][margin_db[rows] < _UNSURE_DB]
        if len(unsure_hz):
            notice(
                f"Between {unsure_hz[0]:.0f} and {unsure_hz[-1]:.0f} Hz, parts of {name} are less "
                f"than {_UNSURE_DB} dB above the noise; a louder or longer sweep would be surer."
            )
        worst = max(part.takes, key=lambda take: np.nan_to_num(take.distortion_percent))
        if worst.distortion_percent > max(_MUCH_PERCENT, 200 * db_to_gain(-worst.above_noise_db)):
            notice(
                f"The sweep on {name} has {worst.distortion_percent:.0f} % of distortion; "
                "turn the volume down, and measure again."
            )

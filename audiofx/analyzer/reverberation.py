"""Reverberation times and clarity by band, from an impulse response or a clap (ISO 3382-1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiofx.analyzer.bands import Band, band_filter
from audiofx.analyzer.bank import POLE_PAIRS, BandChoice, choose_bands
from audiofx.analyzer.decay import Decay, find_decay
from audiofx.analyzer.faded_end import unedited_frames
from audiofx.analyzer.sample_monitor import SampleMonitor
from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import db_to_power, power_to_db
from audiofx.common.display import Displayable
from audiofx.common.errors import InputError, SettingError
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.common.quantities import check_sample_rate
from audiofx.filters.transfer import prewarp
from audiofx.pipelines.base import as_frames, to_float, whole_audio

MEASURES = ("edt_s", "t20_s", "t30_s", "c50_db", "c80_db", "d50")
ROOM_HZ = (50.0, 10_000.0)
CURVE_STEP_S = 0.001
_SPANS_DB = {"edt_s": (-0.1, -10), "t20_s": (-5, -25), "t30_s": (-5, -35)}
_EARLY_S = {"c50_db": 0.05, "c80_db": 0.08}
_ABOVE_NOISE_DB = 7  # ISO 3382-1 asks for 10 where the noise is not taken off
# Bandwidth times decay time. Below these: EDT shows the filter; the filter is run backwards; a
# decay has so few ripples that its slope is chance; even a filter run backwards shows.
_EARLY_PRODUCT, _FORWARD_PRODUCT, _TELLING_PRODUCT, _LEAST_PRODUCT = 40, 24, 12, 4
_RINGING = 16  # over the bandwidth: the seconds in which a filter dies away by over 100 dB
_ONSET_DB, _BEFORE_ONSET_S, _PAUSE_S, _BLOCK_S = 20, 0.005, 0.1, 0.05
_LONGEST_PLATEAU_S, _LONGEST_S, _SAME_ROOM_S = 4, 30, 0.3
_TREBLE_HZ, _TREBLE_WIDTH_HZ = 1000, 3000
_NO_DECAY = "no decay stands out from the noise"
_RINGS = "the band's filter rings too long for so quick a decay"


@dataclass(frozen=True, eq=False)
class Reverberation(Displayable):
    """Reverberation times and clarity. Each is (bands, channels), and NaN where left out.

    range_db: how far each decay falls before it meets the noise or the end.
    left_out: the reason for each NaN, by measure, band's index and channel's index.
    onset_s: for each channel, when the direct sound arrives.
    decay_db: (milliseconds from the onset, bands, channels), NaN below the noise.
    """

    band_hz: Floats
    edt_s: Floats
    t20_s: Floats
    t30_s: Floats
    c50_db: Floats
    c80_db: Floats
    d50: Floats
    range_db: Floats
    onset_s: Floats
    rate_hz: float
    left_out: dict[tuple[str, int, int], str] = field(repr=False)
    decay_db: Floats = field(repr=False)


class _InBand(NamedTuple):
    found: dict[str, float | str]  # a value, or why there is none
    range_db: float = math.nan
    curve_db: Floats = np.empty(0)


_NOTHING = _InBand(dict.fromkeys(MEASURES, _NO_DECAY))


@explaining
def reverberation(
    samples: ArrayLike,
    rate_hz: float,
    bands: BandChoice = "octave",
    *,
    range_hz: Sequence[float] = ROOM_HZ,
    channels_first: bool = False,
) -> Reverberation:
    """Measure the loudest impulse in (frames, channels) or (frames,), each channel by itself."""
    rate_hz = check_sample_rate(rate_hz)
    audio = as_frames(whole_audio(samples, channels_first))
    return measure_room(to_float(audio), rate_hz, bands, range_hz, "The audio")


def measure_room(
    audio: Floats,
    rate_hz: float,
    bands: BandChoice,
    range_hz: Sequence[float],
    name: str,
    start_s: float = 0,
) -> Reverberation:
    """`start_s` is the time of the first frame."""
    if not (wanted := choose_bands(bands, range_hz, rate_hz)):
        raise SettingError("Reverberation is measured in bands; choose octave or third.")
    if not audio.any():
        raise InputError(f"{name} is silent; give an impulse response or a recorded clap.")
    _tell_of_clipping(audio, name)
    onsets, channels = [], []
    for c, samples in enumerate(audio.T):
        who = f"Channel {c + 1} of {name.replace('The audio', 'the audio')}"
        onset, end = _find_impulse(samples, rate_hz, who if audio.shape[1] > 1 else name)
        response = _ImpulseResponse(samples[:end], onset, rate_hz, wanted) if end else None
        channels.append([response.in_band(band) if response else _NOTHING for band in wanted])
        onsets.append(start_s + onset / rate_hz if end else math.nan)
    values = {each: np.full((len(wanted), len(channels)), np.nan) for each in MEASURES}
    longest = max(len(each.curve_db) for row in channels for each in row)
    left_out, curves = {}, np.full((longest, len(wanted), len(channels)), np.nan)
    for i, c in np.ndindex(len(wanted), len(channels)):
        found, _, curve_db = channels[c][i]
        curves[: len(curve_db), i, c] = curve_db
        for measure in MEASURES:
            if isinstance(value := found[measure], str):
                left_out[measure, i, c] = value
            else:
                values[measure][i, c] = value
    if np.isnan(values["t20_s"]).all():
        notice(
            f"{name} gives no reverberation time; it takes an impulse that dies away by "
            f"{25 + _ABOVE_NOISE_DB} dB before the noise or the end."
        )
    return Reverberation(
        band_hz=np.array([band.label_hz for band in wanted]),
        **values,
        range_db=np.array([[each.range_db for each in row] for row in channels]).T,
        onset_s=np.array(onsets),
        rate_hz=rate_hz,
        left_out=left_out,
        decay_db=curves,
    )


def _tell_of_clipping(audio: Floats, name: str) -> None:
    watch = SampleMonitor(audio.shape[1])
    watch.kernel(audio, audio)
    if watch.clipped.any():
        notice(f"{name} clips, so EDT reads too long and clarity too low; record with less gain.")


def _find_impulse(samples: Floats, rate_hz: float, name: str) -> tuple[int, int]:
    """Return the onset of the loudest impulse, and where its decay or the noise after it ends."""
    if len(changes := np.flatnonzero(samples != samples[-1:])) == 0:
        return 0, 0
    end = int(changes[-1]) + 1  # padding with zeros would pass for a very low noise floor
    power = (samples[:end] - np.median(samples[:end])) ** 2
    size, peak = round(_BLOCK_S * rate_hz), int(power.argmax())
    blocks = np.add.reduceat(power, range(0, end, size)) / size
    # With a high noise floor, the sound starts where it stands clear of the noise's own crests.
    before = blocks[: max(peak // size - 1, 0)]
    crests = 30 * float(np.quantile(before, 0.25)) if len(before) else 0
    threshold = max(power[peak] * db_to_power(-_ONSET_DB), min(crests, power[peak] / 4))
    loud = np.flatnonzero(power[: peak + 1] >= threshold)
    onset = int(loud[np.flatnonzero(np.diff(loud, prepend=-math.inf) > _PAUSE_S * rate_hz)[-1]])
    end = min(end, onset + round(_LONGEST_S * rate_hz))
    first = (peak + round(_SAME_ROOM_S * rate_hz)) // size
    top, later = blocks[onset // size : first + 1].max(), blocks[first : end // size]
    rises = (later > 100 * np.minimum.accumulate(later)) & (later > 1e-4 * top)
    if rises.any():
        end = (first + int(rises.argmax()) - 1) * size
    lasting_s = _BLOCK_S * np.count_nonzero(blocks > top / 10)
    if lasting_s > max(_LONGEST_PLATEAU_S, _BLOCK_S * len(blocks) / 4):
        raise InputError(
            f"{name} holds a lasting sound, not an impulse; give an impulse response or a "
            "recorded clap."
        )
    if _swells(blocks[onset // size : end // size]):
        notice(
            f"{name} does not die away steadily, as an impulse in a room does, so its figures are "
            f"in doubt; choose one undisturbed impulse with {named('start_s')} and "
            f"{named('end_s')}."
        )
    elif (rises & (later > 0.01 * top)).any() or loud[0] < onset - _SAME_ROOM_S * rate_hz:
        notice(f"{name} holds more than one sound, and only the loudest is measured.")
    return onset, end


def _swells(blocks: Floats) -> bool:
    """Whether, after its first reflections and while still loud, the sound grows by 6 dB."""
    quietest = np.minimum.accumulate(blocks[1:])
    is_swelling = (blocks[1:] > 4 * quietest) & (blocks[1:] > blocks.max(initial=0) / 100)
    return bool(is_swelling[round(_SAME_ROOM_S / _BLOCK_S) :].any())


class _ImpulseResponse:
    """One channel from just before its onset. The analyzer's filters act on its spectrum."""

    def __init__(self, samples: Floats, onset: int, rate_hz: float, bands: list[Band]) -> None:
        first = max(onset - round(_BEFORE_ONSET_S * rate_hz), 0)
        self._samples = samples[first:] - samples[(first + 9 * len(samples)) // 10 :].mean()
        self._onset, self._rate_hz = onset - first, rate_hz
        narrowest_hz = min(band.high_hz - band.low_hz for band in bands)
        least = len(self._samples) + round(rate_hz * min(2 * _RINGING / narrowest_hz, 20))
        self._size = min(k << (-(-least // k)).bit_length() for k in (4, 5, 6))
        self._spectrum = np.fft.rfft(self._samples, self._size)
        hertz = np.minimum(np.fft.rfftfreq(self._size), 0.49999) * rate_hz
        self._analog_hz = prewarp(hertz, rate_hz)
        # A narrow band ripples too much to show where a fade begins, so the treble is asked too.
        treble = np.fft.irfft(self._spectrum / (1 + (_TREBLE_HZ / (hertz + 1)) ** 4), self._size)
        ripple = math.ceil(rate_hz / _TREBLE_WIDTH_HZ)
        self._unedited = unedited_frames(treble[: len(self._samples)] ** 2, rate_hz, ripple)
        # ISO 3382-1 prefers to part early from late before filtering, as no filter then delays it.
        self._parts = {}
        for measure, early_s in _EARLY_S.items():
            cut = self._onset + round(early_s * rate_hz)
            early = np.fft.rfft(self._samples[:cut], self._size)
            self._parts[measure] = cut, abs(early) ** 2, abs(self._spectrum - early) ** 2

    def in_band(self, band: Band) -> _InBand:
        rate_hz, length = self._rate_hz, len(self._samples)
        width_hz = min(band.high_hz, rate_hz / 2) - band.low_hz
        gains = band_filter(band, POLE_PAIRS[1], rate_hz).response(self._analog_hz)
        block = max(round(rate_hz / width_hz), 8)
        power = np.fft.irfft(self._spectrum * gains, self._size) ** 2
        end = min(unedited_frames(power[:length], rate_hz, block), self._unedited)
        if not (decay := find_decay(power[:end], rate_hz, block)):
            return _NOTHING
        found = self._clarity(decay, power, abs(gains) ** 2, width_hz)
        shown, start = decay, self._onset
        if not decay.frames_for_60_db(*_SPANS_DB["t20_s"]) * width_hz > _FORWARD_PRODUCT * rate_hz:
            # Run backwards in time, a filter rings before the sound instead of after it.
            lead = min(4 * block, self._size - length)
            power = np.roll(np.fft.irfft(self._spectrum * gains.conj(), self._size), lead) ** 2
            if backwards := find_decay(power[: end + lead - block], rate_hz, block):
                shown, start = backwards, max(start + lead - 2 * block, 0)
        # Judged by its own value alone, a measure would be kept just when chance had raised it.
        product = shown.frames_for_60_db(-5, -45) * width_hz / rate_hz
        for measure, curve, of_all, own in (
            ("edt_s", decay, _EARLY_PRODUCT, _FORWARD_PRODUCT),
            ("t20_s", shown, _TELLING_PRODUCT, _LEAST_PRODUCT),
            ("t30_s", shown, _TELLING_PRODUCT, _LEAST_PRODUCT),
        ):
            shortest_s = own / width_hz if product >= of_all else math.inf
            found[measure] = self._time(curve, measure, shortest_s)
        curve_db = shown.curve_db[start : shown.left.argmin() + 1]
        places = np.arange(0, len(curve_db), CURVE_STEP_S * rate_hz).astype(int)
        return _InBand(found, shown.range_db, curve_db[places[places < len(curve_db)]])

    def _time(self, decay: Decay, measure: str, shortest_s: float) -> float | str:
        top_db, bottom_db = _SPANS_DB[measure]
        if decay.range_db < (needed_db := _ABOVE_NOISE_DB - bottom_db):
            return f"the decay's range is under the {needed_db} dB that this takes"
        seconds = decay.frames_for_60_db(top_db, bottom_db) / self._rate_hz
        return seconds if seconds >= shortest_s else _RINGS

    def _clarity(
        self, decay: Decay, power: Floats, gains: Array, width_hz: float
    ) -> dict[str, float | str]:
        found: dict[str, float | str] = {}
        end = len(decay.left) - 1
        for measure, (cut, *spectra) in self._parts.items():
            early, late = (2 * float((each * gains).sum()) / self._size for each in spectra)
            early -= decay.noise * cut
            late += decay.left[-1] - power[end:].sum() - decay.noise * (end - cut)
            if width_hz * _EARLY_S[measure] < 1:
                found[measure] = "the band is too narrow to tell early sound from late"
            elif end <= cut or early <= 0 or late < 3 * decay.left[-1]:
                found[measure] = "too little of the late sound stands out from the noise"
            else:
                found[measure] = power_to_db(early / late)
        c50 = found["c50_db"]
        return found | {"d50": c50 if isinstance(c50, str) else 1 / (1 + db_to_power(-c50))}

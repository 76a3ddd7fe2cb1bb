"""A function for each built-in effect. `make reference` writes this file: do not edit it."""

# ruff: noqa: E501
# fmt: off

from collections.abc import Collection, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from audiofx.host.steps import EffectLike
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp
from audiofx.presets.steps import Step

# Text is read as the command line reads it: "1.2k", "4:1", or the ramp "-60@0 0@2".
_Fixed: TypeAlias = float | np.floating[Any] | np.integer[Any] | str
_Integer: TypeAlias = int | np.integer[Any] | str
_Number: TypeAlias = _Fixed | Ramp
_Row: TypeAlias = _Fixed | Sequence[_Fixed] | NDArray[Any]
_Path: TypeAlias = str | PathLike[str]
_Audio: TypeAlias = _Path | NDArray[Any] | tuple[NDArray[Any], float]
_Link: TypeAlias = EffectLike | Preset | Collection[str]

def biquad(
    *,
    type: Literal["peak", "lowshelf", "highshelf", "lowpass", "highpass", "bandpass", "notch", "allpass"] = 'peak',
    freq_hz: _Number = 1000.0,
    gain_db: _Number = 0.0,
    q: _Number = 0.7071067811865476,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """One parametric filter, which can be swept.

    type: The kind of filter (peak, lowshelf, highshelf, lowpass, highpass, bandpass, notch,
        allpass; default peak).
    freq_hz: The centre or the corner (0.1 to 1000000 Hz; default 1000).
    gain_db: The gain of a peak or a shelf (-120 to 60 dB; default 0).
    q: Higher is narrower, or more resonant (0.001 to 1000; default 0.707107).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def chorus(
    *,
    speed_hz: _Number = 0.8,
    depth: _Number = 0.2,
    delay_ms: _Number = 10.0,
    feedback: _Number = 0.0,
    spread_deg: _Number = 90.0,
    wet: _Number = 0.5,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Thickens the sound with a wavering copy; with a short delay, a flanger.

    speed_hz: Sweeps in a second (0.01 to 10 Hz; default 0.8).
    depth: How far the delay swings, as a share of itself (0 to 1; default 0.2).
    delay_ms: The middle of the sweep (0.2 to 50 ms; default 10).
    feedback: Sharpens the peaks; below 0 it sounds hollow (-0.95 to 0.95; default 0).
    wet: The share of processed sound; the rest is the input (0 to 1; default 0.5).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    spread_deg: How far each channel's sweep leads the one before, in degrees (0 to 180; default
        90).
    bypass: Keep it in the chain, and pass the sound by.
    """

def compressor(
    *,
    threshold_db: _Number = -20.0,
    ratio: _Number = 4.0,
    attack_ms: _Number = 10.0,
    release_ms: _Number = 150.0,
    knee_db: _Number = 6.0,
    makeup_db: _Number = 0.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    sidechain: _Audio | None = None,
    sidechain_channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Evens out loudness, by turning down what passes a threshold.

    threshold_db: The peak level from which it acts (-100 to 20 dB; default -20).
    ratio: Decibels in for each decibel out, above the threshold (1 to 1000; default 4).
    attack_ms: The time constant as the gain falls (0 to 1000 ms; default 10).
    release_ms: The time constant as it recovers (1 to 5000 ms; default 150).
    knee_db: The width of the bend around the threshold (0 to 48 dB; default 6).
    makeup_db: Gain afterwards (-40 to 60 dB; default 0).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    sidechain: An audio file that controls it, in place of the input (a file).
    sidechain_channels: Or these channels of the input, which pass unprocessed (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def convolver(
    *,
    file: _Audio,
    gain_db: _Number = 0.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    response_channel: _Integer | None = None,
    cycle: bool = False,
    normalize: bool = False,
    only_at_hz: _Number | None = None,
    gain_at_hz: _Number | None = None,
    bypass: bool = False,
) -> Step:
    """An impulse response: a room, a cabinet, or a correction filter.

    file: Up to 20 s: 1 channel, one for each, or 4 as true stereo (LL, LR, RL, RR) (a file;
        required).
    gain_db: The response's gain (-120 to 60 dB; default 0).
    wet: The share of convolved sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    response_channel: Use only this one of the file's (1 to 64).
    cycle: Deal the file's channels out in turn, however many they are (true, false; default
        false).
    normalize: Scale it so that its loudest channel has an energy of 1 (true, false; default
        false).
    only_at_hz: At any other sample rate, pass the input (1 to 10000000 Hz).
    gain_at_hz: Multiply the gain by the sample rate over this (1 to 10000000 Hz).
    bypass: Keep it in the chain, and pass the sound by.
    """

def crossfeed(
    *,
    level_db: _Number = 4.5,
    cutoff_hz: _Number = 700.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """For headphones: brings hard-panned sounds in from the sides.

    level_db: How much weaker low notes are in the far ear (1 to 30 dB; default 4.5).
    cutoff_hz: Above this, less and less crosses over (200 to 3000 Hz; default 700).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def deesser(
    *,
    freq_hz: _Number = 4000.0,
    threshold_db: _Number = -22.0,
    range_db: _Number = 12.0,
    attack_ms: _Number = 1.0,
    release_ms: _Number = 8.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Turns harsh sibilants down.

    freq_hz: The lower edge of the sibilant band (2000 to 12000 Hz; default 4000).
    threshold_db: The band's level from which it acts, relative to the voice's (-40 to 20 dB;
        default -22).
    range_db: The most that it turns the band down (0 to 30 dB; default 12).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    attack_ms: The time constant as the band dips (0.1 to 50 ms; default 1).
    release_ms: The time constant as it recovers (1 to 500 ms; default 8).
    bypass: Keep it in the chain, and pass the sound by.
    """

def dehum(
    *,
    mains_hz: _Number | None = None,
    harmonics: _Integer = 40,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Finds mains hum, and removes it with its harmonics.

    mains_hz: The mains frequency, within 0.3 Hz; by default 50 or 60, as found (45 to 65 Hz).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    harmonics: The highest harmonic that it may remove (1 to 60; default 40).
    bypass: Keep it in the chain, and pass the sound by.
    """

def delay(
    *,
    time_ms: _Row | Ramp = (0.0,),
    frames: _Row | Ramp = (0.0,),
    whole: bool = False,
    channels: str | float | Sequence[str | float] | None = None,
    wet: _Number = 1.0,
    bypass: bool = False,
) -> Step:
    """Delays channels, by fractions of a sample too, as for aligning loudspeakers.

    time_ms: One time, or one for each channel (a list of 0 to 10000 ms; default 0).
    frames: Samples that are added to the time (a list of 0 to 1000000; default 0).
    whole: Round to whole samples (true, false; default false).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    bypass: Keep it in the chain, and pass the sound by.
    """

def denoise(
    *,
    reduction_db: _Number = 22.0,
    noise: _Audio | None = None,
    clearance_db: _Number = 46.0,
    window_ms: _Number = 32.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Turns down steady noise behind a voice, such as hiss or a fan.

    reduction_db: The most that it turns the noise down (0 to 60 dB; default 22).
    noise: A recording of the noise alone; by default it follows the noise (a file).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    clearance_db: Noise is turned no further than this below the voice (20 to 120 dB; default
        46).
    window_ms: The length of a segment, which is its latency (16 to 64 ms; default 32).
    bypass: Keep it in the chain, and pass the sound by.
    """

def distortion(
    *,
    drive_db: _Number = 18.0,
    curve: Literal["soft", "hard", "tube"] = 'soft',
    output_db: _Number = -12.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Overdrive and clipping, oversampled.

    drive_db: The gain before the curve, which clips at 0 dBFS (0 to 60 dB; default 18).
    curve: How it clips; tube adds even harmonics (soft, hard, tube; default soft).
    output_db: The gain after the curve (-60 to 12 dB; default -12).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def dynamic_eq(
    *,
    threshold_db: _Number = -24.0,
    ratio: _Number = 3.0,
    range_db: _Number = 12.0,
    bands: Literal["octave", "third"] = 'third',
    low_hz: _Number = 20.0,
    high_hz: _Number = 20000.0,
    freq_hz: _Number | None = None,
    q: _Number = 2.0,
    attack_ms: _Number = 5.0,
    release_ms: _Number = 100.0,
    knee_db: _Number = 6.0,
    topology: str | float = 'cascade',
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    sidechain: _Audio | None = None,
    sidechain_channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Turns down each band that gets too loud, and leaves the others alone.

    threshold_db: A band's peak level from which it acts (-100 to 20 dB; default -24).
    ratio: Decibels in for each decibel out, above it (1 to 1000; default 3).
    range_db: The most gain reduction (0 to 24 dB; default 12).
    bands: The grid of bands (octave, third; default third).
    low_hz: Lower bands are left alone (20 to 20000 Hz; default 20).
    high_hz: Higher bands are left alone (20 to 20000 Hz; default 20000).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    sidechain: An audio file that controls it, in place of the input (a file).
    sidechain_channels: Or these channels of the input, which pass unprocessed (A,B,...).
    freq_hz: The centre of one band, in place of the grid (20 to 40000 Hz).
    q: Its centre over its width (0.3 to 30; default 2).
    attack_ms: The time constant as a band falls (0 to 1000 ms; default 5).
    release_ms: The time constant as it recovers (1 to 5000 ms; default 100).
    knee_db: The width of the threshold's bend (0 to 48 dB; default 6).
    topology: How the bank is built (text; default cascade).
    bypass: Keep it in the chain, and pass the sound by.
    """

def echo(
    *,
    time_ms: _Number = 350.0,
    feedback: _Number = 0.4,
    damping: _Number = 0.0,
    ping_pong: bool = False,
    wet: _Number = 0.3,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Repeats that die away, in place or from side to side.

    time_ms: The time between repeats (1 to 10000 ms; default 350).
    feedback: The level of each repeat, relative to the one before (0 to 0.95; default 0.4).
    damping: How much duller each repeat is than the one before (0 to 1; default 0).
    ping_pong: Alternate between left and right (true, false; default false).
    wet: The share of processed sound; the rest is the input (0 to 1; default 0.3).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def eq(
    *,
    preset: Preset | _Path | None = None,
    gains_db: _Row | Sequence[_Row] | None = None,
    bands: Literal["octave", "half", "third"] | None = None,
    mode: Literal["accurate", "constant-q", "bank"] | None = None,
    preamp_db: _Number | None = None,
    topology: str | float | None = None,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """The equalizer: sliders, curves and parametric filters.

    preset: A name or a file; the other settings adjust it (a preset).
    gains_db: 10, 20, 30 or 31 sliders within ±24 dB; or a row for each channel (rows of dB).
    bands: The sliders' grid (octave, half, third).
    mode: How the sliders act (accurate, constant-q, bank).
    preamp_db: Overall gain, in place of the preset's (a number of dB).
    topology: leapfrog, cascade, mfb, or a plugin's (text).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def filter(
    *,
    type: Literal["lowpass", "highpass", "bandpass", "bandstop", "notch"] | None = None,
    family: str | float | None = None,
    order: _Integer | None = None,
    edges_hz: _Row | Ramp | None = None,
    centre_hz: _Number | None = None,
    q: _Number | None = None,
    notches_hz: _Row | Ramp | None = None,
    ripple_db: _Number | None = None,
    attenuation_db: _Number | None = None,
    passband_hz: _Row | Ramp | None = None,
    stopband_hz: _Row | Ramp | None = None,
    zpk: _Path | None = None,
    gain_db: _Number | None = None,
    topology: str | float | None = None,
    options: Mapping[str, Any] | str | None = None,
    circuit: Literal["biquad", "sallen-key", "mfb"] | None = None,
    c_farad: _Number | None = None,
    series: str | float | None = None,
    impedance_ohm: _Number | None = None,
    gbw_hz: _Number | None = None,
    tolerance_percent: _Number = 0.0,
    seed: _Integer = 0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """A filter that you design, as `audiofx design` takes it.

    type: lowpass, highpass, bandpass, or bandstop (notch) (lowpass, highpass, bandpass,
        bandstop, notch).
    family: butterworth (default), chebyshev1 (chebyshev), chebyshev2, elliptic, bessel,
        bessel-3db or linkwitz-riley (text).
    order: The number of poles, up to 32; even for a band filter (1 to 32).
    edges_hz: The -3 dB points (butterworth, bessel-3db), the -6 dB points (linkwitz-riley), the
        ends of the ripple (chebyshev1, elliptic), the start of the stopband (chebyshev2), or
        the phase's midpoint (bessel) (a list of 0.01 to 10000000 Hz).
    centre_hz: With `q`, in place of `edges_hz`: the middle of a notch or bandpass (0.01 to
        10000000 Hz).
    q: The centre over the distance between the edges (0.01 to 1000).
    notches_hz: Notches beside a passband of equal `ripple_db` (a list of 0 to 10000000 Hz).
    ripple_db: Passband ripple, for chebyshev1 and elliptic (0.0001 to 20 dB).
    attenuation_db: Stopband loss, for chebyshev2 and elliptic (1 to 200 dB).
    passband_hz: With `stopband_hz`, `ripple_db` and `attenuation_db`, and no `order`: find the
        least order (a list of 0.01 to 10000000 Hz).
    stopband_hz: The stopband's edges: see `passband_hz` (a list of 0.01 to 10000000 Hz).
    zpk: Or give zeros, poles, gain and reference_hz as JSON (a file).
    gain_db: The gain in the passband (-60 to 60 dB).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    topology: leapfrog, cascade, mfb, or a plugin's (text).
    options: An expert's choices for the topology (A=1,B=2).
    circuit: biquad (default); or sallen-key or mfb, a cascade with one op-amp a stage (biquad,
        sallen-key, mfb).
    c_farad: Build every stage on this capacitor, as in 10n (1e-12 to 0.001 F).
    series: Use resistors of the series E12, E24, E48 or E96 (text).
    impedance_ohm: The level of the resistors (default 10k) (100 to 1000000 ohm).
    gbw_hz: Correct the parts for op-amps of this gain-bandwidth: 3MHz (a number of Hz).
    tolerance_percent: Let every part be off by up to this much (0 to 20 %; default 0).
    seed: Chooses the parts' random errors (0 to 4294967295; default 0).
    bypass: Keep it in the chain, and pass the sound by.
    """

def gain(
    *,
    gain_db: _Number = 0.0,
    invert: bool = False,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Turns the sound up or down, fades it, or inverts its polarity.

    gain_db: The gain (-200 to 100 dB; default 0).
    invert: Invert the polarity (true, false; default false).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def gate(
    *,
    threshold_db: _Number | None = None,
    range_db: _Number = 24.0,
    ratio: _Number = 4.0,
    attack_ms: _Number = 1.0,
    hold_ms: _Number = 100.0,
    release_ms: _Number = 100.0,
    lookahead_ms: _Number = 5.0,
    hysteresis_db: _Number = 3.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    sidechain: _Audio | None = None,
    sidechain_channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Turns the pauses down.

    threshold_db: The peak level that opens it; by default, just above the noise (-120 to 0 dB).
    range_db: The most that it turns down (0 to 120 dB; default 24).
    ratio: Decibels out for each one in, when closed (1 to 1000; default 4).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    sidechain: An audio file that controls it, in place of the input (a file).
    sidechain_channels: Or these channels of the input, which pass unprocessed (A,B,...).
    attack_ms: The time constant as it opens (0 to 1000 ms; default 1).
    hold_ms: How long it stays open (0 to 2000 ms; default 100).
    release_ms: The time constant as it closes (1 to 5000 ms; default 100).
    lookahead_ms: How early it opens, which is its latency (0 to 100 ms; default 5).
    hysteresis_db: How far under the threshold it closes (0 to 24 dB; default 3).
    bypass: Keep it in the chain, and pass the sound by.
    """

def leveller(
    *,
    target_lufs: _Number = -23.0,
    max_gain_db: _Number = 30.0,
    lookahead_ms: _Number = 5.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Brings loud and quiet speakers to one loudness.

    target_lufs: Each speaker's loudness (-50 to -10 LUFS; default -23).
    max_gain_db: The most that it turns up (0 to 50 dB; default 30).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    lookahead_ms: Its latency. From 1500 on, a quiet speaker's first words are level (1 to 3000
        ms; default 5).
    bypass: Keep it in the chain, and pass the sound by.
    """

def limiter(
    *,
    ceiling_db: _Number = -1.0,
    release_ms: _Number = 80.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Keeps true peaks under a ceiling, and leaves quieter audio as it is.

    ceiling_db: The highest true peak (-60 to 20 dB; default -1).
    release_ms: The time constant as the gain recovers (1 to 2000 ms; default 80).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def mix(
    *,
    matrix: Literal["mono", "swap"] | _Row | Sequence[_Row] | None = None,
    routes: str | float | Sequence[str | float] | None = None,
    in_channels: _Integer | None = None,
    out_channels: _Integer | None = None,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Mixes, swaps, copies, adds or drops channels.

    matrix: Gains as factors, with a row for each output: 0,1;1,0 (mono, swap, rows of -1000 to
        1000).
    routes: Or by name or number: 'L=0.5*L+0.5*R; 3=-1*2' (A,B,...).
    in_channels: First place fewer channels on this many speakers (1 to 64).
    out_channels: How many come out (1 to 64).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def multiband(
    *,
    crossovers_hz: _Row | Ramp = (120.0, 2500.0),
    threshold_db: _Row | Ramp = (-20.0,),
    ratio: _Row | Ramp = (2.0,),
    attack_ms: _Row | Ramp = (15.0,),
    release_ms: _Row | Ramp = (150.0,),
    makeup_db: _Row | Ramp = (0.0,),
    knee_db: _Row | Ramp = (6.0,),
    wet: _Number = 1.0,
    order: _Integer = 8,
    topology: str | float = 'cascade',
    channels: str | float | Sequence[str | float] | None = None,
    sidechain: _Audio | None = None,
    sidechain_channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Compresses bass, middle and treble apart; give one value, or one for each band.

    crossovers_hz: Where bands meet (a list of 20 to 40000 Hz; default 120,2500).
    threshold_db: A band's peak level from which it acts (a list of -100 to 20 dB; default -20).
    ratio: Decibels in for each decibel out, above it (a list of 1 to 1000; default 2).
    attack_ms: The time constant as the gain falls (a list of 0 to 1000 ms; default 15).
    release_ms: The time constant as it recovers (a list of 1 to 5000 ms; default 150).
    makeup_db: Gain afterwards (a list of -40 to 60 dB; default 0).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    sidechain: An audio file that controls it, in place of the input (a file).
    sidechain_channels: Or these channels of the input, which pass unprocessed (A,B,...).
    knee_db: The width of the bend at the threshold (a list of 0 to 48 dB; default 6).
    wet: The share of compressed sound in each band (0 to 1; default 1).
    order: The crossovers' order: 2, 4, 6 or 8 (2 to 8; default 8).
    topology: How the filters are built (text; default cascade).
    bypass: Keep it in the chain, and pass the sound by.
    """

def parallel(
    *,
    branches: Iterable[_Link | Sequence[_Link]],
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Chains side by side, summed with their latencies lined up.

    branches: Lists of effects, in a preset or in Python; an empty one is the dry sound (lists
        of effects; required).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def phaser(
    *,
    speed_hz: _Number = 0.5,
    depth: _Number = 0.5,
    freq_hz: _Number = 800.0,
    feedback: _Number = 0.0,
    stages: _Integer = 4,
    spread_deg: _Number = 90.0,
    wet: _Number = 0.5,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Notches that sweep up and down the spectrum.

    speed_hz: Sweeps in a second (0.01 to 10 Hz; default 0.5).
    depth: How far they go; 1 is three octaves to either side (0 to 1; default 0.5).
    freq_hz: The middle of the sweep (50 to 8000 Hz; default 800).
    feedback: Raises peaks between the notches (-0.95 to 0.95; default 0).
    wet: The share of processed sound; the rest is the input (0 to 1; default 0.5).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    stages: Each two give a notch (2 to 12; default 4).
    spread_deg: How far each channel's sweep leads the one before, in degrees (0 to 180; default
        90).
    bypass: Keep it in the chain, and pass the sound by.
    """

def pitch(
    *,
    semitones: _Number = 0.0,
    window_ms: _Number = 100.0,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Shifts the pitch, and keeps the length.

    semitones: How far up, or below 0 down (-12 to 12; default 0).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    window_ms: Longer suits low chords, shorter speech and drums (20 to 200 ms; default 100).
    bypass: Keep it in the chain, and pass the sound by.
    """

def reverb(
    *,
    decay_s: _Number = 1.8,
    damping: _Number = 0.5,
    predelay_ms: _Number = 10.0,
    size: Literal["small", "medium", "large"] = 'medium',
    wet: _Number = 0.25,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """The sound of a room or a hall.

    decay_s: The time in which it falls by 60 dB (0.1 to 30 s; default 1.8).
    damping: How much sooner the treble dies away (0 to 1; default 0.5).
    predelay_ms: The gap before it starts (0 to 500 ms; default 10).
    size: How far apart the echoes are (small, medium, large; default medium).
    wet: The share of processed sound; the rest is the input (0 to 1; default 0.25).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def vocoder(
    *,
    preset: Preset | _Path | None = None,
    carrier: Literal["saw", "pulse", "noise"] | _Audio = 'saw',
    notes: str | float | Sequence[str | float] = ('A2',),
    midi: _Path | None = None,
    bands: str | float = '32',
    attack_ms: _Number = 0.2,
    release_ms: _Number = 1.0,
    width: _Number = 1.0,
    formant_semitones: _Number = 0.0,
    levelling_db: _Number = 40.0,
    noise: _Number = 1.0,
    gate_db: _Number = -60.0,
    dry: _Number = 0.0,
    spread: _Number = 0.0,
    stereo: bool = False,
    voice_channel: str | float | None = None,
    carrier_channel: str | float | None = None,
    topology: str | float | None = None,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """A synthesizer, a file or another channel that speaks the input's words.

    preset: A name or a file; the other settings adjust it (a preset).
    carrier: The sound that is made to speak. A file loops if it is short (saw, pulse, noise, a
        file; default saw).
    notes: What saw or pulse plays: `C3,E3,G3` or Hz (A,B,...; default A2).
    midi: A MIDI file for the built-in carrier to play, in place of `notes` (a file).
    bands: 4 to 64 bands, or the grid octave or third (text; default 32).
    attack_ms: How slowly a band rises (0.1 to 500 ms; default 0.2).
    release_ms: How slowly a band falls (0.1 to 5000 ms; default 1).
    width: Band width: narrow rings, wide is smooth (0.25 to 4; default 1).
    formant_semitones: Down for a giant, up for a child (-12 to 12 semitones; default 0).
    levelling_db: How far the carrier's weak bands are raised (0 to 60 dB; default 40).
    noise: Noise in place of the carrier for s, sh and f (0 to 1; default 1).
    gate_db: Mute a voice below this level (-120 to 0 dB; default -60).
    dry: The share of the untouched voice (0 to 1; default 0).
    spread: Pan the bands left and right in turn (0 to 1; default 0).
    stereo: Give two channels, even with no spread (true, false; default false).
    voice_channel: The input's channel that holds the voice. Unless you give `carrier` or
        `notes`, the other one is the carrier (text).
    carrier_channel: The channel that holds the carrier: of the `carrier` file, or else of the
        input (text).
    topology: leapfrog, cascade, mfb, or a plugin's (text).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

def width(
    *,
    width: _Number = 1.4,
    wet: _Number = 1.0,
    channels: str | float | Sequence[str | float] | None = None,
    bypass: bool = False,
) -> Step:
    """Narrows or widens the stereo image of the first two channels.

    width: 0 is mono, 1 unchanged, and more is wider (0 to 4; default 1.4).
    wet: The share of processed sound; the rest is the input (0 to 1; default 1).
    channels: Only these, such as 'L R' or 3; by default all (A,B,...).
    bypass: Keep it in the chain, and pass the sound by.
    """

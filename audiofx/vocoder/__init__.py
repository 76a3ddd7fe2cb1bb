"""The channel vocoder: a carrier's bands, each as loud as the same band of a voice."""

import math
import os
import threading
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from audiofx.common.arguments import explaining
from audiofx.common.arrays import Array, Floats
from audiofx.common.decibels import gain_to_db
from audiofx.common.errors import InputError, SettingError
from audiofx.common.notices import notice
from audiofx.common.quantities import check_range
from audiofx.filters.realization import Realization
from audiofx.host.bank import Bank
from audiofx.host.effect import Commit, all_of
from audiofx.host.presets import load_preset
from audiofx.host.registry import installed
from audiofx.kernels.kernel import Kernel, Lanes, aligned_zeros
from audiofx.kernels.machine import register_lanes, summing_lanes
from audiofx.kernels.mailbox import Mailbox
from audiofx.pipelines.base import Pipeline, as_array, as_frames, finish, to_float, whole_audio
from audiofx.pipelines.clock import Clock, Timer
from audiofx.pipelines.looping import Loop
from audiofx.presets.model import Preset
from audiofx.presets.vocoder import MIN_NOTE_HZ, VocoderSettings, note_hz
from audiofx.vocoder import kernels
from audiofx.vocoder.bands import Bands
from audiofx.vocoder.keywords import VocodeKeywords, VocoderKeywords
from audiofx.vocoder.score import Score, read_score
from audiofx.vocoder.synthesizer import HIGHEST_NOTE, Synthesizer
from audiofx.vocoder.tunable import TunableBank

DEFAULT_TOPOLOGY = "leapfrog"
_SILENT_PEAK = 3e-4  # -70 dBFS, where the levelling stops raising a carrier
_SPEECH_RANGE_DB = 25  # from the peaks down to the average of the softer sounds
_TICK_S = 0.0005
_FORMANT_FADE_S = 0.08
_WIDTH_FADE_S = 0.3  # a band can gain 40 dB by a wider filter, and the levelling has to keep up
_PIECE_FRAMES = 8192


class Vocoder(Pipeline):
    """A streaming vocoder. Its kernel's source is the voice, then the carrier's channels."""

    @explaining
    def __init__(
        self,
        rate_hz: float,
        *,
        preset: Preset | str | os.PathLike[str] | None = None,
        topology: str | None = None,
        carrier_channels: int = 0,
        stereo: bool = False,
        midi: str | os.PathLike[str] | Score | None = None,
        **settings: Unpack[VocoderKeywords],
    ) -> None:
        """`settings` adjust the preset: bands, attack_ms, release_ms, width, formant_semitones,
        levelling_db, noise, gate_db, dry, spread, and the synthesizer's carrier and notes.

        The output is stereo with `stereo`, a `spread` or a stereo carrier. `carrier_channels`
        is for a sound card to know; `process` goes by what it is given. With `midi`, the
        synthesizer plays that file in place of `notes`.
        """
        self._settings = settings_of(preset).changed(**settings)
        if carrier_channels not in (0, 1, 2):
            raise SettingError(
                f"carrier_channels is {carrier_channels!r}; it must be 1, 2, or 0 for the "
                "built-in synthesizer."
            )
        two = stereo or carrier_channels == 2 or self._settings.spread
        super().__init__(rate_hz, 1 + carrier_channels, 2 if two else 1)
        self._topology = installed().topology(topology or DEFAULT_TOPOLOGY)
        self._bands = Bands(self._settings.bands, self.rate_hz, self._topology)
        self._frames = round(_TICK_S * self.rate_hz)
        self.memory_frames = self._frames  # the bands answer a tick late; the dry voice does not
        self._changing = threading.Lock()
        self._score, self._timer = None if midi is None else read_score(midi), Timer()
        self._synthesizer = Synthesizer(self.rate_hz, self._frames, self._score)
        self._synthesizer.choose(self._settings.carrier)
        self._synthesizer.hold(self._chord_hz(self._settings))
        voice = self._bands.voice(self._settings.formant_semitones)
        carrier = self._bands.carrier(self._settings.width)
        self._voice, *self._sides = (
            TunableBank(self._bank(each), self._bank(each), self._frames, fade_s)
            for each, fade_s in [(voice, _FORMANT_FADE_S)] + 2 * [(carrier, _WIDTH_FADE_S)]
        )
        self._noise = self._bank(self._bands.noise())
        self._mailbox = Mailbox(kernels.CONTROL_COUNT + self._noise.width)
        # Controls that another kernel sets at each moment, and then a 1 if it does.
        self._steering = np.zeros(kernels.CONTROL_COUNT + 1)
        self._kernel = self._assemble()
        self.reset()

    @property
    def settings(self) -> VocoderSettings:
        """The settings in force, as attributes."""
        return self._settings

    @property
    def band_hz(self) -> Floats:
        """The centres of the carrier's bands."""
        return self._bands.centres_hz.copy()

    def process(self, voice: ArrayLike, carrier: ArrayLike | None = None) -> Floats:
        """Continue with a block of each; with no `carrier`, the built-in one plays.

        A voice of several channels is mixed down. A mono result is (frames,) if the voice is.
        """
        given = as_array(voice)
        spoken = as_frames(given)
        played = spoken[:, :0] if carrier is None else as_frames(carrier)
        if len(played) != len(spoken):
            raise InputError(
                f"The voice has {len(spoken)} frames and the carrier {len(played)}; give equal "
                "blocks, or call audiofx.vocode, which loops a carrier."
            )
        if self._score and played.shape[1]:
            raise SettingError("A MIDI file plays the built-in carrier; leave out one of the two.")
        if played.shape[1] > 2:
            raise InputError(f"The carrier has {played.shape[1]} channels; mix it down to 1 or 2.")
        shape = len(spoken), max(self.out_channels, played.shape[1])
        out = np.empty(shape, np.float32 if given.dtype == np.float32 else np.float64)
        source = np.empty((min(len(out), _PIECE_FRAMES), 1 + played.shape[1]))
        sink = np.empty((len(source), shape[1]))
        with self._running:
            for start in range(0, len(out), _PIECE_FRAMES):
                piece = slice(start, start + _PIECE_FRAMES)
                count = len(out[piece])
                source[:count, 0] = sum(to_float(spoken[piece]).T) / spoken.shape[1]
                source[:count, 1:] = to_float(played[piece])
                self._kernel(source[:count], sink)
                out[piece] = sink[:count]
        return out[:, 0] if given.ndim == 1 and shape[1] == 1 else out

    def set(self, **settings: Unpack[VocoderKeywords]) -> None:
        """Glide to new values of any settings but `bands`. Safe while another thread processes."""
        with self._changing:
            self._prepare(**settings)()

    def _prepare(self, **settings: Any) -> Commit:
        """Do all of a change that can be refused, and return what makes it heard."""
        old, new = self._settings, self._settings.changed(**settings)
        if new.bands != old.bands:
            raise SettingError("The bands of a running vocoder cannot change; make a new one.")
        commits: list[Commit] = [partial(setattr, self, "_settings", new)]
        if settings.get("notes") is not None:
            commits.append(partial(self._synthesizer.hold, self._chord_hz(new)))
        if new.formant_semitones != old.formant_semitones:
            like = self._bank(self._bands.voice(new.formant_semitones))
            commits.append(partial(self._voice.retune, like))
        if new.width != old.width:
            like = self._bank(self._bands.carrier(new.width))
            commits += [partial(side.retune, like) for side in self._sides]
        commits.append(partial(self._synthesizer.choose, new.carrier))
        commits.append(partial(self._mailbox.post, self._message(new)))
        if new.spread and not old.spread and self.out_channels == 1:
            notice("A spread needs two output channels; make the vocoder with stereo=True.")
        return all_of(commits)

    def note_on(self, note: str | float, velocity: float = 1.0) -> None:
        """Hold one more note, such as "C3" or 130.8 hertz, with a velocity from 0 to 1."""
        if self._score:
            raise SettingError(f"This vocoder plays {self._score.name}, and takes no other notes.")
        with self._changing:
            self._synthesizer.strike(note_hz(note), check_range("The velocity", velocity, 0, 1))

    def note_off(self, note: str | float) -> None:
        """Let a note go. With none held, the built-in carrier is silent."""
        self.note_on(note, 0)

    def bend(self, semitones: float) -> None:
        """Glide all notes so far from their pitch."""
        with self._changing:
            self._synthesizer.bend(check_range("The pitch bend", semitones, -24, 24, "semitones"))

    def reset(self) -> None:
        with self._changing, self._running:
            self._synthesizer.reset()
            self._timer.reset()
            self._noise.reset()
            for bank in self._voice, *self._sides:
                bank.reset()
            for array in self._memory:
                array.fill(0)
            count = len(self._bands.centres_hz)
            self._rows[kernels.PAN, :count] = (-1) ** np.arange(count)
            self._rows[kernels.HISSY, :count] = self._bands.treble() ** 0.125
            self._target[:] = self._controls[:] = self._message(self._settings)
            for name, seconds in kernels.TIMES_S.items():
                self._state[name] = self._step(seconds)
            self._state["limiter"], self._state["dry"] = 1, self._settings.dry
            self._state["makeup"] = kernels.PEAK_POWER**-0.5

    def _place(self, clock: Clock | None, offset: int) -> None:
        self._timer.place(clock, offset)

    def _finish(self) -> None:
        if self._score:
            self._score.report(self._timer.next_frame() / self.rate_hz, HIGHEST_NOTE * self.rate_hz)

    def _chord_hz(self, settings: VocoderSettings) -> list[float]:
        name, top_hz = f"At a rate of {self.rate_hz:g} Hz, a note", HIGHEST_NOTE * self.rate_hz - 1
        return [check_range(name, note_hz(n), MIN_NOTE_HZ, top_hz, "Hz") for n in settings.notes]

    def _bank(self, realizations: list[Realization]) -> Bank:
        return self._topology.compile(realizations, self.rate_hz, 1, "float32")

    def _step(self, seconds: float) -> float:
        """Return how far a follower with this time constant moves in a tick."""
        return -math.expm1(-self._frames / self.rate_hz / seconds)

    def _message(self, s: VocoderSettings) -> Floats:
        message, treble = np.zeros(len(self._target)), self._bands.treble(s.formant_semitones)
        message[: kernels.CONTROL_COUNT] = self._control_values(
            s.attack_ms, s.release_ms, s.levelling_db, s.noise, s.gate_db, s.dry, s.spread
        )
        message[kernels.CONTROL_COUNT :][: len(treble)] = treble
        return message

    def _control_values(self, attack_ms: float, release_ms: float, *others: float) -> list[float]:
        """Return the kernel's controls. The others are levelling, noise, gate, dry and spread."""
        # The loudness is matched over longer than either time, or matching would undo them.
        times_s = attack_ms / 1000, release_ms / 1000, 0.4 + (attack_ms + release_ms) / 250
        return [*map(self._step, times_s), *others]

    def _assemble(self) -> Kernel:
        self._memory: list[Array] = []
        frames, width = self._frames, self._noise.width

        def zeros(*shape: int, dtype: Any = np.float32) -> Array:
            self._memory.append(aligned_zeros(shape, dtype))
            return self._memory[-1]

        def in_lanes(array: Array) -> Lanes:
            return Lanes(array.reshape(*array.shape[:-1], -1, summing_lanes(width, np.float32)))

        self._state, self._rows = zeros(1, dtype=kernels.STATE), zeros(kernels.BAND_ROWS, width)
        self._target, self._controls = zeros(2, len(self._mailbox.letter), dtype=float)
        inputs = zeros(kernels.SIGNALS, frames)
        ticker = Kernel(
            kernels.tick,
            banks=[self._voice.kernel, self._noise.splitter, *(s.kernel for s in self._sides)],
            synthesizer=self._synthesizer.kernel,
            played=zeros(frames, 2, dtype=float),
            flag=self._mailbox.flag,
            letter=self._mailbox.letter,
            steering=self._steering,
            target=self._target,
            controls=self._controls,
            treble=in_lanes(self._controls[kernels.CONTROL_COUNT :]),
            inputs=inputs,
            outputs=in_lanes(zeros(kernels.SIGNALS + 2, frames, width)),
            bands=in_lanes(self._rows),
            history=in_lanes(zeros(round(kernels.HOLD_S * self.rate_hz / frames), width)),
            sums=Lanes(zeros(2, frames, register_lanes(np.float32))),
            state=self._state,
        )
        wet = zeros(frames, 2, dtype=float)
        time: dict[str, Any] = dict(timer=self._timer, now=self._synthesizer.sequencer.now)
        return Kernel(kernels.run, ticker=ticker, inputs=inputs, wet=wet, state=self._state, **time)


def settings_of(preset: Preset | str | os.PathLike[str] | None) -> VocoderSettings:
    """Return what a vocoder preset holds, or the defaults."""
    if preset is None:
        return VocoderSettings()
    loaded = preset if isinstance(preset, Preset) else load_preset(preset)
    return loaded.require("vocoder").vocoder or VocoderSettings()


@explaining
def vocode(
    voice: ArrayLike,
    rate_hz: float,
    carrier: ArrayLike | str | None = None,
    *,
    channels_first: bool = False,
    **settings: Unpack[VocodeKeywords],
) -> Floats:
    """Return the whole of `voice` vocoded. `settings` are the arguments of `Vocoder`.

    `carrier` names a built-in one, or is audio at the same rate, looped if it is shorter.
    """
    voice = whole_audio(voice, channels_first)
    spoken, played = as_frames(voice), None
    if carrier is None or isinstance(carrier, str):
        vocoder = Vocoder(rate_hz, carrier=carrier, **settings)
    else:
        vocoder = Vocoder(rate_hz, **settings)
        sound = to_float(as_frames(whole_audio(carrier, channels_first)))
        if not len(sound):
            raise InputError("The carrier is empty; give it some sound, or leave it out.")
        played = Loop(lambda: [sound], vocoder.rate_hz).read(len(spoken))
    if len(spoken):
        carrier_peak = None if played is None else abs(played).max()
        check_levels(vocoder, abs(to_float(spoken)).max(), carrier_peak)
    result = vocoder.process(voice, played)
    finish(vocoder)
    return np.ascontiguousarray(result.T) if channels_first else result


def check_levels(vocoder: Vocoder, voice_peak: float, carrier_peak: float | None) -> None:
    """Explain a result that is silent, or nearly so. The built-in carrier has no peak."""
    settings = vocoder.settings
    if (
        not (settings.notes or vocoder._score)
        if carrier_peak is None
        else carrier_peak < _SILENT_PEAK
    ):
        notice(
            "The carrier is silent, so there is nothing to vocode: the voice only shapes the "
            "carrier's sound. Choose another carrier, or give the built-in one a note."
        )
    if voice_peak < _SILENT_PEAK:
        notice("The voice is silent, so the result is too. Check the file and its channel.")
    elif (peak_db := gain_to_db(voice_peak)) < settings.gate_db + _SPEECH_RANGE_DB:
        notice(
            f"The voice peaks at only {peak_db:.0f} dBFS, so the gate at {settings.gate_db:g} dB "
            "mutes much of it. Set the gate lower."
        )

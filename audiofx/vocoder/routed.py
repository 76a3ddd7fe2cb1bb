"""A vocoder with its voice and carrier picked from the channels of a source."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from audiofx.common.arrays import Array
from audiofx.common.naming import named
from audiofx.common.notices import notice
from audiofx.host.settings import Settings
from audiofx.kernels.ops import call, copy
from audiofx.pipelines.kernel_pipeline import KernelPipeline, Tuning
from audiofx.pipelines.routing import Matrix
from audiofx.vocoder import Vocoder, check_levels

_PIECE_FRAMES = 1024
_RINGING_S = 0.5  # of the narrowest bands, and of the gate
_SHORT_RELEASE_MS = 10
_RELEASES = 14  # time constants, after which -120 dB is left
_UNRELATED = 0.2  # two microphones on one voice correlate better than this
# What is heard of the input: two peaks, and the sums of products of a stereo voice's channels.
_VOICE_PEAK, _CARRIER_PEAK, _LEFT, _BOTH, _RIGHT = range(5)


class RoutedVocoder(KernelPipeline):
    """Mixes the columns `voice` to mono, and gives `vocoder` the columns `carrier` as its carrier.

    With `ramped`, the controls follow these settings, and no longer the vocoder's own.
    """

    def __init__(
        self,
        vocoder: Vocoder,
        channels: int,
        voice: Sequence[int],
        carrier: Sequence[int],
        ramped: Settings | None = None,
    ) -> None:
        self.vocoder = vocoder
        gains = np.zeros((1 + len(carrier), channels))
        gains[0, voice], gains[1:] = 1 / len(voice), np.eye(channels)[list(carrier)]
        heard = np.zeros(_RIGHT + 1)

        def tune(
            attack_ms: float,
            release_ms: float,
            levelling_db: float,
            noise: float,
            gate_db: float,
            dry: float,
            spread: float,
        ) -> dict[str, Any]:
            values = attack_ms, release_ms, levelling_db, noise, gate_db, dry, spread
            return dict(controls=np.r_[vocoder._control_values(*values), 1])

        release_ms = ramped.span("release_ms")[1] if ramped else vocoder.settings.release_ms
        steered: dict[str, Any] = dict(controls=np.zeros(0))
        if ramped:
            steered = dict(tuning=Tuning(tune, ramped), control_frames=32)
        voice_option = named("voice_channel")  # only now is it known how the effect was given
        super().__init__(
            _vocode,
            vocoder.rate_hz,
            channels,
            out_channels=vocoder.out_channels,
            memory_frames=vocoder.memory_frames,
            tail_frames=_tail_frames(release_ms, vocoder.rate_hz),
            ceiling_db=0.0,
            on_end=lambda: _report(vocoder, heard, voice_option),
            route=Matrix(gains, vocoder.rate_hz),
            vocoder=vocoder,
            routed=np.zeros((_PIECE_FRAMES, len(gains))),
            voice=np.array(voice, np.int64),
            heard=heard,
            steering=vocoder._steering,
            **steered,
        )


def _tail_frames(release_ms: float, rate_hz: float) -> int | None:
    """With a short release only the filters ring, and like the equalizer it declares no tail."""
    if release_ms <= _SHORT_RELEASE_MS:
        return None
    return round((_RINGING_S + _RELEASES * release_ms / 1000) * rate_hz)


def _report(vocoder: Vocoder, heard: Array, voice_option: str) -> None:
    left, both, right = heard[_LEFT:]
    if both < _UNRELATED * (left * right) ** 0.5 and min(left, right) > (left + right) / 100:
        notice(
            "The voice's two channels differ greatly, and were mixed. If one is the voice "
            f"and the other the carrier, say which with {voice_option}."
        )
    carrier_peak = heard[_CARRIER_PEAK] if vocoder.channels > 1 else None
    check_levels(vocoder, heard[_VOICE_PEAK], carrier_peak)


def _vocode(
    source: Array,
    sink: Array,
    route: Array,
    vocoder: Array,
    routed: Array,
    voice: Array,
    heard: Array,
    steering: Array,
    controls: Array,
) -> None:
    copy(controls, steering)
    for start in range(0, len(source), _PIECE_FRAMES):
        x = source[start : start + _PIECE_FRAMES]
        call(route[0], x, routed)
        call(vocoder[0], routed[: len(x)], sink[start:])
        for t in range(len(x)):
            for c in voice:
                heard[_VOICE_PEAK] = max(heard[_VOICE_PEAK], abs(x[t, c]))
            for c in range(1, routed.shape[1]):
                heard[_CARRIER_PEAK] = max(heard[_CARRIER_PEAK], abs(routed[t, c]))
            if len(voice) == 2:
                left, right = x[t, voice[0]], x[t, voice[1]]
                heard[_LEFT] += left * left
                heard[_BOTH] += left * right
                heard[_RIGHT] += right * right

"""Plays a test signal on a sound card and records the microphones, for sweep measurements."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from audiofx.common.arrays import Array, Floats, record
from audiofx.common.errors import AudiofxError
from audiofx.kernels.kernel import Kernel
from audiofx.kernels.mailbox import Mailbox, collect
from audiofx.kernels.ops import release
from audiofx.live.live import Live
from audiofx.pipelines.base import Pipeline
from audiofx.presets.channels import layout
from audiofx.soundcard.devices import choose, devices, find
from audiofx.soundcard.routing import checked

_POLL_S = 0.02


class PlayAndRecord(Pipeline):
    """A pipeline that plays `played` at each `start`, and records into `heard`. No monitoring."""

    def __init__(self, rate_hz: float, inputs: int, outputs: int, seconds: float) -> None:
        super().__init__(rate_hz, inputs, outputs)
        frames = round(seconds * rate_hz) + 1
        self.played = np.zeros((frames, outputs), np.float32)
        self.heard = np.zeros((frames, inputs), np.float32)
        self._mail, self._done, self._due = Mailbox(1), np.zeros(1, np.int64), 0
        self._kernel = Kernel(
            _run,
            flag=self._mail.flag,
            letter=self._mail.letter,
            length=np.zeros(1),
            state=record(place=0, total=0),
            done=self._done,
            played=self.played,
            heard=self.heard,
        )

    def start(self, samples: Floats, frames: int) -> None:
        """Play `samples` and record for `frames` frames. The previous run must have ended."""
        self.played[: len(samples)], self.played[len(samples) :] = samples, 0
        self.heard[:frames] = 0  # touch the memory now, to avoid page faults in the callback
        self._due += frames
        self._mail.post([frames])

    @property
    def left(self) -> int:
        """The frames that are still to come."""
        return self._due - int(self._done[0])


def _run(
    source: Array,
    sink: Array,
    flag: Array,
    letter: Array,
    length: Array,
    state: Array,
    done: Array,
    played: Array,
    heard: Array,
) -> None:
    now = state[0]
    if collect(flag, letter, length):
        now.place = 0
    for t in range(len(source)):
        is_running = now.place < length[0]
        for c in range(sink.shape[1]):
            sink[t, c] = played[now.place, c] if is_running else 0.0
        if is_running:
            for c in range(source.shape[1]):
                heard[now.place, c] = source[t, c]
            now.place += 1
            now.total += 1
    release(done, 0, now.total)


class MeasuringCard:
    """An open sound card for measuring, silent between calls of `exchange`. Closing fades out.

    speakers, inputs: channels from 1; by default the first two that the devices have.
    longest_s: the longest exchange. settings: `rate_hz`, `blocksize` and `latency_ms` of `Live`.
    """

    def __init__(
        self,
        input: int | str | None,
        output: int | str | None,
        speakers: Sequence[int] | None,
        inputs: Sequence[int] | None,
        longest_s: float,
        **settings: Any,
    ) -> None:
        if not (offered := devices("input")):
            raise AudiofxError(
                "No sound input was found; connect a microphone, or record elsewhere what "
                "`audiofx measure --save-sweep` writes."
            )
        source, sink = choose(input, "input", offered), find(output, "output")
        self.input, self.output = source.name, sink.name
        self.inputs, numbers = (
            [*dict.fromkeys(checked(given, each.channels, f"the {each.kind} {each.name!r}"))]
            if given is not None
            else [1, 2][: each.channels]
            for given, each in ((inputs, source), (speakers, sink))
        )
        self.input_count = source.channels
        self.width = max(*numbers, sink.usual_channels)
        names = layout(self.width)
        self.speakers = {n: names[n - 1] if self.width > 1 else None for n in numbers}
        # Nothing is passed through, so neither the guard nor the warning of a howl applies.
        settings |= dict(input=replace(source, default=False), output=sink, feedback_guard=False)
        self._live = Live(
            lambda rate_hz, channels: PlayAndRecord(rate_hz, channels, self.width, longest_s),
            channels=len(self.inputs),
            input_channels=self.inputs,
            output_channels=range(1, self.width + 1),
            **settings,
        )
        self.rate_hz = self._live.rate_hz

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    @property
    def dropouts(self) -> int:
        return self._live.status().dropouts

    def exchange(self, samples: Floats, frames: int, watch: Callable[[float], None]) -> Floats:
        """Play (frames, width) samples, and return `frames` frames recorded from that moment on.

        `watch` is given the fraction that is done, many times a second, and may raise to abort.
        """
        pipeline = self._live.pipeline
        assert isinstance(pipeline, PlayAndRecord)
        watch(0)
        pipeline.start(samples, frames)
        while left := pipeline.left:
            if self._live.wait(0):
                raise AudiofxError("The sound card stopped during the sweep; measure again.")
            watch(1 - left / frames)
            time.sleep(_POLL_S)
        return pipeline.heard[:frames].astype(float)

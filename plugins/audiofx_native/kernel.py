"""The one kernel that runs plugins of all four formats, with no Python in the audio's way."""

import numpy as np

from audiofx.plugin import Array, Component, call_c, inline, load_int32, record, store_int32
from audiofx_native.foreign import FLOAT_MODE_WORDS, WORD, float_mode_functions
from audiofx_native.instance import (
    BLOCK_FRAMES,
    CHANGE_COUNT,
    EVENT_VALUE,
    EVENT_WORDS,
    FIRST_CHANGE,
    Buffers,
)
from audiofx_native.worker import deliver

NOT_FINITE, FAILED = 1, 2  # faults
_LARGEST = float(np.finfo(np.float32).max)


class Runner(Component):
    """Moves audio and controls to the instances on `buffers`, and calls them.

    feeds: for each input of the plugins, the first of the source's channels and their number.
    drains: for each channel of the sink, the same of the plugins' outputs. Several are averaged.
    gate: `[is_closed, is_running]`. Python closes it while it exchanges the instances.
    sent: the value that the instances have of each control.
    """

    def __init__(self, buffers: Buffers, feeds: Array, drains: Array) -> None:
        self.buffers, self.feeds, self.drains = buffers, feeds, drains
        self.gate = np.zeros(2, np.int32)
        self.gate_address, self.events_address = self.gate.ctypes.data, buffers.events.ctypes.data
        self.sent = np.zeros(buffers.events.shape[1])
        self.state = record(has_run=0, fault=0)
        self.save_mode, self.restore_mode = float_mode_functions()
        self.mode = np.zeros(FLOAT_MODE_WORDS, np.int64)

    @inline
    def send(self, smoothed: Array, stepped: Array) -> None:
        buffers, controls = self.buffers, len(self.sent)
        for i in range(controls):
            value = smoothed[i] + stepped[i]
            if value != self.sent[i]:
                self.sent[i] = value
                for copy in range(len(buffers.calls)):
                    buffers.ports[copy, i] = buffers.events[copy, i, EVENT_VALUE] = value
                    event = self.events_address + WORD * EVENT_WORDS * (copy * controls + i)
                    changes = buffers.changes[copy]
                    changes[FIRST_CHANGE + changes[CHANGE_COUNT]] = event
                    changes[CHANGE_COUNT] += 1

    @inline
    def feed(self, source: Array) -> None:
        for row in range(len(self.feeds)):
            samples = self.buffers.inputs[row]
            first, count = np.uint64(self.feeds[row, 0]), self.feeds[row, 1]
            if count == 1:
                for t in range(len(source)):
                    samples[t] = source[t, first]
            else:
                for t in range(len(source)):
                    total = 0.0
                    for c in range(count):
                        total += source[t, self.feeds[row, 0] + c]
                    samples[t] = total / count

    @inline
    def run(self, frames: int) -> None:
        buffers = self.buffers
        call_c(self.save_mode, np.int32, self.mode)
        for copy in range(len(buffers.calls)):
            call = buffers.calls[copy]
            if call.block:
                store_int32(call.frames_at, frames)
            status = call_c(call.run, np.int32, call.handle, call.block if call.block else frames)
            if status == call.failure:
                self.state[0].fault = FAILED
                for i in range(len(buffers.outputs)):
                    for t in range(frames):
                        buffers.outputs[i, t] = 0
            if call.replies:
                deliver(call.replies, call.respond, call.handle)
            if call.end_run:
                call_c(call.end_run, np.int32, call.handle)
            buffers.changes[copy, CHANGE_COUNT] = 0
            for i in range(buffers.resets.shape[1]):
                if buffers.resets[copy, i, 0]:
                    store_int32(buffers.resets[copy, i, 0], buffers.resets[copy, i, 1])
        call_c(self.restore_mode, np.int32, self.mode)

    @inline
    def silence_faults(self, frames: int) -> None:
        for row in range(len(self.buffers.outputs)):
            samples, faults = self.buffers.outputs[row], np.int32(0)
            for t in range(frames):
                faults |= np.int32(not abs(samples[t]) <= np.float32(_LARGEST))
            if faults:
                self.state[0].fault = NOT_FINITE
                for t in range(frames):
                    samples[t] = 0

    @inline
    def drain(self, sink: Array) -> None:
        outputs = self.buffers.outputs
        for c in range(len(self.drains)):
            first, count = self.drains[c, 0], self.drains[c, 1]
            samples = outputs[first]
            if count == 1:
                for t in range(len(sink)):
                    sink[t, c] = samples[t]
            else:
                for t in range(len(sink)):
                    total = 0.0
                    for row in range(count):
                        total += outputs[first + row, t]
                    sink[t, c] = total / count


def run_plugins(
    source: Array, sink: Array, smoothed: Array, stepped: Array, runner: Runner
) -> None:
    """Each control is in one of `smoothed` and `stepped`, and is 0 in the other."""
    store_int32(runner.gate_address + 4, 1)
    if load_int32(runner.gate_address):
        for t in range(len(source)):
            for c in range(sink.shape[1]):
                sink[t, c] = 0.0
    elif len(source):
        runner.state[0].has_run = 1
        runner.send(smoothed, stepped)
        for start in range(0, len(source), BLOCK_FRAMES):
            frames = min(BLOCK_FRAMES, len(source) - start)
            runner.feed(source[start : start + frames])
            runner.run(frames)
            runner.silence_faults(frames)
            runner.drain(sink[start : start + frames])
    store_int32(runner.gate_address + 4, 0)

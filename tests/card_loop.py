"""The far end of `card.Card`'s loop: a JACK client that answers pickled requests."""

import os
import pickle
import sys
import time

import numpy as np
import sounddevice

PATIENCE_S = 120


class Take:
    """Samples being played, and the blocks heard since they began."""

    def __init__(self, samples, repeat, feedback=0):
        self.feedback = feedback
        self.samples, self.repeat, self.blocks, self.frames = samples, repeat, [], 0

    def serve(self, heard, out):
        places = self.frames + np.arange(len(out))
        out[:] = self.samples[places % len(self.samples)]
        if not self.repeat:
            out[places >= len(self.samples)] = 0
        out += self.feedback * heard
        self.blocks.append(heard.copy())
        self.frames += len(out)

    def heard(self, frames):
        deadline = time.monotonic() + PATIENCE_S
        while self.frames < max(frames, 1):
            if time.monotonic() > deadline:
                return None
            time.sleep(0.01)
        return np.concatenate(self.blocks[:])


def main():
    take = Take(np.zeros((1, 2)), repeat=True)
    stream = sounddevice.Stream(
        device="system JACK",
        channels=2,
        dtype="float32",
        callback=lambda heard, out, *_: take.serve(heard, out),
    )
    stream.start()
    try:
        while True:
            name, *arguments = pickle.load(sys.stdin.buffer)
            if name == "play":
                take, answer = Take(*arguments), True
            else:
                start = take.frames if name == "listen" else 0
                answer = take.heard(start + arguments[0])
                if name == "listen" and answer is not None:
                    answer = answer[start : start + arguments[0]]
            pickle.dump(answer, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    finally:  # closing never returns if the server is gone
        os._exit(0)


if __name__ == "__main__":
    main()

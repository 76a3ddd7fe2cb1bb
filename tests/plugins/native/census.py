"""Runs each effect in the plugin files that standard input names, and writes what became of it.

Each gets a process of its own. With hundreds of plugins in one, a plugin that damages memory
crashes another, at a different place each time.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np

import audiofx
from audiofx.plugin import AudiofxError, find_effect
from audiofx_native import catalog, folders


def names_in(files):
    for format in "ladspa", "lv2", "clap", "vst3":
        paths = [each for each in folders.plugin_paths(format) if each in files]
        answers = list(catalog._cached(catalog._jobs(format, paths)))
        assert [each for each in answers if "problem" in each] == []
        effects = [
            (path, entry)
            for path, answer in zip(paths, answers, strict=True)
            for entry in catalog._entries(answer)
            if entry.is_effect
        ]
        list(catalog._cached([catalog._description_job(format, *each) for each in effects]))
        yield from (f"{format}:{entry.identifier}" for _, entry in effects)


def outcome(name):
    try:
        inputs = len(find_effect(name)._description.inputs)
    except AudiofxError as error:
        return str(error)
    if not (child := os.fork()):
        status = 1
        try:
            audio = np.random.default_rng(0).normal(0, 0.1, (4096, inputs))
            status = int(not np.isfinite(audiofx.apply(audio, 48_000, [name])).all())
        finally:
            os._exit(status)
    return "failed" if os.waitpid(child, 0)[1] else "ran"


if __name__ == "__main__":
    names = list(names_in(set(sys.stdin.read().splitlines())))
    audiofx.apply(np.zeros((100, 2)), 48_000, ["ladspa:matrixStMS"])  # loads what all need
    Path(sys.argv[1]).write_text(json.dumps({name: outcome(name) for name in names}))

"""Exports a preset as a PipeWire filter-chain, which runs without audiofx.

It uses only convolvers, since PipeWire's biquads read Q differently before version 1.4, and its
`param_eq` drops curves and channels. There is a response for each usual rate of the graph.
"""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from audiofx.common.arrays import Array, Floats
from audiofx.common.errors import SettingError
from audiofx.common.notices import collect_notices, notice, status
from audiofx.common.output import write_whole
from audiofx.presets.channels import layout
from audiofx.presets.export import impulse
from audiofx.presets.model import Preset
from audiofx.presets.store import user_folder

FOLDER = "~/.config/pipewire/pipewire.conf.d"
RESTART = "systemctl --user restart pipewire pipewire-pulse wireplumber"

_RATES_HZ = (48_000, 44_100, 88_200, 96_000, 176_400, 192_000)
_LEAD = 128  # at any other rate PipeWire resamples a response, and cuts off what rings before it
_MOST_CHANNELS = 8  # that its mixer takes
_POSITIONS = {"L": "FL", "R": "FR", "C": "FC"}
_TEXT = """\
# The preset {title}, exported by audiofx. Put this file in {folder}
# with a name that ends in .conf, run `{restart}`,
# and choose it as the output. It needs the impulse responses that it names, where they are.
context.modules = [
  {{ name = libpipewire-module-filter-chain
    flags = [ nofail ]
    args = {{
      node.description = {title}
      media.name = {title}
      playback.props = {{ node.name = "audiofx.{name}.out" node.passive = true
                         {playback_channels} }}
      capture.props = {{ node.name = "audiofx.{name}" media.class = Audio/Sink
                        {capture_channels} }}
      filter.graph = {{
        nodes = [
          {nodes}
        ]
        links = [
          {links}
        ]
        inputs = [ {inputs} ]
        outputs = [ {outputs} ]
      }}
    }}
  }}
]
"""


def write(preset: Preset, rate_hz: int, channels: int) -> str:
    def responses(at_hz: int) -> Floats:
        return impulse.channel_responses(preset, at_hz, channels)[:, None] * np.eye(channels)

    return filter_chain(preset.name, rate_hz, channels, responses)


def filter_chain(name: str, rate_hz: int, channels: int, responses: Callable[[int], Floats]) -> str:
    """Return the configuration, and save its impulse responses in the user's preset folder.

    responses: gives the taps for a sample rate, shaped (taps, outputs, inputs).
    """
    _check_channels(channels)
    with collect_notices() as notices:
        taps = {at_hz: responses(at_hz) for at_hz in dict.fromkeys((rate_hz, *_RATES_HZ))}
    for message in notices:
        notice(message)
    used = np.any([each.any(axis=0) for each in taps.values()], axis=0)
    outputs = _check_channels(len(used))
    used[~used.any(axis=1), 0] = True  # a silent channel needs its links too
    used[0, ~used.any(axis=0)] = True
    paths = [_save_response(each[:, used], at_hz) for at_hz, each in taps.items()]
    nodes, links = zip(*_parts(used, " ".join(_quoted(str(path)) for path in paths)), strict=True)
    ends = [
        (f"{{ type = builtin name = {end}{c} label = {label} }}")
        for end, label, count in (("in", "copy", channels), ("out", "mixer", outputs))
        for c in range(count)
    ]
    if outputs > channels:
        notice(
            f"The filter-chain plays on {' '.join(layout(outputs))}; if the output has other "
            "speakers, PipeWire mixes these channels onto them."
        )
    status(
        f"Put it in {FOLDER}/ with a name that ends in .conf, run `{RESTART}`, and choose it as "
        f"the output. Its impulse responses must stay in {paths[0].parent}."
    )
    return _TEXT.format(
        title=_quoted(f"{name or 'Equalizer'} (audiofx)"),
        name=re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or paths[0].name[:8],
        folder=FOLDER,
        restart=RESTART,
        capture_channels=_channel_properties(channels),
        playback_channels=_channel_properties(outputs),
        nodes="\n          ".join([*ends, *nodes]),
        links="\n          ".join(links),
        inputs=" ".join(f'"in{c}:In"' for c in range(channels)),
        outputs=" ".join(f'"out{c}:Out"' for c in range(outputs)),
    )


def _check_channels(count: int) -> int:
    if count > _MOST_CHANNELS:
        raise SettingError(f"A filter-chain takes up to {_MOST_CHANNELS} channels, not {count}.")
    return count


def _channel_properties(count: int) -> str:
    speakers = ["MONO"] if count == 1 else [_POSITIONS.get(each, each) for each in layout(count)]
    return f"audio.channels = {count} audio.position = [ {' '.join(speakers)} ]"


def _parts(used: Array, files: str) -> Iterator[tuple[str, str]]:
    """Yield a convolver and its links for each path from an input to an output."""
    for column, (to, source) in enumerate(np.argwhere(used)):
        name = f"from{source}to{to}"
        yield (
            f"{{ type = builtin name = {name} label = convolver\n"
            f"            config = {{ channel = {column} filename = [ {files} ] }} }}",
            f'{{ output = "in{source}:Out" input = "{name}:In" }} '
            f'{{ output = "{name}:Out" input = "out{to}:In {source + 1}" }}',
        )


def _save_response(columns: Floats, rate_hz: int) -> Path:
    """Write a file that is named after its content, so that no other export changes it."""
    samples = np.pad(columns, ((_LEAD, 0), (0, 0))).astype(np.float32)
    digest = hashlib.sha256(repr(samples.shape).encode() + samples.tobytes()).hexdigest()[:16]
    path = Path(os.path.abspath(user_folder()), "pipewire", f"{digest}-{rate_hz}.wav")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, impulse.wav_bytes(samples, rate_hz), force=True)
    return path


def _quoted(text: str) -> str:
    return json.dumps("".join(c if c.isprintable() else " " for c in text), ensure_ascii=False)

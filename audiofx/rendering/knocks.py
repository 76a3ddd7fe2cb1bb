"""For loudness normalization: measures a programme without the clicks and knocks that outweigh it.

One knock can hold more energy than all of a quiet recording. The relative gate of BS.1770 then
shuts the programme out, and the integrated loudness is that of the knock alone.
"""

import numpy as np

from audiofx.analyzer.loudness_gates import SILENCE_LUFS, Windows, lufs

QUIETEST_LUFS = -60.0  # what lies under this beside louder sounds is taken for noise
_KNOCK_WINDOWS = 10  # they move by 0.1 s and last 0.4 s, so this is a sound of up to 0.6 s
_CLICKS_SHARE = 0.1
_HIDDEN_LU, _OUTWEIGHED_LU = 10, 3
_SPEECH_WINDOWS, _SPEECH_RANGE_LU, _STEADY_WINDOWS = 20, 3, 80


def speech_under_knock_lufs(windows: Windows) -> float | None:
    """Return the loudness of a programme that one loud knock pushes under the gate, if any.

    It must vary as speech does, or else last long: the decay of a shot, and the room tone around
    it, are no programme.
    """
    rest = _without_loudest(windows, _KNOCK_WINDOWS)
    rest_lufs = rest.integrated_lufs()
    if not QUIETEST_LUFS <= rest_lufs <= windows.integrated_lufs() - _HIDDEN_LU:
        return None
    is_counted = lufs(rest.powers) > rest_lufs - _HIDDEN_LU
    counted = Windows(rest.powers[is_counted], rest.counts[is_counted])
    least = _SPEECH_WINDOWS if counted.range_lu() >= _SPEECH_RANGE_LU else _STEADY_WINDOWS
    return rest_lufs if counted.counts.sum() >= least else None


def programme_lufs(windows: Windows) -> float | None:
    """Return the loudness without the short sounds that outweigh the rest, if there are such."""
    rest_lufs = _without_clicks(windows).integrated_lufs()
    is_outweighed = QUIETEST_LUFS <= rest_lufs <= windows.integrated_lufs() - _OUTWEIGHED_LU
    return rest_lufs if is_outweighed else None


def is_mostly_quiet(windows: Windows) -> bool:
    """Return whether there is sound besides the short ones, but too little to be a programme."""
    rest_lufs = _without_clicks(windows).integrated_lufs()
    return SILENCE_LUFS < rest_lufs < min(QUIETEST_LUFS, windows.integrated_lufs() - _HIDDEN_LU)


def _without_clicks(windows: Windows) -> Windows:
    return _without_loudest(windows, max(_KNOCK_WINDOWS, _CLICKS_SHARE * windows.counts.sum()))


def _without_loudest(windows: Windows, count: float) -> Windows:
    """Return the windows without the loudest `count`, in rising order. At least half stay."""
    order = np.argsort(windows.powers)
    powers, counts = windows.powers[order], windows.counts[order]
    kept = counts.sum() - np.floor(min(count, counts.sum() / 2))
    counts = np.diff(np.minimum(np.cumsum(counts), kept), prepend=0)
    return Windows(powers[counts > 0], counts[counts > 0])

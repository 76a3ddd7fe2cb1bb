"""What an effect with a feedback loop declares."""

import math
from typing import Any

_SILENT = 1e-6  # -120 dB


def loop_declarations(feedback: float, trip_frames: float) -> dict[str, Any]:
    """Return the gain bound and the tail of a loop in which a trip takes at most `trip_frames`.

    All trips together give a tone at most 1 / (1 - |feedback|), and after n more trips
    |feedback|^n of that is left.
    """
    highest = 1 / (1 - abs(feedback))
    trips = 1 + math.log(_SILENT / highest) / math.log(max(abs(feedback), _SILENT))
    frames = math.ceil(trips * trip_frames if feedback else trip_frames)
    return dict(max_gain_db=20 * math.log10(highest), memory_frames=frames)

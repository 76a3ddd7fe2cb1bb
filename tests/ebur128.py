"""What ffmpeg makes of a file's loudness."""

import math
import re
import subprocess
from types import SimpleNamespace

from support import need


def by_ffmpeg(path):
    """Its summary is rounded to 0.1, so this reads the figures that it attaches to each frame."""
    graph = "ebur128=peak=true:metadata=1,ametadata=print:file=-"
    words = [need("ffmpeg"), "-nostdin", "-v", "error", "-i", str(path), "-af", graph]
    text = subprocess.check_output([*words, "-f", "null", "-"], text=True)
    found = re.findall(r"lavfi\.r128\.(\S+)=(\S+)", text)

    def most(start):
        return max(float(value) for key, value in found if key.startswith(start))

    return SimpleNamespace(
        integrated_lufs=float(dict(found)["I"]),
        range_lu=float(dict(found)["LRA"]),
        true_peak_db=20 * math.log10(most("true_peak")),
        max_momentary_lufs=most("M"),
        max_short_term_lufs=most("S"),
    )

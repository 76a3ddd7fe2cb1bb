"""Take panel.png again: `python docs/images/make_panel.py`, with chromium on PATH."""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image

from audiofx import Preset
from audiofx.demo.music import play
from audiofx.host.presets import write_preset
from audiofx.plugin import Biquad, Tone
from audiofx.rendering.render import write_audio

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from front_panel import Server, chromium, visit

GAINS_DB = {630: 1, 800: 2.5, 1000: 3, 1250: 2, 1600: 0.5, 12_500: 1, 16_000: -1.5, 20_000: -4}
FILTERS = (
    Biquad("peak", 55, 6.5, q=0.8),
    Biquad("peak", 240, -4.5, q=1.4),
    Biquad("peak", 2600, 4, q=2.5),
    Biquad("peak", 4100, -8, q=4),
    Biquad("highshelf", 8000, 4, q=0.7),
)

with tempfile.TemporaryDirectory() as folder, chromium(shutil.which("chromium")) as browser:
    write_audio(song := Path(folder, "demo.flac"), play(48_000), 48_000)
    described = Preset(common=Tone(-6.5, filters=FILTERS))
    for band_hz, gain_db in GAINS_DB.items():
        described = described.with_band(band_hz, gain_db)
    write_preset(described, preset := Path(folder, "small club.toml"))
    with Server(song, "--preset", preset, "-e", "crossfeed", "-e", "limiter") as server:
        size = dict(width=1440, height=820)
        page = visit(browser.new_context(viewport=size, device_scale_factor=1.25), server.address)
        page.get_by_role("button", name="Loop").click()
        page.get_by_role("button", name="Play").click()
        page.get_by_role("slider", name="Filter 2").click()
        page.mouse.move(0, 0)
        page.get_by_text("0:02 /").wait_for()
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
few_colours = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
few_colours.save(Path(__file__).with_name("panel.png"), optimize=True)

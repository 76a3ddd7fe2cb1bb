"""Take panel.png again: `python docs/images/make_panel.py`, with chromium on PATH."""

import io
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from PIL import Image

from audiofx import Preset
from audiofx.demo.music import play
from audiofx.host.presets import write_preset
from audiofx.io.files.render import write_audio

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from front_panel import Server, chromium, visit

GAINS = "0,2,4,5.5,6,5,3.5,2,0,-2,-3.5,-4.5,-3.5,-2,0,0,0,0,1,2.5,3.5,2,-2,-7,-2,1,3,4.5,5,4,2.5"

with tempfile.TemporaryDirectory() as folder, chromium(shutil.which("chromium")) as browser:
    write_audio(song := Path(folder, "demo.flac"), play(48_000), 48_000)
    sliders = Preset.from_gains([float(gain) for gain in GAINS.split(",")])
    described = replace(sliders, description="More weight and air, less mud, and a notch at 4 kHz")
    write_preset(described, preset := Path(folder, "small club.toml"))
    with Server(song, "--preset", preset, "-e", "crossfeed", "-e", "limiter") as server:
        size = dict(width=1280, height=760)
        page = visit(browser.new_context(viewport=size, device_scale_factor=1.5), server.address)
        page.get_by_role("button", name="Loop").click()
        page.get_by_role("button", name="Play").click()
        page.mouse.move(0, 0)
        page.get_by_text("0:02 /").wait_for()
        picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
few_colours = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
few_colours.save(Path(__file__).with_name("panel.png"), optimize=True)

"""How soon the page shows and plays a fader's or a filter's move, and draws its meters."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.harness import RATE_HZ, Row

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from front_panel import Server, chromium, visit

MOVES, METER_SECONDS = 40, 10

# Each move takes the fader or the filter at 1 kHz between -12 and +12 dB, while a 1 kHz tone plays.
# It is shown when a canvas has been painted with the new curve, and heard when the samples that go
# to the speakers are halfway, in decibels, to the new level.
MOVE = """async ([control, up]) => {
  const { state } = await import("./link.js");
  const fader = document.querySelector('[aria-label="1 kHz"]');
  const gain = document.querySelector('[aria-label="Filter 1 gain"]');
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  await pause(300 + 34 * Math.random());
  let shown, heard;
  const start = performance.now();
  window.onpaint = (id) => {
    const { curves, freq_hz } = state.equalizer;
    if (id === "curve" && curves[0].curve_db[freq_hz.indexOf(1000)] > 0 === up) {
      queueMicrotask(() => (shown ??= performance.now()));
    }
  };
  if (control === "fader") {
    fader.dispatchEvent(new KeyboardEvent("keydown", { key: up ? "End" : "Home" }));
  } else {
    gain.value = up ? 12 : -12;
    gain.dispatchEvent(new Event("change"));
  }
  while (!(shown && heard)) {
    await pause(1);
    if (Math.max(...window.heard(96)) > 0.1 === up) heard ??= performance.now();
  }
  const { baseLatency, outputLatency } = window.ear.context;
  return [shown - start, heard - start, 1000 * (baseLatency + outputLatency)];
}"""
TEN_FILTERS = """async () => {
  const { send } = await import("./link.js");
  await send("reset", { effect: "equalizer" });
  for (const [i, freq_hz] of [1000, 30, 60, 120, 250, 500, 2000, 4000, 8000, 16000].entries()) {
    await send("add_filter", { group: "", freq_hz, gain_db: i < 6 ? 2 : -2 });
  }
}"""
COUNT_FRAMES = """async ([canvas, seconds]) => {
  const { state } = await import("./link.js");
  const drawn = new Set();
  window.onpaint = (id) => id === canvas && drawn.add(state.meters);
  const start = performance.now();
  await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  return (1000 * drawn.size) / (performance.now() - start);
}"""
WATCH_CANVASES = """() => {
  const { setTransform } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.setTransform = function (...values) {
    window.onpaint?.(this.canvas.id);
    setTransform.apply(this, values);
  };
}"""


def rows() -> Iterator[Row]:
    if not (path := shutil.which("chromium")):
        yield Row("Panel", "not measured", "needs chromium on PATH", "")
        return
    with tempfile.TemporaryDirectory() as folder, chromium(path) as browser:
        # A little noise keeps every reading moving: one that has not changed is not sent again.
        tone = 0.1 * np.sin(2 * np.pi * 1000 / RATE_HZ * np.arange(10 * RATE_HZ))
        hiss = 0.001 * np.random.default_rng(0).standard_normal((len(tone), 2))
        soundfile.write(file := Path(folder, "tone.flac"), tone[:, None] + hiss, RATE_HZ, "PCM_24")
        with Server(file) as server:
            context = browser.new_context(viewport=dict(width=1366, height=768))
            yield from _measure(visit(context, server.address))


def _measure(page) -> Iterator[Row]:
    page.evaluate(WATCH_CANVASES)
    for name in "Loop", "Play":
        page.get_by_role("button", name=name).click()
    page.wait_for_selector("#play.playing")
    yield from _moves(page, "fader", "31 bands")
    page.evaluate(TEN_FILTERS)
    yield from _moves(page, "filter", "10 filters")
    for view, canvas in ("Equalizer", "spectrum"), ("Analyzer", "leds"):
        page.get_by_role("tab", name=view).click()
        rate = page.evaluate(COUNT_FRAMES, [canvas, METER_SECONDS])
        result = "met" if round(rate) >= 30 else "missed"
        yield Row(f"Panel, meters of the {view.lower()}", f"{rate:.1f} frames/s", "bar 30", result)


def _moves(page, control: str, among: str) -> Iterator[Row]:
    moves = [page.evaluate(MOVE, [control, move % 2 == 0]) for move in range(2 + MOVES)][2:]
    shown_ms, sent_ms, speakers_ms = np.transpose(moves)
    yield _delay(f"Panel, from a {control} to the curve, {among}", shown_ms, 50, "")
    note = f"{np.median(speakers_ms):.0f} ms of it is the browser's own output latency"
    yield _delay(f"Panel, from a {control} to the sound", sent_ms + speakers_ms, 200, note)


def _delay(what: str, times_ms, bar_ms: int, note: str) -> Row:
    median_ms, most_ms = np.percentile(times_ms, [50, 95])
    ours = f"{median_ms:.0f} ms; 95 % within {most_ms:.0f} ms"
    return Row(what, ours, f"bar {bar_ms} ms", "met" if most_ms <= bar_ms else "missed", note)

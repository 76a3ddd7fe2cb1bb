"""Measures loudspeakers with a sine sweep through the sound card, for the Correct view."""

import threading
from dataclasses import replace
from typing import Any

from audiofx.common.notices import collect_notices
from audiofx.files import progress
from audiofx.files.measurements import UploadedMeasurement
from audiofx.panel.controls.correction import ListedMeasurement, measured
from audiofx.soundcard.devices import Device

_LATENCY_MS = 100  # nothing waits for a sweep, and a roomy buffer loses no samples


class Sweeps:
    """Runs sweeps. `shown` is the progress. Set `stop` from any thread to fade one out."""

    shown: dict[str, Any]

    def __init__(self) -> None:
        self.stop, self._count = threading.Event(), 0
        self.end()

    def begin(self) -> None:
        self.stop.clear()
        self.shown = dict(doing="Opening the devices", share=0)

    def end(self) -> None:
        self.shown = dict(doing="", share=0)

    def run(self, input: Device, output: Device, **settings: Any) -> list[ListedMeasurement]:
        """Return a measurement of each loudspeaker, or none if it was stopped."""
        from audiofx.sweeps.measuring import (  # slow: it loads much of scipy
            MeasurementStopped,
            measure,
        )

        try:
            with collect_notices() as notices:
                result = measure(
                    input=input.number,
                    output=output.number,
                    latency_ms=_LATENCY_MS,
                    progress=self._show,
                    stop=self.stop,
                    **settings,
                )
        except MeasurementStopped:
            return []
        self._count += 1
        found = []
        for speaker in result.speakers:
            name = f"sweep {self._count} {speaker or ''}".strip() + ".txt"
            text = result.of(speaker).text().encode()
            found.append(
                replace(measured(name, [UploadedMeasurement(name, text)], notices), text=text)
            )
        return found

    def _show(self, doing: str, share: float) -> None:
        progress.report("", None)  # raises if the tab that asked has closed
        self.shown = dict(doing=doing, share=round(share, 2))

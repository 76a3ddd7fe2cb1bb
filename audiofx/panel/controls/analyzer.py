"""The Analyzer view: its settings, and the meter readings that are sent to the page."""

import io
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from audiofx.analyzer import Analyzer
from audiofx.analyzer.loudness import LoudnessMeter, channel_weights
from audiofx.common.arrays import Floats
from audiofx.common.decibels import power_mean_db
from audiofx.common.errors import AudiofxError, InputError
from audiofx.common.notices import collect_notices
from audiofx.common.quantities import check_range
from audiofx.panel.dispatch import command
from audiofx.panel.sources.monitor import Monitor
from audiofx.presets.channels import Speakers, layout
from audiofx.views.analysis.level_formats import write_csv
from audiofx.views.reports.values import json_numbers


@dataclass(frozen=True)
class AnalyzerChoices:
    """`channel` counts from 1; 0 is the mean power of all."""

    point: str = "output"
    bands: str = "third"
    weighting: str = "Z"
    time_weighting: str = "fast"
    channel: int = 0


class AnalyzerControls:
    """Runs the view's band analyzer and loudness meter. `shown` is the page's section."""

    _monitor: Monitor
    _running: Analyzer

    def __init__(self, microphone: Any = None) -> None:
        self._choices, self.microphone = AnalyzerChoices(), microphone
        self.shown: dict[str, Any] = {}

    def attach(self, monitor: Monitor, speakers: list[str]) -> None:
        self._monitor, self._speakers = monitor, speakers
        self._choices = replace(self._choices, channel=0)
        self._start(self._choices)

    @command("analyzer")
    def choose(
        self,
        point: Literal["input", "output"] | None = None,
        bands: str | None = None,
        weighting: str | None = None,
        time_weighting: str | None = None,
        channel: int | None = None,
    ) -> None:
        """None keeps a choice. Any change but that of the channel starts a new measurement."""
        given: dict[str, Any] = dict(point=point, bands=bands, channel=channel)
        given |= dict(weighting=weighting, time_weighting=time_weighting)
        choices = replace(self._choices, **{k: v for k, v in given.items() if v is not None})
        check_range("The channel", choices.channel, 0, self._running.channels)
        if replace(choices, channel=self._choices.channel) != self._choices:
            self._start(choices)
        else:
            self._choices, self.shown = choices, self.shown | vars(choices)

    def use_microphone(self, microphone: Any) -> None:
        old, self.microphone = self.microphone, microphone
        try:
            self._start(self._choices)
        except AudiofxError:
            self.microphone = old
            raise

    def follow(self) -> None:
        """Start again if the effects now give another number of channels."""
        if self._channels(self._choices) != self._running.channels:
            self._start(self._choices)

    def _channels(self, choices: AnalyzerChoices) -> int:
        monitor = self._monitor
        given = min(monitor.given_channels, monitor.out_channels)
        return given if choices.point == "output" else monitor.channels

    def _start(self, choices: AnalyzerChoices) -> None:
        monitor, count = self._monitor, self._channels(choices)
        speakers = self._speakers if count == monitor.channels else layout(count)
        choices = replace(choices, channel=choices.channel if choices.channel <= count else 0)
        with collect_notices() as notices:
            self._running = running = Analyzer(
                monitor.rate_hz,
                count,
                choices.bands,
                weighting=choices.weighting,
                time_weighting=choices.time_weighting,
                microphone=self.microphone,
            )
        if names := dict.fromkeys(filter(None, running.levels().microphones)):
            notices.append(f"The microphone's response is taken off: {', '.join(names)}.")
        weights = channel_weights(Speakers(count, speakers if speakers != layout(count) else ()))
        self._loudness = LoudnessMeter(monitor.rate_hz, count, weights)
        monitor.plug_meters(running, self._loudness, at_output=choices.point == "output")
        self._choices = choices
        self.shown = vars(choices) | dict(
            band_hz=running.band_hz.tolist(),
            channels=speakers if count > 1 else [],
            filter_class=running.filter_class,
            notices=notices,
            microphone=", ".join(names),
            fine_hz=json_numbers(monitor.fine[0].levels().edges_hz.prod(axis=1) ** 0.5, 2),
        )

    @command("clear")
    def clear(self) -> None:
        """Start a new measurement with a new analyzer, since the card may be inside the old one."""
        self._start(self._choices)

    def csv(self, name: str) -> bytes:
        """Return the measurement so far, as `audiofx analyze --format csv` writes one."""
        levels, text = self._running.levels(), io.StringIO()
        if levels.end_s == levels.start_s:
            raise InputError("Nothing has been measured yet; play some sound first.")
        write_csv([(name, levels)], text)
        return text.getvalue().encode()

    def meters(self, playing: bool) -> dict[str, Any]:
        """Return the current readings. A paused source reads as silence."""
        offset_db = 0 if playing else -np.inf
        before, after = self._monitor.before.meters(), self._monitor.after.meters()

        def shown(levels_db: Floats) -> Any:
            return json_numbers(levels_db + offset_db, 1)

        return dict(
            before_db=shown(power_mean_db(before.level_db)),
            after_db=shown(power_mean_db(after.level_db)),
            fine_db=[shown(power_mean_db(each.meters().level_db)) for each in self._monitor.fine],
            bands_db=shown(power_mean_db(self._chosen(self._running.meters().level_db))),
            input=dict(level_db=shown(before.total_db), peak_db=shown(before.total_peak_db)),
            output=dict(level_db=shown(after.total_db), peak_db=shown(after.total_peak_db)),
        )

    def levels(self, playing: bool) -> dict[str, Any]:
        """Return the numbers of the measurement so far."""
        running, chosen, offset_db = self._running, self._chosen, 0 if playing else -np.inf
        now, so_far = running.meters(), running.levels()
        bands = [
            power_mean_db(chosen(now.level_db)) + offset_db,
            power_mean_db(chosen(so_far.leq_db)),
            chosen(so_far.max_db).max(axis=-1),
        ]
        total = dict(
            level=power_mean_db(chosen(now.total_db)) + offset_db,
            leq=power_mean_db(chosen(so_far.total.leq_db)),
            max=chosen(so_far.total.max_db).max(),
            peak=chosen(so_far.total.peak_db).max(),
        )
        loud_now, loud = self._loudness.meters(), self._loudness.loudness()
        loudness = dict(
            momentary=loud_now.momentary_lufs + offset_db,
            short=loud_now.short_term_lufs + offset_db,
            integrated=loud.integrated_lufs,
            range=loud.range_lu,
            peak=loud.true_peak_db,
        )
        return dict(
            loudness={name: json_numbers(np.array(each), 1) for name, each in loudness.items()},
            bands=json_numbers(np.transpose(bands), 1),
            total={name: json_numbers(level_db, 1) for name, level_db in total.items()},
            seconds=so_far.end_s - so_far.start_s,
        )

    def _chosen(self, levels_db: Floats) -> Floats:
        channel = min(self._choices.channel, levels_db.shape[-1])
        return levels_db[..., channel - 1 : channel] if channel else levels_db

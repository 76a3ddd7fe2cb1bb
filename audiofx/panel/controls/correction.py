"""The Correct view: computes a room or headphone correction from measurements, and exports it."""

import secrets
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import msgspec

from audiofx.common.errors import AudiofxError, InputError, SettingError, unknown
from audiofx.common.naming import spelled
from audiofx.common.notices import collect_notices
from audiofx.correction.correcting import Channel, Correction
from audiofx.correction.devices import DEVICES, FilterLimits, device_named
from audiofx.correction.measurements.responses import Response
from audiofx.correction.settings import CorrectionSettings
from audiofx.correction.targets import TARGETS, Target
from audiofx.files.measurements import UploadedMeasurement, read_measurements
from audiofx.jobs.correcting import correction_of
from audiofx.panel.chain.forms import as_label
from audiofx.panel.dispatch import command
from audiofx.panel.library import stem_of
from audiofx.presets.export import EXPORTS
from audiofx.presets.model import Preset
from audiofx.views.equalization.correction import summary
from audiofx.views.reports.values import json_numbers

MOST_MEASUREMENTS = 64

Work = Callable[[], None]

_CURVES = ("detail_db", "measured_db", "target_db", "correction_db", "predicted_db")


class CorrectionChoices(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The view's settings. None is automatic, and the target `file` is the uploaded one."""

    target: Literal["flat", "room", "file"] = "flat"
    tilt_db: float | None = None
    bass_db: float | None = None
    low_hz: float | None = None
    high_hz: float | None = None
    max_boost_db: float = CorrectionSettings.max_boost_db
    form: Literal["curve", "sliders", "filters"] = "curve"
    bands: str = "third"
    filters: Annotated[int, msgspec.Meta(ge=1, le=64)] = 10
    device: str = ""
    together: bool = False
    microphone: bool = False


@dataclass(frozen=True)
class ListedMeasurement:
    """An uploaded file or a sweep. `channel` overrides the file's; `text` is a sweep's export."""

    id: str
    name: str
    responses: tuple[tuple[str, Response], ...]
    notices: tuple[str, ...]
    channel: str = ""
    text: bytes = b""

    def sources(self) -> list[Response]:
        """Return the responses, each with its channel in a comment, where the fitter reads it."""
        named = ((self.channel or own, each) for own, each in self.responses)
        return [
            replace(each, comments=(f"Channel: {name}", *each.comments)) if name else each
            for name, each in named
        ]


def measured(
    name: str, sources: Sequence[UploadedMeasurement | Response], said: Sequence[str] = ()
) -> ListedMeasurement:
    with collect_notices() as notices:
        found = read_measurements(sources, together=False)
    responses = tuple((channel, each) for channel, group in found.items() for each in group)
    return ListedMeasurement(secrets.token_hex(4), name, responses, (*said, *notices))


class CorrectionControls:
    """Each edit returns a function that recomputes the correction, on any thread.

    Only the latest result is shown. `microphone` and `rate_hz` return the current ones.
    """

    def __init__(self, microphone: Callable[[], Any], rate_hz: Callable[[], float]) -> None:
        self._microphone, self._rate_hz = microphone, rate_hz
        self.measurements: tuple[ListedMeasurement, ...] = ()
        self.choices = CorrectionChoices()
        self._target: Response | None = None
        self._result: Correction | None = None
        self._turn, self._working, self._showing = 0, threading.Lock(), threading.Lock()
        self.shown: dict[str, Any] = dict(
            devices=[(key, d.summary, d.export) for key, d in DEVICES.items()],
            channels=[],
            summary=[],
            notices=[],
        )
        self.renew()()

    def add(self, more: Sequence[ListedMeasurement], keep: bool) -> Work:
        kept = self.measurements if keep else ()
        if len(kept) + len(more) > MOST_MEASUREMENTS:
            raise SettingError(f"The panel holds {MOST_MEASUREMENTS} measurements; remove one.")
        self.measurements = (*kept, *more)
        return self.renew()

    def find(self, id: str) -> ListedMeasurement:
        for each in self.measurements:
            if each.id == id:
                return each
        raise SettingError("That measurement is no longer in the list; add it again.")

    @command("measurement")
    def change(self, id: str, channel: Literal["", "L", "R"] | None) -> Work:
        """Give a measurement a channel, or with None remove it."""
        old = self.find(id)
        new = [] if channel is None else [replace(old, channel=channel)]
        rows = (new if each is old else [each] for each in self.measurements)
        self.measurements = tuple(each for row in rows for each in row)
        return self.renew()

    def aim_at(self, target: Response) -> Work:
        if target.kind == "microphone":
            raise InputError(f"{target.name} is a microphone's response; give a target's curve.")
        self._target = target
        return self.choose(dict(target="file"))

    @command("correction")
    def choose(self, choices: dict[str, Any]) -> Work:
        """None takes a choice back to its default."""
        implied: dict[str, Any] = {}
        if "target" in choices:
            implied |= dict(tilt_db=None, bass_db=None)
        if device := choices.get("device"):
            implied |= dict(form="filters", filters=device_named(device).filters)
        given = msgspec.structs.asdict(self.choices) | implied | choices
        try:
            chosen = msgspec.convert(
                {k: v for k, v in given.items() if v is not None}, CorrectionChoices
            )
        except msgspec.ValidationError as error:
            if isinstance(choices.get("filters"), int | float):
                raise SettingError("Give a whole number of filters, from 1 to 64.") from None
            raise SettingError(f"The correction's choice is malformed ({error}); reload.") from None
        if chosen.target == "file" and self._target is None:
            raise SettingError("No target's file is open; choose one.")
        CorrectionSettings(**self._settings(chosen))
        self._shape(chosen)
        self.choices = chosen
        return self.renew()

    def renew(self) -> Work:
        choices, measurements, shape = self.choices, self.measurements, self._shape(self.choices)
        microphone = self._microphone()
        microphone = microphone if isinstance(microphone, Response) else None
        asked = self._settings(choices) | dict(
            target=self._target if choices.target == "file" else choices.target,
            tilt_db=choices.tilt_db,
            bass_db=choices.bass_db,
            together=choices.together,
            microphone=microphone if choices.microphone else None,
        )
        with self._showing:
            self._turn = turn = self._turn + 1
            self.shown = self.shown | dict(
                choices=msgspec.structs.asdict(choices),
                usual=dict(tilt_db=shape.tilt_db, bass_db=shape.bass_db),
                target_name=self._target.name if self._target else "",
                microphone_name=microphone.name if microphone else "",
                measurements=[_listed(each) for each in measurements],
                busy=True,
            )
        return lambda: self._make(turn, measurements, asked)

    def _shape(self, choices: CorrectionChoices) -> Target:
        return TARGETS.get(choices.target, TARGETS["flat"]).shaped(choices.tilt_db, choices.bass_db)

    def _settings(self, choices: CorrectionChoices) -> dict[str, Any]:
        """Return the fitter's settings. A low rate is ignored, or an export would lack treble."""
        low_hz, high_hz, as_filters = choices.low_hz, choices.high_hz, choices.form == "filters"
        ends_hz = 20 if low_hz is None else low_hz, 20_000 if high_hz is None else high_hz
        device = device_named(choices.device) if choices.device and as_filters else None
        if device and choices.filters > device.filters:
            raise SettingError(f"{device.summary} has {device.filters} filters; ask for no more.")
        own_hz = (
            self._rate_hz() if 44_100 <= self._rate_hz() <= 384_000 else CorrectionSettings.rate_hz
        )
        return dict(
            range_hz=None if low_hz is None and high_hz is None else ends_hz,
            max_boost_db=choices.max_boost_db,
            filters=choices.filters if as_filters else None,
            bands=choices.bands if choices.form == "sliders" else None,
            limits=device.limits if device else FilterLimits(),
            rate_hz=(device and device.rate_hz) or own_hz,
        )

    @spelled(as_label)
    def _make(
        self, turn: int, measurements: Sequence[ListedMeasurement], asked: dict[str, Any]
    ) -> None:
        result, fault = None, ""
        with self._working, collect_notices() as notices:
            try:
                if measurements and turn == self._turn:
                    result = correction_of([r for m in measurements for r in m.sources()], **asked)
            except AudiofxError as error:
                fault = str(error)
            finally:
                said = [*(text for each in measurements for text in each.notices), *notices]
                self._show(turn, result, fault, said)

    def _show(self, turn: int, result: Correction | None, fault: str, said: list[str]) -> None:
        with self._showing:
            if turn == self._turn:
                self._result = result
                self.shown = self.shown | dict(
                    busy=False,
                    fault=fault,
                    notices=[*dict.fromkeys(said)],
                    summary=summary(result) if result else [],
                    channels=[_drawn(each) for each in result.channels] if result else [],
                )

    def ready(self) -> Correction:
        """Return the correction that the view shows, named after its first measurement."""
        with self._showing:
            if self.shown["busy"]:
                raise SettingError("The correction is still being made; try again in a moment.")
            if not self._result:
                raise SettingError(self.shown["fault"] or "Drop a measurement on the page first.")
            name = f"{stem_of(self.measurements[0].name)[:40]} correction"
            return replace(self._result, preset=replace(self._result.preset, name=name))

    def is_in(self, preset: Preset) -> bool:
        """Say whether an equalizer has just this correction."""
        own = self._result and self._result.preset
        return bool(own and (own.common, own.by_channel) == (preset.common, preset.by_channel))

    def export(self, format: str, channel: str) -> tuple[str, bytes]:
        """Return a file's name and content. With a channel, it has that one's correction alone."""
        if format not in EXPORTS:
            raise SettingError(unknown("export format", format, EXPORTS))
        result = self.ready()
        preset, name = result.preset, f"{result.preset.name} {channel}".strip()
        if channel:
            if channel not in (tones := dict(preset.by_channel)):
                raise SettingError(unknown("channel", channel, tones))
            preset = replace(preset, common=preset.common + tones[channel], by_channel=())
        export = EXPORTS[format]
        return name + export.suffixes[0], export.render(preset, result.settings.rate_hz)


def _listed(each: ListedMeasurement) -> dict[str, Any]:
    own = " ".join(dict.fromkeys(channel for channel, _ in each.responses))
    return dict(id=each.id, name=each.name, channel=each.channel, own=own, swept=bool(each.text))


def _drawn(channel: Channel) -> dict[str, Any]:
    return {name: json_numbers(getattr(channel, name), 2) for name in _CURVES} | dict(
        name=channel.name,
        freq_hz=json_numbers(channel.freq_hz, 2),
        range_hz=channel.range_hz,
        error_before_db=round(channel.error_before_db, 1),
        error_after_db=round(channel.error_after_db, 1),
    )

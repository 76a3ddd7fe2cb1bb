"""The equalizer, the filter and the vocoder as effects, offered as a stranger's would be."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from audiofx.common.notices import quietly
from audiofx.filters.curves import MAX_GAIN_DB, MODES
from audiofx.filters.grids import GRIDS
from audiofx.host.effect import Effect, Instrument, Settings, checked_step, with_defaults
from audiofx.host.hooks import hookimpl
from audiofx.host.presets import load_preset
from audiofx.host.registry import installed
from audiofx.host.settings import Setting
from audiofx.host.steps import checked_steps
from audiofx.presets.model import Preset
from audiofx.presets.series import steps_of, with_free_tone
from audiofx.presets.steps import Step

if TYPE_CHECKING:
    from audiofx.io.jobs.vocoding import Patch
    from audiofx.pipelines.base import Pipeline

_TOPOLOGY = Setting(
    "topology", None, "How the filters are built: see `audiofx plugins`", kind="text"
)


def _opened(step: Step) -> Preset | None:
    if "topology" in step:
        installed().topology(step["topology"])
    given = step.get("preset")
    return given if given is None or isinstance(given, Preset) else load_preset(given)


class _Equalizer(Instrument):
    name = "eq"
    summary = "The equalizer: sliders, curves and parametric filters"
    settings = (
        Setting("preset", None, "A name or a file; the other settings adjust it", kind="preset"),
        Setting(
            "gains_db",
            None,
            f"10, 20, 30 or 31 sliders within ±{MAX_GAIN_DB:g} dB; or a row for each channel",
            unit="dB",
            kind="rows",
        ),
        Setting("bands", None, "The sliders' grid", choices=tuple(GRIDS)),
        Setting("mode", None, "How the sliders act", choices=MODES),
        Setting("preamp_db", None, "Overall gain, in place of the preset's", unit="dB"),
        _TOPOLOGY,
    )

    def expand(self, step: Step) -> Sequence[Step]:
        preset = with_free_tone(_opened(step) or Preset())
        own = step.changed(preset=replace(preset, effects=()) if "preset" in step else None)
        steps = steps_of(preset, step.get("topology"))
        rest = checked_steps(steps[len(steps) - len(preset.effects) :])
        is_idle = len(steps) == len(preset.effects) and step.settings.keys() == {"preset"}
        first = [] if is_idle else [own]
        return [*first, *(each.changed(bypass=each.bypass or step.bypass) for each in rest)]

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.pipelines.equalizer import Equalizer

        preset = _equalizer_preset(settings, channels)
        return Equalizer(rate_hz, channels, preset=preset, topology=settings["topology"])

    def can_change(self, old: Settings, new: Settings) -> bool:
        return bool(old["topology"] == new["topology"])

    def change(self, pipeline: Any, settings: Settings) -> None:
        pipeline.set_preset(_equalizer_preset(settings, pipeline.channels))


def _equalizer_preset(settings: Settings, channels: int) -> Preset:
    from audiofx.pipelines.equalizer import adjusted

    rows = settings["gains_db"]
    gains_db = rows[0] if rows and len(rows) == 1 else rows
    given = gains_db, settings["bands"], settings["mode"], settings["preamp_db"]
    return adjusted(settings["preset"] or Preset(), channels, *given)


class _Filter(Instrument):
    name = "filter"
    summary = "A filter that you design, as `audiofx design` takes it"
    settings = (
        Setting(
            "type",
            None,
            "Its shape",
            choices=("lowpass", "highpass", "bandpass", "bandstop", "notch"),
        ),
        Setting("family", None, "Such as butterworth (the default) or elliptic", kind="text"),
        Setting("order", None, "The number of poles", 1, 32, kind="integer"),
        Setting("edges_hz", None, "One edge, or two", 0, unit="Hz", kind="numbers"),
        Setting("centre_hz", None, "Or the middle of a notch or bandpass", 0, unit="Hz"),
        Setting("q", None, "And that over its width", 0.01, 1000),
        Setting(
            "notches_hz", None, "Beside an equal-ripple passband", 0, unit="Hz", kind="numbers"
        ),
        Setting("ripple_db", None, "In the passband", 0, unit="dB"),
        Setting("attenuation_db", None, "In the stopband", 0, unit="dB"),
        Setting("passband_hz", None, "Or find the order: its edges", 0, unit="Hz", kind="numbers"),
        Setting("stopband_hz", None, "And those of the stopband", 0, unit="Hz", kind="numbers"),
        Setting("zpk", None, "Or poles and zeros, as JSON", kind="file"),
        _TOPOLOGY,
        Setting("options", None, "An expert's choices for the topology", kind="table"),
        Setting("series", None, "Round the resistors to this series, such as E24", kind="text"),
        Setting("gain_db", None, "In the passband", -60, 60, "dB"),
        Setting("circuit", None, "The kind of stage", choices=("biquad", "sallen-key", "mfb")),
        Setting("c_farad", None, "The capacitor of every stage", 1e-12, 1e-3, "F"),
        Setting("impedance_ohm", None, "The level of the resistors", 100, 1e6, "ohm"),
        Setting("gbw_hz", None, "The op-amps' gain-bandwidth", 1e3, unit="Hz"),
        Setting("tolerance_percent", 0, "Let every part be off by up to this much", 0, 20, "%"),
        Setting("seed", 0, "Chooses the parts' errors", 0, 2**32 - 1, kind="integer"),
    )
    _OF_THE_DRAW = ("tolerance_percent", "seed")

    def _design(self, settings: Settings) -> Any:
        from audiofx.workbench.design import design

        given = {k: v for k, v in settings.items() if v is not None and k not in self._OF_THE_DRAW}
        return design(**given)

    def expand(self, step: Step) -> Sequence[Step]:
        self._design(step.settings)
        return [step]

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.workbench.pipeline import Filter

        with quietly():  # `expand` has said it all
            design = self._design(settings)
        return Filter(
            design, rate_hz, channels, **{key: settings[key] for key in self._OF_THE_DRAW}
        )


class _Vocoder(Instrument):
    name = "vocoder"
    summary = "A synthesizer, a file or another channel that speaks the input's words"
    _FIXED = ("bands", "topology", "stereo", "voice_channel", "carrier_channel")

    @cached_property
    def settings(self) -> Sequence[Setting]:  # type: ignore[override]
        from audiofx.presets.vocoder import CONTROLS, WAVES, VocoderSettings

        usual = VocoderSettings()
        return (
            Setting(
                "preset", None, "A name or a file; the other settings adjust it", kind="preset"
            ),
            Setting("carrier", usual.carrier, "Built in, or a file", choices=WAVES, kind="file"),
            Setting("notes", usual.notes, "Of the built-in carrier: A2,E3 or hertz", kind="texts"),
            Setting("bands", usual.bands, "4 to 64, octave or third", kind="text"),
            *(
                Setting(name, getattr(usual, name), each.label, each.low, each.high, each.unit)
                for name, each in CONTROLS.items()
            ),
            Setting("stereo", False, "Give two channels, even with no spread"),
            Setting(
                "voice_channel", None, "From 1, left or right; else all are mixed", kind="text"
            ),
            Setting(
                "carrier_channel", None, "Of the carrier's file, or else of the input", kind="text"
            ),
            _TOPOLOGY,
        )

    def expand(self, step: Step) -> Sequence[Step]:
        if preset := _opened(step):
            own = preset.require("vocoder").vocoder
            kept = {key: getattr(own, key) for key in own.__struct_fields__} if own else {}
            step = checked_step(self, Step(kept | dict(step)).changed(preset=None))
        self._patch(with_defaults(self, step))
        return [step]

    def _patch(self, settings: Settings) -> "Patch":
        from audiofx.io.jobs.vocoding import make_patch

        given = {key: value for key, value in settings.items() if key != "stereo"}
        is_file = isinstance(given["carrier"], Path)
        if given["carrier_channel"] and not is_file:  # the built-in carrier yields to the input
            given["carrier"] = None
        if is_file or given["carrier"] in (None, "noise"):
            given["notes"] = None
        return make_patch(**given)

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.io.jobs.vocoding import plugged

        return plugged(self._patch(settings), rate_hz, channels, settings["stereo"])

    def can_change(self, old: Settings, new: Settings) -> bool:
        def form(settings: Settings) -> object:
            file = isinstance(settings["carrier"], Path) and settings["carrier"]
            return (
                [settings[key] for key in self._FIXED],
                file,
                settings["stereo"] or bool(settings["spread"]),
            )

        return form(old) == form(new)

    def change(self, pipeline: Any, settings: Settings) -> None:
        vocoder, new = pipeline.stages[-1], self._patch(settings).settings
        values = {key: getattr(new, key) for key in new.__struct_fields__}
        vocoder.set(**{key: v for key, v in values.items() if v != getattr(vocoder.settings, key)})


@hookimpl
def audiofx_effects() -> list[Effect]:
    return [_Equalizer(), _Filter(), _Vocoder()]

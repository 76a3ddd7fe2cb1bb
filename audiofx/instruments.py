"""The equalizer, filter, vocoder and `parallel` as effects, offered as a stranger's would be."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from audiofx.common.errors import SettingError
from audiofx.common.notices import quietly
from audiofx.filters.curves import MAX_GAIN_DB, MODES
from audiofx.filters.grids import GRIDS
from audiofx.host.effect import AuxiliaryFile, Commit, Effect, all_of
from audiofx.host.hooks import hookimpl
from audiofx.host.presets import load_preset
from audiofx.host.registry import installed
from audiofx.host.settings import Setting, Settings
from audiofx.io.files.sidechain import Sidechain
from audiofx.presets.conversion import equalizer_preset, steps_of, with_own_equalizer
from audiofx.presets.model import Preset
from audiofx.presets.ramps import Ramp

if TYPE_CHECKING:
    from audiofx.io.jobs.vocoding import Patch
    from audiofx.pipelines.base import Pipeline

_Steps = Sequence[Mapping[str, Any]]

_TOPOLOGY = Setting(
    "topology", None, "How the filters are built: see `audiofx plugins`", kind="text"
)


def _opened(step: Mapping[str, Any]) -> Preset | None:
    if "topology" in step:
        installed().topology(step["topology"])
    given = step.get("preset")
    return given if given is None or isinstance(given, Preset) else load_preset(given)


def _with_fader(effect: str, given: Mapping[str, Any], key: str) -> _Steps:
    """A linear effect follows a ramp of its overall gain by leaving that to a `gain` after it."""
    return [{"effect": effect, **given, key: 0}, {"effect": "audiofx:gain", "gain_db": given[key]}]


class _Equalizer(Effect):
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

    def expand_step(self, given: Mapping[str, Any]) -> _Steps | None:
        """A preset's further effects follow the equalizer, which is left out if it is flat."""
        preset = with_own_equalizer(_opened(given) or Preset())
        if "preset" in given and (preset.effects or preset is not given["preset"]):
            if given.keys() == {"preset"}:
                return steps_of(preset)
            own, *rest = steps_of(preset, given.get("topology"), keep_flat=True)
            return [{"effect": self.name, **given, "preset": own["preset"]}, *rest]
        if isinstance(given.get("preamp_db"), Ramp):
            return _with_fader(self.name, given, "preamp_db")
        return None

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.pipelines.equalizer import Equalizer

        preset = equalizer_preset(settings, channels)
        return Equalizer(rate_hz, channels, preset=preset, topology=settings["topology"])

    def prepare_change(self, pipeline: Any, old: Settings, new: Settings) -> Commit | None:
        if old["topology"] != new["topology"]:
            return None
        preset = equalizer_preset(new, pipeline.channels)
        commit: Commit = pipeline._prepare(preset, new["topology"])
        return commit


class _Filter(Effect):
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

    def _design(self, settings: Mapping[str, Any]) -> Any:
        from audiofx.workbench.design import design

        given = {k: v for k, v in settings.items() if v is not None and k not in self._OF_THE_DRAW}
        try:
            return design(**given)
        except SettingError as error:
            error.args = (self._in_keys(str(error)),)
            raise

    def _in_keys(self, message: str) -> str:
        """Return advice about the options of `audiofx design` with this effect's keys instead."""
        keys = {each.name.partition("_")[0]: each.name for each in self.settings}
        keys["option"] = "options"

        def as_key(option: re.Match[str]) -> str:
            return f"{keys[option[1]]}=" if option[1] in keys else option[0]

        return re.sub(r"--([a-z]+)\b(?: (?=[\dA-Z]))?", as_key, message)

    def expand_step(self, given: Mapping[str, Any]) -> _Steps | None:
        if isinstance(given.get("gain_db"), Ramp):
            return _with_fader(self.name, given, "gain_db")
        if ramped := [key for key, value in given.items() if isinstance(value, Ramp)]:
            raise SettingError(
                f"{ramped[0]} cannot follow a ramp, since each value needs a new design; sweep a "
                "biquad instead."
            )
        self._design(given)
        return None

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.workbench.pipeline import Filter

        with quietly():  # `expand_step` has said it all
            design = self._design(settings)
        return Filter(
            design, rate_hz, channels, **{key: settings[key] for key in self._OF_THE_DRAW}
        )


class _Carrier(Sidechain):
    def open(self, path: Path, rate_hz: float, settings: Settings) -> AuxiliaryFile:
        from audiofx.io.files.carrier import FileCarrier
        from audiofx.io.jobs.vocoding import channel_number

        return FileCarrier(path, rate_hz, channel_number(settings["carrier_channel"]))


class _Vocoder(Effect):
    name = "vocoder"
    summary = "A synthesizer, a file or another channel that speaks the input's words"
    sidechain = _Carrier("carrier", loop=True)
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

    def expand_step(self, given: Mapping[str, Any]) -> _Steps | None:
        if preset := _opened(given):
            own = preset.require("vocoder").vocoder
            kept = {key: getattr(own, key) for key in own.__struct_fields__} if own else {}
            return [{"effect": self.name, **kept, **given, "preset": None}]
        self._patch(Settings(self.settings, given))
        return None

    def _patch(self, settings: Mapping[str, Any]) -> "Patch":
        from audiofx.io.jobs.vocoding import make_patch

        given = {key: value for key, value in settings.items() if key != "stereo"}
        is_file = isinstance(given["carrier"], Path)
        if given["carrier_channel"] and not is_file:  # the built-in carrier yields to the input
            given["carrier"] = None
        if is_file or given["carrier"] in (None, "noise"):
            given["notes"] = None
        return make_patch(**given)

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        return self._patch(settings).routed(
            rate_hz,
            channels,
            settings.sidechain_channels,
            self._is_stereo(settings),
            settings if settings.ramps else None,
        )

    def _is_stereo(self, settings: Settings) -> bool:
        return bool(settings["stereo"] or settings.span("spread")[1])

    def prepare_change(self, pipeline: Any, old: Settings, new: Settings) -> Commit | None:
        is_same_form = all(old[key] == new[key] for key in self._FIXED)
        if not is_same_form or self._is_stereo(old) != self._is_stereo(new):
            return None
        vocoder, wanted = pipeline.vocoder, self._patch(new).settings
        values = {key: getattr(wanted, key) for key in wanted.__struct_fields__}
        changes = {key: v for key, v in values.items() if v != getattr(vocoder.settings, key)}
        commit: Commit = vocoder._prepare(**changes)
        return commit


class _Parallel(Effect):
    name = "parallel"
    summary = "Chains side by side, summed with their latencies lined up"
    settings = (
        Setting(
            "branches",
            None,
            "Lists of effects, in a preset or in Python; an empty one is the dry sound",
            kind="branches",
            required=True,
        ),
    )

    def build(self, settings: Settings, rate_hz: float, channels: int) -> "Pipeline":
        from audiofx.pipelines.chain import Chain
        from audiofx.pipelines.composite import Parallel

        branches = [Chain(rate_hz, channels, steps) for steps in settings["branches"]]
        counts = [branch.out_channels for branch in branches]
        if len(set(counts)) > 1:
            raise SettingError(
                f"The branches give {', '.join(map(str, counts))} channels, which cannot be "
                "summed; end them with a mix that gives each as many."
            )
        return Parallel(branches)

    def prepare_change(self, pipeline: Any, old: Settings, new: Settings) -> Commit | None:
        """The branches run on, as long as each keeps its latency and its channels."""
        from audiofx.pipelines.chain import prepare_effects

        if len(old["branches"]) != len(new["branches"]):
            return None
        commits = []
        for branch, steps in zip(pipeline.branches, new["branches"], strict=True):
            commit, *form = prepare_effects(branch, steps)
            if form != [branch.delay_frames, branch.out_channels]:
                return None
            commits.append(commit)
        return all_of(commits)


@hookimpl
def audiofx_effects() -> list[Effect]:
    return [_Equalizer(), _Filter(), _Vocoder(), _Parallel()]

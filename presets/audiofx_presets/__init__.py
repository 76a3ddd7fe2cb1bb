"""The built-in presets, and the readers of other programs' preset files."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from audiofx.plugin import Preset, PresetFile, PresetFormat, hookimpl


class _Reader(PresetFormat):
    """A module of `readers`, imported only when a foreign file is opened."""

    def __init__(self, name: str, summary: str, generic: bool = False) -> None:
        self.name, self.summary, self.generic = name, summary, generic

    def recognizes(self, file: PresetFile) -> bool:
        return bool(self._module().recognizes(file))

    def read(self, file: PresetFile) -> list[Preset]:
        return list(self._module().read(file))

    def _module(self) -> ModuleType:
        return import_module(f"{__name__}.readers.{self.name}")


@hookimpl
def audiofx_preset_folders() -> list[Path]:
    return [Path(__file__).parent]


@hookimpl
def audiofx_preset_formats() -> list[PresetFormat]:
    return [
        _Reader("impulse", "An impulse response: WAV, .irs, AIFF or FLAC"),
        _Reader("winamp", "Winamp .eqf and .q1"),
        _Reader("others", "Named, but not read: JamesDSP, miniDSP, PipeWire and Poweramp"),
        _Reader("camilladsp", "CamillaDSP's pipeline, and the filters that REW exports for it"),
        _Reader("peace", "Peace, the interface of Equalizer APO"),
        _Reader("easyeffects", "EasyEffects and PulseEffects JSON"),
        _Reader("audacity", "Audacity curves: text, macros and XML"),
        _Reader("apo", "Equalizer APO; AutoEq's ParametricEQ, FixedBandEQ and GraphicEQ; REW"),
        _Reader("foobar", "foobar2000 .feq", generic=True),
        _Reader("table", "AutoEq's CSV, and other tables of frequency and gain", generic=True),
    ]

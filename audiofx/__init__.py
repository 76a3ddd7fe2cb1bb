"""An audio effects host, equalizer, analyzer, vocoder and filter workbench.

What docs/api.md lists is promised for good; all else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from audiofx import fx as fx
    from audiofx.analyzer import Analyzer as Analyzer
    from audiofx.analyzer.band_signals import split_bands as split_bands
    from audiofx.analyzer.levels import Levels as Levels
    from audiofx.analyzer.loudness import LoudnessMeter as LoudnessMeter
    from audiofx.analyzer.measuring import analyze as analyze
    from audiofx.analyzer.programme import loudness as loudness
    from audiofx.analyzer.reverberation import reverberation as reverberation
    from audiofx.common.errors import AudiofxError as AudiofxError
    from audiofx.common.notices import AudiofxWarning as AudiofxWarning
    from audiofx.correction.fitting.presets import fit_preset as fit_preset
    from audiofx.correction.measurements.microphones import load_microphone as load_microphone
    from audiofx.equalizer import Equalizer as Equalizer
    from audiofx.equalizer import equalize as equalize
    from audiofx.files.options import Rendered as Rendered
    from audiofx.host.presets import load_preset as load_preset
    from audiofx.jobs.analyzing import analyze_file as analyze_file
    from audiofx.jobs.applying import apply_file as apply_file
    from audiofx.jobs.applying import apply_files as apply_files
    from audiofx.jobs.applying import equalize_file as equalize_file
    from audiofx.jobs.applying import filter_file as filter_file
    from audiofx.jobs.arrays import apply as apply
    from audiofx.jobs.calibrating import calibrate as calibrate
    from audiofx.jobs.correcting import correct as correct
    from audiofx.jobs.loudness_reverberation import loudness_file as loudness_file
    from audiofx.jobs.loudness_reverberation import reverberation_file as reverberation_file
    from audiofx.jobs.reading import read as read
    from audiofx.jobs.reading import read_blocks as read_blocks
    from audiofx.jobs.vocoding import vocode_file as vocode_file
    from audiofx.jobs.writing import write as write
    from audiofx.live.live import Live as Live
    from audiofx.pipelines.chain import Chain as Chain
    from audiofx.presets.model import Preset as Preset
    from audiofx.presets.ramps import Ramp as Ramp
    from audiofx.sweeps.files import write_sweep as write_sweep
    from audiofx.sweeps.measuring import measure as measure
    from audiofx.vocoder import Vocoder as Vocoder
    from audiofx.vocoder import vocode as vocode
    from audiofx.workbench.design import Design as Design
    from audiofx.workbench.design import design as design
    from audiofx.workbench.pipeline import Filter as Filter

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Analyzer": "analyzer",
    "AudiofxError": "common.errors",
    "AudiofxWarning": "common.notices",
    "Chain": "pipelines.chain",
    "Design": "workbench.design",
    "Equalizer": "equalizer",
    "Filter": "workbench.pipeline",
    "Levels": "analyzer.levels",
    "Live": "live.live",
    "LoudnessMeter": "analyzer.loudness",
    "Preset": "presets.model",
    "Ramp": "presets.ramps",
    "Rendered": "files.options",
    "Vocoder": "vocoder",
    "analyze": "analyzer.measuring",
    "analyze_file": "jobs.analyzing",
    "apply": "jobs.arrays",
    "apply_file": "jobs.applying",
    "apply_files": "jobs.applying",
    "calibrate": "jobs.calibrating",
    "correct": "jobs.correcting",
    "design": "workbench.design",
    "equalize": "equalizer",
    "equalize_file": "jobs.applying",
    "filter_file": "jobs.applying",
    "fit_preset": "correction.fitting.presets",
    "load_microphone": "correction.measurements.microphones",
    "load_preset": "host.presets",
    "loudness": "analyzer.programme",
    "loudness_file": "jobs.loudness_reverberation",
    "read": "jobs.reading",
    "read_blocks": "jobs.reading",
    "reverberation": "analyzer.reverberation",
    "reverberation_file": "jobs.loudness_reverberation",
    "measure": "sweeps.measuring",
    "split_bands": "analyzer.band_signals",
    "vocode": "vocoder",
    "vocode_file": "jobs.vocoding",
    "write": "jobs.writing",
    "write_sweep": "sweeps.files",
}
__all__ = sorted([*_HOMES, "fx"])


def _export(name: str) -> Any:
    if name == "fx":
        return import_module("audiofx.fx")
    if name not in _HOMES:
        raise AttributeError(f"module 'audiofx' has no attribute {name!r}")
    return getattr(import_module(f"audiofx.{_HOMES[name]}"), name)


if not TYPE_CHECKING:  # a type checker that saw it would let any misspelt name pass
    __getattr__ = _export


def __dir__() -> list[str]:
    return list(__all__)

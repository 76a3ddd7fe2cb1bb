"""An audio equalizer, analyzer, vocoder and filter workbench.

What docs/api.md lists is promised for good; all else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from audiofx.common.errors import AudiofxError as AudiofxError
    from audiofx.common.notices import AudiofxWarning as AudiofxWarning
    from audiofx.correction.fitting_presets import fit_preset as fit_preset
    from audiofx.correction.microphones import load_microphone as load_microphone
    from audiofx.host.presets import load_preset as load_preset
    from audiofx.io.card.live import Live as Live
    from audiofx.io.files.options import Rendered as Rendered
    from audiofx.io.jobs.analyzing import analyze_file as analyze_file
    from audiofx.io.jobs.applying import apply_file as apply_file
    from audiofx.io.jobs.applying import apply_files as apply_files
    from audiofx.io.jobs.applying import equalize_file as equalize_file
    from audiofx.io.jobs.applying import filter_file as filter_file
    from audiofx.io.jobs.calibrating import calibrate as calibrate
    from audiofx.io.jobs.correcting import correct as correct
    from audiofx.io.jobs.measuring import measure as measure
    from audiofx.io.jobs.programmes import loudness_file as loudness_file
    from audiofx.io.jobs.programmes import reverberation_file as reverberation_file
    from audiofx.io.jobs.sweep_files import write_sweep as write_sweep
    from audiofx.io.jobs.vocoding import vocode_file as vocode_file
    from audiofx.pipelines.analyzer import Analyzer as Analyzer
    from audiofx.pipelines.analyzer.levels import Levels as Levels
    from audiofx.pipelines.analyzer.loudness import LoudnessMeter as LoudnessMeter
    from audiofx.pipelines.analyzer.measuring import analyze as analyze
    from audiofx.pipelines.analyzer.programme import loudness as loudness
    from audiofx.pipelines.analyzer.reverberation import reverberation as reverberation
    from audiofx.pipelines.chain import Chain as Chain
    from audiofx.pipelines.equalizer import Equalizer as Equalizer
    from audiofx.pipelines.equalizer import equalize as equalize
    from audiofx.pipelines.offline import apply as apply
    from audiofx.pipelines.vocoder import Vocoder as Vocoder
    from audiofx.pipelines.vocoder import vocode as vocode
    from audiofx.presets.model import Preset as Preset
    from audiofx.presets.ramps import Ramp as Ramp
    from audiofx.workbench.design import Design as Design
    from audiofx.workbench.design import design as design
    from audiofx.workbench.pipeline import Filter as Filter

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Analyzer": "pipelines.analyzer",
    "AudiofxError": "common.errors",
    "AudiofxWarning": "common.notices",
    "Chain": "pipelines.chain",
    "Design": "workbench.design",
    "Equalizer": "pipelines.equalizer",
    "Filter": "workbench.pipeline",
    "Levels": "pipelines.analyzer.levels",
    "Live": "io.card.live",
    "LoudnessMeter": "pipelines.analyzer.loudness",
    "Preset": "presets.model",
    "Ramp": "presets.ramps",
    "Rendered": "io.files.options",
    "Vocoder": "pipelines.vocoder",
    "analyze": "pipelines.analyzer.measuring",
    "analyze_file": "io.jobs.analyzing",
    "apply": "pipelines.offline",
    "apply_file": "io.jobs.applying",
    "apply_files": "io.jobs.applying",
    "calibrate": "io.jobs.calibrating",
    "correct": "io.jobs.correcting",
    "design": "workbench.design",
    "equalize": "pipelines.equalizer",
    "equalize_file": "io.jobs.applying",
    "filter_file": "io.jobs.applying",
    "fit_preset": "correction.fitting_presets",
    "load_microphone": "correction.microphones",
    "load_preset": "host.presets",
    "loudness": "pipelines.analyzer.programme",
    "loudness_file": "io.jobs.programmes",
    "reverberation": "pipelines.analyzer.reverberation",
    "reverberation_file": "io.jobs.programmes",
    "measure": "io.jobs.measuring",
    "vocode": "pipelines.vocoder",
    "vocode_file": "io.jobs.vocoding",
    "write_sweep": "io.jobs.sweep_files",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'audiofx' has no attribute {name!r}")
    return getattr(import_module(f"audiofx.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

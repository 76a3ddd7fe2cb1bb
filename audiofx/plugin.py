"""All that a plugin may import from audiofx.

The names in `__all__` are promised for good. The building blocks, which are imported `as`
themselves, are not promised yet.
"""

from audiofx.circuits.circuit import Circuit
from audiofx.circuits.netlist import Part, Stage
from audiofx.circuits.series import standard_values
from audiofx.common.arrays import Array as Array
from audiofx.common.arrays import record as record
from audiofx.common.decibels import db_to_gain as db_to_gain
from audiofx.common.decibels import gain_to_db as gain_to_db
from audiofx.common.errors import AudiofxError, InputError, SettingError, UnrealizableError
from audiofx.common.naming import named as named
from audiofx.common.notices import notice
from audiofx.common.output import replacing
from audiofx.common.quantities import check_range, format_quantity, parse_decibels, parse_quantity
from audiofx.common.standard_streams import stdout_diverted as stdout_diverted
from audiofx.common.wording import counted as counted
from audiofx.common.wording import first_few as first_few
from audiofx.dsp.band_dynamics import BandDynamics as BandDynamics
from audiofx.dsp.band_levels import BandLevels as BandLevels
from audiofx.dsp.bands import BandSplitter as BandSplitter
from audiofx.dsp.bands import BankBands as BankBands
from audiofx.dsp.comb import SweptComb as SweptComb
from audiofx.dsp.delay_line import DelayLine as DelayLine
from audiofx.dsp.delay_network import DelayNetwork as DelayNetwork
from audiofx.dsp.fading_tap import FadingTap as FadingTap
from audiofx.dsp.fft import RealFft as RealFft
from audiofx.dsp.follower import EnvelopeFollower as EnvelopeFollower
from audiofx.dsp.gain_computer import GainComputer as GainComputer
from audiofx.dsp.interpolator import Interpolator as Interpolator
from audiofx.dsp.moving_equalizer import MovingEqualizer as MovingEqualizer
from audiofx.dsp.noise_floor import NoiseFloor as NoiseFloor
from audiofx.dsp.oscillator import Oscillator as Oscillator
from audiofx.dsp.oversampler import Oversampler as Oversampler
from audiofx.dsp.peak_hold import PeakHold as PeakHold
from audiofx.dsp.sliding_maximum import SlidingMaximum as SlidingMaximum
from audiofx.dsp.state_variable import StateVariableFilter as StateVariableFilter
from audiofx.dsp.stepped_fft import SteppedFft as SteppedFft
from audiofx.dsp.stft import Stft as Stft
from audiofx.files.responses import read_response
from audiofx.files.sidechain import Sidechain as Sidechain
from audiofx.filters.grids import grid_named
from audiofx.filters.parametric import Biquad, Iir
from audiofx.filters.realization import Block, Realization
from audiofx.filters.sections import Sections, discretize
from audiofx.filters.transfer import TransferFunction
from audiofx.host.bank import Bank, Precision
from audiofx.host.effect import Effect
from audiofx.host.effect import EffectFinder as EffectFinder
from audiofx.host.effect import Meter as Meter
from audiofx.host.hooks import hookimpl
from audiofx.host.registry import find_effect as find_effect
from audiofx.host.registry import find_topology
from audiofx.host.settings import Setting
from audiofx.host.settings import Settings as Settings
from audiofx.host.topology import Limits, Topology
from audiofx.kernels.cache import c_function as c_function
from audiofx.kernels.component import Component as Component
from audiofx.kernels.kernel import Lanes, aligned_zeros
from audiofx.kernels.ops import Vectors, call, inline, total
from audiofx.kernels.ops import call_c as call_c
from audiofx.kernels.ops import load_int32 as load_int32
from audiofx.kernels.ops import store_int32 as store_int32
from audiofx.kits.effect_checks import EFFECT_CHECKS
from audiofx.kits.topology_checks import CONFORMANCE_CHECKS
from audiofx.pipelines.controls import PerFrame as PerFrame
from audiofx.pipelines.controls import Unsmoothed as Unsmoothed
from audiofx.pipelines.kernel_pipeline import KernelPipeline
from audiofx.pipelines.kernel_pipeline import Tuning as Tuning
from audiofx.pipelines.limiter import Limiter
from audiofx.pipelines.sidechain import sidechain_peak as sidechain_peak
from audiofx.presets.channels import choose_channels as choose_channels
from audiofx.presets.channels import find_channel, speakers_of
from audiofx.presets.channels import report_missing_channels as report_missing_channels
from audiofx.presets.file import PresetFile
from audiofx.presets.format import PresetFormat
from audiofx.presets.model import Preset
from audiofx.presets.store import cache_folder as cache_folder
from audiofx.presets.tables.table import Table
from audiofx.presets.tone import Curve, Tone
from audiofx.views.design.schematics import save_schematic
from audiofx.views.figures import figure, frequency_axis
from audiofx.views.reports.tables import Column as Column
from audiofx.views.reports.tables import ReportTable as ReportTable
from audiofx.views.reports.values import write_json as write_json
from audiofx.views.terminal import print_table

__all__ = [
    "CONFORMANCE_CHECKS",
    "EFFECT_CHECKS",
    "AudiofxError",
    "Bank",
    "Biquad",
    "Block",
    "Circuit",
    "Curve",
    "Effect",
    "Iir",
    "InputError",
    "KernelPipeline",
    "Lanes",
    "Limiter",
    "Limits",
    "Part",
    "Precision",
    "Preset",
    "PresetFile",
    "PresetFormat",
    "Realization",
    "Sections",
    "Setting",
    "SettingError",
    "Stage",
    "Table",
    "Tone",
    "Topology",
    "TransferFunction",
    "UnrealizableError",
    "Vectors",
    "aligned_zeros",
    "call",
    "check_range",
    "discretize",
    "figure",
    "find_channel",
    "find_topology",
    "format_quantity",
    "frequency_axis",
    "grid_named",
    "hookimpl",
    "inline",
    "notice",
    "parse_decibels",
    "parse_quantity",
    "print_table",
    "read_response",
    "replacing",
    "save_schematic",
    "speakers_of",
    "standard_values",
    "total",
]

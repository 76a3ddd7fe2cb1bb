"""The table of export formats, which write a preset for another program or device."""

from collections.abc import Callable
from dataclasses import dataclass

from audiofx.common.quantities import check_range, whole_rate
from audiofx.presets import toml
from audiofx.presets.assets import with_permanent_assets
from audiofx.presets.export import apo, camilladsp, impulse, minidsp, pipewire, wavelet
from audiofx.presets.model import Preset


@dataclass(frozen=True)
class Export:
    """A file format that presets can be written in."""

    summary: str
    suffixes: tuple[str, ...]
    _write: Callable[[Preset, int, int], str | bytes]

    def render(self, preset: Preset, rate_hz: float = 48_000, channels: int | None = None) -> bytes:
        """Return the file's content. `channels` defaults to as many as the preset needs."""
        rate_hz = whole_rate(rate_hz)
        count = preset.channels if channels is None else channels
        count = int(check_range("The number of channels", count, 1, 64))
        content = self._write(preset, rate_hz, count)
        return content if isinstance(content, bytes) else content.encode(errors="replace")


def _toml(preset: Preset, rate_hz: int, channels: int) -> str:
    return toml.write(with_permanent_assets(preset))


EXPORTS = {
    "apo": Export("Equalizer APO text that keeps parametric filters", (".txt",), apo.parametric),
    "graphiceq": Export("Equalizer APO text with all in a GraphicEQ line", (".txt",), apo.graphic),
    "wavelet": Export("The 127 points that Wavelet imports", (".txt",), wavelet.write),
    "minidsp": Export("Biquad coefficients for a miniDSP, at one rate", (".txt",), minidsp.write),
    "camilladsp": Export("CamillaDSP filters and pipeline", (".yml", ".yaml"), camilladsp.write),
    "impulse": Export("An impulse response for any convolver", (".wav",), impulse.write),
    "pipewire": Export("A filter-chain that PipeWire runs by itself", (".conf",), pipewire.write),
    "toml": Export("audiofx's own format", (".toml",), _toml),
}

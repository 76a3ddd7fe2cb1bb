"""The base class of a plugin's reader for another program's preset files."""

from abc import ABC, abstractmethod

from audiofx.presets.file import PresetFile
from audiofx.presets.model import Preset


class PresetFormat(ABC):
    """Subclass this, and offer an instance through the `audiofx_preset_formats` hook."""

    name: str
    summary: str
    generic: bool = False  # a format that many files would pass for is asked after the others

    @abstractmethod
    def recognizes(self, file: PresetFile) -> bool:
        """Say, from its content, whether the file is meant to be of this format."""

    @abstractmethod
    def read(self, file: PresetFile) -> list[Preset]:
        """Return the file's presets. One without a name gets the file's."""

"""Identifies an in-place run's settings by a digest, and lists the other files that it reads."""

import hashlib
import io
import os
import pickle
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from audiofx.common.errors import SettingError
from audiofx.common.reads import files_read
from audiofx.files.options import OutputOptions
from audiofx.rendering.in_place.first_digests import changed_options, first_digests


class RunSettings:
    """An in-place run's settings, described lazily. `make` builds the run's pipelines."""

    def __init__(
        self, make: object, options: OutputOptions, album: bool = False, by_folder: bool = False
    ) -> None:
        self.options = options
        self._parts = make, replace(options, force=True), album, by_folder
        self._already_read = files_read()

    @cached_property
    def _described(self) -> tuple[str, list[Path]]:
        describer = _Describer(text := io.BytesIO())
        try:
            describer.dump(self._parts)
        except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError):
            # Unpicklable settings, such as a local function, match no others.
            text.write(os.urandom(16))
        return hashlib.sha256(text.getvalue()).hexdigest(), describer.files

    @property
    def digest(self) -> str:
        """A hash of the settings. Files in them count by content, not by name or date."""
        return self._described[0]

    def matches(self, digest: str) -> bool:
        return digest == self.digest or digest in self._first_digests

    @cached_property
    def _first_digests(self) -> set[str]:
        return first_digests(self._parts)

    @cached_property
    def _files(self) -> list[str]:
        """Every file that the run reads besides its inputs."""
        files = self._already_read.union(map(str, self._described[1]))
        return [os.path.realpath(each) for each in files]

    def reads(self, path: str) -> bool:
        """Whether the run reads this path. Another hard link to such a file is safe to replace."""
        real = os.path.realpath(path) if self._files else path
        return any(
            real.casefold() == each.casefold() and os.path.exists(real) and _same(real, each)
            for each in self._files
        )

    def check_not_read(self, target: str) -> None:
        if self.reads(target):
            raise SettingError(
                f"The output would replace {target}, which this run reads as an impulse response, "
                "carrier, reference or preset; write to another name or folder."
            )


def _same(path: str, other: str) -> bool:
    return os.path.exists(other) and os.path.samefile(path, other)


class _Describer(pickle.Pickler):
    """A pickler that serializes nested settings for hashing, and collects each `Path` in them."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # or the bytes would depend on which equal objects are the same object
        self.files: list[Path] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Path):
            self.files.append(value)
            return str, (_digest_of(value),)
        if isinstance(value, OutputOptions):
            return dict, (changed_options(value),)
        if isinstance(value, Mapping):  # a step, without the dates of its files
            return list, (sorted(value.items(), key=lambda item: str(item[0])),)
        if isinstance(carrier := getattr(value, "carrier_file", None), str):
            return dict, (vars(value) | {"carrier_file": Path(carrier)},)
        return NotImplemented


def _digest_of(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return str(path)

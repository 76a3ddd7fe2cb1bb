"""A preset's assets: the files that its effects use, such as impulse responses.

They are copied when the preset is saved, and the copies are deleted with it.
"""

import filecmp
import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from audiofx.common.output import make_folder, replacing, write_whole
from audiofx.presets import store
from audiofx.presets.model import Preset
from audiofx.presets.steps import Step, with_values
from audiofx.presets.store import cache_folder

_ENDING = ".files"
_EXPORTED = "exported"
_KEPT_S = 30 * 86_400


def with_assets(preset: Preset, change: Callable[[Path], Path | str]) -> Preset:
    """Return the preset with each asset's path passed through `change`, in nested presets too."""

    def changed(value: Any) -> Any:
        if isinstance(value, Preset):
            return with_assets(value, change)
        return change(value) if isinstance(value, Path) else value

    steps = [with_values(Step(step), changed) for step in preset.effects]
    return replace(preset, effects=steps)


def assets_of(preset: Preset) -> list[Path]:
    found: dict[Path, Path] = {}
    with_assets(preset, lambda path: found.setdefault(path, path))
    return list(found)


@contextmanager
def copying_assets(preset: Preset, path: Path) -> Iterator[Preset]:
    """Yield the preset with asset paths relative to `path`, where the block is to write it.

    Assets outside that folder, and those that audiofx may delete, are copied into NAME.files.
    A preset in the store gets copies of all. The copies are removed if the block fails.
    """
    folder = Path(os.path.abspath(path)).parent
    own, made = folder / f"{path.stem}{_ENDING}", []
    is_stored = os.path.realpath(folder) == os.path.realpath(store.user_folder())

    def place(file: Path) -> str:
        if is_stored:
            stays = file.is_relative_to(own)
        else:
            stays = file.is_relative_to(folder) and not may_be_deleted(file)
        if not stays:
            source, file = file, _place_for(file, own)
            if not file.exists():
                made.append(file)
                _copy(source, file)
        return file.relative_to(folder).as_posix()

    try:
        yield with_assets(preset, place)
    except BaseException:
        _delete(made)
        raise


def with_permanent_assets(preset: Preset) -> Preset:
    """Return a preset for an export that has no folder of its own, such as standard output.

    Files that audiofx may delete are copied to where it deletes nothing.
    """

    def lasting(file: Path) -> Path:
        if not may_be_deleted(file):
            return file
        copy = _place_for(file, Path(os.path.abspath(store.user_folder()), _EXPORTED))
        if not copy.exists():
            _copy(file, copy)
        return copy

    return with_assets(preset, lasting)


def may_be_deleted(file: Path) -> bool:
    """Say whether a file is a copy in the store or the cache, which audiofx cleans up."""
    real = Path(os.path.realpath(file))
    in_store = real.parent.parent == Path(os.path.realpath(store.user_folder()))
    is_copy = in_store and real.parent.name.endswith(_ENDING)
    return is_copy or real.is_relative_to(os.path.realpath(_cache()))


def _place_for(file: Path, folder: Path) -> Path:
    """Return the path of an identical copy in `folder`, or else an unused name there."""
    stem = re.sub(r'[\\:*?"<>|\x00-\x1f\ud800-\udfff]', "_", file.stem)[:100]
    names = (folder / ((f"{stem}-{n}" if n > 1 else stem) + file.suffix) for n in count(1))
    return next(each for each in names if not each.exists() or filecmp.cmp(file, each, False))


def _copy(source: Path, target: Path) -> None:
    with suppress(OSError):  # `replacing` says what is wrong
        target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target, force=False) as temporary:
        shutil.copyfile(source, temporary)


@contextmanager
def deleting_unused_assets(path: Path) -> Iterator[None]:
    """Enclose the replacement or removal of a stored preset, and delete assets left unused."""
    folder = store.user_folder()
    is_stored = os.path.realpath(path.parent) == os.path.realpath(folder)
    copies = folder.glob(f"*{_ENDING}/*") if is_stored else ()
    named = [file for file in copies if _refers_to(path, file)]
    yield
    presets = store.names_in(folder).values() if named else ()
    _delete([file for file in named if not any(_refers_to(each, file) for each in presets)])


def _refers_to(preset: Path, file: Path) -> bool:
    """Search a preset's text for an asset, so that a preset that fails to load still keeps it."""
    with suppress(OSError):
        text = preset.read_bytes().replace(b"\\\\", b"/").replace(b"\\", b"/")
        name = re.escape(os.fsencode(f"{file.parent.name}/{file.name}"))
        return bool(re.search(rb"""["'/= ]%b(?!\w)""" % name, text))
    return False


def _delete(files: list[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()
            file.parent.rmdir()


def cached_asset(name: str, data: bytes) -> Path:
    """Return a file with this content, which is kept for 30 days from its last use."""
    stem = re.sub(r"[^\w .()+-]", "_", name)[-100:].strip(". ") or "file"
    path = _cache() / hashlib.sha256(data).hexdigest()[:24] / stem
    make_folder(path.parent, "Set AUDIOFX_CACHE_DIR.")
    with suppress(OSError):  # a cache that is read-only may still hold the file
        os.utime(path.parent)
    if not (path.is_file() and path.read_bytes() == data):
        write_whole(path, data, force=True)
        with suppress(OSError):
            old = time.time() - _KEPT_S
            _delete([f for f in _cache().glob(f"{'?' * 24}/*") if f.parent.stat().st_mtime < old])
    return path


def _cache() -> Path:
    return cache_folder() / "responses"

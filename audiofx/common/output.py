"""Writing a file so that it appears whole or not at all."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from audiofx.common.attributes import copy_attributes, put_in_place
from audiofx.common.errors import AudiofxError
from audiofx.common.naming import named

_TEMPORARY = re.compile(r"\.audiofx-[0-9a-f]{12}\.part")


def check_output(path: str | os.PathLike[str], force: bool) -> None:
    """Refuse a path that cannot or may not be written. Call it before the slow work."""
    path = Path(path)
    if os.path.isdir(path):
        raise AudiofxError(f"{path} is a folder; give a file name.")
    if not os.path.isdir(path.parent):
        raise AudiofxError(f"Cannot write {path}: there is no folder {path.parent}; create it.")
    if os.path.exists(path) and not force:
        raise AudiofxError(
            f"{path} already exists; choose another name, or add {named('force', True)}."
        )


def replacing(path: str | os.PathLike[str], force: bool) -> AbstractContextManager[Path]:
    """Yield a temporary file that takes the name `path` if the block ends without error."""
    return replacing_or_holding(path, force, hold=False)


@contextmanager
def replacing_or_holding(path: str | os.PathLike[str], force: bool, hold: bool) -> Iterator[Path]:
    """With `hold`, the file takes the name `held_name(path)`, for `put_in_place` to finish."""
    check_output(path, force)
    target = Path(os.path.realpath(path))  # write through a link, not over it
    temporary = target.with_name(f".audiofx-{os.urandom(6).hex()}.part")
    try:
        with open(temporary, "xb") as held:
            with suppress(OSError):  # not every file system has locks
                lock(held.fileno())
            yield temporary
            check_output(path, force)
            if target.exists():
                copy_attributes(target, temporary)
            if sys.platform == "win32":
                held.close()  # or it cannot be renamed
            put_in_place(temporary, held_name(target) if hold else target)
    except OSError as error:
        cause = error.strerror or error
        raise AudiofxError(f"Cannot write {path}: {cause}. Nothing was changed.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def held_name(path: str | os.PathLike[str]) -> Path:
    """Return where the finished successor of a file waits."""
    target = Path(os.path.realpath(path))
    digest = hashlib.sha256(os.fsencode(target.name)).hexdigest()
    return target.with_name(f".audiofx-{digest[:24]}.ready")


def remove_leftovers(folder: str) -> None:
    """Delete the temporary files of runs that were killed. Those still in use are locked."""
    with suppress(OSError):
        for name in filter(_TEMPORARY.fullmatch, os.listdir(folder or ".")):
            path = os.path.join(folder, name)
            with suppress(OSError):
                with open(path, "r+b") as file:
                    lock(file.fileno())
                os.unlink(path)


def lock(descriptor: int) -> None:
    """Raise BlockingIOError if another holds the lock. Windows needs none to keep an open file."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def make_folder(folder: Path, remedy: str = "") -> None:
    """Make a folder and its parents, if they are missing. `remedy` is a sentence for an error."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"Cannot make the folder {folder}: {error.strerror}. {remedy}"
        raise AudiofxError(message.rstrip()) from None


def write_whole(path: str | os.PathLike[str], data: bytes, force: bool) -> None:
    """Write a file from memory, so that it appears whole or not at all."""
    with replacing(path, force) as temporary:
        temporary.write_bytes(data)

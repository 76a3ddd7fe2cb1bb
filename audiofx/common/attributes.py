"""What a file has besides its bytes, and how the file that replaces it comes by the same."""

import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

_COPYFILE_ACL_AND_XATTR = 0b101
_IGNORE_MERGE_ERRORS = 2
# These vouch for the old bytes, and the system makes them anew.
_OF_THE_BYTES = {"security.ima", "security.evm"}


def copy_attributes(old: Path, new: Path) -> list[str]:
    """Give `new` the owner, permissions and extended attributes of `old`. Name what failed.

    The time of modification is not among them: backups go by it.
    """
    failed: list[str] = []
    if sys.platform != "win32":  # there `put_in_place` does it

        def attempt(what: str, step: Callable[[], object]) -> None:
            try:
                step()
            except OSError:
                failed.append(what)

        was, now = old.stat(), new.stat()
        if was.st_gid != now.st_gid:
            attempt("group", partial(os.chown, new, -1, was.st_gid))
        if was.st_uid != now.st_uid:
            attempt("owner", partial(os.chown, new, was.st_uid, -1))
        attempt("extended attributes", partial(_copy_extended, old, new))
        if was.st_mode != new.stat().st_mode:
            attempt("permissions", partial(shutil.copymode, old, new))
    return failed


def _copy_extended(old: Path, new: Path) -> None:
    """Access control lists are among them, and `new` may have inherited one from its folder."""
    if sys.platform == "darwin":
        import ctypes

        copyfile = ctypes.CDLL(None, use_errno=True).copyfile
        if copyfile(os.fsencode(old), os.fsencode(new), None, _COPYFILE_ACL_AND_XATTR):
            raise OSError(ctypes.get_errno(), "copyfile failed")
    elif sys.platform == "linux":

        def read(path: Path) -> dict[str, bytes]:
            names: set[str] = set()
            with suppress(OSError):  # a file system that has none
                names = set(os.listxattr(path)) - _OF_THE_BYTES
            return {name: os.getxattr(path, name) for name in names}

        wanted, present = read(old), read(new)
        for name, value in wanted.items() - present.items():
            os.setxattr(new, name, value)
        for name in present.keys() - wanted.keys():
            if name.startswith("system."):
                os.removexattr(new, name)


def put_in_place(new: Path, target: Path) -> None:
    """Rename `new` over `target`. Neither may be open on Windows."""
    if sys.platform == "win32" and target.exists():
        import ctypes

        # Unlike a rename, this keeps the access control list and the named streams.
        replace_file = ctypes.windll.kernel32.ReplaceFileW
        if replace_file(str(target), str(new), None, _IGNORE_MERGE_ERRORS, None, None):
            return
    os.replace(new, target)

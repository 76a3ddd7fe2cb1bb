"""The user's preset folder, and the mapping between preset names and file names.

A name is a file's stem, with characters that file systems forbid escaped as %XX.
"""

import os
import re
import unicodedata
from pathlib import Path
from urllib.parse import unquote

from audiofx.common.errors import SettingError

_MAX_FILE_NAME_BYTES = 200
_UNSAFE = re.compile(r'[/\\:*?"<>|%]|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).', re.IGNORECASE)


def user_folder() -> Path:
    """Return where the user's own presets are kept. It may not exist yet."""
    if chosen := os.environ.get("AUDIOFX_CONFIG_DIR"):
        return Path(chosen)
    from platformdirs import user_config_path

    return user_config_path("audiofx", appauthor=False)


def cache_folder() -> Path:
    """Return where files that can be made again are kept. It may not exist yet."""
    if chosen := os.environ.get("AUDIOFX_CACHE_DIR"):
        return Path(os.path.abspath(chosen))
    from platformdirs import user_cache_path

    return user_cache_path("audiofx", appauthor=False)


def user_path(name: str) -> Path:
    """Return the file for a name, which is always directly in the user's folder."""
    stem = _UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", name)
    like_path = any(part[:1] in ("", ".") for part in re.split(r"[/\\]", name))
    if like_path or os.path.isabs(name) or name.lower().endswith(".toml") or name == "-":
        raise SettingError(
            f"{name!r} cannot name a preset: give a plain name such as 'my room', not a path."
        )
    if not name.isprintable() or name != name.strip() or len(stem.encode()) > _MAX_FILE_NAME_BYTES:
        raise SettingError(
            f"{name[:60]!r} cannot name a preset: give a short name, with no control characters "
            "and no spaces at its ends."
        )
    return user_folder() / f"{stem}.toml"


def names_in(folder: Path) -> dict[str, Path]:
    """Return the presets of a folder, by name."""
    paths = sorted(folder.glob("*.toml"), key=lambda path: path.stem.casefold())
    return {unquote(p.stem): p for p in paths if not p.name.startswith(".") and os.path.isfile(p)}


def same_name(name: str) -> str:
    """Return a key for comparing names, ignoring case and Unicode form as Windows and macOS do."""
    return unicodedata.normalize("NFC", name).casefold()

"""Puts a shell's script where that shell will load it."""

import os
import shlex
import sys
from pathlib import Path

from audiofx.common.errors import SettingError
from audiofx.common.output import write_whole
from audiofx.presets.store import user_folder

_ENDINGS = {"bash": "bash", "zsh": "zsh", "fish": "fish", "powershell": "ps1"}


def usual_shell() -> str:
    """Return the shell that the user logs in with."""
    name = Path(os.environ.get("SHELL") or ("pwsh" if sys.platform == "win32" else "")).stem
    name = "powershell" if name == "pwsh" else name
    if name not in _ENDINGS:
        raise SettingError(f"Cannot tell which shell you use; name one of {', '.join(_ENDINGS)}.")
    return name


def script(shell: str) -> str:
    return Path(__file__).with_name(f"audiofx.{_ENDINGS[shell]}").read_text("ascii")


def install(shell: str) -> tuple[Path, Path | None]:
    """Return the script's file, and the start-up file that now loads it, if it needs one."""
    if shell == "powershell":
        # Where Windows forbids scripts, as it does by default, a profile fails at every start.
        raise SettingError(
            "audiofx leaves PowerShell's profile to you; add this line to the file $PROFILE: "
            "`audiofx completion powershell | Out-String | Invoke-Expression`."
        )
    if shell == "fish":
        settings = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
        path, start = settings / "fish/completions/audiofx.fish", None
    else:
        path, start = user_folder().absolute() / f"completion.{shell}", _start_up_file(shell)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, script(shell).encode(), force=True)
    if start:
        _add_line(start, "if [ -f {0} ]; then . {0}; fi".format(shlex.quote(str(path))))
    return path, start


def _start_up_file(shell: str) -> Path:
    home = Path.home()
    if shell == "zsh":
        return Path(os.environ.get("ZDOTDIR") or home) / ".zshrc"
    if sys.platform == "darwin":
        # Its terminals start login shells, which read only the first of these that exists.
        paths = [home / name for name in (".bash_profile", ".bash_login", ".profile")]
        return next(filter(Path.exists, paths), paths[0])
    return home / ".bashrc"


def _add_line(path: Path, line: str) -> None:
    if not (path.exists() and os.fsencode(line) in path.read_bytes()):
        with path.open("ab") as file:
            file.write(os.fsencode(f"\n{line}\n"))

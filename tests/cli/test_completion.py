import sys

import pytest
import typer

from audiofx.cli.app import build
from audiofx.cli.completion.values import CHOICES


@pytest.fixture
def offers(cli, monkeypatch):
    """Asks as fish does. Gives the words, or None if the shell is to list files."""

    def ask(line):
        with monkeypatch.context() as patch:
            patch.setenv("AUDIOFX_COMPLETE", "fish")
            patch.setenv("AUDIOFX_LINE", line)
            status, out, _ = cli()
        kind, *rows = out.splitlines()
        assert (status, kind) in ((0, "words"), (0, "files"))
        return sorted(row.partition("\t")[0] for row in rows) if kind == "words" else None

    return ask


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("audiofx de", ["demo", "design", "desktop", "devices"]),
        ("LANG=C audiofx presets ex", ["export"]),
        ("audiofx nonsense ", []),
        ("audiofx --version e", ["effects", "eq"]),
        ("audiofx eq ", None),
        ("audiofx eq a.wav -o ", None),
        ("audiofx eq -- --pre", None),
        ("audiofx eq --force --mode c", ["constant-q"]),
        ("audiofx eq --preamp -3 --topol", ["--topology"]),
        ("audiofx eq --preset L:lou", ["L:loudness"]),
        ("audiofx eq --preset rob", None),
        ("audiofx vocode --preset rob", ["robot"]),
        ("audiofx live eq --output ", []),
        ("audiofx effects co", ["compressor", "convolver"]),
        ("audiofx apply -e 'compressor ratio=3 r", ["compressor ratio=3 release_ms="]),
        ("audiofx apply -e 'eq topology=m", ["eq topology=mfb"]),
        ("audiofx apply -e 'nonsense ", []),
    ],
)
def test_what_is_offered(offers, line, expected):
    assert offers(line) == expected


def test_only_ones_own_presets_can_be_removed_even_if_broken(offers, config_folder):
    (config_folder / "mine.toml").write_text("[[[")
    assert offers("audiofx presets remove ") == ["mine"]


def test_a_plugins_command_is_completed_and_what_it_prints_is_not(hum, offers):
    assert offers("audiofx h") == ["hum"]
    assert offers("audiofx hum --mains ") == ["america", "europe"]


def lines_before_values(line, command):
    for each in command.params:
        yield (max(each.opts, key=len), each.metavar), f"{line} {each.opts[0]} "
    for name, each in getattr(command, "commands", {}).items():
        yield from lines_before_values(f"{line} {name}", each)


def test_each_table_of_choices_is_reached(offers):
    """Completion hides its errors, so an option or a table that is renamed would go unnoticed."""
    lines = dict(lines_before_values("audiofx", typer.main.get_command(build())))
    assert [option for option in CHOICES if not offers(lines[option])] == []


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path


def test_installing_twice_adds_one_line_and_keeps_the_rest(cli, home, config_folder):
    start = home / (".profile" if sys.platform == "darwin" else ".bashrc")
    start.write_bytes(b"# caf\xe9\nalias l=ls")
    for _ in range(2):
        assert str(start) in cli("completion", "bash", "--install").err
    *kept, added = start.read_bytes().splitlines()
    assert kept == [b"# caf\xe9", b"alias l=ls"]
    assert b"completion.bash" in added
    printed = cli("completion", "bash").out
    assert (config_folder / "completion.bash").read_text().splitlines() == printed.splitlines()


@pytest.mark.parametrize(("shell", "remedy"), [("tcsh", "bash, zsh"), ("pwsh", "$PROFILE")])
def test_where_it_cannot_install_it_says_what_to_do(cli, home, monkeypatch, shell, remedy):
    monkeypatch.setenv("SHELL", f"/bin/{shell}")
    status, _, err = cli("completion", "--install")
    assert (status, remedy in err, list(home.iterdir())) == (2, True, [])

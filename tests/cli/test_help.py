import re

import typer

from audiofx.cli.app import build
from audiofx.cli.help import JOBS


def sections(text):
    """Return the first word of each row, by heading."""
    found = re.findall(r"^(\S.*):\n((?:  .*\n)+)", text, re.M)
    return {heading: re.findall(r"^  (\S+)", rows, re.M) for heading, rows in found}


def test_every_command_is_listed_once_under_a_job(cli):
    found = sections(cli("--help").out)
    assert found.pop("Options") == ["--version", "-h,"]
    assert list(found) == [job for job in JOBS if job != "From plugins"]
    listed = [name for names in found.values() for name in names]
    assert sorted(listed) == sorted(typer.main.get_command(build()).commands)
    assert found["Equalize and process files"] == ["eq", "apply", "vocode"]


def test_a_plugins_command_goes_with_its_topology_or_else_apart(hum, cli):
    found = sections(cli("--help").out)
    assert found["Design filters"] == ["design", "filter", "mfb"]
    assert found["From plugins"] == ["hum"]


def test_subcommands_are_not_sorted_by_job(cli):
    found = sections(cli("live", "--help").out)
    assert list(found) == ["Commands", "Options"]
    assert {"eq", "analyze", "filter"} < set(found["Commands"])

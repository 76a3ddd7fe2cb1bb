"""What users may rely on: names, arguments, commands, options and effects.

`promised.txt` only grows. Its lines of output fields are tested in `test_promised_fields.py`.
"""

import dataclasses
import inspect
import re
from pkgutil import resolve_name

import pytest
import typer

import audiofx
import audiofx.plugin
from audiofx.cli.app import build
from audiofx.host import hooks
from audiofx.host.presets import stored_presets
from audiofx.host.registry import installed
from audiofx_mfb import calculator
from support import ROOT

LINES = (ROOT / "tests/promised.txt").read_text().splitlines()
PROMISED = {line for line in LINES if not line.startswith("field ")}
# Classes that are not exported, by the way in which users come by one.
RESULTS = {
    "Analyzer.meters()": "analyzer.levels:Meters",
    "Design.dynamics()": "circuits.dynamics:Dynamics",
    "Design.tunings[]": "workbench.tuning:BlockTuning",
    "Levels.calibrators[]": "analyzer.scale:CalibratorTone",
    "Levels.intervals": "analyzer.levels:Intervals",
    "Levels.periods": "analyzer.levels:Periods",
    "Live.status()": "live.live:Status",
    "LoudnessMeter.meters()": "analyzer.loudness:LoudnessMeters",
    "fit_preset()": "correction.fitting.presets:FittedPreset",
    "loudness()": "analyzer.loudness:Loudness",
    "measure()": "sweeps.results:Measurement",
    "measure().takes[]": "sweeps.takes:Take",
    "reverberation()": "analyzer.reverberation:Reverberation",
}


def arguments(name, function):
    """One line for each argument, with its place if it can be given by position."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, each in enumerate(parameters, 1):
        if each.kind is each.KEYWORD_ONLY:
            yield f"{name}({each.name}=)"
        elif each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({place}: {each.name})"


def members(name, kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*dir(kind), *fields}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if callable(value := getattr(kind, member, None)):
                yield from arguments(f"{name}.{member}", value)


def commands(name, command):
    yield name, command
    for child, each in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {child}", each)


COMMANDS = dict(commands("audiofx", typer.main.get_command(build())))


def built_in():
    yield from (f"preset {each.name}" for each in stored_presets())
    for name, effect in installed().effects.items():
        yield f"effect {name}"
        for setting in effect.settings:
            yield from (f"effect {name} {setting.name}={word}" for word in ("", *setting.choices))


def surface():
    yield from built_in()
    for name, home in RESULTS.items():
        yield from members(f"result {name}", resolve_name(f"audiofx.{home}"))
    hook_names = [name for name in vars(hooks) if name.startswith("audiofx_")]
    yield from (f"hook {name}" for name in hook_names)
    modules = {each: each.__all__ for each in (audiofx, audiofx.plugin)}
    for module, names in {**modules, calculator: ["design", "from_parts"]}.items():
        for short in names:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield name
            is_ours = getattr(value, "__module__", "").startswith("audiofx")
            if inspect.isclass(value) and is_ours and not issubclass(value, Exception):
                yield from members(name, value)
                if short not in ("Design", "Levels", "Rendered", "Sections", "PresetFile", "Table"):
                    yield from arguments(name, value)  # users only ever receive those six
            elif inspect.isfunction(value):
                yield from arguments(name, value)
    for name, command in COMMANDS.items():
        yield name
        yield from (f"{name} {o}" for each in command.params for o in each.opts if o[0] == "-")


def test_nothing_that_was_promised_is_gone():
    assert sorted(PROMISED - set(surface())) == []


def test_every_export_and_option_is_pinned():
    # A member is promised once the manual shows it.
    is_member = re.compile(r"audiofx(\.plugin)?\.[A-Z]\w+\.|result ").match
    assert [line for line in surface() if line not in PROMISED and not is_member(line)] == []


@pytest.mark.parametrize(("module", "page"), [(audiofx, "api.md"), (audiofx.plugin, "plugins.md")])
def test_the_manual_lists_every_exported_name(module, page):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in module.__all__ if f"`{name}`" not in text] == []


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.sampled(19)
def test_each_help_has_an_example_and_explains_every_option(name, cli):
    status, out, _ = cli(*name.split()[1:], "--help")
    assert status == 0
    assert re.search(r"^Example: .*audiofx", out, re.M)
    assert [each.name for each in COMMANDS[name].params if not each.help] == []
    assert not re.search(r"--format FORMAT|<\w+>", out)

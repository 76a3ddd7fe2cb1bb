"""A parameter is declared once, and each front end names it in its own way."""

import ast
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, nullcontext
from functools import partial
from multiprocessing import get_context

import pytest
import soundfile

import audiofx
from audiofx.cli.naming import as_typed, flag_of
from audiofx.common.errors import SettingError
from audiofx.common.naming import spelled
from audiofx.correction.settings import CorrectionSettings
from audiofx.files.options import BatchOptions, OutputOptions, WorkerOptions
from audiofx.panel.server import commands
from audiofx.panel.session import PanelSession
from audiofx.rendering.batches import workers
from audiofx.workbench.parameters import FILTER
from support import ROOT, noise

SOURCES = [
    path
    for folder in ("audiofx", "plugins", "presets")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if "cli" not in path.relative_to(ROOT).parts
]
# The command line of a plugin, and the texts of commands that other programs run.
NOT_MESSAGES = ("audiofx_mfb/command.py", "audiofx_mfb/request.py", "desktop/autostart.py")
OTHER_COMMANDS = re.compile(r"`[a-z]+ [^`]*`|^(systemctl|python -m pip) .*")


@pytest.fixture
def song(tmp_path):
    soundfile.write(tmp_path / "in.wav", noise(4800, 2, level=0.03), 48_000)
    return tmp_path / "in.wav"


def refusal_on_the_page(song, effect, settings):
    with closing(PanelSession([song], audiofx.Preset(), None)) as panel_session:
        commands.run(panel_session, dict(type="add", effect=effect))
        slot = panel_session.chain.state.slots[-1].id
        with pytest.raises(SettingError) as refusal:
            commands.run(panel_session, dict(type="set", slot=slot, settings=settings))
    return str(refusal.value)


@pytest.mark.parametrize(
    ("effect", "key", "text", "flag", "label", "cause"),
    [
        ("filter", "edges_hz", "1,050", "--edges", "Edges",
         "is '1,050', in which a comma parts two frequencies; write 1000 or 1k, not 1,000."),
        ("filter", "order", "99", "--order", "Order", "is 99; it must be 1 to 32."),
        ("filter", "c_farad", "10", "--capacitor", "Capacitor",
         "is 10 F; it must be 1e-12 to 0.001 F. Give its prefix, as in 10n."),
        ("vocoder", "formant_semitones", "13", "--formant", "Formant shift",
         "is 13 semitones; it must be -12 to 12 semitones."),
    ],
)  # fmt: skip
def test_a_wrong_value_has_one_cause_in_five_spellings(
    cli, song, effect, key, text, flag, label, cause
):
    command, function = {
        "filter": ("filter", audiofx.design),
        "vocoder": ("vocode", partial(audiofx.Vocoder, 48_000)),
    }[effect]
    song.with_name("a.toml").write_text(
        f'format = 2\n[[effects]]\neffect = "{effect}"\n{key} = "{text}"\n'
    )
    files = song, "-o", "out.wav"
    assert cli(command, *files, flag, text).err == f"Error: {flag} {cause}\n"
    typed = cli("apply", *files, "-e", f"{effect} {key}={text}")
    assert typed.err == f"Error: {effect}: {key} {cause}\n"
    assert cli("apply", *files, "--preset", "a.toml").err.endswith(f"{effect}: {key} {cause}\n")
    with pytest.raises(SettingError) as refusal:
        function(**{key: text})
    assert str(refusal.value) == f"{key} {cause}"
    assert refusal_on_the_page(song, effect, {key: text}) == f"{label} {cause}"


def test_advice_is_spelled_as_the_filter_was_given(cli, song):
    song.with_name("a.toml").write_text(
        'format = 2\n[[effects]]\neffect = "filter"\ntype = "lowpass"\nfamily = "chebyshev1"\n'
        "order = 4\nedges_hz = 1000\n"
    )
    for words, advice in [
        ("filter --type lowpass --family chebyshev1 --order 4 --edges 1k", "--ripple 0.5"),
        ("apply -e 'filter type=lowpass family=chebyshev1 order=4 edges_hz=1k'", "ripple_db=0.5"),
        ("apply --preset a.toml", "ripple_db = 0.5"),
    ]:
        assert cli(*shlex.split(words), song, "-o", "out.wav").err.endswith(f"as in {advice}.\n")


@pytest.mark.parametrize(
    ("text", "edges_hz"),
    [
        ("300,3400", (300, 3400)),
        ("300, 3k4", (300, 3400)),
        ("300 3400", (300, 3400)),
        ("100 200", (100, 200)),
        ("300,3 400", (300, 3400)),
        ("300,12 500", (300, 12_500)),
        ("300,5; 3400,5 Hz", (300.5, 3400.5)),
        ("12\u00a0000", (12_000,)),
    ],
)
def test_a_list_of_frequencies(text, edges_hz):
    assert FILTER["edges_hz"].check(text) == edges_hz


def test_an_option_takes_no_ramp(cli, song):
    result = cli("vocode", song, "-o", "out.wav", "--dry", "0@0 1@2")
    assert result.err == "Error: --dry cannot follow a ramp; give it a fixed value.\n"


def test_a_file_that_is_named_as_a_key_keeps_its_name(cli, song):
    name = "--force {force} force=True.wav"
    song.with_name(name).write_bytes(b"")
    assert f"{name} already exists" in cli("eq", song, "-o", f"./{name}").err


def test_a_worker_in_another_process_uses_the_spelling_of_its_caller(monkeypatch):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool, spelled(as_typed):
        monkeypatch.setattr(workers, "_cluster", lambda address: nullcontext(pool))
        tasks = {"a.wav": partial(OutputOptions, quality=11)}
        outcome = workers.Workers(scheduler="a cluster", complain=print).run(tasks)
    assert outcome.failed == {"a.wav": "--quality is 11; it must be 0 to 10."}


def texts_in(node):
    """Yield each string that is no docstring. A field of an f-string becomes `x`."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values)
        children = [part.value for part in node.values if isinstance(part, ast.FormattedValue)]
    elif isinstance(node, ast.Constant):
        children = []
        yield str(node.value)
    else:
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        children = [] if is_docstring else ast.iter_child_nodes(node)
    for child in children:
        yield from texts_in(child)


def flags_in(source):
    sentences = (text for text in texts_in(ast.parse(source)) if " " in text)
    words = " ".join(OTHER_COMMANDS.sub("", text) for text in sentences)
    return re.findall(r"(?<![\w-])--[a-z][a-z-]*", words)


def test_no_message_below_the_command_line_names_a_flag():
    assert flags_in('notice(f"Give --{kind}, add --force, or run `audiofx eq --band`.")') == [
        "--x",
        "--force",
    ]
    found = {
        path.name: flags
        for path in SOURCES
        if not path.as_posix().endswith(NOT_MESSAGES)
        and (flags := flags_in(path.read_text("utf-8")))
    }
    assert found == {}, "Write named('key') of audiofx/common/naming.py in place of a flag."


def test_every_key_that_a_message_names_exists():
    promised = (ROOT / "tests/promised.txt").read_text()
    known = {*re.findall(r" (--[\w-]+)$", promised, re.M)}
    known |= {flag_of(key) for key in re.findall(r"^effect \S+ (\w+)=", promised, re.M)}
    calls = re.compile(r"""\bnamed\(["'](\w+)["']""")
    keys = {key for path in SOURCES for key in calls.findall(path.read_text("utf-8"))}
    assert len(keys) > 40
    assert [key for key in keys if flag_of(key) not in known] == []


EXCERPT = "start_s", "end_s", "rate_hz"


@pytest.mark.parametrize(
    ("function", "declared", "left_out"),
    [
        (audiofx.apply_file, [OutputOptions], ()),
        (audiofx.equalize_file, [OutputOptions], ()),
        (audiofx.filter_file, [OutputOptions], EXCERPT),
        (audiofx.vocode_file, [OutputOptions], EXCERPT),
        (audiofx.apply_files, [OutputOptions, BatchOptions, WorkerOptions], ()),
        (audiofx.correct, [CorrectionSettings], ["rate_hz"]),  # whose default is the device's
    ],
)
def test_a_function_has_a_keyword_for_each_declared_parameter(function, declared, left_out):
    parameters = [each for kind in declared for each in kind.parameters().values()]
    defaults = {each.name: each.default for each in parameters if each.name not in left_out}
    keywords = inspect.signature(function).parameters
    assert {key: keywords[key].default for key in defaults} == defaults


def test_design_has_a_keyword_for_each_parameter_of_the_filter():
    assert {*inspect.signature(audiofx.design).parameters, "tolerance_percent", "seed"} == {*FILTER}


def test_an_expert_s_options_come_last(cli):
    headings = re.findall(r"^(\w[\w ]*):$", cli("filter", "--help").out, re.M)
    assert headings[:2] + headings[-3:] == [
        *("Arguments", "The filter"),
        *("Topology", "Real parts", "A cluster"),
    ]
    everyday, expert = cli("effects", "filter").out.split("\nTopology:\n")
    assert [f"\n{key} " in everyday for key in ("edges_hz", "wet", "c_farad")] == [1, 1, 0]
    assert "\nc_farad " in expert.partition("\nReal parts:\n")[2]


NEW_PARAMETER = """
import audiofx, soundfile
from audiofx.cli.app import run
from audiofx.host.registry import installed
from audiofx.panel.chain.forms import form_of

assert "copy" in audiofx.__file__
assert run(["vocode", "--help"]) == run(["effects", "vocoder"]) == 0
assert audiofx.Vocoder(48_000, hiss_db=-3).settings.hiss_db == -3
assert run("vocode in.wav -o out.wav --hiss -4dB --save-preset a.toml".split()) == 0
assert audiofx.Vocoder(48_000, preset="a.toml").settings.hiss_db == -4
assert audiofx.Chain(48_000, 1, ["vocoder hiss_db=-5"]).effects[0]["hiss_db"] == -5
assert run("vocode in.wav -o out.wav --force --hiss 1".split()) == 2
controls = {each["name"]: each for each in form_of(installed().effect("vocoder"))["settings"]}
assert (controls["hiss_db"]["label"], controls["hiss_db"]["low"]) == ("Hiss", -90)
"""


def test_a_new_parameter_of_the_vocoder_is_one_declaration(song, tmp_path):
    shutil.copytree(ROOT / "audiofx", tmp_path / "copy/audiofx")
    module, start = tmp_path / "copy/audiofx/presets/vocoder.py", "_CONTROLS = (\n"
    line = '    Parameter("hiss_db", -60, "The level of added hiss", -90, 0, "dB"),\n'
    module.write_text(module.read_text("utf-8").replace(start, start + line), "utf-8")
    done = subprocess.run(
        [sys.executable, "-c", NEW_PARAMETER],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "copy")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert re.search(
        r"--hiss DB +The level of added hiss. From -90 to 0. Default: -60", done.stdout
    )
    assert re.search(r"hiss_db +-60 +-90 to 0 dB +The level of added hiss", done.stdout)
    assert "Error: --hiss is 1 dB; it must be -90 to 0 dB." in done.stderr


def test_a_design_s_notice_is_given_once(cli, song):
    effect = "filter type=lowpass order=4 edges_hz=1k ripple_db=1"
    assert cli("apply", song, "-o", "out.wav", "-e", effect).err.count("has no effect") == 1

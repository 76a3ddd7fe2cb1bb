"""What editors and type checkers are told: that it is true, and that it catches typos."""

import dataclasses
import inspect
import re
import runpy
import subprocess
import sys
from typing import get_args, get_type_hints

import pytest
from hatchling.builders.wheel import WheelBuilder

import audiofx
from audiofx.correction.devices import FilterLimits
from audiofx.jobs.vocoding import make_patch
from audiofx.presets.vocoder import VocoderSettings
from support import ROOT

PYTHON_BLOCK = re.compile(r"^```python ?(\S*)\n(.*?)^```", re.M | re.S)
# The manual's examples have no annotations, as a user's script has none.
SCRIPT = "# mypy: allow-untyped-defs, allow-untyped-calls, allow-untyped-decorators\n"
TYPOS = {
    "audiofx.equalize([0.0], 48_000, presett='warm')": "presett",
    "audiofx.equalise([0.0], 48_000)": "equalise",
    "audiofx.fx.compresor()": "compresor",
    "audiofx.fx.compressor(ration=3)": "ration",
    "audiofx.fx.biquad(type='hihgpass')": "hihgpass",
    "audiofx.fx.convolver()": "file",
    "audiofx.fx.phaser(stages=audiofx.Ramp([(0, 2)]))": "stages",
    "audiofx.analyze([0.0], 48_000, weighing='A')": "weighing",
    "audiofx.analyze_file('a.wav', interval_s=[1])": "interval_s",
    "audiofx.equalize_file('a.wav', 'b.wav', preamp=3)": "preamp",
    "audiofx.Vocoder(48_000, atack_ms=3)": "atack_ms",
    "audiofx.Vocoder(48_000).set(note='C3')": "note",
    "audiofx.vocode([0.0], 48_000, sterio=True)": "sterio",
    "audiofx.vocode_file('a.wav', 'b.wav', voice_chanel=1)": "voice_chanel",
    "audiofx.fit_preset('warm', 5, max_gain=9)": "max_gain",
}


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    return {each.name for each in parameters if each.kind is each.KEYWORD_ONLY}


def unpacked(function):
    """Return the types of the keywords that a function takes through `**`."""
    last = list(inspect.signature(function).parameters.values())[-1]
    return get_type_hints(get_args(last.annotation)[0])


VOCODER = set(VocoderSettings.__struct_fields__)
PASSED_ON = {
    audiofx.analyze: keywords(audiofx.Analyzer),
    audiofx.analyze_file: keywords(audiofx.Analyzer),
    audiofx.Live.set_meters: keywords(audiofx.Analyzer),
    audiofx.equalize: keywords(audiofx.Equalizer),
    audiofx.equalize_file: keywords(audiofx.fx.eq) - {"gains_db"},
    audiofx.Vocoder: VOCODER,
    audiofx.Vocoder.set: VOCODER,
    audiofx.vocode: (VOCODER | keywords(audiofx.Vocoder)) - {"carrier"},
    audiofx.vocode_file: (VOCODER | keywords(make_patch)) - {"carrier"},
    audiofx.fit_preset: {each.name for each in dataclasses.fields(FilterLimits)},
}


@pytest.mark.parametrize("function", PASSED_ON, ids=lambda function: function.__qualname__)
def test_the_typed_keywords_are_the_real_ones(function):
    assert unpacked(function).keys() == PASSED_ON[function] - keywords(function)


@pytest.mark.parametrize(
    ("function", "receiver"),
    [
        (audiofx.analyze, audiofx.Analyzer.__init__),
        (audiofx.equalize, audiofx.Equalizer.__init__),
        (audiofx.fit_preset, FilterLimits),
    ],
)
def test_the_keywords_have_the_types_of_their_receiver(function, receiver):
    typed, real = unpacked(function), get_type_hints(receiver)
    assert typed == {key: real[key] for key in typed}


def test_only_chain_set_takes_untyped_keywords():
    exports = [getattr(audiofx, name) for name in audiofx.__all__]
    classes = filter(inspect.isclass, exports)
    methods = [
        value
        for each in classes
        for name, value in vars(each).items()
        if name == "__init__" or not name.startswith("_")
    ]
    untyped = [
        each.__qualname__
        for each in filter(inspect.isfunction, exports + methods)
        if re.search(r"\*\*\w+: Any", str(inspect.signature(each)))
    ]
    assert untyped == ["Chain.set"]  # its keywords depend on the effect at the index


def test_the_stub_of_the_effects_is_current():
    maker = runpy.run_path(str(ROOT / "docs/make_stub.py"))
    assert maker["STUB"].read_text("utf-8") == maker["stub"](), "Run `make reference`."


def test_the_wheel_ships_the_types():
    files = WheelBuilder(str(ROOT)).recurse_included_files()
    shipped = {each.distribution_path.replace("\\", "/") for each in files}
    assert {"audiofx/fx.pyi", "audiofx/py.typed", "audiofx_mfb/py.typed"} <= shipped


def write_examples(folder):
    """Write each page's examples as one script, and each file that it shows by itself."""
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        blocks = PYTHON_BLOCK.findall(page.read_text("utf-8"))
        files = {name: text for name, text in blocks if name}
        if script := "\n".join(text for name, text in blocks if not name):
            files[f"page_{page.stem.replace('-', '_')}.py"] = script
        for name, text in files.items():
            (folder / name).write_text(SCRIPT + text, "utf-8")


@pytest.mark.exhaustive
def test_mypy_passes_the_manuals_examples_and_catches_each_typo(tmp_path):
    write_examples(tmp_path)
    assert len(list(tmp_path.iterdir())) > 15
    (tmp_path / "typos.py").write_text("\n".join(["import audiofx", *TYPOS]))
    command = [sys.executable, "-m", "mypy", *tmp_path.iterdir()]  # one run, as it is slow
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    errors = [line for line in done.stdout.splitlines() if ": error: " in line]
    assert [line for line in errors if "typos.py:" not in line] == []
    missed = [
        call
        for number, (call, word) in enumerate(TYPOS.items(), 2)
        if not any(f"typos.py:{number}:" in line and word in line for line in errors)
    ]
    assert missed == [], done.stdout + done.stderr

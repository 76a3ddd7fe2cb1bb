"""A wrong kind of argument, for any public function, gives a short AudiofxError."""

import inspect
import io
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import audiofx
from support import noise

SOUND = noise(24_000, 1, 0.05).reshape(-1)
WRONG = {
    "ragged": lambda: [[1.0, 2.0], [3.0]],
    "digits": lambda: "48000",
    "none": lambda: None,
    "huge": lambda: np.zeros(100_000),
    "long text": lambda: "x" * 100_000,
    "open file": lambda: io.BytesIO(Path("in.wav").read_bytes()),
}
ARRAY, FILES = dict(rate_hz=48_000), dict(source="in.wav", target="out.wav", force=True)
LOWPASS = dict(type="lowpass", order=2, edges_hz=1000)
CALLS = {
    "Analyzer": ARRAY | dict(bands="octave"),
    "Chain": ARRAY,
    "Equalizer": ARRAY,
    "Filter": ARRAY | dict(design=LOWPASS),
    "Live": dict(pipeline=None, play="missing.wav"),  # which is refused before any device is opened
    "LoudnessMeter": ARRAY,
    "Preset": {},
    "Ramp": dict(points=[(0, 1)]),
    "Vocoder": ARRAY,
    "analyze": ARRAY | dict(samples=SOUND, bands="octave"),
    "analyze_file": dict(path="in.wav", bands="octave"),
    "apply": ARRAY | dict(audio=SOUND, effects=[]),
    "apply_file": FILES | dict(effects=[]),
    "apply_files": dict(inputs=["in.wav"], folder="out", effects=[], force=True),
    "calibrate": dict(path="in.wav"),
    "correct": dict(measurements="room.txt"),
    "design": LOWPASS,
    "equalize": ARRAY | dict(audio=SOUND),
    "equalize_file": FILES,
    "filter_file": FILES | dict(design=LOWPASS),
    "fit_preset": dict(preset="warm", filters=1),
    "load_microphone": dict(path="room.txt"),
    "load_preset": dict(name_or_path="warm"),
    "loudness": ARRAY | dict(samples=SOUND),
    "loudness_file": dict(path="in.wav"),
    "measure": dict(recording="in.wav"),
    "read": dict(source="in.wav"),
    "read_blocks": dict(source="in.wav"),
    "reverberation": ARRAY | dict(samples=SOUND),
    "reverberation_file": dict(path="in.wav"),
    "split_bands": ARRAY | dict(audio=SOUND),
    "vocode": ARRAY | dict(voice=SOUND),
    "vocode_file": FILES,
    "write": ARRAY | dict(target="out.wav", audio=SOUND, force=True),
    "write_sweep": dict(target="sweep.wav", seconds=1, force=True),
}
# These would open a sound card, reach a cluster or start thousands of workers.
LEFT_OUT = {
    ("Live", "play"),
    ("measure", "recording"),
    ("apply_files", "scheduler"),
    ("apply_files", "jobs"),
}
FORWARDED = dict(
    analyze="Analyzer", analyze_file="Analyzer", equalize="Equalizer", equalize_file="Equalizer"
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", SOUND, 48_000)
    Path("room.txt").write_text("".join(f"{20 * 2 ** (i / 6):.1f} {i % 3}\n" for i in range(61)))


def test_every_public_function_is_tried():
    assert {name for name in audiofx.__all__ if name.islower()} - {"fx"} <= CALLS.keys()


def keys_of(name):
    parameters = inspect.signature(getattr(audiofx, name)).parameters.values()
    keys = [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
    if name in FORWARDED:
        keys += [key for key in keys_of(FORWARDED[name])[2:] if key not in keys]
    if name.lower().startswith("vocode"):
        keys += [key for key in ("notes", "bands", "attack_ms", "preset") if key not in keys]
    return [key for key in keys if (name, key) not in LEFT_OUT]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CALLS)
@pytest.mark.sampled("loudness")
def test_a_wrong_argument_gives_a_result_or_a_short_error_of_our_own(name):
    given, raw = dict(CALLS[name]), []
    if "design" in given:
        given["design"] = audiofx.design(**given["design"])
    for key in keys_of(name):
        for kind, make in WRONG.items():
            try:
                getattr(audiofx, name)(**given | {key: make()})
            except audiofx.AudiofxError as error:
                if len(str(error)) > 600:
                    raw.append(f"{key}, {kind}: {len(str(error))} characters")
            except Exception as error:
                raw.append(f"{key}, {kind}: {error!r:.70}")
    assert not raw, "\n".join(raw)


def test_the_error_names_the_argument():
    with pytest.raises(audiofx.AudiofxError, match="rate_hz is '48000'; it must be a number"):
        audiofx.loudness(SOUND, "48000")
    with pytest.raises(audiofx.AudiofxError, match="path is an open file; it must be text or a p"):
        audiofx.loudness_file(WRONG["open file"]())
    with pytest.raises(audiofx.AudiofxError, match="rectangular"):
        audiofx.apply(WRONG["ragged"](), 48_000, [])


def test_an_array_as_a_setting_gives_one_sentence():
    with pytest.raises(audiofx.AudiofxError, match="makeup_db") as caught:
        audiofx.apply(SOUND, 48_000, [dict(effect="compressor", makeup_db=np.ones(400_000))])
    assert len(str(caught.value)) < 120


def test_the_filter_effect_advises_its_own_keys():
    with pytest.raises(audiofx.AudiofxError, match="type, order and edges_hz") as caught:
        audiofx.Chain(48_000, 1, ["filter type=lowpass edges_hz=2k"])
    assert "--" not in str(caught.value)


def test_a_comma_in_an_effects_edges_is_read_as_in_the_option():
    with pytest.raises(audiofx.AudiofxError, match="write 1000 or 1k"):
        audiofx.Chain(48_000, 1, ["filter type=bandpass order=2 edges_hz=1,050"])
    chain = audiofx.Chain(48_000, 1, ["filter type=bandpass order=2 edges_hz=31,5;63"])
    assert chain.effects[0]["edges_hz"] == (31.5, 63)


def odd_audio(rng):
    """Return an array of an odd type, shape, order and size."""
    shape = [rng.choice([0, 1, 2, 3, 70, 3000]), *rng.choice([0, 1, 2, 5], rng.integers(3))]
    audio = rng.normal(0, rng.choice([0, 1e-30, 0.1, 100]), shape)
    kind = rng.choice(["f8", ">f4", "f2", "i2", "u1", "i8", "c8", "?", "O", "U4"])
    audio = abs(audio).astype(kind) if kind == "u1" else audio.astype(kind)
    return [audio, audio.T, audio[::-1], audio.tolist()][rng.integers(4)]


@pytest.mark.filterwarnings("ignore::audiofx.AudiofxWarning")
@pytest.mark.parametrize(
    "name",
    ["analyze", "apply", "equalize", "loudness", "reverberation", "split_bands", "vocode", "write"],
)
@pytest.mark.sampled("apply")
def test_any_array_gives_a_result_or_one_sentence(name):
    rng, results = np.random.default_rng(0), 0
    key = next(key for key, value in CALLS[name].items() if value is SOUND)
    for _ in range(150):
        given = {key: odd_audio(rng), "channels_first": rng.random() < 0.3}
        if name == "apply":
            given["normalize_lufs"] = [None, -16][rng.integers(2)]
            given["effects"] = [[], {"effect": "convolver", "file": odd_audio(rng)}][
                rng.integers(2)
            ]
        try:
            getattr(audiofx, name)(**CALLS[name] | given)
            results += 1
        except audiofx.AudiofxError as error:
            assert re.fullmatch(r"(?:(?!\. |report this).){10,300}\.", str(error))  # noqa: PT017
    assert results or name == "reverberation"  # noise has no decay to measure

"""What rests on declarations: the kit's checks of them, the headroom, and a chain's response."""

import numpy as np
import pytest
import soundfile

import audiofx
from audiofx.common import notices
from audiofx.desktop.headroom import without_clipping
from audiofx.host.registry import installed
from audiofx.pipelines import chain_response, probing
from audiofx.plugin import (
    EFFECT_CHECKS,
    Effect,
    KernelPipeline,
    Meter,
    PerFrame,
    Setting,
    Sidechain,
    Tuning,
)
from support import db, noise

CHECKS = {each.__name__.removeprefix("check_"): each for each in EFFECT_CHECKS}
RATE = 48_000


def echo(source, sink, gain, gate, stale, last):
    """Adds half of the last frame, and mutes what is under `gate`."""
    for t in range(len(source)):
        for c in range(sink.shape[1]):
            x = source[t, c] if abs(source[t, c]) >= gate else 0.0
            sink[t, c] = gain[0 if stale else t] * (x + 0.5 * last[c])
            last[c] = x


def response(hz):
    return 1 + 0.5 * np.exp(-2j * np.pi * hz / RATE)


class Echo(Effect):
    name = summary = "test_echo"
    settings = (Setting("gain", 1, "A factor", 0, 4),)

    def __init__(self, gate=0.0, stale=0.0, read=None, **declared):
        self.gate, self.stale, self.read, self.declared = gate, stale, read, declared

    def tuned(self, settings):
        return dict(tuning=Tuning(lambda gain: dict(gain=PerFrame(gain)), settings))

    def build(self, settings, rate_hz, channels):
        last = np.zeros(channels)
        return KernelPipeline(
            echo,
            rate_hz,
            channels,
            gate=self.gate,
            stale=self.stale,
            last=last,
            sidechain_channels=settings.sidechain_channels,
            read_meters=(lambda: self.read(last)) if self.read else dict,
            **self.tuned(settings),
            **self.declared,
        )


class Metered(Echo):
    meters = (Meter("level", "The last sample", 0, 5),)


class Deaf(Echo):
    sidechain = Sidechain("sidechain")


class Forgetful(Echo):
    """Its change does nothing."""

    def tuned(self, settings):
        return dict(gain=PerFrame(settings["gain"]))

    def prepare_change(self, pipeline, old, new):
        return lambda: None


class Hasty(Forgetful):
    def prepare_change(self, pipeline, old, new):
        pipeline.reset()


def sticky():
    highest = [0.0]

    def read(last):
        highest[0] = max(highest[0], last[0])
        return dict(level=highest[0])

    return read


@pytest.mark.parametrize(
    ("check", "effect", "said"),
    [
        ("tail", Echo(tail_frames=0), "tail_frames is 0, but"),
        ("gain", Echo(max_gain_db=3), r"rises by 3\.5 dB"),
        ("gain", Echo(gate=0.3, max_gain_db=0), "max_gain_db is 0, but"),
        ("gain", Echo(ceiling_db=0), "ceiling_db is 0, but"),
        ("response", Echo(response=lambda hz: abs(response(hz))), "but a click shows"),
        ("response", Echo(gate=0.3, response=response), "changes with level"),
        ("meters", Metered(), r"declares the meters \['level'\], but reads \[\]"),
        ("meters", Echo(read=lambda last: dict(level=0)), r"but reads \['level'\]"),
        ("meters", Metered(read=lambda last: dict(level=np.nan)), "reads nan"),
        ("meters", Metered(read=lambda last: dict(level=last[0])), "on a scale of 0 to 5"),
        ("meters", Metered(read=sticky()), "not back at rest"),
        ("changes", Forgetful(), "differs from one that is built so"),
        ("changes", Hasty(), "already changes its sound"),
        ("ramps", Echo(stale=1.0), "a ramp of gain depends on block sizes"),
        ("sidechain", Deaf(), "makes no difference"),
    ],
)
def test_the_kit_catches_an_effect_that_lies(check, effect, said):
    with pytest.raises(AssertionError, match=said):
        CHECKS[check](effect)


@pytest.mark.parametrize("check", ["tail", "gain", "response", "meters", "changes", "ramps"])
def test_the_kit_passes_the_truth(check):
    truth = dict(tail_frames=1, max_gain_db=db(1.5), response=response)
    CHECKS[check](Metered(read=lambda last: dict(level=abs(last)), **truth), wet=0.5)


def lowering(*effects):
    return without_clipping(audiofx.Preset(effects=effects), RATE, 2)[1]


def parallel(*branches):
    return dict(effect="parallel", branches=branches)


@pytest.fixture
def no_probe(monkeypatch):
    monkeypatch.setattr(probing, "_click", None)


@pytest.mark.usefixtures("no_probe")
@pytest.mark.parametrize(
    ("effects", "wanted_db"),
    [
        (["gain gain_db=6", "gain gain_db=-2"], 4),
        (["gain gain_db=12 wet=0.5"], db(0.5 + 0.5 * 10**0.6)),
        (["gain gain_db=6 channels=L", "gain gain_db=5 channels=R"], 6),
        (["gain gain_db=-60@0 9@100 0@200"], 9),
        (["gain gain_db=6 wet=0@0 1@50"], 6),
        (["gain gain_db=-9@0 3@9 channels=R", "gain gain_db=2"], 5),
        ([parallel([], [])], db(2)),
        ([parallel(["gain gain_db=6"], ["gain invert=true"])], 0),
        ([parallel([], ["gain gain_db=-60@0 0@9"])], db(2)),
        (["vocoder"], 0),
    ],
)
def test_headroom_follows_declarations(effects, wanted_db):
    assert lowering(*effects) == pytest.approx(wanted_db, abs=0.011)


@pytest.mark.parametrize(
    ("effects", "wanted_db"),
    [
        (["test_echo gain=2"], db(3)),
        (["test_gate gain=2"], db(3)),  # a quiet click finds nothing
        (["test_gate gain=0@0 0@500 2@600"], db(3)),
    ],
)
def test_an_effect_that_declares_nothing_is_measured_and_named(monkeypatch, effects, wanted_db):
    said, gate = [], Echo(gate=0.01)
    gate.name = "test_gate"
    for effect in Echo(), gate:
        monkeypatch.setitem(installed().effects, effect.name, effect)
    monkeypatch.setattr(notices, "_listener", said.append)
    assert lowering(*effects) == pytest.approx(wanted_db, abs=0.02)
    assert f"{effects[0].split()[0]} declares no highest gain" in said[0]


@pytest.mark.usefixtures("no_probe")
def test_a_declared_response_needs_no_probe():
    chain = audiofx.Chain(RATE, 2, ["gain gain_db=6 channels=R", parallel([], [])])
    found = chain_response.chain_response(chain)
    np.testing.assert_allclose(found.gains(np.array([50.0]))[0], np.diag([2, 2 * 10**0.3]))
    assert found.is_declared
    assert not found.variation


def test_a_ramp_or_a_sidechain_changes_with_time_however_late(tmp_path):
    soundfile.write(tmp_path / "key.wav", noise(100), RATE)
    ducker = f"compressor threshold_db=0 ratio=1 sidechain={tmp_path / 'key.wav'}"
    for effect in "gain gain_db=0@100 -6@101", parallel(["gain wet=1@90 0@99"]), ducker:
        assert chain_response.measure([effect], RATE, 1)[1] == "changes with time"


@pytest.mark.usefixtures("no_probe")
def test_headroom_through_dynamics(tmp_path):
    soundfile.write(tmp_path / "key.wav", noise(100), RATE)
    compressor, mid_side = "compressor makeup_db=6", "mix matrix=0.5,0.5;0.5,-0.5"
    for effects, wanted_db in [
        ([f"{compressor} sidechain={tmp_path / 'key.wav'}"], 6),
        ([f"{compressor} sidechain_channels=R"], 6),
        ([parallel([], [compressor])], db(1 + 10**0.3)),
        ([mid_side, compressor, "mix matrix=1,1;1,-1"], 6),
        (["gain gain_db=9", "limiter ceiling_db=-3", "gain gain_db=2"], 0),
        (["gain gain_db=9", "limiter ceiling_db=-3", "gain gain_db=4"], 13),
        (["gain gain_db=9", "limiter channels=L"], 9),
        (["gain gain_db=9", "limiter wet=0.5"], 9),
    ]:
        assert lowering(*effects) == pytest.approx(wanted_db, abs=0.011), effects

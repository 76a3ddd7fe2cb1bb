import json

import pytest

from card import until
from support import PROGRAM, tone

METER = "live", "analyze", "--input", "PortAudio", "--loudness"


@pytest.mark.exhaustive
def test_loudness_streams_as_json_and_is_summed_up(card):
    card.play(tone(1000, 1)[:, None] * [1, 1])
    program = card.run(*METER, "--format", "jsonl")

    def readings():
        return [json.loads(line)["loudness"] for line in program.out.split("\n")[:-1]]

    until(lambda: any(e["momentary_lufs"] == pytest.approx(-20, abs=0.1) for e in readings()))
    until(lambda: readings()[-1]["integrated_lufs"] == pytest.approx(-20, abs=0.5))
    assert program.interrupt() == 0
    assert "loudness: -20." in program.err


def test_the_meter_is_drawn_and_starts_anew(card):
    card.play(tone(1000, 1)[:, None] * [1, 1])
    terminal = card.terminal(*PROGRAM, *METER)
    terminal.expect("Momentary   -20.0 LUFS")
    card.play(tone(1000, 1, peak=0.01)[:, None] * [1, 1])
    terminal.expect("Momentary   -40.0 LUFS")
    terminal.press("r")
    terminal.expect("Integrated  -40.0 LUFS")

"""`live analyze` with a microphone's file and a calibration."""

import json

import numpy as np

from card import until
from support import tone


def test_one_channels_microphone_is_taken_off(card, tmp_path):
    (tmp_path / "mic.txt").write_text("20 0\n1000 0\n9000 6\n20000 6\n")
    card.play(tone(3000, 1)[:, None] * [1, 1])
    options = "--mic", f"2:{tmp_path / 'mic.txt'}", "--offset", 100, "--format", "jsonl"
    program = card.run("live", "analyze", "--input", "PortAudio", *options)
    until(lambda: program.out and json.loads(program.out.splitlines()[-1])["time_s"] > 1.2)
    assert program.interrupt() == 0
    frame = json.loads(program.out.splitlines()[-1])
    np.testing.assert_allclose(frame["total_db"], [77, 74], atol=0.1)
    np.testing.assert_allclose(np.max(frame["level_db"], axis=1), [77, 74], atol=0.15)

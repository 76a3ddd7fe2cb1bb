"""No test sees, and so none can open, the devices of whoever runs it."""

import subprocess

from support import PROGRAM


def test_neither_this_process_nor_its_children_find_a_device(cli):
    assert "No sound input was found" in cli("live", "eq").err
    child = subprocess.run([*PROGRAM, "devices"], capture_output=True, text=True, check=True)
    assert (child.stdout, "No sound device was found" in child.stderr) == ("", True)


def test_the_virtual_card_is_the_only_one(card, tmp_path):
    (tmp_path / ".asoundrc").write_text("pcm.!default { type null }\npcm.mine { type null }\n")
    program = card.spawn(*PROGRAM, "devices", env=dict(HOME=str(tmp_path)))
    assert program.finish() == 0
    rows = [row.split()[1:3] for row in program.out.splitlines()[2:]]
    assert rows == [["system", "JACK"], ["PortAudio", "JACK"]]

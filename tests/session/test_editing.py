"""The editor that the panel and the terminal share, on a real chain."""

import numpy as np
import pytest

import audiofx
from audiofx.host.steps import checked_steps
from audiofx.pipelines.chain import pipelines_of
from audiofx.session.editing import ChainSession
from audiofx.session.runner import ChainRunner
from audiofx.session.state import ChainState
from support import db


def state_of(*effects):
    return ChainState.of(checked_steps(effects))


def start(*effects, undo_steps=10):
    session = ChainSession(state := state_of(*effects), undo_steps)
    session.runner = ChainRunner(
        audiofx.Chain(48_000, 1, state.steps), state.slots, lambda step: step
    )
    return session


def heard_db(session):
    return round(db(100 * session.runner.chain.process(np.full(24_000, 0.01))[-1]), 6)


def test_every_edit_is_heard_and_is_undone_and_redone():
    session, heard = start("gain gain_db=1", "gain gain_db=2"), []
    for edit in (
        lambda: session.bypass("0", True),
        lambda: session.bypass("0", False),
        lambda: session.change(state_of("gain gain_db=1", "gain gain_db=8")),
        lambda: session.change(state_of("gain gain_db=1", "eq preamp_db=4")),
        lambda: session.move("1", 0),
        lambda: session.remove("0"),
        *[session.undo] * 7,
        *[session.redo] * 3,
    ):
        edit()
        heard.append(heard_db(session))
        assert list(session.runner.chain.effects) == session.state.steps
    assert heard == [2, 3, 9, 5, 5, 4, 5, 5, 9, 3, 2, 3, 3, 2, 3, 9]


def test_an_edit_of_one_effect_keeps_the_others_running():
    session = start("gain gain_db=1", "delay")
    delay = pipelines_of(session.runner.chain)[1]
    session.change(state_of("gain", "delay"))
    assert pipelines_of(session.runner.chain)[1] is delay
    assert "gain_db" not in session.runner.chain.effects[0]


def test_a_refused_edit_changes_neither_the_sound_nor_the_history():
    session = start("gain gain_db=3")
    with pytest.raises(audiofx.AudiofxError, match="channels"):
        session.change(state_of("mix matrix=1,0,0"))
    assert (heard_db(session), session.state) == (3, state_of("gain gain_db=3"))
    assert not session.past


def test_a_gesture_is_one_step_and_the_oldest_steps_are_dropped():
    session = start("gain", undo_steps=2)
    for gain_db, gesture in (1, None), (2, 1), (3, 1), (4, 2), (5, 2):
        session.change(state_of(f"gain gain_db={gain_db}"), gesture)
    for _ in range(3):
        session.undo()
    assert heard_db(session) == 1

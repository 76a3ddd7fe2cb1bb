import pytest

from audiofx.plugin import EFFECT_CHECKS
from audiofx_tremolo import Tremolo


@pytest.mark.parametrize("check", EFFECT_CHECKS)
def test_conformance(check):
    check(Tremolo(), depth=0.8)

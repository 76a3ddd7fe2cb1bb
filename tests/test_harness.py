"""The rules that the tests themselves run under."""

from itertools import product

import pytest

import support
from sampling import telling


def test_a_sample_avoids_first_values_and_repeats_none():
    cases = [dict(order=o, topology=t) for o, t in product((1, 2, 8, 32), ("a", "b", "c"))]
    [one] = (cases[at] for at in telling(cases, 1))
    assert one["order"] != 1
    assert one["topology"] != "a"
    three = [cases[at] for at in telling(cases, 3)]
    assert {each["topology"] for each in three} == {"a", "b", "c"}
    assert len({each["order"] for each in three}) == 3
    assert telling(cases, 99) == list(range(12))


@pytest.mark.parametrize(
    ("ci", "made", "outcome"),
    [
        ("true", "shared", pytest.fail.Exception),
        ("true", "shared/samples/audio", pytest.fail.Exception),
        ("true", "elsewhere", pytest.skip.Exception),
        ("", "shared", pytest.skip.Exception),
    ],
)
def test_missing_samples_fail_in_ci_if_the_shared_folder_is_there(
    monkeypatch, tmp_path, ci, made, outcome
):
    (tmp_path / made).mkdir(parents=True)
    monkeypatch.setenv("CI", ci)
    monkeypatch.setattr(support, "SHARED", tmp_path / "shared")
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as raised:
        support.need_samples()
    assert raised.type is outcome

from audiofx.common.wording import counted, first_few


def test_only_a_count_of_one_is_singular():
    assert [counted(n, "band") for n in range(3)] == ["0 bands", "1 band", "2 bands"]


def test_a_long_list_says_how_many_names_it_leaves_out():
    assert first_few("abc", 3) == "a, b, c"
    assert first_few("abcde", 3) == "a, b, c and 2 more"

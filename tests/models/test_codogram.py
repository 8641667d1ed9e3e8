import pytest

from physiostate.errors import InputError
from physiostate.models.codogram import classify, learn_references

GROUPS = {"slow": ["aadd" * 9 + "bbbb", "aadd" * 10, "cccc" + "aadd" * 12], "fast": ["bc" * 20, "bc" * 30]}


def test_the_reference_word_is_the_most_central():
    assert learn_references(GROUPS) == {"slow": "aadd" * 10, "fast": "bc" * 20}


def test_a_word_joins_the_nearer_group_whatever_its_length():
    references = learn_references(GROUPS)
    assert [classify(word, references).group for word in ("adda" * 6, "cb" * 500)] == ["slow", "fast"]
    assert classify("a" * 30, {"one": "b" * 30, "other": "c" * 30}).group is None


def test_one_group_or_a_short_word_is_refused():
    with pytest.raises(InputError, match="two groups"):
        learn_references({"slow": GROUPS["slow"]})
    with pytest.raises(InputError, match="4 letters"):
        classify("abcd", learn_references(GROUPS))

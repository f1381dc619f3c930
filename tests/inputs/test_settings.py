import pytest

from satchel import InputError
from satchel.inputs.settings import read_assignments, split_spec


def test_a_comma_may_stand_in_an_options_value():
    assert split_spec("agent:checkpoint=a,b/c:d, beam=2") == ("agent", {"checkpoint": "a,b/c:d", "beam": "2"})


def test_assignments_are_typed_where_they_can_be():
    texts = ["a=9.5", "b=true", "c=my/folder", 'd=["x", "y"]', "e=100000000000000000001", "f=2026-01-02"]
    expected = {"a": 9.5, "b": True, "c": "my/folder", "d": ["x", "y"], "e": 10**20 + 1, "f": "2026-01-02"}
    assert read_assignments(texts) == expected


@pytest.mark.parametrize(("texts", "cause"), [(["a"], "KEY=VALUE"), (["a="], "KEY=VALUE"), (["a=1", "a=2"], "twice")])
def test_a_faulty_assignment_is_named(texts, cause):
    with pytest.raises(InputError, match=cause):
        read_assignments(texts)

from hypothesis import given
from hypothesis import strategies as st

from coterie.numbering import Numbers

IDS = st.text("ab\0é", max_size=4)


@given(st.lists(IDS | st.none(), unique_by=lambda id_: id_ or object()), st.lists(st.lists(IDS) | IDS))
def test_ids_are_numbered_as_a_dictionary_would(stored, steps):
    stored = [id_ or None for id_ in stored]
    numbers, size = Numbers(), len(stored)
    numbers.extend(stored)
    expected = {id_: number for number, id_ in enumerate(stored) if id_ is not None}
    for step in steps:
        if isinstance(step, str):
            assert numbers.pop(step) == expected.pop(step, None)
            continue
        new = []
        for place, id_ in enumerate(step):
            if id_ not in expected:
                expected[id_], size = size, size + 1
                new.append(place)
        found, found_new = numbers.add(step)
        assert (found.tolist(), found_new) == ([expected[id_] for id_ in step], new)
    assert numbers.find([*expected, "other"]).tolist() == [*expected.values(), -1]

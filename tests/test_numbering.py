from hypothesis import given
from hypothesis import strategies as st

from coterie.numbering import Numbers
from coterie.storage.names import NO_NAME, SEPARATOR

IDS = st.text("ab\0é", max_size=4) | st.text("a\ud83d", min_size=60, max_size=200)


@given(
    st.lists(st.text("abé", max_size=4) | st.none(), unique_by=lambda id_: object() if id_ is None else id_),
    st.lists(st.lists(IDS) | IDS),
)
def test_ids_are_numbered_as_a_dictionary_would(stored, steps):
    numbers, size = Numbers(len(stored)), len(stored)
    numbers.extend(
        SEPARATOR.join(NO_NAME if id_ is None else id_.encode() for id_ in stored), size, SEPARATOR, NO_NAME
    )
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

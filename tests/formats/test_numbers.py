from hypothesis import given, settings
from hypothesis import strategies as st

from vnacal.formats._numbers import _parse_any, parse_rows

VALUES = st.floats(allow_nan=False, allow_infinity=False, width=32)
WORDS = st.builds(str.format, st.sampled_from(("{!r}", "{:+.9E}", "{:.0f}", "{:012.3f}")), VALUES)


@st.composite
def tables(draw):
    width, blank = draw(st.integers(1, 3)), draw(st.sampled_from((" ", "\t", "  ", "\t ")))
    sizes = (0, 4) if draw(st.booleans()) else (width, width)
    words = WORDS if draw(st.booleans()) else VALUES.map(repr)
    rows = draw(st.lists(st.lists(words, min_size=sizes[0], max_size=sizes[1]), max_size=4))
    return "\n".join(map(blank.join, rows)) + draw(st.sampled_from(("", "\n", " \n")))


@settings(max_examples=200)
@given(tables())
def test_the_fast_paths_agree_with_the_general_one(text):
    rows, (values, counts) = parse_rows(text, "a", 1), _parse_any(text, "a", 1)
    assert rows.values.tolist() == values.tolist()
    assert rows.counts.tolist() == counts[counts > 0].tolist()
    assert rows.lines.tolist() == (counts.nonzero()[0] + 1).tolist()

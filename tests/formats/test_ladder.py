import pytest

from speclib import SpeclibError
from speclib.formats.readers.ladder import read_ladder


@pytest.mark.parametrize(
    "text",
    [
        "10,4.5\n11,6\n12,7.5\n",
        "10 4,5\n11 6\n12 7,5\n",
        "Num\tRT(min)\n12\t7.5\n10\t4.5\n11\t6\n13\t\n",
        "\ufeffLadder of May\r\n\r\nRT;Carbon number\r\n4,5;10\r\n6;11\r\n7,5;12\r\n;\r\n",
        'Name,Carbon,"RT (s)",Area\nDecane,C10,270,5\nUndecane,C11,360,6\nDodecane,C12,450,7\n',
        "rt,ri\n4.5,1000\n6,1100\n7.5,1200\n",
        "# alkanes\nC10H22 4.5\nC11H24 6.0\nC12H26 7.5\n",
        "Decane,10,4.5 min\nUndecane,11,6 min\nDodecane,12,450 s\nTotal,33,18\n",
    ],
)
def test_ladders_as_people_save_them(write, text):
    assert read_ladder(write(text)) == {10: 4.5, 11: 6, 12: 7.5}


def test_only_times_with_no_unit_follow_the_option(write):
    assert read_ladder(write("10,60\n11,90\n"), "s") == {10: 1, 11: 1.5}
    assert read_ladder(write("c,rt_min\n10,60\n11,90\n"), "s") == {10: 60, 11: 90}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row with a carbon number"),
        ("10,4.5\n", "at least two"),
        ("10,4.5\n11,4.4\n", ":2: C11 has to elute after C10"),
        ("10,4.5\n10,4.6\n", ":2: C10 is listed twice"),
        ("4.5,10\n6.1,11\n", ":1: '4.5' is not a carbon number"),
        ("10,4.5\n11,soon\n", ":2: 'soon' is not a retention time"),
        ("1,10,4.5\n2,11,6\n", ":1: the columns are unclear"),
    ],
)
def test_what_is_no_ladder_is_refused(write, text, message):
    with pytest.raises(SpeclibError, match=message):
        read_ladder(write(text))

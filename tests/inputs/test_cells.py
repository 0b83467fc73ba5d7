import datetime as dt
import math

import pytest

from facade_eval.inputs import cells, levels
from facade_eval.inputs.fields import METRES
from facade_eval.inputs.routes import route_in_name, routes


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("１２．５", 12.5),
        ("1,234", 1234),
        ("１，２３４．５", 1234.5),
        (" 7 m", 7),
        ("350cm", 3.5),
        ("−3", -3),
        ("▲3", -3),
    ],
)
def test_numbers_as_typed(typed, value):
    assert cells.number(typed, METRES) == pytest.approx(value)


@pytest.mark.parametrize("typed", ["欠測", "-", "－", "", "\u3000", "N/A", None])
def test_gaps(typed):
    assert math.isnan(cells.number(typed, METRES))


@pytest.mark.parametrize("typed", ["12,5", "1.234,5", "3〜5", "7 km", "約7", "inf"])
def test_unclear_numbers_are_refused(typed):
    with pytest.raises(ValueError):
        cells.number(typed, METRES)


@pytest.mark.parametrize(
    "typed",
    ["2019-05-07", "2019/5/7", "令和元年5月7日", "R1.5.7", "２０１９年５月７日(火)", "20190507", 43592.0],
)
def test_dates(typed):
    assert cells.moment(typed) == dt.datetime(2019, 5, 7)


def test_a_date_with_the_year_last_is_refused():
    with pytest.raises(ValueError):
        cells.moment("05/07/2019")


@pytest.mark.parametrize(
    "typed", [6, 6.0, "6時", "６時台", "6:00", "06:00～07:00", "6-7時", 0.25, dt.time(6)]
)
def test_hours(typed):
    assert levels.instant(typed) == dt.datetime(1900, 1, 1, 6)


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("020", [("20", None)]),
        ("一般国道２０号", [("20", "national")]),
        ("県道7号線", [("7", "prefectural")]),
        ("209;211", [("209", None), ("211", None)]),
        ("E1", [("e1", None)]),
    ],
)
def test_routes(typed, found):
    assert routes(typed) == found


def test_a_route_is_read_from_a_name_only_where_it_says_so():
    assert route_in_name("県道79号石垣港伊原間線") == [("79", "prefectural")]
    assert route_in_name("環状7号線") == []

import pytest

from features.errors import InputError
from sessions.design import half_width, load_preset, make_plan, seat_pool, seat_recruit, viewers_needed
from sessions.design.seating import alphabetical_key


@pytest.fixture(scope="module")
def labs():
    return {lab.name: lab for lab in make_plan(load_preset("t1a15")).labs}


@pytest.mark.parametrize(
    ("lab", "pool", "expected"),
    [
        ("X", 36, [(8, 3, 5), (13, 10, 27), (34, 12, 25), (14, 4, 23), (15, 18, 2)]),
        ("Y", 37, [(24, 16, 36), (21, 15, 2), (11, 20, 31)]),
        ("Z", 36, [(22, 9, 15)]),
    ],
)
def test_a_known_pool_is_seated_as_in_the_test_plan(labs, lab, pool, expected):
    places = seat_pool(labs[lab].draw, pool_size=pool, subteams=12, seats=3)
    assert len(places) == 36
    assert [(place.subteam, place.seat, place.number) for place in places[: 3 * len(expected)]] == [
        (subteam, seat, number) for subteam, row in enumerate(expected, 1) for seat, number in enumerate(row, 1)
    ]


def test_recruits_are_seated_as_in_appendix_g(labs):
    lab, taken, seated = labs["X"], set(), []
    while place := seat_recruit(lab.draw, subteams=12, seats=3, taken=taken):
        taken.add((place.subteam, place.seat))
        seated.append((place.number, " ".join(lab.subteams[place.subteam - 1].tapes), place.seat))
    assert seated[:2] == [(8, "G3 G2 G1 G4", 2), (3, "G1 G4 G2 G3", 3)]
    assert len(seated) == 36
    assert seat_recruit(lab.draw, subteams=13, seats=3, taken=taken).number == 38


def test_a_pool_beyond_the_draw_is_drawn_whole_and_keeps_the_drawn_order(labs):
    numbers = [place.number for place in seat_pool(labs["X"].draw, pool_size=80, subteams=30, seats=3)]
    assert sorted(numbers) == list(range(1, 81))
    assert tuple(number for number in numbers if number <= 50) == labs["X"].draw
    assert max(numbers[:36]) > 50


def test_the_alphabet_ignores_case_and_accents():
    assert sorted(["Zed", "émile", "Eve", "adam"], key=alphabetical_key) == ["adam", "émile", "Eve", "Zed"]


def test_sample_size_both_ways():
    assert half_width(30, 0.5) == pytest.approx(0.186, abs=0.0005)
    assert viewers_needed(0.1865, 0.5) == 30
    assert viewers_needed(0.2, 0.5) == 27
    assert viewers_needed(100, 0.5) == 1
    for target, sd in ((0, 0.5), (0.2, 0), (float("nan"), 0.5)):
        with pytest.raises(InputError):
            viewers_needed(target, sd)

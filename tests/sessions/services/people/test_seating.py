import random
from collections import Counter

import pytest

from features.errors import InputError
from sessions.models import AuditEntry, Viewer
from sessions.services.people import enrolment, withdrawal
from sessions.services.people.staffing import staffing_of
from sessions.services.people.substitution import substitute
from tests.factories import make_user, sit_tape
from tests.sessions.labs import book, diary_of, enrol, make_lab, proposed, tape, text_of


def place(viewer):
    viewer.refresh_from_db()
    return viewer.subteam and viewer.subteam.number, viewer.seat


def test_recruits_take_the_places_of_appendix_g(t1a15):
    lab = t1a15.labs.get(name="X")
    first, second = (enrolment.enrol_viewer(lab=lab) for _ in range(2))
    assert (first.subteam.tape_names, t1a15.seat_name(first.seat)) == (["G3", "G2", "G1", "G4"], "Centre")
    assert (second.subteam.tape_names, t1a15.seat_name(second.seat)) == (["G1", "G4", "G2", "G3"], "Right")

    for _ in range(34):
        enrolment.enrol_viewer(lab=lab)
    for team in t1a15.teams.all():
        assert list(lab.viewers.filter(team=team).values_list("seated_order", flat=True)) == list(range(1, 13))
    with pytest.raises(enrolment.NoPlaceLeft):
        enrolment.enrol_viewer(lab=lab)
    assert lab.viewers.count() == 36

    red = t1a15.teams.get(name="Red")
    orders = list(red.subteams.values_list("tape_names", flat=True))
    added = enrolment.add_subteam(lab=lab, team=red)
    assert added.tape_names not in orders
    late = enrolment.enrol_viewer(lab=lab)
    assert (late.subteam, late.seated_order) == (added, 13)


@pytest.mark.parametrize(
    ("name", "size", "first_subteams", "left_over"),
    [("X", 36, [[8, 3, 5], [13, 10, 27], [34, 12, 25]], 0), ("Y", 37, [[24, 16, 36], [21, 15, 2], [11, 20, 31]], 1)],
)
def test_a_known_pool_gives_the_plans_worked_examples(t1a15, name, size, first_subteams, left_over):
    lab = t1a15.labs.get(name=name)
    numbers = random.Random(1).sample(range(1, size + 1), size)
    pool = [enrolment.add_viewer(lab=lab, name=f"Person {number:02}") for number in numbers]
    enrolment.seat_known_pool(lab=lab, viewers=pool)
    seated = [[int(v.name[-2:]) for v in subteam.viewers.order_by("seat")] for subteam in lab.subteams.all()[:3]]
    assert seated == first_subteams
    assert enrolment.waiting_viewers(lab).count() == left_over
    with pytest.raises(InputError, match="drawn once"):
        enrolment.seat_known_pool(lab=lab, viewers=pool)


def test_a_room_of_24_seats_fills(db):
    lab = make_lab(seats=24)
    assert Counter(place(viewer)[0] for viewer in enrol(lab, 26)) == {1: 24, 2: 2}


def test_the_draw_is_read_out_before_a_vacated_seat_is_filled(lab, operator):
    first, *_ = enrol(lab, 5)
    withdrawal.withdraw(viewer=first, reason="", user=operator)
    assert [place(viewer) for viewer in enrol(lab, 2)] == [(2, 3), (1, 1)]
    with pytest.raises(InputError, match="V007 has taken their seat"):
        withdrawal.reinstate(viewer=first, user=operator)


def test_a_code_is_never_given_twice_and_the_order_closes_up(lab, operator):
    first, second, third = enrol(lab, 3)
    enrolment.remove_viewer(viewer=third, user=operator)
    enrolment.remove_viewer(viewer=first, user=operator)
    enrol(lab, 1)
    assert list(lab.viewers.values_list("code", "seated_order")) == [("V002", 1), ("V004", 2)]
    sit_tape([second], tape(lab, "R1"), lambda viewer, trial: 5)
    with pytest.raises(InputError, match="withdrawal instead"):
        enrolment.remove_viewer(viewer=second, user=operator)


def test_a_viewer_whose_votes_were_imported_is_not_offered_a_seat(lab):
    imported, recruit = (enrolment.add_viewer(lab=lab) for _ in range(2))
    imported.votes.create(study=lab.study, source="import", score=3, scene=lab.study.scenes.first())
    assert enrolment.seat_as_recruited(lab=lab, viewers=[imported, recruit]) == [recruit]


def test_seating_by_hand_needs_a_reason_and_room(client, lab, operator):
    viewers = [enrolment.add_viewer(lab=lab) for _ in range(4)]
    form = {"how": "together", "subteam": lab.subteams.last().pk, "viewer": [viewer.pk for viewer in viewers]}

    def post(**changes):
        return text_of(client.post(f"/labs/{lab.pk}/viewers/seat/", form | changes, follow=True))

    assert "Give a reason" in post()
    assert "has room for 3 more, but you chose 4" in post(reason="One car")
    post(reason="One car", viewer=form["viewer"][:2])
    assert [place(viewer) for viewer in viewers] == [(2, 1), (2, 2), (None, None), (None, None)]
    assert AuditEntry.objects.get(kind="exception").reason == "One car"


def test_substitutes_trade_places_and_bookings_up_to_the_limit(lab, operator):
    viewers = enrol(lab, 6)
    book(*proposed(viewers[:3]))
    book(*proposed(viewers[3:]))
    leaving, coming = viewers[0], viewers[4]
    theirs = diary_of(leaving), diary_of(coming)

    substitute(leaving=leaving, coming=coming, reason=f"{leaving.name.upper()} is ill", user=operator)
    assert (place(leaving), place(coming)) == ((2, 2), (1, 1))
    assert (diary_of(coming), diary_of(leaving)) == theirs
    assert {seat.number for seat in coming.seats.all()} == {1}
    assert (leaving.seated_order, coming.seated_order) == (1, 5)
    assert AuditEntry.objects.get(kind="substitution").reason == "V001 is ill"

    for _ in range(2):
        substitute(leaving=leaving, coming=coming, reason="", user=operator)
    with pytest.raises(InputError, match="limit of 3"):
        substitute(leaving=leaving, coming=coming, reason="", user=operator)


def test_staffing_counts_the_substitutions_of_each_team_in_its_own_lab(t1a15):
    lab, other = t1a15.labs.get(name="X"), t1a15.labs.get(name="Y")
    leaving, *rest = enrol(lab, 12)
    coming = next(viewer for viewer in rest if viewer.team == leaving.team and viewer.subteam != leaving.subteam)
    for _ in range(2):
        substitute(leaving=leaving, coming=coming, reason="", user=make_user())

    def counts(lab):
        return {staff.team.name: staff.substitutions for staff in staffing_of(lab).teams}

    assert counts(lab) == {"Green": 2, "Orange": 0, "Red": 0}
    assert counts(other) == {"Green": 0, "Orange": 0, "Red": 0}


def test_no_substitution_across_teams(t1a15):
    lab = t1a15.labs.get(name="X")
    viewers = enrol(lab, 4)
    assert viewers[0].team != viewers[3].team
    with pytest.raises(InputError, match="must come from team Green"):
        substitute(leaving=viewers[0], coming=viewers[3], reason="", user=make_user())


def test_whoever_has_begun_keeps_their_place_until_they_withdraw(lab, operator):
    begun, unbegun, _, other = enrol(lab, 4)
    sit_tape([begun], tape(lab, "R1"), lambda viewer, trial: 5)
    with pytest.raises(InputError, match="has begun"):
        substitute(leaving=begun, coming=other, reason="", user=operator)
    with pytest.raises(InputError, match="cannot step in"):
        substitute(leaving=other, coming=begun, reason="", user=operator)
    withdrawal.withdraw(viewer=begun, reason="", user=operator)
    substitute(leaving=begun, coming=other, reason="", user=operator)
    assert place(other) == (1, 1)

    newcomer = enrolment.add_viewer(lab=lab)
    substitute(leaving=unbegun, coming=newcomer, reason="", user=operator)
    assert (place(newcomer), newcomer.seated_order, place(unbegun)) == ((1, 2), 2, (None, None))
    assert Viewer.objects.get(pk=unbegun.pk).team is None

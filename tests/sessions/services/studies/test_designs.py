import pytest
from django.utils import timezone

from features.errors import InputError
from features.models import Clip
from features.video.recipes import Recipe
from sessions.design import PRESETS, load_preset, make_plan
from sessions.models import Seat, Session, Showing, Stimulus, Study, SubTeam, Trial, Viewer
from sessions.services.clips.recipes import set_recipe
from sessions.services.rehearsal.copies import copy_for_rehearsal, delete_copy
from sessions.services.studies.design_rows import Renames
from sessions.services.studies.designs import (
    WouldLoseWork,
    change_design,
    copy_study,
    create_study,
    delete_study,
    lock_design,
    unlock_design,
)
from sessions.services.studies.stored_design import stored_plan, stored_spec
from sessions.services.tapes.programme import tape_programme
from tests.factories import make_user, seat_viewers, sit_tape
from tests.sessions.design.designs import design

pytestmark = pytest.mark.django_db

SPEC = design(6, 6, 3, 3, teams=2, tapes_per_team=2, labs=["Oslo", "Lyon"], viewers_per_team=3)


@pytest.fixture
def user():
    return make_user(is_staff=True)


@pytest.fixture
def study(user):
    """In use: every clip, a recipe, an operator, three viewers and a booking."""
    study = create_study(spec=SPEC, coordinator=user)
    for row in [*study.scenes.all(), *Stimulus.objects.all()]:
        row.clip = Clip.objects.create(name=str(row), sha256="0", file="x")
        row.save()
    study.hrcs.filter(name="h00").update(recipe={"codec": "h264", "kbps": 100})
    lab = study.labs.get(name="Oslo")
    lab.operators.add(make_user())
    subteam = lab.subteams.first()
    session = Session.objects.create(lab=lab, room=lab.rooms.get(), tape=subteam.ordered_tapes()[0], subteam=subteam)
    for viewer in seat_viewers(subteam):
        Seat.objects.create(session=session, viewer=viewer, number=viewer.seat)
    return study


def test_a_bit_rate_that_a_recipe_gave_outlasts_saving_and_copying_until_the_designer_gives_one(study, user):
    def rate(study):
        return study.hrcs.get(name="h01").kbps

    set_recipe(hrc=study.hrcs.get(name="h01"), recipe=Recipe(codec="h264", kbps=300))
    change_design(study=study, spec=SPEC, user=user)
    assert (rate(study), rate(copy_study(study=study, coordinator=user, name="Copy"))) == (300, 300)

    given = [hrc.model_dump() | ({"kbps": 384} if hrc.name == "h01" else {}) for hrc in SPEC.hrcs]
    change_design(study=study, spec=SPEC.changed(hrcs=given), user=user)
    assert rate(study) == 384
    change_design(study=study, spec=SPEC, user=user)
    assert rate(study) == 300


def test_a_bit_rate_follows_the_next_recipe_after_one_was_removed_but_never_erases_the_designers(study, user):
    def rate_after(*recipes):
        for recipe in recipes:
            set_recipe(hrc=Study.objects.get(pk=study.pk).hrcs.get(name="h01"), recipe=recipe)
        return study.hrcs.get(name="h01").kbps

    assert rate_after(Recipe(codec="h264", kbps=300), None, Recipe(codec="h264", kbps=600)) == 600

    given = [hrc.model_dump() | ({"kbps": 600} if hrc.name == "h01" else {}) for hrc in SPEC.hrcs]
    change_design(study=study, spec=SPEC.changed(hrcs=given), user=user)
    assert rate_after(Recipe(codec="h264", quality=30)) == 600
    assert rate_after(None, Recipe(codec="h264", kbps=550)) == 600


def holdings(study):
    return {
        "clips": sorted(Stimulus.objects.filter(scene__study=study).values_list("clip__name", flat=True), key=str),
        "originals": sorted(study.scenes.values_list("clip__name", flat=True), key=str),
        "recipes": list(study.hrcs.filter(recipe__isnull=False).values_list("recipe", flat=True)),
        "operators": sorted(study.labs.values_list("operators", flat=True), key=str),
        "viewers": list(Viewer.objects.filter(lab__study=study).values_list("pk", "subteam", "seat")),
        "bookings": Seat.objects.filter(session__lab__study=study).count(),
    }


@pytest.mark.parametrize("name", PRESETS)
def test_a_study_stores_its_plan_exactly(name, user):
    spec = load_preset(name)
    study = create_study(spec=spec, coordinator=user)
    assert stored_spec(study) == spec
    assert stored_plan(study, spec) == make_plan(spec)
    assert study.hrcs.filter(recipe__isnull=False).count() == (25 if name == "t1a15" else 0)
    assert [lab.rooms.count() for lab in study.labs.all()] == [1] * len(spec.labs)


def test_a_hidden_reference_plays_the_scenes_own_clip(study, user):
    change_design(study=study, spec=SPEC.changed(method="acr-hr"), user=user)
    programme = [entry for tape in study.teams.first().tapes.all() for entry in tape_programme(tape)]
    hidden = [e for e in programme if e.trial.kind == "test" and e.trial.hrc.is_reference]
    assert sorted(entry.clips["test"].name for entry in hidden) == [scene.name for scene in SPEC.scenes]


def test_new_wording_touches_no_row(study, user):
    lab = study.labs.first()
    SubTeam.objects.create(lab=lab, team=study.teams.first(), number=3, tape_names=["R2", "R1"])
    before = holdings(study), list(Trial.objects.values()), list(SubTeam.objects.values())
    change_design(study=study, spec=SPEC.changed(presentation={"wording": {"trial": "Essai"}}), user=user)
    assert study.presentation.wording.trial == "Essai"
    assert (holdings(study), list(Trial.objects.values()), list(SubTeam.objects.values())) == before


def test_renaming_keeps_everything_even_when_two_names_swap(study, user):
    before = holdings(study)
    scenes = [scene.model_copy(update={"name": f"new {scene.name}"}) for scene in SPEC.scenes]
    swap = {"h00": "h01", "h01": "h00"}
    hrcs = [hrc.model_copy(update={"name": swap.get(hrc.name, hrc.name)}) for hrc in SPEC.hrcs]
    renames = Renames({scene.name: f"new {scene.name}" for scene in SPEC.scenes}, swap, {"Oslo": "Bergen"})
    spec = SPEC.changed(scenes=scenes, hrcs=hrcs, labs=["Bergen", "Lyon"])
    change_design(study=study, spec=spec, user=user, renames=renames)
    assert holdings(study) == before
    assert Stimulus.objects.get(scene__name="new s02", hrc__name="h01").clip.name == "s02 through h00"
    assert stored_plan(study, spec) == make_plan(spec)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"hrcs": SPEC.hrcs[1:], "hrcs_apart": "hrc"},
            ["6 clips would be removed.", "1 recipe would be deleted."],
        ),
        ({"scenes": SPEC.scenes[1:]}, ["7 clips would be removed."]),
        ({"holes": [{"scene": "s00", "hrc": "h00"}]}, ["1 clip would be removed."]),
        ({"labs": ["Lyon"]}, ["1 operator would lose their lab.", "3 viewers would be deleted."]),
        ({"seats": 2, "viewers_per_team": 2}, ["1 viewer would stay on the roster, but have to be seated again."]),
        (
            {"orders": 2},
            ["1 session would be deleted.", "3 viewers would stay on the roster, but have to be seated again."],
        ),
    ],
)
def test_nothing_is_dropped_until_the_loss_is_accepted(study, user, changes, expected):
    before, spec = holdings(study), SPEC.changed(**changes)
    with pytest.raises(WouldLoseWork) as refusal:
        change_design(study=study, spec=spec, user=user, accepted_losses=["Something else."])
    assert set(expected) <= set(refusal.value.losses)
    assert (holdings(study), stored_spec(study)) == (before, SPEC)
    change_design(study=study, spec=spec, user=user, accepted_losses=refusal.value.losses)
    assert stored_plan(study, spec) == make_plan(spec)
    assert expected[0] in study.audit_entries.order_by("pk").last().text


def test_a_dry_run_without_votes_is_reported_when_its_tape_is_drawn_again(study, user):
    session = Session.objects.get()
    Session.objects.update(state="done", opened_at=timezone.now())
    Showing.objects.create(session=session, trial=session.tape.trials.first(), ended_at=timezone.now())
    with pytest.raises(WouldLoseWork, match="1 session would be deleted"):
        change_design(study=study, spec=SPEC.changed(null_checks=0), user=user)


def test_a_lock_by_hand_can_be_undone_but_the_first_votes_cannot(study, user):
    lock_design(study=study, user=user)
    with pytest.raises(InputError, match="locked"):
        change_design(study=study, spec=SPEC.changed(seed=2), user=user)
    unlock_design(study=study, user=user)
    assert study.locked_at is None
    viewers = list(Viewer.objects.all())
    sit_tape(viewers, viewers[0].subteam.ordered_tapes()[0], lambda viewer, trial: 4)
    with pytest.raises(InputError, match="locked"):
        change_design(study=study, spec=SPEC.changed(seed=2), user=user)
    with pytest.raises(InputError, match="Viewers have voted"):
        unlock_design(study=study, user=user)
    study.refresh_from_db()
    assert study.locked_at and study.seed == 1


def test_nothing_changes_under_an_open_session(study, user):
    Session.objects.update(state="open")
    with pytest.raises(InputError, match="Lab Oslo has a session open"):
        change_design(study=study, spec=SPEC.changed(seed=2), user=user)


def test_a_copy_has_the_design_and_clips_but_no_people(study, user):
    study.labs.filter(name="Oslo").update(time_zone="Europe/Oslo")
    lock_design(study=study, user=user)
    copy = copy_study(study=study, coordinator=make_user(), name="Again")
    assert (copy.name, copy.locked_at, copy.labs.first().time_zone) == ("Again", None, "Europe/Oslo")
    assert stored_plan(copy, stored_spec(copy)) == stored_plan(study, SPEC)
    assert holdings(copy) == holdings(study) | {"operators": [None, None], "viewers": [], "bookings": 0}
    assert user not in copy.coordinators.all()


def test_deleting_needs_an_unlocked_study_and_spares_a_copys_clips(study, user):
    copy = copy_study(study=study, coordinator=user, name="Again")
    before = holdings(copy)
    lock_design(study=study, user=user)
    with pytest.raises(InputError, match="locked"):
        delete_study(study=study)
    unlock_design(study=study, user=user)
    rehearsal = copy_for_rehearsal(study=study)
    with pytest.raises(InputError, match="rehearsals away first"):
        delete_study(study=study)
    delete_copy(rehearsal=rehearsal)
    delete_study(study=study)
    assert (list(Study.objects.all()), holdings(copy)) == ([copy], before)
    delete_study(study=copy)
    assert not Clip.objects.exists()


def test_adding_a_lab_leaves_the_others_their_seats_and_draws(user):
    spec = design(6, 6, 3, 3, teams=3, hrcs_apart="hrc", labs=["Oslo"])
    study = create_study(spec=spec, coordinator=user)
    before = stored_plan(study, spec).labs[0]
    seat_viewers(SubTeam.objects.first())
    change_design(study=study, spec=spec.changed(labs=["Oslo", "Lyon"]), user=user)
    assert stored_plan(study, spec).labs[0] == before


def test_a_lab_that_has_done_expert_ranging_cannot_be_removed(study, user):
    study.labs.get(name="Lyon").ranging_series.create()
    with pytest.raises(InputError, match="holds ranging series"):
        change_design(study=study, spec=SPEC.changed(labs=["Oslo"]), user=user)
    assert study.labs.count() == 2

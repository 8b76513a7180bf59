from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from features.errors import InputError
from sessions.design.own_orders import pick_share
from sessions.design.plan import Entry
from sessions.models import Session, Stimulus, Trial, Viewer
from tests.self_paced import admit_viewer, link_of, make_self_paced_study, self_paced_spec

pytestmark = pytest.mark.django_db


def rated(session):
    trials = (place.trial_as_shown for place in session.places.select_related("trial__scene", "trial__hrc"))
    return [trial for trial in trials if trial.kind == "test"]


def stimuli(session):
    return [(trial.scene.name, trial.hrc.name) for trial in rated(session)]


def test_each_viewer_gets_every_stimulus_in_an_order_of_their_own_under_the_neighbour_rule():
    study = make_self_paced_study()
    sessions = [admit_viewer(study).session for _ in range(4)]
    assert len({tuple(stimuli(session)) for session in sessions}) == 4
    for session in sessions:
        assert len(set(stimuli(session))) == 9
        assert [trial.position for trial in rated(session)] == list(range(1, 10))
        assert all(one[0] != next_[0] and one[1] != next_[1] for one, next_ in pairwise(stimuli(session)))
        assert [place.trial.kind for place in session.places.all()[:4]] == ["practice"] * 3 + ["test"]


def test_a_practice_clip_that_is_shown_twice_keeps_its_places_in_the_plan():
    planned = []
    for seed in range(6):
        study = make_self_paced_study(scenes=("park", "road"), hrcs=("low", "high"), seed=seed)
        practice = Trial.objects.filter(tape__team__study=study, kind="practice").order_by("index")
        planned.append(list(practice.values_list("scene__name", "hrc__name")))
        places = admit_viewer(study).session.places.filter(trial__kind="practice")
        assert list(places.values_list("trial__scene__name", "trial__hrc__name")) == planned[-1]
    assert any(first == third for first, _, third in planned)


def test_the_same_seed_gives_the_same_orders():
    orders = [stimuli(admit_viewer(make_self_paced_study(seed=seed)).session) for seed in (5, 5, 6)]
    assert orders[0] == orders[1] != orders[2]


def test_one_scene_is_still_put_in_order():
    study = make_self_paced_study(scenes=["park"])
    assert sorted(stimuli(admit_viewer(study).session)) == [("park", "high"), ("park", "low"), ("park", "mid")]


def test_shares_fill_the_least_rated_and_the_share_of_one_who_left_is_given_again(clock):
    study = make_self_paced_study(trials_per_viewer=3)
    sessions = [admit_viewer(study).session for _ in range(3)]
    assert set(Counter(each for session in sessions for each in stimuli(session)).values()) == {1}
    assert all(len({hrc for _, hrc in stimuli(session)}) == 3 for session in sessions[:1])
    Session.objects.filter(pk__in=[sessions[0].pk, sessions[2].pk]).update(state="done")
    clock.shift(31 * 60)
    assert set(stimuli(admit_viewer(study).session)) == set(stimuli(sessions[1]))


@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_share_has_the_hidden_reference_of_each_of_its_scenes(size):
    study = make_self_paced_study(method="acr-hr", trials_per_viewer=size)
    for _ in range(4):
        share = stimuli(admit_viewer(study).session)
        assert size - 1 <= len(share) <= size  # one more scene would take two trials
        assert {scene for scene, hrc in share if hrc == "reference"} == {s for s, hrc in share if hrc != "reference"}


def test_hidden_references_leave_most_of_a_large_share_to_the_clips_under_test():
    spec = self_paced_spec("abcdefghij", "stuvwxyz", method="acr-hr", trials_per_viewer=20)
    tests = [Entry("test", scene.name, hrc.name) for scene in spec.scenes for hrc in spec.all_hrcs]
    share = pick_share(spec, tests, {}, Random(1))
    assert len(share) == 20
    assert sum(entry.hrc == "reference" for entry in share) <= 6


def test_viewers_see_a_pair_in_either_order_and_its_place_says_which():
    study = make_self_paced_study(method="ccr")
    firsts = set()
    for _ in range(6):
        for place in admit_viewer(study).session.places.filter(trial__kind="test"):
            assert place.reference_first == (place.pictures[0]["picture"] == "reference")
            firsts.add((place.trial_id, place.reference_first))
    assert len(firsts) > 9


def test_nobody_is_admitted_while_a_clip_is_missing():
    study = make_self_paced_study()
    Stimulus.objects.filter(scene__name="park").update(clip=None)
    with pytest.raises(InputError, match="lack a playable clip"):
        admit_viewer(study)
    assert not Viewer.objects.exists()


def test_the_link_admits_on_consent(client):
    link = link_of(make_self_paced_study())
    assert client.get(link.get_absolute_url()).status_code == 200
    assert not Viewer.objects.exists()
    answer = client.post(link.get_absolute_url(), {"consent": "yes"})
    assert answer["Location"] == f"/d/{link.visits.get().device_id}/"


@pytest.mark.parametrize("design", [{"teams": 2}, {"null_checks": 1}, {"showings": 2}])
def test_what_needs_a_room_is_refused(design):
    with pytest.raises(InputError, match="sit together"):
        self_paced_spec(**design)

from collections import Counter

import pytest

from features.errors import InputError
from sessions.design import make_plan
from sessions.design.editing import with_method
from sessions.forms.design.settings import TimingForm, WordingForm
from sessions.methods import Presentation, Wording, get_method
from tests.sessions.design.designs import design

PAIRED = {"side_by_side": True}


@pytest.mark.parametrize("method", ["dsis", "dsis-ii", "ccr"])
def test_the_reference_is_as_often_on_the_left_as_on_the_right(method):
    plan = make_plan(with_method(design(), method).changed(presentation=PAIRED))
    for team in plan.teams:
        lead = Counter()
        for trial in (trial for tape in team.tapes for trial in tape.trials if trial.kind == "test"):
            lead[trial.hrc] += 1 if trial.reference_first else -1
        assert lead and max(map(abs, lead.values())) <= 2
        for tape in team.tapes:
            assert abs(sum(1 if trial.reference_first else -1 for trial in tape.trials)) <= 1


def test_a_pair_lasts_as_long_as_its_shorter_clip():
    lengths = {"reference": 8, "test": 5}
    phases = Presentation(**PAIRED).phases(get_method("dsis-ii"), reference_first=False, clip_seconds=lengths)
    pair = (5, ("test", "reference"))
    assert [(phase.seconds, phase.pictures) for phase in phases] == [(2, ()), pair, (3, ()), pair]


def test_only_a_method_with_a_pair_to_judge_shows_it_side_by_side():
    paired = design(presentation=PAIRED)
    assert not with_method(paired, "acr").presentation.side_by_side
    with pytest.raises(InputError, match="cannot show its pictures side by side"):
        with_method(paired, "dscqs").changed(presentation=PAIRED)
    with pytest.raises(InputError, match="grey before a trial, with its number, must last 1 s or more"):
        design(presentation=PAIRED | {"announce_seconds": 0})


def test_words_for_pictures_in_turn_do_not_outlive_that_layout():
    spec = design(presentation={"wording": {"question": "Und das zweite Bild?", "trial": "Versuch"}})
    timing = TimingForm(TimingForm(spec=spec).initial | PAIRED, spec=spec)
    assert timing.is_valid(), timing.errors
    change = timing.change()
    assert "Your own instructions and question would give way" in change.losses[0]
    assert change.spec.presentation.wording == Wording(trial="Versuch")

    stale_page = WordingForm(WordingForm(spec=design()).initial, spec=change.spec)
    assert stale_page.is_valid(), stale_page.errors
    assert "copy differ" in stale_page.change().spec.presentation.question(get_method("dsis"))

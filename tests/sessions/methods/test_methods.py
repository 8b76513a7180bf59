import pytest

from features.errors import InputError
from sessions.methods import METHODS, Presentation, Wording, get_method


@pytest.mark.parametrize(
    ("key", "marks", "reference_first", "pictures", "score"),
    [
        ("dsis", [4], True, "reference test", 4),
        ("dsis", [4], False, "reference test", 4),
        ("dsis-ii", [2], True, "reference test reference test", 2),
        ("acr", [5], True, "test", 5),
        ("acr-hr", [1], True, "test", 1),
        ("dscqs", [80, 55], True, "reference test reference test", 25),
        ("dscqs", [55, 80], False, "test reference test reference", 25),
        ("ccr", [-2], True, "reference test", -2),
        ("ccr", [2], False, "test reference", -2),
    ],
)
def test_pictures_and_scores(key, marks, reference_first, pictures, score):
    method = get_method(key)
    assert method.pictures(reference_first=reference_first) == pictures.split()
    assert method.score(marks, reference_first=reference_first) == score


def test_no_difference_is_never_minus_zero():
    assert str(get_method("ccr").score([0], reference_first=False)) == "0.0"


def test_score_ranges():
    ranges = {key: method.score_range for key, method in METHODS.items()}
    assert (ranges["dsis"], ranges["dscqs"], ranges["ccr"]) == ((1, 5), (-100, 100), (-3, 3))


@pytest.mark.parametrize("marks", [[50], [50, 101], [float("nan"), 3]])
def test_a_continuous_vote_needs_both_marks_on_the_scale(marks):
    with pytest.raises(InputError):
        get_method("dscqs").score(marks)


def test_the_test_plans_trial_takes_30_seconds_and_a_short_clip_is_not_padded():
    dsis = get_method("DCR")
    assert Presentation().trial_seconds(dsis) == 30
    phases = Presentation().phases(dsis, clip_seconds={"reference": 20, "test": 4})
    assert [(phase.kind, phase.seconds) for phase in phases] == [
        ("announce", 2),
        ("picture", 9),
        ("grey", 3),
        ("picture", 4),
    ]


def test_wording_replaces_labels_but_not_values():
    labels = ("Utmerket", "God", "Middels", "Dårlig", "Elendig")
    scale = Presentation(wording=Wording(grades=labels)).worded_scale(get_method("acr"))
    assert [(grade.value, grade.label) for grade in scale.grades] == list(zip((5, 4, 3, 2, 1), labels, strict=True))
    with pytest.raises(InputError, match="has 7 grades, but 5 labels"):
        Presentation(wording=Wording(grades=labels)).worded_scale(get_method("ccr"))

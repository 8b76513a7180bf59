"""The coordinator's editor for the consent text and the questions."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.text import slugify

from sessions.services.people.questionnaire import Question, Questionnaire

STAR = "*"
_KEY_LENGTH = 30


class WordingForm(forms.Form):
    title = forms.CharField(label="Heading", max_length=200)
    consent = forms.CharField(
        label="What the viewer agrees to",
        max_length=10_000,
        widget=forms.Textarea({"rows": 9}),
        help_text="A starting point: put in what your ethics board approved. Each consent keeps the text as it stood.",
    )
    agree = forms.CharField(label="Button to agree", max_length=100)
    decline = forms.CharField(label="Button to decline", max_length=100)
    declined = forms.CharField(label="After declining", max_length=200)
    skip = forms.CharField(label="Button to skip a question", max_length=100)
    back = forms.CharField(label="Button to go back", max_length=100)


class QuestionForm(forms.Form):
    key = forms.SlugField(required=False, max_length=2 * _KEY_LENGTH, widget=forms.HiddenInput)
    text = forms.CharField(label="Question", max_length=300)
    options = forms.CharField(label="Answers, one a line", max_length=5000, widget=forms.Textarea({"rows": 5}))

    def clean_options(self) -> dict[str, bool]:
        """Each answer, and whether it counts as experience."""
        lines = [line.strip() for line in self.cleaned_data["options"].splitlines()]
        options = {line.removesuffix(STAR).strip(): line.endswith(STAR) for line in lines}
        options.pop("", None)
        if len(options) < 2:
            raise forms.ValidationError("Give at least two different answers.")
        return options


QuestionFormSet = forms.formset_factory(QuestionForm, extra=1, can_delete=True, can_delete_extra=False, max_num=50)


def question_rows(questionnaire: Questionnaire) -> list[dict[str, str]]:
    return [
        {
            "key": question.key,
            "text": question.text,
            "options": "\n".join(f"{o} {STAR}" if o in question.experienced else o for o in question.options),
        }
        for question in questionnaire.questions
    ]


def questions_from(rows: Iterable[dict[str, Any]]) -> tuple[Question, ...]:
    """A question keeps its key when it is reworded, so that its answers stay with it."""
    questions: dict[str, Question] = {}
    for row in rows:
        if row and not row.get("DELETE"):
            key = row["key"] or slugify(row["text"])[:_KEY_LENGTH].strip("-") or "question"
            while key in questions:
                key += "-2"
            starred = tuple(option for option, star in row["options"].items() if star)
            questions[key] = Question(key=key, text=row["text"], options=tuple(row["options"]), experienced=starred)
    return tuple(questions.values())

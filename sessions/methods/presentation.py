"""A study's timing and wording, and the phases of a trial that follow from them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer

from features.errors import InputError
from sessions.languages import Source, Translation
from sessions.methods.declaration import Method, Picture, Scale, SideBySide, Step
from sessions.methods.wording import Wording

# How long a still, or a clip of unknown length, stays up when the study gives no picture time.
FALLBACK_PICTURE_SECONDS = 10.0
# Names that must differ are translated together, so that one in each language can never come out alike.
_PAIRS = {"pictures": ("picture_a", "picture_b"), "sides": ("original_side", "copy_side")}
_NOT_PLAIN = {"language", "instructions", "question", "grades", *_PAIRS["pictures"], *_PAIRS["sides"]}


def _key(phrase: str, question: Method) -> str:
    """Such as "grades" for the first question, and "grades_2" for the second."""
    return f"{phrase}_{question.number + 1}" if question.number else phrase


@dataclass(frozen=True)
class Phase:
    kind: Literal["announce", "picture", "grey"]
    seconds: float
    picture: Picture | None = None
    caption: str = ""  # shown on the grey that comes before a captioned picture
    beside: Picture | None = None  # on the right of `picture`, and in step with it
    labels: tuple[str, ...] = ()  # of the left and the right side, where viewers must know which is which

    @property
    def pictures(self) -> tuple[Picture, ...]:
        """From left to right."""
        return tuple(picture for picture in (self.picture, self.beside) if picture)


class Presentation(BaseModel):
    """How trials are shown. The defaults are the T1A1.5 test plan's."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    announce_seconds: float = Field(2.0, ge=0, le=60)
    picture_seconds: float = Field(9.0, ge=0, le=600)  # a longer clip is cut here; 0 plays every clip whole
    grey_seconds: float = Field(3.0, ge=0, le=60)
    vote_seconds: float = Field(9.0, ge=1, le=600)
    pace: Literal["fixed", "wait"] = "fixed"  # `wait` holds each trial until every seat has voted
    show_numbers: bool = False
    speak_numbers: bool = True
    scale_to_screen: bool = False
    side_by_side: bool = False
    play_sound: bool = False  # of the left picture, where there are two
    replays_allowed: int = Field(0, ge=0, le=99)  # of each trial, at a viewer's own pace
    dropped_percent_allowed: float = Field(1.0, ge=0, le=100)  # of a showing's frames
    practice_votes: Literal["first_session", "always"] = "first_session"
    wording: Wording = Wording()
    # A lab's translations of the questions after the first, by the keys of `sources`.
    further_words: dict[str, str] = {}

    @model_serializer(mode="wrap")
    def _without_empty_translations(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        return {key: value for key, value in dump(self).items() if value or key != "further_words"}

    def phases(
        self, method: Method, *, reference_first: bool = True, clip_seconds: dict[Picture, float | None] | None = None
    ) -> list[Phase]:
        """The trial up to its vote. `clip_seconds` gives the length of each clip where it is known."""
        if sides := self._sides(method):
            return self._paired_phases(method, sides, reference_first, clip_seconds or {})
        phases: list[Phase] = []
        for step, picture in zip(method.steps, method.pictures(reference_first=reference_first), strict=True):
            caption = self._caption(method, step)
            if phases:
                phases.append(Phase("grey", self.grey_seconds, caption=caption))
            else:
                phases.append(Phase("announce", self.announce_seconds, caption=caption))
            phases.append(Phase("picture", self._picture_length((clip_seconds or {}).get(picture)), picture))
        return phases

    def draws_order(self, method: Method) -> bool:
        """True if each trial draws whether the reference comes first, or on the left."""
        return method.random_order or self._sides(method) is not None

    def check_layout(self, method: Method) -> None:
        sides = self._sides(method)
        if self.side_by_side and sides is None:
            raise InputError(f"{method.name} cannot show its pictures side by side. DSIS, CCR and pairs can.")
        if sides and sides.labelled and self.announce_seconds < 1:
            raise InputError(
                "The grey before a trial, with its number, must last 1 s or more, "
                "as it says which side has the original."
            )

    def trial_seconds(self, method: Method) -> float:
        """Pictures, greys and the vote, without the announcement: 30 s in the test plan."""
        return sum(phase.seconds for phase in self.phases(method) if phase.kind != "announce") + self.vote_seconds

    def worded_scale(self, method: Method) -> Scale:
        labels = (
            self.further_words.get(_key("grades", method), "").splitlines() if method.number else self.wording.grades
        )
        if method.scale.is_choice:
            labels = labels or [self.wording.caption(grade.label) for grade in method.scale.grades]
            if len({label.strip() for label in labels} - {""}) < len(labels):
                raise InputError("Each answer needs words of its own, or viewers cannot tell them apart.")
        if not labels:
            return method.scale
        if len(labels) != len(method.scale.grades):
            raise InputError(f"This scale has {len(method.scale.grades)} grades, but {len(labels)} labels were given.")
        grades = (replace(grade, label=label) for grade, label in zip(method.scale.grades, labels, strict=True))
        return replace(method.scale, grades=tuple(grades))

    def mark_captions(self, method: Method) -> tuple[str, ...]:
        return tuple(map(self.wording.caption, method.marks))

    def question(self, method: Method) -> str:
        own = self.further_words.get(_key("question", method)) if method.number else self.wording.question
        return own or (self._sides(method) or method).question

    def prompt(self, method: Method) -> str:
        """What stands above the whole vote. Several questions each stand above their own scale."""
        return self.wording.vote if method.further else self.question(method)

    def shows_numbers(self, method: Method) -> bool:
        return (self.show_numbers and not method.scale.is_choice) or method.scale.needs_numbers

    def scale_for_devices(self, method: Method) -> dict[str, Any]:
        """The first question's scale. Where there are several, `questions` has each with its text."""

        def one(question: Method) -> dict[str, Any]:
            scale = self.worded_scale(question)
            return {
                "continuous": scale.continuous,
                "low": scale.low,
                "high": scale.high,
                "grades": [
                    {"value": grade.value, "label": grade.words if question.scale.needs_numbers else grade.label}
                    | ({"letter": grade.letter} if grade.letter else {})
                    for grade in scale.grades
                ],
                "marks": self.mark_captions(question),
                "show_numbers": self.shows_numbers(question),
            }

        several = [one(each) | {"question": self.question(each)} for each in method.questions if method.further]
        return one(method) | ({"questions": several} if several else {})

    def instructions(self, method: Method) -> str:
        return self.wording.instructions or (self._sides(method) or method).instructions

    def spelt_out(self, method: Method) -> "Presentation":
        """With the method's own instructions, question and grades where the study has left them empty."""
        grades = tuple(grade.label for grade in self.worded_scale(method).grades)
        texts = {"instructions": self.instructions(method), "question": self.question(method), "grades": grades}
        return self.model_copy(update={"wording": self.wording.model_copy(update=texts)})

    def sources(self, method: Method | None) -> list[Source]:
        """The phrases to translate. Without a method, as in a study of ranging alone, it has none of a scale."""
        found = []
        if method:
            found.append(Source("instructions", self.instructions(method)))
            for each in method.questions:
                labels = (grade.label for grade in self.worded_scale(each).grades)
                found += [
                    Source(_key("question", each), self.question(each)),
                    Source.listing(_key("grades", each), labels),
                ]
            shown = {"pictures": len(method.marks) > 1, "sides": (sides := self._sides(method)) and sides.labelled}
            for key, names in _PAIRS.items():
                found += [Source.listing(key, (getattr(self.wording, name) for name in names))] if shown[key] else []
        return found + [Source(key, text) for key, text in self.wording if key not in _NOT_PLAIN]

    def translated(self, method: Method | None, translation: Translation) -> "Presentation":
        texts: dict[str, Any] = translation.texts(self.sources(method))
        for key in _PAIRS.keys() & texts.keys():
            texts |= zip(_PAIRS[key], texts.pop(key).split("\n"), strict=True)
        if "grades" in texts:
            texts["grades"] = texts["grades"].split("\n")
        further = {key: texts.pop(key) for key in texts.keys() - Wording.model_fields.keys()}
        wording = Wording.model_validate(dict(self.wording) | texts | {"language": translation.language})
        return self.model_copy(update={"wording": wording, "further_words": self.further_words | further})

    def _sides(self, method: Method) -> SideBySide | None:
        return method.side_by_side if self.side_by_side else None

    def _caption(self, method: Method, step: Step) -> str:
        if method.scale.is_choice:  # a picture has the very words of its button
            return self.worded_scale(method).grades[0 if step.shows == "first" else -1].label
        return self.wording.caption(step.caption)

    def _paired_phases(
        self, method: Method, sides: SideBySide, reference_first: bool, clip_seconds: dict[Picture, float | None]
    ) -> list[Phase]:
        order: tuple[Picture, Picture] = ("reference", "test") if reference_first else ("test", "reference")
        names = {"reference": self.wording.original_side, "test": self.wording.copy_side}
        labels = tuple(names[picture] for picture in order) if sides.labelled else ()
        if method.scale.is_choice:
            labels = tuple(self._caption(method, step) for step in method.steps)
        shorter = min(filter(None, clip_seconds.values()), default=None)
        pair = Phase("picture", self._picture_length(shorter), order[0], beside=order[1], labels=labels)
        again = [Phase("grey", self.grey_seconds, labels=labels), pair] * (len(method.steps) // 2 - 1)
        return [Phase("announce", self.announce_seconds, labels=labels), pair, *again]

    def _picture_length(self, clip_seconds: float | None) -> float:
        limits = [seconds for seconds in (self.picture_seconds, clip_seconds) if seconds]
        return min(limits, default=FALLBACK_PICTURE_SECONDS)

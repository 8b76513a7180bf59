"""What an observer's press can say."""

from typing import Any
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field

from features.errors import InputError
from sessions.ranging.procedures import Question
from sessions.ranging.receivers import BANK_SIZE, BANKS, bank_of, receivers_of

LONGEST_COMMENT = 5000


class Answer(BaseModel):
    """A plain button says nothing more than that it was pressed. Any other press gives one of these."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    receivers: list[int] | None = Field(None, max_length=BANK_SIZE)  # those that still show the impairment
    group: str | None = None  # a comment for all to agree on
    agrees_with: UUID | None = None  # the press that proposed it
    own: str | None = None


_FIELDS = {Question.RECEIVERS: ["receivers"], Question.COMMENT: ["group", "agrees_with", "own"]}


def check_answer(answer: Answer, *, question: Question, observer: int, round_number: int) -> dict[str, Any]:
    """The answer as it is stored, if it fits the question."""
    if question == Question.LOOK:
        raise InputError("There is nothing to press while the observers look at a step.")
    given = answer.model_dump(mode="json", exclude_none=True)
    fields = _FIELDS.get(question, [])
    if len(given) != bool(fields) or not set(given) <= set(fields):
        raise InputError(f'The question "{question}" takes {" or ".join(fields) or "a plain press"} as its answer.')
    if answer.receivers is not None:
        bank = bank_of(observer=observer, round_number=round_number)
        if strangers := set(answer.receivers) - set(receivers_of(bank)):
            raise InputError(f"Receiver {min(strangers)} is not in bank {BANKS[bank]}, which this observer faces.")
        return {"receivers": sorted(set(answer.receivers))}
    for field in {"group", "own"} & set(given):
        given[field] = given[field].replace("\x00", "").replace("\r\n", "\n").strip()  # PostgreSQL cannot store NUL
        if not 0 < len(given[field]) <= LONGEST_COMMENT:
            raise InputError(f"A comment must have from 1 to {LONGEST_COMMENT:,} characters.")
    return given

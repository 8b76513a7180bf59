"""The answers that a question about a file of votes offers."""

from sessions.spreadsheets.reading import Choice, Mapping, Part, Reading, accepting, quoted

CHOSEN = "As you chose."
ROLE_NAMES = {"hrc": "HRC"}  # the others read as they are
# What a person can affirm about a file, by its key in `Mapping.accept`.
STATEMENTS = {
    "repeats": "A viewer's several votes on one stimulus are repeats",
    "showings-differ": "A label that comes back in the table stands for another stimulus each time",
    "blocks-repeat": "Each block of rows repeats the same stimuli",
    "blocks-differ": "Each block of rows has other stimuli",
    "single-votes": "The scores are single viewers' votes",
    "one-scale": "All viewers used one scale, in one direction",
    "training-first": "Each viewer's first votes were for training",
    "no-training": "Each viewer's first votes count like the others",
    "marks-training": "The votes so marked were for training viewers, and enter no score",
    "marks-count": "The votes so marked count like the others",
    "labels-same": "Labels that differ only so are the same",
    "labels-differ": "Labels that differ at all are different",
}


def affirm(key: str) -> Choice:
    return accepting(STATEMENTS[key], key)


def name_in_answer(part: Part, reading: Reading) -> str:
    """The heading reads better than "column C", but only where it is short and means no other part."""
    alike = [other for other in reading.parts if other.heading.casefold() == part.heading.casefold()]
    plain = 0 < len(part.heading) <= 30 and part.heading.isprintable() and not part.heading.startswith("-")
    answered = reading.answer(reading.mapping.roles, part.key) or reading.answer(reading.mapping.keep, part.key)
    return part.heading if plain and len(alike) == 1 and part.key.startswith("column ") and not answered else part.key


def give(reading: Reading, label: str, *roles: tuple[Part, str]) -> Choice:
    return Choice(
        label[0].upper() + label[1:], Mapping(roles={name_in_answer(part, reading): role for part, role in roles})
    )


def keep_only(reading: Reading, part: Part, value: str) -> Choice:
    return Choice(f"Read only {quoted(value)}", Mapping(keep={name_in_answer(part, reading): value}))

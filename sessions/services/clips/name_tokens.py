"""Finding the names of scenes or HRCs among the words and signed numbers of a file's name."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

_TOKEN = re.compile(r"\d+|[^\W\d_]+")

Span = frozenset[int]  # the tokens of a file's name that something accounts for
Sign = Literal["", "+", "-", "hyphen"]  # the hyphen of still-3dB may be a minus sign, or only a separator


@dataclass(frozen=True)
class Token:
    word: str
    start: int
    value: str  # the word, without any leading zeros
    sign: Sign = ""


@dataclass(frozen=True)
class Occurrence:
    pk: int | None
    span: Span
    exact: bool  # its zeros and signs are as in the name
    sure: bool  # no sign is in doubt


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()  # macOS stores an accent apart from its letter


def words_of(text: str) -> list[str]:
    return _TOKEN.findall(text)


def tokens_of(text: str) -> list[Token]:
    tokens = []
    for found in _TOKEN.finditer(text):
        word, before = found[0], text[: found.start()]
        if not word.isdecimal() or re.search(r"\d\.$", before):  # 0.05 is not 0.5
            tokens.append(Token(word, found.start(), word))
        else:
            tokens.append(Token(word, found.start(), word.lstrip("0") or "0", _sign_ending(before)))
    return tokens


def _sign_ending(text: str) -> Sign:
    if text.endswith(("-", "–")):
        return "hyphen" if text[-2:-1].isalnum() else "-"
    return "-" if text.endswith("−") else "+" if text.endswith("+") else ""


class Names:
    """A study's scenes, or its HRCs. A number that follows one of `wrong_labels` is not one of them."""

    def __init__(self, named: Sequence[tuple[int, str]], *, wrong_labels: set[str]) -> None:
        self._named = [(pk, tokens) for pk, name in named if (tokens := tokens_of(folded(name)))]
        self._wrong_labels = wrong_labels
        self._has_signs = any(token.sign in ("+", "-") for _, name in self._named for token in name)

    def called(self, text: str) -> set[int | None]:
        """Those whose name is the whole of `text`."""
        tokens = tokens_of(text)
        return {each.pk for each in self.within(tokens, []) if len(each.span) == len(tokens)}

    def within(self, tokens: list[Token], notes: list[Span]) -> Iterator[Occurrence]:
        values = [token.value for token in tokens]
        for pk, name in self._named:
            wanted = [token.value for token in name]
            for start in range(len(tokens) - len(name) + 1):
                end = start + len(name)
                if values[start:end] != wanted:
                    continue
                span, pairs = frozenset(range(start, end)), list(zip(name, tokens[start:end], strict=True))
                unlike = [{own.sign, given.sign} for own, given in pairs if own.sign != given.sign]
                opposed = any(signs in ({"-", ""}, {"-", "+"}) for signs in unlike)
                mislabelled = start > 0 and values[start - 1] in self._wrong_labels and wanted[0].isdecimal()
                # The 25 of 25fps is not HRC 25, but an HRC may be called 720p.
                if opposed or mislabelled or any(span & note and not note <= span for note in notes):
                    continue
                sure = all(signs == {"", "+"} or (signs == {"", "hyphen"} and not self._has_signs) for signs in unlike)
                exact = not unlike and all(own.word == given.word for own, given in pairs)
                yield Occurrence(pk, span, exact, sure)

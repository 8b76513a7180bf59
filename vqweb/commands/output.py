"""Printing where the output is not UTF-8, as on Windows when it is piped or redirected."""

import codecs
import io
import sys

# Spellings for the signs in our own text. Any other character, as in a name, is escaped, so that names stay distinct.
_SPELLINGS = {"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+/-", "²": "^2", "√": "sqrt ", "Σ": "sum "}
_SPELLINGS |= {"→": "->", "∞": "inf", "…": "...", "“": '"', "”": '"', "’": "'", "₀": "0", "₁": "1"}


def print_in_any_encoding() -> None:
    codecs.register_error("vqweb-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="vqweb-spell")


def print_as_utf8(text: str) -> None:
    """For the content of a file whose format is UTF-8, whatever the console's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    print(text, end="")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    characters = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(each) or ascii(each)[1:-1] for each in characters), error.end

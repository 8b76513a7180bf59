"""Numbers as people type them into cells."""

import math
import re
import unicodedata

NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]{1,2})?"
_NO_VOTE = re.compile(r"|#?n[/.]?a\.?|nan|<na>|null|none|nil|missing|no vote|skipped|[-–—]+|\.|\?|x")


def fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:80]).casefold().replace("−", "-").split())


def parse_number(text: str) -> float | None:
    """NaN for an empty cell or a word for "missing"; None for anything else that is no number."""
    folded = fold(text)
    if re.fullmatch(NUMBER, folded):
        return float(folded.replace(",", ".")) + 0.0
    return math.nan if _NO_VOTE.fullmatch(folded) else None

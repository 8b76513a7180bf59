"""What every result is made of: frozen records that survive JSON, and numbers that are never NaN."""

import math
import re
from collections.abc import Iterable
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]
Mask = NDArray[np.bool_]

ALPHA = 0.05


class NotComputable(Exception):
    """The votes cannot carry this result. The message says why, in words for the reader of the results."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


Number = Annotated[float | None, AfterValidator(finite)]


def numbers(values: ArrayLike) -> list:
    """An array as (nested) lists, with None for whatever is not finite."""
    array = np.asarray(values, dtype=float)
    boxed = array.astype(object)
    boxed[~np.isfinite(array)] = None
    return boxed.tolist()


def natural_key(label: str) -> tuple[list[str | tuple[int, str]], str]:
    """Sorts `v2` before `v10`."""
    parts = re.split(r"([0-9]+)", label)
    return [(len(part.lstrip("0")), part.lstrip("0")) if place % 2 else part for place, part in enumerate(parts)], label


def count(amount: int, noun: str, plural: str = "") -> str:
    return f"{amount:,} {noun if amount == 1 else plural or noun + 's'}"


def listing(names: Iterable[str], limit: int = 8) -> str:
    """`a, b and c`, cut short after `limit` names."""
    words = list(names)
    if len(words) > limit + 1:
        words = [*words[:limit], f"{len(words) - limit} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))

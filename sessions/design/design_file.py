"""A design as a TOML file."""

import codecs
import tomllib

import tomli_w

from features.errors import InputError
from sessions.design.spec import DesignSpec, build_spec

_LISTS = ("scenes", "hrcs", "holes")


def read_design(data: bytes, name: str) -> DesignSpec:
    """`name` is the file's name, for messages."""
    try:
        return build_spec(tomllib.loads(decode_design(data)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: this is not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{name}: its lists are nested too deeply to be a design.") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def write_design(spec: DesignSpec) -> str:
    """Every setting is written out, so that the file means the same if a default ever changes."""
    settings = spec.model_dump(mode="json", exclude=set(_LISTS))
    parts = [tomli_w.dumps(settings)]
    for key in _LISTS:
        for row in getattr(spec, key):
            parts.append(f"[[{key}]]\n{tomli_w.dumps(row.model_dump(mode='json', exclude_defaults=True))}")
    return "\n".join(parts)


def decode_design(data: bytes) -> str:
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None

"""Finding the scene and the HRC in the name of a stimulus."""

import re
from collections.abc import Iterator, Sequence

from analysis.formats.vote_table import NO_HRC
from sessions.spreadsheets.reading import Reading, quoted

Pairs = list[tuple[str, str]]

_EXTENSION = re.compile(
    r"\.(avi|mp4|m4v|mkv|webm|mov|yuv|y4m|ts|mpe?g|mxf|wmv|ivf|h?26[456]|hevc|jpe?g|png|bmp|tiff?|webp|avif)$", re.I
)
_VQEG_NAME = re.compile(r"(.*?)(src[_-]?\d+).*?(hrc[_-]?\d+)(.*)", re.I)
_DIVIDERS = ("__", "_", "|", " ", "-", ".")


def looks_like_file(name: str) -> bool:
    return bool(_EXTENSION.search(_path(name)) or _VQEG_NAME.match(name[:300]))


def _path(name: str) -> str:
    """avrateNG writes a Python list, and crowd platforms a URL with a query."""
    name = re.sub(r"""^\[u?['"](.*)['"]\]$""", r"\1", name).replace("\\", "/")
    return name.split("?")[0] if "://" in name else name


def stem(name: str) -> str:
    return _EXTENSION.sub("", _path(name).rsplit("/", 1)[-1]) or name


def split_names(names: Sequence[str], reading: Reading) -> dict[str, tuple[str, str]]:
    """Different files always stay different stimuli."""
    reading.named_by_file = True
    paths = list(dict.fromkeys(map(_path, names)))
    pairs = _split_paths(paths, reading.mapping.split)
    scene, hrc = pairs[0]
    if hrc == NO_HRC:
        reading.assumed.append(f'No HRC shows in the stimulus names, so each is a scene of its own, with HRC "{hrc}".')
    else:
        reading.assumed.append(
            f"Scenes and HRCs come from the names: {quoted(paths[0])} is scene {quoted(scene)}, HRC {quoted(hrc)}."
        )
    of_path = dict(zip(paths, pairs, strict=True))
    return {name: of_path[_path(name)] for name in names}


def _split_paths(paths: list[str], split: str | None) -> Pairs:
    stems = [stem(path) for path in paths]
    if len(set(stems)) < len(paths):
        folders = [path.rsplit("/", 2)[-2] if "/" in path else "" for path in paths]
        endings = [path.rsplit(".", 1)[-1] for path in paths]
        for hrcs in (folders, endings) if split != "none" else ():
            if _sound(pairs := list(zip(stems, hrcs, strict=True))):
                return pairs
        return [(path, NO_HRC) for path in paths]
    whole = [(name, NO_HRC) for name in stems]
    if split == "none":
        return whole
    if split:
        return [_divide(name, "_" if "_" in name else "-", 1 if split == "first" else -1) for name in stems]
    for pairs in _vqeg_splits(stems):
        if _sound(pairs):
            return pairs
    candidates = (
        [_divide(name, divider, at) for name in stems]
        for divider in _DIVIDERS
        if sum(divider in name for name in stems) > len(stems) / 2
        for at in (1, -1, 2, -2, 3, -3, 4, -4)
    )
    # The right division is the one that needs the fewest scenes and HRCs to name everything.
    best = min(filter(_sound, candidates), key=_label_count, default=whole)
    # One scene through several HRCs saves no label, and neither does a numbered series such as clip_1, clip_2.
    one_scene = len({scene for scene, _ in best}) == 1 < len(best) and not all(hrc.isdecimal() for _, hrc in best)
    return best if one_scene or _label_count(best) <= len(stems) else whole


def _vqeg_splits(stems: list[str]) -> Iterator[Pairs]:
    matches = [_VQEG_NAME.fullmatch(name[:300]) for name in stems]
    if sum(map(bool, matches)) > len(stems) / 2:
        named = list(zip(stems, matches, strict=True))
        yield [(found[2], found[3]) if found else (name, NO_HRC) for name, found in named]
        yield [(found[1] + found[2], found[3] + found[4]) if found else (name, NO_HRC) for name, found in named]


def _divide(name: str, divider: str, at: int) -> tuple[str, str]:
    words = name.split(divider)
    scene, hrc = divider.join(words[:at]).strip(), divider.join(words[at:]).strip()
    return (scene, hrc) if scene and hrc else (name, NO_HRC)


def _sound(pairs: Pairs) -> bool:
    return len(set(pairs)) == len(pairs) and all(scene and hrc for scene, hrc in pairs)


def _label_count(pairs: Pairs) -> int:
    return len({scene for scene, _ in pairs}) + len({hrc for _, hrc in pairs})

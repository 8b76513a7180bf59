"""Finding the scene and the HRC in the name of a stimulus."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from analysis.formats.doubts.groups import kinds_in, numbered, viewers_of
from analysis.formats.layouts.known_tools import grid_questions, question_and_item
from analysis.formats.vote_table import NO_HRC
from sessions.spreadsheets.grid import distinct, each
from sessions.spreadsheets.reading import Choice, Mapping, Reading, Split, quoted

Pairs = list[tuple[str, str]]

SPLITS: dict[Split, str] = {
    "first": "Before the first underscore",
    "last": "Before the last underscore",
    "scene-last": "At the end, after the HRC",
    "none": "The whole name is the scene",
}
_CONTAINERS = "avi|mp4|m4v|mkv|webm|mov|yuv|y4m|mxf|wmv|mpg|ts|png|bmp|tiff?"
_EXTENSION = re.compile(rf"\.({_CONTAINERS}|mpeg|ivf|h?26[456]|hevc|jpe?g|webp|avif)$", re.I)
_INNER_EXTENSION = re.compile(rf"\.({_CONTAINERS})(?=[_ .-])", re.I)  # an encoder may keep that of its source
_SETTING = re.compile(
    r"(?<![a-z0-9])(?:\d+(?:\.\d+)?(?:[km](?:bps|bit|b)?|p|fps)|\d{3,4}x\d{3,4}|(?:qp|crf|cq)\d+|"
    r"(?:lib)?[hx]\.?26[456]|(?:lib)?(?:aom|vpx)|svt|vvenc|vtm|hm|avc|hevc|vvc|av1|vp[89]|mpeg[24])(?![a-z0-9])",
    re.I,
)
_FORMAT = re.compile(r"(?<![a-z0-9])(?:\d+(?:\.\d+)?(?:p|fps)|\d{3,4}x\d{3,4})(?![a-z0-9])", re.I)
_REFERENCE = re.compile(r"ref|reference|orig|original", re.I)
# These can also be part of a scene's name, as in "low_tide", so they count only where nothing else is left.
_PROCESSING = re.compile(
    rf"(?<![a-z])(?:(?:{_REFERENCE.pattern})(?![_ .-]?\d)|"
    r"(?:jpe?g|jp?2k|jxl|avif|webp|heic|g?blur|noise|low|mid|medium|high)(?:[_ .-]?\d+)?)(?![a-z])",
    re.I,
)
_NUMBERED = re.compile(r"\d+[_ .-]+(?=.)")
_JOINED = re.compile(r"([^\W\d_]{2,}?)((?:QP|CRF|qp|crf)?\d.*)")
_PLACES = [sign * count for count in range(1, 7) for sign in (1, -1)]
_VQEG_NAME = re.compile(r"(.*?)(src[_-]?\d+).*?(hrc[_-]?\d+)(.*)", re.I)
_DIVIDERS = ("__", "_", "|", " ", "-", ".")


def looks_like_file(name: str) -> bool:
    return bool(_EXTENSION.search(_path(name)) or _VQEG_NAME.match(name[:300]))


def names_coding(label: str) -> bool:
    return bool(_SETTING.search(label[:300]))


def _path(name: str) -> str:
    """avrateNG writes a Python list, and crowd platforms a URL with a query."""
    name = re.sub(r"""^\[u?['"](.*)['"]\]$""", r"\1", name).replace("\\", "/")
    return name.split("?")[0] if "://" in name else name


def with_telling_queries(columns: dict[str, np.ndarray], reading: Reading) -> np.ndarray:
    """A query is part of the name if viewers meet several at one address, as "watch?v=17". A batch's token is not."""
    names = columns["stimulus"]
    addresses = [name for name in distinct(names) if "://" in name and "?" in name]
    if len(set(map(_path, addresses))) == len(addresses) or 2 * len(addresses) > len(names):
        return names
    queries = kinds_in(numbered(viewers_of(columns), each(names, _path)), names)
    if (queries > 1).mean() <= 0.5 and "labels-differ" not in reading.mapping.accept:
        return names
    joined = {name: f"{_path(name)}_{re.sub(r'[/?]', '_', name.partition('?')[2])}" for name in addresses}
    return each(names, lambda name: joined.get(name, name))


def folder_and_file(name: str) -> tuple[str, str]:
    folder, _, file = _path(name).rpartition("/")
    return folder, file


def stem(name: str) -> str:
    return _EXTENSION.sub("", _path(name).rsplit("/", 1)[-1]) or name


def split_names(names: Sequence[str], reading: Reading) -> dict[str, tuple[str, str]]:
    """Different files always stay different stimuli."""
    reading.named_by_file = True
    paths = list(dict.fromkeys(map(_path, names)))
    pairs = _split_paths(_without_questions(paths), reading.mapping.split)
    scene, hrc = next((pair for pair in pairs if pair[1] != NO_HRC), pairs[0])
    example = quoted(paths[pairs.index((scene, hrc))])
    if hrc == NO_HRC:
        reading.assumed.append(f'No HRC shows in the stimulus names, so each is a scene of its own, with HRC "{hrc}".')
    else:
        reading.assumed.append(
            f"Scenes and HRCs come from the names: {example} is scene {quoted(scene)}, HRC {quoted(hrc)}."
        )
        spelt_out = all(_VQEG_NAME.fullmatch(stem(path)[:300]) for path in paths)
        if not reading.mapping.split and reading.takes_answers and not spelt_out:
            _check_grid(pairs, example, reading)
    of_path = dict(zip(paths, pairs, strict=True))
    return {name: of_path[_path(name)] for name in names}


def name_other_half(columns: dict[str, np.ndarray], reading: Reading) -> None:
    """The file names a stimulus and its scene or its HRC. What is left of the name is the other."""
    known, absent = ("scene", "hrc") if "scene" in columns else ("hrc", "scene")
    pairs = list(zip(columns["stimulus"], columns[known], strict=True))
    different = set(pairs)
    # A name that goes with several labels holds none of them: "flower" keeps its "low".
    labels = Counter(name for name, _ in different)
    rest = {(name, label): _without(stem(name), label if labels[name] == 1 else "") for name, label in different}
    if len({(label, other) for (_, label), other in rest.items()}) < len(rest):
        rest = {pair: pair[0] for pair in rest}
    columns[absent] = np.array([rest[pair] for pair in pairs], dtype=object)
    reading.assumed.append(
        f"The {absent} was taken from the stimulus names: {quoted(pairs[0][0])} gives {quoted(columns[absent][0])}."
    )


def _without(name: str, label: str) -> str:
    rest, as_word = re.subn(rf"(?<![^\W_]){re.escape(label)}(?![^\W_])", "", name, count=1)
    return (rest if as_word else name.replace(label, "", 1)).strip("_-. ") or name


def _check_grid(pairs: Pairs, example: str, reading: Reading) -> None:
    """Real designs have gaps, but few scenes go through just one HRC."""
    scenes, hrcs = Counter(scene for scene, _ in pairs), {hrc for _, hrc in pairs}
    lone = sum(count == 1 for count in scenes.values())
    if len(pairs) >= 6 and len(hrcs) > 1 and len(scenes) / 2 < lone < len(scenes):
        raise reading.ask(
            f"names such as {example} do not divide into a grid: {len(pairs):,} stimuli would give {len(scenes):,} "
            f"scenes and {len(hrcs):,} HRCs, and most scenes would have only one HRC. Where is the scene in a name?",
            [Choice(label, Mapping(split=split)) for split, label in SPLITS.items()],
        )


def _without_questions(names: list[str]) -> list[str]:
    """Of a form's heading, the item names the stimulus, unless the text before it is needed too."""
    asked = [question_and_item(name) for name in names]
    if not grid_questions(names):
        return names
    if len({item for _, item in asked}) == len(names):
        return [item for _, item in asked]
    return [f"{question}__{item}" if question else item for question, item in asked]


def _split_paths(paths: list[str], split: Split | None) -> Pairs:
    stems = [stem(path) for path in paths]
    if len(set(stems)) < len(paths):
        folders = [path.rsplit("/", 2)[-2] if "/" in path else "" for path in paths]
        endings = [path.rsplit(".", 1)[-1] for path in paths]
        for hrcs in (folders, endings) if split != "none" else ():
            if _sound(pairs := list(zip(stems, hrcs, strict=True))):
                return _turned(pairs) if _mostly_coding(stems) and not _mostly_coding(hrcs) else pairs
        return [(path, NO_HRC) for path in paths]
    if len(set(bare := [_INNER_EXTENSION.sub("", name) for name in stems])) == len(stems):
        stems = bare
    whole = [(name, NO_HRC) for name in stems]
    if split == "none":
        return whole
    if split in ("first", "last"):
        return [_divide(name, "_" if "_" in name else "-", 1 if split == "first" else -1) for name in stems]
    for pairs in _vqeg_splits(stems) if not split else ():
        if _sound(pairs):
            return pairs
    if split:
        return _best_division(stems, scene_last=True) or whole
    best = _best_division(stems)
    return best if best and not _coded_scenes(best) else _loose_division(stems) or best or whole


def _best_division(stems: list[str], *, scene_last: bool = False) -> Pairs | None:
    candidates = [list(pairs) for pairs in dict.fromkeys(_divisions(stems))]
    # Of equals the shortest scenes win, since a setting that never changes belongs to the HRC.
    turned = sorted(map(_turned, candidates), key=lambda pairs: sum(len(scene) for scene, _ in pairs))
    if scene_last:
        candidates = turned
    else:
        in_middle = ([_divide_in_middle(name, divider) for name in stems] for divider in _dividers(stems))
        candidates += [pairs for pairs in turned if _coding_in_hrcs(pairs)]
        candidates += [pairs for pairs in in_middle if any(hrc != NO_HRC for _, hrc in pairs)]
    # The right division needs the fewest scenes and HRCs to name everything, and leaves the coding to the HRC.
    sound = [pairs for pairs in candidates if _sound(pairs)]
    grids = [pairs for pairs in sound if _label_count(pairs) <= len(stems)]
    ranked = sorted(grids or sound, key=_label_count)
    best = next((pairs for pairs in ranked if not _coded_scenes(pairs)), ranked[0] if ranked else [])
    # One scene through several HRCs saves no label, and neither does a numbered series such as clip_1, clip_2.
    one_scene = len({scene for scene, _ in best}) == 1 < len(best) and not all(hrc.isdecimal() for _, hrc in best)
    return best if scene_last or one_scene or grids else None


def _loose_division(stems: list[str]) -> Pairs | None:
    """Where no separator gives a grid, but the scenes recur all the same."""
    for pairs in _loose_divisions(stems):
        scenes = Counter(scene for scene, _ in pairs)
        if len(scenes) > 1 and min(scenes.values()) > 1 and _sound(pairs) and not _coded_scenes(pairs):
            return pairs
    return None


def _loose_divisions(stems: list[str]) -> Iterator[Pairs]:
    if all(map(_NUMBERED.match, stems)):  # 01_park_low, 02_park_high
        yield _best_division([_NUMBERED.sub("", name, count=1) for name in stems]) or []
    for divider in _dividers(stems):  # each scene at bit rates of its own, or park_ref beside old_town_blur_2
        pairs = [_divide_at_processing(name, divider) for name in stems]
        if all(hrc != NO_HRC for _, hrc in pairs):
            yield pairs
    joined = [(found[1], found[2]) for name in stems if (found := _JOINED.fullmatch(name))]  # parkQP22, pa2_25fps
    if len(joined) == len(stems) >= _label_count(joined) and all(_SETTING.search(hrc) for _, hrc in joined):
        yield joined


def _dividers(stems: list[str]) -> list[str]:
    return [divider for divider in _DIVIDERS if sum(divider in name for name in stems) > len(stems) / 2]


def _turned(pairs: Pairs) -> Pairs:
    return [pair if pair[1] == NO_HRC else pair[::-1] for pair in pairs]


def _divisions(stems: list[str]) -> Iterator[tuple[tuple[str, str], ...]]:
    for divider in _dividers(stems):
        counts = {name.count(divider) for name in stems}
        for at in _PLACES:
            # Where all names have as many words, counting from the end gives nothing new.
            if abs(at) <= max(counts) and (at > 0 or len(counts) > 1 or max(counts) > max(_PLACES)):
                yield tuple(_divide(name, divider, at) for name in stems)
        if max(counts) > 1 and len(counts) > 1:
            yield tuple(_divide_at_settings(name, divider) for name in stems)


def _without_own_format(labels: Iterable[str]) -> set[str]:
    """A size or frame rate that tells no labels apart is the source's, and no sign of coding."""
    labels = set(labels)
    bare = {_FORMAT.sub("", label).strip("_-. ") for label in labels}
    return bare if len(bare) == len(labels) and "" not in bare else labels


def _besides_coding(label: str) -> str:
    return _PROCESSING.sub("", _SETTING.sub("", label))


def _is_coding(label: str) -> bool:
    rest = _besides_coding(label)
    return rest != label and not re.search(r"[^\W\d_]", rest)


def _mostly_coding(labels: Iterable[str]) -> bool:
    labels = _without_own_format(labels)
    return sum(map(_is_coding, labels)) > len(labels) / 2


def _coding_in_hrcs(pairs: Pairs) -> bool:
    """And in no scene."""
    scenes, hrcs = (_without_own_format(labels) for labels in zip(*pairs, strict=True))
    if any(_SETTING.search(scene) or _is_coding(scene) for scene in scenes):
        return False
    return sum(bool(_SETTING.search(hrc)) or _is_coding(hrc) for hrc in hrcs) > len(hrcs) / 2


def _coded_scenes(pairs: Pairs) -> bool:
    """Whether scenes differ by nothing but a bit rate, a size, a codec or the like."""
    scenes = {scene for scene, _ in pairs}
    alike = len({_SETTING.sub("", scene) for scene in scenes}) < len(scenes)
    return alike or _mostly_coding(scenes) or _coding_in_hrcs(_turned(pairs))


def _divide_in_middle(name: str, divider: str) -> tuple[str, str]:
    """As in h264_park_1M."""
    words = name.split(divider)
    others = [at for at, word in enumerate(words) if not _SETTING.fullmatch(word)]
    if not others or others[0] == 0 or others[-1] == len(words) - 1:
        return name, NO_HRC
    start, end = others[0], others[-1] + 1
    return divider.join(words[start:end]), divider.join(words[:start] + words[end:])


def _divide_at_processing(name: str, divider: str) -> tuple[str, str]:
    """The HRC is the longest ending that holds nothing but words of coding."""
    words = name.split(divider)
    for at in range(max(1, len(words) - max(_PLACES)), len(words)):
        if not _besides_coding(divider.join(words[at:])).strip(divider):
            return _divide(name, divider, at)
    return name, NO_HRC


def _divide_at_settings(name: str, divider: str) -> tuple[str, str]:
    """Where neither the scenes nor the HRCs have a fixed number of words."""
    words = name.split(divider)
    coded = [at for at, word in enumerate(words) if _SETTING.fullmatch(word) or _REFERENCE.fullmatch(word)]
    if not coded:
        return name, NO_HRC
    return _divide(name, divider, coded[-1] + 1 if coded[0] == 0 or words[0].isdecimal() else coded[0])


def _vqeg_splits(stems: list[str]) -> Iterator[Pairs]:
    matches = [_VQEG_NAME.fullmatch(name[:300]) for name in stems]
    if sum(map(bool, matches)) > len(stems) / 2:
        named = list(zip(stems, matches, strict=True))
        yield [(found[2], found[3]) if found else _source_and_rest(name) for name, found in named]
        yield [(found[1] + found[2], found[3] + found[4]) if found else (name, NO_HRC) for name, found in named]


def _source_and_rest(name: str) -> tuple[str, str]:
    """Among src01_hrc01 and the like, src01_lossless is of the same scene."""
    found = re.search(r"(src[_-]?\d+)[_ .-]+(.+)", name[:300], re.I)
    return (found[1], found[2]) if found else (name, NO_HRC)


def _divide(name: str, divider: str, at: int) -> tuple[str, str]:
    words = name.split(divider)
    scene, hrc = divider.join(words[:at]).strip(), divider.join(words[at:]).strip()
    return (scene, hrc) if scene and hrc else (name, NO_HRC)


def _sound(pairs: Pairs) -> bool:
    return len(set(pairs)) == len(pairs) and all(scene and hrc for scene, hrc in pairs)


def _label_count(pairs: Pairs) -> int:
    return len({scene for scene, _ in pairs}) + len({hrc for _, hrc in pairs})

"""Warnings about clips that can be measured, but not quite as they are."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from features.measures import stray, unlike
from features.measures.alike import hidden_matrix, shape
from features.measures.pairing import Pairing
from features.measures.scan import Scan
from features.measures.source import View
from features.video.luma import MATRIX_NAMES
from features.video.pixels import is_rgb, is_transparent, may_be_transparent
from features.video.raw_layout import likelier_layout

CLIPPED = "Those values were clipped for SI and TI."
ROLES = ("reference", "processed clip")
PLACES_NAMED = 3
OTHER_SHAPE = 0.02
LIMITED_OF_FULL = 219 / 255


def affecting_comparison(warnings: list[str]) -> list[str]:
    """Nearly every coded clip strays from its range, which would hide the warnings that matter."""
    return [warning for warning in warnings if not warning.endswith(CLIPPED)]


def about_range(scan: Scan, role: str) -> list[str]:
    if not scan.siti or not scan.siti.frames_out_of_range:
        return []
    return [
        f"The {role} is taken as limited range, but {scan.siti.frames_out_of_range} of its {len(scan.times)} frames "
        f"have luma outside that range. {CLIPPED}"
    ]


def about_clip(view: View, role: str) -> dict[str, list[str]]:
    """What spoils even a clip's own SI and TI, by cause."""
    if (raw := view.source.raw) and (likelier := likelier_layout(view.source.path, raw)):
        warning = f"The {role} is declared as {raw}, but its samples fit {likelier} better. Check its size and format."
        return {"raw layout": [warning]}
    return {}


def about_pair(pairing: Pairing) -> dict[str, list[str]]:
    """What was done to make the clips alike, and how they still differ, by cause. The gravest comes first."""
    topics = {
        "rotation": _slant,
        "pictures differ": _content,
        "delay in doubt": _delay,
        "bars or cropping": _framing,
        "scaled": _scaling,
        "frame rate": _rate,
        "frames dropped or added": _slips,
        "freezes": _freezes,
        "frames out of place": _order,
        "length": _length,
        "colour coding": _coding,
        "levels": _levels,
        "interlacing": _fields,
        "transparency": _transparency,
    }
    return {cause: warnings for cause, topic in topics.items() if (warnings := list(topic(pairing)))}


def _transparency(pairing: Pairing) -> Iterator[str]:
    for side, view in enumerate((pairing.reference, pairing.processed)):
        if may_be_transparent(view.stored.pixel_format) and any(is_transparent(p[side]) for p in pairing.samples()):
            yield (
                f"The {ROLES[side]} has transparent parts. The colours stored under them were compared, "
                "though nobody sees those."
            )


def _slant(pairing: Pairing) -> Iterator[str]:
    for role, view in zip(ROLES, (pairing.reference, pairing.processed), strict=True):
        if (degrees := view.stored.rotation) % 90:
            yield f"The {role} has a rotation tag of {degrees}°. Only right angles are applied, so it was not turned."


def _content(pairing: Pairing) -> Iterator[str]:
    different, compared = unlike.different_frames(pairing), len(pairing.here)
    # Fields in the other order can look like a shift by one line.
    if (displaced := unlike.displacement(pairing)) and not any(_fields(pairing)):
        yield f"The processed picture is {displaced} against the reference. That is not corrected, and counts as error."
    elif len(different):
        where = f" in {len(different)} of the {compared} frames compared, first at frame {different[0] + 1}"
        yield (
            f"The clips show different pictures{where if len(different) < compared else ''}. Check that the files "
            "belong together, and that neither is turned, mirrored, cropped or damaged."
        )
    elif unlike.moves_otherwise(pairing):
        yield (
            "The clips show different pictures: the setting is the same, but what moves in it is not. "
            "They may be different takes, or different parts of one."
        )
    elif place := stray.overlay(pairing):
        yield f"The pictures differ all along at the {place}, as from a logo or a caption. That counts as error."


def _delay(pairing: Pairing) -> Iterator[str]:
    found = pairing.found
    if not pairing.seeks_delay or len(pairing.stretches) > 1:
        return
    if found is None:
        if not pairing.is_plainly_in_step:
            yield "No delay could be found, so the clips are compared from their first frames."
    elif found.doubtful:
        yield f"The delay of {found.frames} frames rests on {found.found_on} alone: the pictures do not confirm it."


def _framing(pairing: Pairing) -> Iterator[str]:
    views = pairing.reference, pairing.processed
    crops = [
        f"the {role} was cropped from {'{}×{}'.format(*view.stored.shown_size)} to {box.width}×{box.height} "
        f"({box.left} from the left, {box.top} from the top)"
        for role, view in zip(ROLES, views, strict=True)
        if (box := view.box)
    ]
    if crops:
        yield f"One clip has bars or edges that the other lacks, so {' and '.join(crops)}. Only that is compared."
    first, second = pairing.original.brightness, pairing.copy.brightness
    for role, own, other in zip(ROLES, (first, second), (second, first), strict=True):
        if own and other and own.has_bars_unlike(other):
            yield f"The {role} has black bars where the other has picture. They count as error."


def _scaling(pairing: Pairing) -> Iterator[str]:
    one, two = pairing.reference.info, pairing.processed.info
    if (one.width, one.height) != (two.width, two.height):
        stretched = " Their shapes (aspect ratios) differ." if abs(shape(one) / shape(two) - 1) > OTHER_SHAPE else ""
        yield f"The processed clip was scaled from {two.width}×{two.height} to {one.width}×{one.height}.{stretched}"


def _rate(pairing: Pairing) -> Iterator[str]:
    first, second = pairing.reference.stored, pairing.processed.stored
    if first.rate == second.rate or first.still or second.still:
        return
    rates = f"The processed clip has {float(second.rate):.5g} frames a second and the reference {float(first.rate):.5g}"
    if pairing.processed.rate:
        yield (
            f"{rates}, but they hold the same frames, so a rate tag is wrong or missing. "
            "Frames were matched one by one, and the difference in speed is not measured."
        )
    else:
        yield f"{rates}, so frames were matched by time."


def _slips(pairing: Pairing) -> Iterator[str]:
    if dropped := pairing.dropped:
        yield (
            f"The processed clip drops {_frames(sum(map(len, dropped)))} of the reference ({_places(dropped)}). "
            "The frames that remain were matched, so PSNR, SSIM and VMAF do not count the skip."
        )
    if inserted := pairing.inserted:
        after = [earlier.here[-1:] for earlier, later in pairwise(pairing.stretches) if later.delay > earlier.delay]
        yield (
            f"The processed clip freezes or falls out of step: it has {_frames(sum(map(len, inserted)))} repeated or "
            f"added (after the reference's {_places(after)}). The other frames were matched, so PSNR, SSIM and VMAF "
            "do not count the freeze."
        )


def _freezes(pairing: Pairing) -> Iterator[str]:
    """A lower rate holds frames by itself, and has its own warning."""
    expected = -(-pairing.reference.info.rate // pairing.processed.info.rate) - 1
    if pairing.seeks_delay and (freezes := [run for run in unlike.freezes(pairing) if len(run) > 2 * expected]):
        yield (
            f"The processed clip freezes: it drops {_frames(sum(map(len, freezes)))} of the reference "
            f"({_places(freezes)}) and repeats the picture before. Those were compared as shown, and count as error."
        )


def _order(pairing: Pairing) -> Iterator[str]:
    """Another rate, or a freeze, has its own warning."""
    if not pairing.seeks_delay or not pairing.shares_frame_times or any(_freezes(pairing)):
        return
    if frames := stray.misplaced_frames(pairing):
        yield (
            f"The processed clip shows {_frames(len(frames))} out of order or out of step "
            f"({_places([range(frame, frame + 1) for frame in frames])}). That counts as error."
        )
    elif stray.blends_frames(pairing) and not any(_fields(pairing)):
        yield "The processed clip's frames lie between the reference's, as if blended in time. That counts as error."


def _length(pairing: Pairing) -> Iterator[str]:
    first, second = pairing.reference.info, pairing.processed.info
    frames, compared = len(pairing.original.times), len(pairing.here)
    dropped, inserted = (sum(map(len, runs)) for runs in (pairing.dropped, pairing.inserted))
    unused = max(frames - compared - dropped, round((second.seconds - first.seconds) * first.rate) - inserted + dropped)
    same_length = abs(second.seconds - first.seconds) < 1e-3
    unused -= same_length and pairing.processed.lead > 0  # Sampled at a later phase, a clip can end a frame early.
    # Where the rate varies, nothing says how long the last frame lasts.
    times, period = pairing.original.times, 1 / first.rate
    if compared == frames > 1 and unused < round((times[-1] - times[-2]) / period):
        return
    if unused > abs(pairing.stretches[0].delay) + (inserted if same_length else 0):
        lengths = f"{first.seconds:.2f} s", f"{second.seconds:.2f} s"
        yield (
            f"The clips differ in length ({' and '.join(lengths)}). "
            * (lengths[0] != lengths[1])
            + f"{compared} of the reference's {frames} frames were compared. If frames were lost or added where the "
            "motion is too slight to show it, the later ones are out of step."
        )


def _coding(pairing: Pairing) -> Iterator[str]:
    reference, processed = pairing.reference, pairing.processed
    first, second = reference.stored, processed.stored
    if first.transfer != second.transfer:
        yield (
            f"The reference is {first.transfer.upper()} and the processed clip {second.transfer.upper()}. "
            "Luma is compared as stored, which says little across transfer curves."
        )
        return
    for role, view, other in zip(ROLES, (reference, processed), (processed, reference), strict=True):
        if is_rgb(view.stored.pixel_format) and not is_rgb(other.stored.pixel_format):
            yield from _of_rgb(role, view, other)
            return
    for role, view in zip(ROLES, (reference, processed), strict=True):
        if view.coding and view.coding.full_range != view.stored.full_range:
            yield f"The {role} is full range and the other is not, so its luma was converted to limited range."
    if first.full_range != second.full_range and all(_keeps_range(view) for view in (reference, processed)):
        yield (
            f"Only the {ROLES[second.full_range]} is tagged full range, but the two clips' levels agree as stored, "
            "so one tag is wrong. They were compared as stored, though players will show them differently."
        )
    if processed.coding and processed.coding.matrix != second.matrix:
        yield (
            f"The processed clip's luma was converted from the {MATRIX_NAMES[second.matrix]} colour matrix to the "
            f"reference's {MATRIX_NAMES[first.matrix]}."
        )
    if matrices := hidden_matrix(pairing):
        yield (
            f"The colours differ as if the reference had the {MATRIX_NAMES[matrices[0]]} matrix and the processed clip "
            f"{MATRIX_NAMES[matrices[1]]}, though no tag says so. That counts as error."
        )


def _keeps_range(view: View) -> bool:
    return view.coding is None or view.coding.full_range == view.stored.full_range


def _of_rgb(role: str, rgb: View, yuv: View) -> Iterator[str]:
    used = rgb.coding or rgb.own_coding
    if used != yuv.own_coding:
        yield (
            f"The {role} is RGB, and was converted to {used} luma. That fits the other clip's pictures, "
            f"though by its tags players take it for {yuv.own_coding}."
        )
    elif rgb.coding or not yuv.stored.still:  # A photograph against its JPEG is the usual pair.
        yield f"The {role} is RGB, and was converted to the other clip's {used} luma."


def _levels(pairing: Pairing) -> Iterator[str]:
    levels = pairing.levels
    if not levels or pairing.reference.stored.transfer != pairing.processed.stored.transfer:
        return
    if unlike.has_other_curve(pairing):
        yield (
            "The clips' tones follow different curves, as with HDR against SDR or another gamma, though no tag says "
            "so. That counts as error."
        )
        return
    if pairing.settings.correct_levels or not unlike.has_other_levels(pairing):
        return
    of_range = min(abs(levels.gain * factor - 1) for factor in (LIMITED_OF_FULL, 1 / LIMITED_OF_FULL)) < 0.04
    cause = ", as if one were full range and the other limited" if of_range else ""
    if min(abs(levels.gain * factor - 1) for factor in (4, 1 / 4)) < 0.04:
        cause = ", as if 8-bit samples were stored as 10-bit ones"
    yield (
        f"The clips' levels differ (gain {levels.gain:.2f}, offset {levels.offset:z.0f}){cause}. "
        "That counts as error unless you have gain and offset corrected."
    )


def _fields(pairing: Pairing) -> Iterator[str]:
    infos = pairing.reference.info, pairing.processed.info
    seen = [unlike.first_field(profile) for profile in pairing.profiles]
    if {*seen} == {"top", "bottom"}:
        orders: Sequence[str | None] = seen
    else:
        orders = [info.first_field for info in infos]
    if {*orders} == {"top", "bottom"}:
        yield (
            f"The clips are interlaced with opposite field orders: {orders[0]} field first in the reference, "
            f"{orders[1]} in the processed clip. Frames were compared as stored, so their lines may differ in time."
        )
    elif unlike.swaps_lines(pairing):
        yield (
            "The processed clip's odd and even lines are swapped, as when fields are woven in the wrong order. "
            "That counts as error."
        )
    elif (woven := _only_interlaced(pairing, seen)) is not None:
        yield (
            f"Only the {ROLES[woven]} is interlaced, by its {'tag' if infos[woven].interlaced else 'pictures'}. "
            "Frames were compared as stored, so any combing or deinterlacing counts as error."
        )


def _only_interlaced(pairing: Pairing, seen: Sequence[str | None]) -> int | None:
    """Which of the two clips, if either."""
    tags = [view.info.interlaced for view in (pairing.reference, pairing.processed)]
    if all(tags):
        return None
    if any(tags):
        return None if (seen[0] and seen[0] == seen[1]) or unlike.keeps_fields(pairing) else tags.index(True)
    if "" in seen and any(seen) and unlike.differs_in_one_field(pairing):
        return seen.index("") ^ 1
    return None if pairing.reference.info.rate == pairing.processed.info.rate else stray.weaves_some_frames(pairing)


def _frames(count: int) -> str:
    return f"{count} frame{'s' * (count != 1)}"


def _places(runs: Sequence[range]) -> str:
    """Counted from 1."""
    named = [f"{run.start + 1} to {run.stop}" if len(run) > 1 else str(run.stop) for run in runs[:PLACES_NAMED]]
    more = f" and {len(runs) - PLACES_NAMED} more places" if len(runs) > PLACES_NAMED else ""
    return f"frame{'s' * (len(runs) > 1 or len(runs[0]) > 1)} {', '.join(named)}{more}"

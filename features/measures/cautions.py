"""Warnings about clips that can be measured, but not quite as they are."""

from features.measures.scan import Scan

CLIPPED = "Those values were clipped for SI and TI."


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


def about_mismatch(original: Scan, processed: Scan, delay: int, compared: int) -> list[str]:
    first, second = original.info, processed.info
    warnings = []
    if (first.width, first.height) != (second.width, second.height):
        warnings.append(
            f"The processed clip was scaled from {second.width}×{second.height} to {first.width}×{first.height}."
        )
    if first.rate != second.rate and not (first.still or second.still):
        warnings.append(
            f"The processed clip has {float(second.rate):.5g} frames a second and the reference "
            f"{float(first.rate):.5g}, so frames were matched by time."
        )
    unused = max(len(original.times) - compared, round((second.seconds - first.seconds) * first.rate))
    if unused > abs(delay):
        warnings.append(
            f"The clips differ in length ({first.seconds:.2f} s and {second.seconds:.2f} s). "
            f"{compared} of the reference's {len(original.times)} frames were compared."
        )
    if first.full_range != second.full_range:
        warnings.append(
            "One clip is tagged full range and the other is not. Luma is compared as stored, "
            "so if the gain is far from 1, correct gain and offset."
        )
    if first.transfer != second.transfer:
        warnings.append(
            f"The reference is {first.transfer.upper()} and the processed clip {second.transfer.upper()}. "
            "Luma is compared as stored, which says little across transfer curves."
        )
    return warnings

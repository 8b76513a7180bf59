"""The video measures' names and meanings. Apart from `measures`, so that statistics and pages need not load FFmpeg."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    label: str
    meaning: str
    decimals: int = 3
    reconstruction: bool = False


MEASURES = {
    "psnr": Measure("PSNR", "Peak signal-to-noise ratio of luma, in dB", 2),
    "ssim": Measure("SSIM", "Structural similarity of luma", 4),
    "vmaf": Measure("VMAF", "Video multi-method assessment fusion", 1),
    "p1": Measure("P1", "Greatest added motion"),
    "p2": Measure("P2", "RMS log ratio of motion"),
    "p3": Measure("P3", "Range of the log ratio of motion"),
    "p4": Measure("P4", "Mean added plus mean lost motion"),
    "p5": Measure("P5", "RMS error of motion"),
    "p6": Measure("P6", "RMS lost motion"),
    "p7": Measure("P7", "Greatest error of detail"),
    "p8": Measure("P8", "RMS error of detail"),
    "p9": Measure("P9", "Error of the clip's overall detail"),
    "p10": Measure("P10", "Frame repetition", reconstruction=True),
    "p11": Measure("P11", "Abrupt motion", reconstruction=True),
    "p12": Measure("P12", "Lost spatial frequencies", reconstruction=True),
    "p13": Measure("P13", "Added spatial frequencies", reconstruction=True),
}
RECONSTRUCTION_NOTE = (
    "P10 to P13 are reconstructions: the 1994 report describes them without formulas, and its weights do not apply."
)


def label(name: str) -> str:
    """Outside measures keep the names that they came with."""
    return MEASURES[name].label if name in MEASURES else name

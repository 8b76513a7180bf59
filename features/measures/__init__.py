"""Video measures: SI and TI, NTIA's P1 to P13, PSNR, SSIM and VMAF. All are on luma as stored."""

from features.measures.pair import measure
from features.measures.result import ClipFigures, Measurement
from features.measures.scan import Source
from features.measures.settings import Settings

__all__ = ["ClipFigures", "Measurement", "Settings", "Source", "measure"]

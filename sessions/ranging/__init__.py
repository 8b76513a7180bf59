"""Expert ranging: where an impairment becomes visible, and where it makes the picture unusable. No Django.

Levels are in dB, and higher means more impaired.
"""

from sessions.ranging.autoranging import check_six_levels, equal_steps, suggest_six_levels
from sessions.ranging.receivers import MedianReceiver, median_receiver
from sessions.ranging.thresholds import Threshold, point_of_unusability, threshold_of_visibility

__all__ = [
    "MedianReceiver",
    "Threshold",
    "check_six_levels",
    "equal_steps",
    "median_receiver",
    "point_of_unusability",
    "suggest_six_levels",
    "threshold_of_visibility",
]

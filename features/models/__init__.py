from features.models import measurements
from features.models.clips import Clip
from features.models.jobs import Job

__all__ = ["Clip", "Job", "measurements"]

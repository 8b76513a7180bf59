"""A study's limits for qualifying, staffing and scheduling viewers. The defaults are the T1A1.5 test plan's."""

from pydantic import BaseModel, ConfigDict, Field


class Rules(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    null_fails_at: float = 3  # a null rated this or less disqualifies
    repeat_fails_at: float = Field(3, gt=0)  # so does a repeat that differs by this much or more
    missing_allowed: int = Field(2, ge=0)
    substitutions_per_team: int = Field(3, ge=0)
    experienced_share: float = Field(0.5, ge=0, le=1)
    target_half_width: float = Field(0.2, gt=0)
    minutes_within_pair: int = Field(15, ge=0, le=1440)
    hours_between_pairs: float = Field(4, ge=0, le=720)  # half a working day
    single_session: bool = False
    contrast_test: bool = False  # the default of each lab's vision thresholds

"""What a rehearsal found, as it is stored and worded."""

from pydantic import BaseModel


class Outcome(BaseModel):
    viewers: int
    sessions: int
    cast: int
    lost: int
    doubled: int
    miscounted: int
    seconds: float
    real_seconds: float  # what the same sessions take with people
    answer_ms: float  # 95th percentile, from sending a vote to its receipt
    careless: list[tuple[str, str]]  # lab and viewer
    warnings: list[str]

    @property
    def sound(self) -> bool:
        return not (self.lost or self.doubled or self.miscounted)

    @property
    def verdict(self) -> str:
        if self.sound:
            return f"All {self.cast:,} simulated votes were stored once and counted as they were cast."
        return (
            f"Of {self.cast:,} simulated votes, {self.lost:,} were lost, {self.doubled:,} doubled and "
            f"{self.miscounted:,} miscounted. Do not run sessions on this server until the cause is found."
        )

    @property
    def careless_note(self) -> str:
        return f"These voted at random: {', '.join(f'{code} in lab {lab}' for lab, code in self.careless)}."

    @property
    def real_time(self) -> str:
        return _span(self.real_seconds)

    @property
    def time_taken(self) -> str:
        return _span(self.seconds)


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"

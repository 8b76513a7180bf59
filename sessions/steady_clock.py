"""A clock that runs on evenly when the machine's calendar is set."""

import time
import uuid
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

# Unlike Linux's monotonic clock, this one counts the time that a laptop sleeps.
_SINCE_BOOT = getattr(time, "CLOCK_BOOTTIME", getattr(time, "CLOCK_MONOTONIC", None))


def uptime() -> float:
    return time.monotonic() if _SINCE_BOOT is None else time.clock_gettime(_SINCE_BOOT)


@cache
def boot_id() -> str:
    """Readings of `uptime` compare only where this is the same. Outside Linux, that is within one process."""
    linux = Path("/proc/sys/kernel/random/boot_id")
    return linux.read_text().strip() if linux.exists() else uuid.uuid4().hex


@dataclass(frozen=True)
class SteadyClock:
    """One moment by three clocks, in seconds. The steady one is worked out from there."""

    steady: float
    calendar: float
    uptime: float
    boot: str

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "SteadyClock":
        """With nothing stored, it starts from the calendar."""
        calendar = time.time()
        return cls(**stored) if stored else cls(calendar, calendar, uptime(), boot_id())

    @classmethod
    def starting_after(cls, moment: datetime | None) -> "SteadyClock":
        """From the calendar, or from just after `moment` if the calendar has been set back to before that."""
        clock = cls.from_json({})
        return replace(clock, steady=max(clock.steady, moment.timestamp() + 0.001)) if moment else clock

    @property
    def is_stuck(self) -> bool:
        """It has only the calendar to go by, and that was set back. A fresh reading sets it going."""
        return self.boot != boot_id() and time.time() < self.calendar

    def to_json(self) -> dict[str, Any]:
        """A fresh reading. Store it often: after a reboot, or on another machine, the calendar has to serve."""
        return asdict(SteadyClock(self._seconds(), time.time(), uptime(), boot_id()))

    def now(self) -> datetime:
        return datetime.fromtimestamp(self._seconds(), UTC)

    def milliseconds(self, *, at_uptime: float | None = None) -> int:
        """Since 1970, as devices count: now, or at an earlier reading of `uptime`."""
        ago = 0 if at_uptime is None else uptime() - at_uptime
        return round(1000 * (self.now().timestamp() - ago))

    def calendar_set_back_by(self) -> timedelta:
        """Since this clock started."""
        return max(self.now() - datetime.now(UTC), timedelta())

    def _seconds(self) -> float:
        passed = uptime() - self.uptime if self.boot == boot_id() else time.time() - self.calendar
        return self.steady + max(passed, 0)

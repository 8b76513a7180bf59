"""Between a lab's wall clock and real moments."""

from datetime import UTC, date, datetime, time, timedelta

from django.utils import timezone

from features.errors import InputError
from sessions.models import Lab


def moment_in(lab: Lab, wall_clock: datetime) -> datetime:
    """Refuses the hour that a change of the clocks skips or repeats."""
    first, second = (wall_clock.replace(tzinfo=lab.zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first != second:
        what = "comes twice" if first < second else "does not exist"
        raise InputError(
            f"The clocks change in {lab.time_zone}, so {wall_clock:%H:%M} {what} on {wall_clock.day} "
            f"{wall_clock:%B}. Choose another time."
        )
    return first


def today_in(lab: Lab) -> date:
    return timezone.now().astimezone(lab.zone).date()


def midnight(lab: Lab, day: date) -> datetime:
    return datetime.combine(day, time(), lab.zone).astimezone(UTC)


def end_of_day(lab: Lab, day: date) -> datetime:
    return midnight(lab, day + timedelta(days=1))


def in_words(lab: Lab, moment: datetime) -> str:
    local = moment.astimezone(lab.zone)
    return f"{local:%a} {local.day} {local:%b}, {local:%H:%M}"

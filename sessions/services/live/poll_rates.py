"""How often devices and consoles ask for news. A busy server has them ask less often, and so puts votes first."""

from django.core.cache import cache

from sessions.models import Seat, Session
from sessions.services.live import control

POLLS_A_SECOND = 75  # tablets slow down to keep a whole installation within this
_QUICKEST_MS = 200
_SLOWEST_DISPLAY_MS = 400
_IDLE_TABLET_MS = 1000
_SLOWEST_TABLET_MS = 4000  # well within presence.SILENT_AFTER
_LEAD_MS = 2000  # within control.LEAD
_CONSOLE_MS = (700, 2000)
_RECOUNT_SECONDS = 5


def device_poll_ms(session: Session | None, *, is_display: bool) -> int:
    # These phases end on a person's say, so their end cannot be known in advance.
    if session and (control.is_waiting(session) or (session.is_live and session.player != Session.Player.BROWSER)):
        return _QUICKEST_MS
    if session is None or not session.is_live:
        return _SLOWEST_DISPLAY_MS if is_display else _IDLE_TABLET_MS
    period = min(max(_affordable_ms(), _QUICKEST_MS), _SLOWEST_DISPLAY_MS if is_display else _SLOWEST_TABLET_MS)
    if period > _LEAD_MS:  # a tablet must hear of a start before the vote that follows it
        period = min(period, _LEAD_MS + min(control.picture_lengths(session.uid, session.opened_at)))
    return period


def console_poll_ms() -> int:
    quickest, slowest = _CONSOLE_MS
    return min(max(_affordable_ms() // 2, quickest), slowest)


def _affordable_ms() -> int:
    seats = cache.get_or_set("seats-in-session", _count_seats_in_session, _RECOUNT_SECONDS)
    return 1000 * (seats or 0) // POLLS_A_SECOND


def _count_seats_in_session() -> int:
    return Seat.objects.filter(session__state__in=Session.LIVE, absent=False, on_paper=False).count()

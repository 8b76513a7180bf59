import pytest

from sessions.models import Vote
from sessions.services.rooms import room_news
from sessions.services.votes.counting import valid_votes


@pytest.mark.parametrize(
    ("after_ms", "fields", "is_ticked", "counts"),
    [
        (500, {}, True, True),
        (-3000, {}, False, False),
        (60_000, {}, False, False),
        (500, {"index": 2}, False, False),
        (500, {"index": None}, False, True),
    ],
)
def test_a_console_is_told_to_tick_only_a_vote_that_counts(
    sitting, django_capture_on_commit_callbacks, after_ms, fields, is_ticked, counts
):
    ended_at, news = sitting.play()["ended_at"], []
    sitting.clock.shift(1)
    with room_news.listening(news.append), django_capture_on_commit_callbacks(execute=True):
        sitting.send(sitting.ballot(2, 1, 4, cast_at=ended_at + after_ms) | fields)
    tick = room_news.Voted(session=sitting.session.pk, trial=Vote.objects.get().trial_id, seat=2)
    assert [each.voted for each in news] == [tick if is_ticked else None]
    assert valid_votes(Vote.objects.all()).exists() == counts

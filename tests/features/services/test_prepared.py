from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.db import connection
from django.db.models import CharField, DateTimeField, F
from django.utils import timezone

from features.models import Job
from features.services.prepared import Given, Prepared
from sessions.models import Session
from tests.factories import make_study
from tests.rooms import Sitting, give_clips


@Prepared
def jobs_since():
    return Job.objects.filter(key=Given("key", CharField), created_at__gt=Given("since", DateTimeField), queue="video")


def test_each_call_has_its_own_values_and_fresh_rows_in_any_thread(transactional_db):
    hour_ago, key = timezone.now() - timedelta(hours=1), "100% 'quoted'"
    assert jobs_since(key=key, since=hour_ago) == []
    job = Job.objects.create(key=key, queue="video", arguments={"a": [1]})
    Job.objects.create(key="other")

    found = jobs_since.first(key=key, since=hour_ago)
    assert (found, found.arguments, found.created_at) == (job, {"a": [1]}, job.created_at)
    assert jobs_since.first(key=key, since=timezone.now()) is None

    def count(asked):
        try:
            return len(jobs_since(key=asked, since=hour_ago))
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(count, [key, "other"] * 10)) == [1, 0] * 10


def sessions():
    linked = Session.objects.select_related("lab__study", "last_showing", "subteam").defer("note")
    return linked.annotate(last_trial=F("last_showing__trial"), day=F("lab__study__created_at"))


def contents(row):
    """Its values with their types, and those of the rows that came with it."""
    own = {name: (type(value), value) for name, value in vars(row).items() if name != "_state"}
    linked = {name: other and contents(other) for name, other in row._state.fields_cache.items()}
    return type(row), own, linked, row._state.adding, row._state.db


def test_rows_are_those_that_the_queryset_itself_gives(db, time_machine):
    study = make_study()
    give_clips(study)
    Sitting(study, time_machine)
    (found,), expected = Prepared(sessions)(), sessions().get()
    assert (found.last_showing, found.get_deferred_fields()) == (None, {"note"})
    assert contents(found) == contents(expected)
    assert found.note == ""

    for columns in (sessions().values_list("day", "programme", "uid"), sessions().values_list("uid", flat=True)):
        assert Prepared(columns.all)() == list(columns)

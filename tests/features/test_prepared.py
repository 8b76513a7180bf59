from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.db import connection
from django.db.models import CharField, DateTimeField
from django.utils import timezone

from features.models import Job
from features.services.prepared import Given, Prepared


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

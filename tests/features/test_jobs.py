from datetime import timedelta
from pathlib import Path

import pytest
from django.utils import timezone

from features.errors import InputError
from features.models import Job
from features.services import job_recovery, jobs
from features.services.job_runner import run_job
from tests.servers import wait_until

pytestmark = pytest.mark.django_db


def append_line(run, *, path):
    with Path(path).open("a") as file:
        file.write("ran\n")


def refuse(run):
    raise InputError("clip.mp4 ends too soon.")


def cancel_itself(run, *, path):
    jobs.cancel(job=run.job)
    run.progress(0.5)
    append_line(run, path=path)


def fall_silent(job, *, attempts=1):
    long_ago = timezone.now() - timedelta(minutes=5)
    Job.objects.filter(pk=job.pk).update(state="running", attempts=attempts, heartbeat_at=long_ago)


def test_the_same_work_waits_once_and_a_repeated_message_runs_it_once(tmp_path):
    asked = [jobs.enqueue(append_line, key="k", arguments={"path": str(tmp_path / "out")}) for _ in range(2)]
    assert asked[0] == asked[1]
    assert [run_job(asked[0].pk), run_job(asked[0].pk)] == [True, False]
    assert (tmp_path / "out").read_text() == "ran\n"
    assert Job.objects.get().state == "done"


def test_a_failed_job_keeps_its_cause_and_can_be_tried_again(run_jobs):
    job = jobs.enqueue(refuse, key="k")
    run_jobs()
    job.refresh_from_db()
    assert (job.state, job.error) == ("failed", "clip.mp4 ends too soon.")
    assert jobs.retry(job=job).state == "queued"


def test_a_cancelled_job_stops_at_its_next_report(run_jobs, tmp_path):
    jobs.enqueue(cancel_itself, key="k", arguments={"path": str(tmp_path / "out")})
    run_jobs()
    assert Job.objects.get().state == "cancelled"
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("attempts", "state"), [(1, "queued"), (job_recovery.MAX_ATTEMPTS, "failed")])
def test_a_dead_workers_job_is_queued_again_but_not_for_ever(attempts, state):
    fall_silent(jobs.enqueue(refuse, key="k"), attempts=attempts)
    job_recovery.requeue_lost_jobs()
    assert Job.objects.get().state == state


def test_the_same_work_never_runs_twice_at_once():
    fall_silent(jobs.enqueue(refuse, key="k"))
    second = jobs.enqueue(refuse, key="k")
    assert not run_job(second.pk)
    job_recovery.requeue_lost_jobs()
    assert list(Job.objects.all()) == [second]


def test_real_workers_run_jobs_even_if_the_broker_never_heard_of_them(server, tmp_path):
    jobs.enqueue(append_line, key="sent", arguments={"path": str(tmp_path / "sent")})
    handler = f"{__name__}.append_line"
    Job.objects.create(handler=handler, key="lost", queue="video", arguments={"path": str(tmp_path / "lost")})
    wait_until(lambda: not Job.objects.filter(state__in=["queued", "running"]).exists(), what="the workers")
    assert list(Job.objects.values_list("state", "error")) == [("done", "")] * 2
    assert (tmp_path / "sent").read_text() == (tmp_path / "lost").read_text() == "ran\n"

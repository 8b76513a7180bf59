import socket
from datetime import timedelta
from pathlib import Path

import pytest
from django.utils import timezone

from features.apps import FeaturesConfig
from features.errors import InputError
from features.jobs import queueing, recovery
from features.jobs.celery_task import fetch_overdue_job
from features.jobs.handlers import handler_of, handler_paths
from features.jobs.runner import run_job
from features.models import Clip, Job
from features.services.clips import store_clip
from tests.features.video.samples import write_clip
from tests.servers import wait_until

pytestmark = pytest.mark.django_db


def append_line(run, *, path):
    with Path(path).open("a") as file:
        file.write("ran\n")


def refuse(run):
    raise InputError("clip.mp4 ends too soon.")


def cancel_itself(run, *, path):
    queueing.cancel(job=run.job)
    run.progress(0.5)
    append_line(run, path=path)


@pytest.fixture(autouse=True)
def _handlers_of_these_tests(monkeypatch):
    for name in ("append_line", "refuse", "cancel_itself"):
        monkeypatch.setitem(FeaturesConfig.job_handlers, name, f"{__name__}.{name}")


def fall_silent(job, *, attempts=1):
    long_ago = timezone.now() - timedelta(minutes=5)
    Job.objects.filter(pk=job.pk).update(state="running", attempts=attempts, heartbeat_at=long_ago)


def test_the_same_work_waits_once_and_a_repeated_message_runs_it_once(tmp_path):
    asked = [queueing.enqueue("append_line", key="k", arguments={"path": str(tmp_path / "out")}) for _ in range(2)]
    assert asked[0] == asked[1]
    assert [run_job(asked[0].pk), run_job(asked[0].pk)] == [True, False]
    assert (tmp_path / "out").read_text() == "ran\n"
    assert Job.objects.get().state == "done"


def test_a_failed_job_keeps_its_cause_and_can_be_tried_again(run_jobs):
    job = queueing.enqueue("refuse", key="k")
    run_jobs()
    job.refresh_from_db()
    assert (job.state, job.error) == ("failed", "clip.mp4 ends too soon.")
    assert queueing.retry(job=job).state == "queued"


def test_a_cancelled_job_stops_at_its_next_report(run_jobs, tmp_path):
    queueing.enqueue("cancel_itself", key="k", arguments={"path": str(tmp_path / "out")})
    run_jobs()
    assert Job.objects.get().state == "cancelled"
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("attempts", "state"), [(1, "queued"), (recovery.MAX_ATTEMPTS, "failed")])
def test_a_dead_workers_job_is_queued_again_but_not_for_ever(attempts, state):
    fall_silent(queueing.enqueue("refuse", key="k"), attempts=attempts)
    recovery.requeue_lost_jobs()
    assert Job.objects.get().state == state


def test_the_same_work_never_runs_twice_at_once():
    fall_silent(queueing.enqueue("refuse", key="k"))
    second = queueing.enqueue("refuse", key="k")
    assert not run_job(second.pk)
    recovery.requeue_lost_jobs()
    assert list(Job.objects.all()) == [second]


def test_every_name_leads_to_a_function():
    assert all(callable(handler_of(name)) for name in handler_paths())


def test_a_name_that_nothing_handles_is_refused_and_a_stored_one_fails_saying_so(run_jobs):
    with pytest.raises(InputError, match=r"no job called “os\.getcwd”"):
        queueing.enqueue("os.getcwd", key="k")
    Job.objects.create(handler="os.getcwd", key="k")
    run_jobs()
    assert "no job called “os.getcwd”" in Job.objects.get(state="failed").error


def test_real_workers_run_jobs_even_if_the_broker_never_heard_of_them(server, tmp_path):
    sent = store_clip(source=write_clip(tmp_path / "sent.mp4"))
    lost = store_clip(source=write_clip(tmp_path / "lost.mp4"), check_now=True)
    Clip.objects.filter(pk=lost.pk).update(state="checking")
    Job.objects.create(handler="clip.check", key="lost", arguments={"clip_id": lost.pk})
    wait_until(lambda: not Job.objects.filter(state__in=["queued", "running"]).exists(), what="the workers")
    assert list(Job.objects.values_list("state", "error", "attempts")) == [("done", "", 1)] * 2
    assert set(Clip.objects.filter(state="ready")) == {sent, lost}


def test_a_worker_that_starts_while_redis_is_down_takes_jobs_from_the_database(start_server, monkeypatch, tmp_path):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("REDIS_URL", f"redis://127.0.0.1:{not_listening.getsockname()[1]}/0")
        start_server()
        clip = store_clip(source=write_clip(tmp_path / "clip.mp4"), check_now=True)
        Clip.objects.filter(pk=clip.pk).update(state="checking")
        Job.objects.create(handler="clip.check", key="check", arguments={"clip_id": clip.pk})
        wait_until(lambda: Job.objects.get().finished_at, what="a worker")
    assert (Job.objects.get().state, Clip.objects.get().state) == ("done", "ready")


@pytest.mark.django_db(transaction=True)
def test_a_job_that_the_broker_takes_but_never_delivers_is_run_all_the_same(tmp_path):
    clip = store_clip(source=write_clip(tmp_path / "clip.mp4"), check_now=True)
    job = Job.objects.create(handler="clip.check", key="check", arguments={"clip_id": clip.pk}, queue="unheard")
    sent = fetch_overdue_job(["unheard"], sent_before=None)
    assert (sent, Job.objects.get().state) == (job.pk, "queued")
    fetch_overdue_job(["unheard"], sent_before=sent)
    assert Job.objects.get().state == "done"

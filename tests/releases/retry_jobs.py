"""Tries every failed job again, as its page's button would: `python -m tests.releases.retry_jobs`."""

from vqweb.server.startup import set_up_django

if __name__ == "__main__":
    set_up_django()
    from features.jobs.queueing import retry
    from features.models import Job

    for job in Job.objects.filter(state=Job.State.FAILED).order_by("pk"):
        retry(job=job)

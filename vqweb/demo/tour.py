"""Fills the demo while the server already answers, and says where to look."""

import time
from collections.abc import Callable

from django.contrib.auth.models import User
from django.urls import reverse

from features.errors import InputError
from features.models import Job
from sessions.services.clips.recipes import making_jobs
from vqweb.demo.short_study import Source, open_for_a_visitor, short_study
from vqweb.demo.simulated_study import simulated_study


def prepare_tour(*, address: str, logins: dict[str, str], sources: list[Source], stopping: Callable[[], bool]) -> None:
    print("\nSign in as")
    for name, password in logins.items():
        print(f"  {name:<12} password {password}")
    print("\nPreparing two studies. They appear on the first page as they are ready…", flush=True)

    coordinator, operator = (User.objects.get(username=name) for name in logins)
    short = short_study(sources, coordinator=coordinator, operator=operator)
    simulated = simulated_study(coordinator=coordinator, operator=operator)
    print(f"  Read results (simulated votes)  {address}{reverse('results', args=[simulated.pk])}", flush=True)

    while making_jobs(short).filter(state__in=[Job.State.QUEUED, Job.State.RUNNING]).exists():
        if stopping():
            return
        time.sleep(0.3)
    try:
        console = reverse("console", args=[open_for_a_visitor(short, operator).pk])
    except InputError as error:
        print(f"  The three-minute study has no session open: {error}\n")
    else:
        print(f"  Sit the three-minute study      {address}{console}")
        print("    Open the display in one window and the seat in another, or on a phone. Then press Start.\n")

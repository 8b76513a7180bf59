"""The offline lab: a process with a database and a data folder of its own. It works through the pages' own views.

python -m tests.analysis.services.exchange.laptop FOLDER
"""

import sys
import uuid
from datetime import timedelta
from pathlib import Path

from vqweb.server.startup import set_up_django

set_up_django()

from django.core.management import call_command  # noqa: E402
from django.test import Client  # noqa: E402
from django.test.utils import setup_test_environment  # noqa: E402
from django.urls import reverse  # noqa: E402
from django.utils import timezone  # noqa: E402

from features.jobs.runner import due_jobs, run_job  # noqa: E402
from sessions.models import Device, Session, Showing  # noqa: E402
from sessions.services.live.new_sessions import open_next_session  # noqa: E402
from sessions.services.votes.analysis_tables import vote_table  # noqa: E402
from sessions.services.votes.tablet_votes import Tap, cast_vote  # noqa: E402
from tests.analysis.services.exchange.helpers import body, import_file  # noqa: E402
from tests.factories import make_study, make_user, seat_viewers  # noqa: E402


def sit(lab, user):
    """Seat 1 changes its mind, seat 2's tablet is swapped in every trial, and seat 3 votes too late on trial 1."""
    room = lab.rooms.get()
    session = open_next_session(subteam=lab.subteams.get(), room=room, operator=user)
    start = timezone.now() - timedelta(hours=1)
    Session.objects.filter(pk=session.pk).update(started_at=timezone.now())

    def pair(seat):
        Device.objects.filter(station__number=seat, replaced_at=None).update(replaced_at=timezone.now())
        return Device.objects.create(station=room.stations.get(number=seat), token_hash="secret-hash")

    first, old, new, third = map(pair, (1, 2, 2, 3))
    for trial in session.tape.trials.all():
        opens = start + timedelta(minutes=trial.index)
        Showing.objects.create(session=session, trial=trial, ended_at=opens, closes_at=opens + timedelta(seconds=9))
        late = 30 if trial.index == 1 else 2
        for device, mark, order, after in (
            (first, 4, 2, 3),
            (first, 1, 1, 2),
            (new, 5, 1, 4),
            (old, 2, 9, 2),
            (third, 4, 1, late),
        ):
            when = opens + timedelta(seconds=after)
            cast_vote(
                device=device,
                tap=Tap(uuid.uuid4(), session.uid, device.station.number, trial.index, [mark], order, when),
            )
    Session.objects.filter(pk=session.pk).update(state="done", note="Private was late")


def main(folder):
    setup_test_environment()
    call_command("migrate", verbosity=0)
    make_study(name="Another study, so that no ids agree")
    client, user = Client(), make_user("laptop", is_staff=True)
    client.force_login(user)
    done = import_file(client, (folder / "package.zip").read_bytes(), "package.zip")
    assert done.state == "done", done.problem
    while job := due_jobs().first():
        run_job(job.pk)
    study, lab = done.study, done.lab
    for page, owner in (("study", study), ("files", study), ("design", study), ("clips", study), ("lab", lab)):
        body(client.get(reverse(page, args=[owner.pk])))
    again = import_file(client, (folder / "package.zip").read_bytes(), "package.zip")
    assert (again.state, again.study) == ("done", study), again.problem

    seat_viewers(lab.subteams.get())
    for number in (1, 2):
        sit(lab, user)
        lab.viewers.filter(seat=number).update(vision_passed=True)
        (folder / f"bundle{number}.zip").write_bytes(body(client.get(reverse("results-bundle", args=[lab.pk]))))
        vote_table(study).to_csv(folder / f"votes{number}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

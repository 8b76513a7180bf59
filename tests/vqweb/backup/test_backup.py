import json
import threading
import zipfile

import pytest
from django.core.management import call_command
from django.db import connection

from sessions.models import Study, Tape, Vote
from tests.factories import make_study, make_user, seat_viewers, sit_tape
from tests.rooms import give_clips
from tests.servers import separate_environment, shared_environment
from tests.vqweb.installations import contents, vqweb
from vqweb.backup import writing

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.slow]


@pytest.fixture
def study(run_jobs, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "first" / "media"
    settings.MEDIA_ROOT.mkdir(parents=True)
    made = make_study(name='Prøve "1"')
    give_clips(made)
    for lab in made.labs.all():
        sit_tape(seat_viewers(lab.subteams.get()), Tape.objects.get(), lambda v, t: 4 + (v.seat + t.index) % 2)
    run_jobs()
    return made


def on_test_database(folder):
    url = {"DATABASE_URL": f"sqlite:///{connection.settings_dict['NAME']}"} if connection.vendor == "sqlite" else {}
    return shared_environment() | url | {"VQWEB_DATA": str(folder)}


def test_a_backup_moves_everything_to_sqlite_and_from_there_to_the_suites_database(study, tmp_path):
    first, second = on_test_database(tmp_path / "first"), separate_environment(tmp_path / "second")
    before = contents(first)
    assert (len(before["rows"]["studies.Vote"]), len(before["files"])) == (42, 6)
    assert before["rows"]["analysis.Result"]

    assert "votes 42" in vqweb("backup", tmp_path / "one.zip", environment=first).stdout
    vqweb("restore", tmp_path / "one.zip", environment=second)
    assert contents(second) == before

    vqweb("backup", tmp_path / "two.zip", environment=second)
    call_command("flush", interactive=False, verbosity=0)
    third = on_test_database(tmp_path / "third")
    vqweb("restore", tmp_path / "two.zip", environment=third)
    assert contents(third) == before
    assert make_study().pk > study.pk  # ids go on from the restored ones


def test_a_backup_names_the_files_that_are_lost(study, tmp_path):
    clip = study.scenes.get(name="park").clip
    clip.path.unlink()

    said = vqweb("backup", tmp_path / "one.zip", environment=on_test_database(tmp_path / "first")).stderr

    assert [line.strip() for line in said.splitlines() if line.startswith(" ")] == [
        f"the clip {clip.name} (media/{clip.file})"
    ]


def test_votes_go_on_during_a_backup_which_holds_one_moment(study, tmp_path):
    def vote_meanwhile():
        sit_tape(list(study.labs.first().viewers.all()), Tape.objects.get(), lambda v, t: 3)
        connection.close()

    def vote_after_the_first_table(execute, sql, *more):
        rows = execute(sql, *more)
        if 'FROM "auth_user"' in sql:
            voter = threading.Thread(target=vote_meanwhile)
            voter.start()
            voter.join(20)
            assert not voter.is_alive(), "the backup held up a vote"
        return rows

    with connection.execute_wrapper(vote_after_the_first_table):
        rows = writing.write_backup(tmp_path / "backup.zip")["rows"]
    assert (rows["studies.vote"], rows["studies.session"], Vote.objects.count()) == (42, 2, 63)


def rewritten(source, target, name, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return target


def test_bad_backups_and_full_installations_are_refused_and_nothing_changes(study, tmp_path):
    good = tmp_path / "good.zip"
    writing.write_backup(good)
    (tmp_path / "cut.zip").write_bytes(good.read_bytes()[:-200])
    lacking = rewritten(
        good, tmp_path / "lacking.zip", "rows/studies.vote.jsonl", lambda t: t[: t.rindex(b"\n", 0, -1)]
    )
    newer = {"migrations": [["studies", "9999_later"]], "version": "9.0"}
    later = rewritten(good, tmp_path / "later.zip", "manifest.json", lambda text: json.dumps(json.loads(text) | newer))

    empty = separate_environment(tmp_path / "empty")
    for file, cause in [
        (tmp_path / "absent.zip", "No such file"),
        (tmp_path / "cut.zip", "not a whole vqweb backup"),
        (later, "made by vqweb 9.0"),
        (lacking, "rows of studies.vote are missing"),
    ]:
        assert cause in vqweb("restore", file, environment=empty, status=2).stderr
    left = contents(empty)
    assert not any([*left["rows"].values(), left["files"]])

    make_user()
    full = on_test_database(tmp_path / "first")
    assert "never overwrites" in vqweb("restore", good, environment=full, status=2).stderr
    assert "already exists" in vqweb("backup", good, environment=full, status=2).stderr
    assert Study.objects.count() == 1

from django.conf import settings
from django.db import connection

from sessions.services import enrolment, withdrawal
from tests.factories import make_study


def files_holding(word):
    return [path.name for path in settings.VQWEB_DATA.glob("*") if path.is_file() and word in path.read_bytes()]


def test_an_erased_name_is_in_no_file_of_the_database(transactional_db):
    lab = make_study().labs.first()
    viewer = enrolment.enrol_viewer(lab=lab, name="Solveig Brandt")
    enrolment.enrol_viewer(lab=lab, name="Someone Else")
    assert bool(files_holding(b"Solveig")) == (connection.vendor == "sqlite")
    withdrawal.erase(viewer=viewer, votes_too=False, user=lab.operators.get())
    assert files_holding(b"Solveig") == []
    assert lab.viewers.count() == 2

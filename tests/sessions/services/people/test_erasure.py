import pytest
from django.conf import settings
from django.db import connection

from sessions.services.people import enrolment, withdrawal
from tests.factories import make_study
from tests.vqweb.installations import python

pytestmark = pytest.mark.slow

SEARCH = """
import sys
for name in sys.argv[2:]:
    if sys.argv[1].encode() in open(name, "rb").read():
        print(name)
"""


def files_holding(word):
    """Read by another process: closing a database's file here would drop this one's locks on it."""
    files = [path for path in settings.VQWEB_DATA.glob("*") if path.is_file()]
    return python("-c", SEARCH, word, *files, environment=None).stdout.splitlines()


def test_an_erased_name_is_in_no_file_of_the_database(transactional_db):
    lab = make_study().labs.first()
    viewer = enrolment.enrol_viewer(lab=lab, name="Solveig Brandt")
    enrolment.enrol_viewer(lab=lab, name="Someone Else")
    assert bool(files_holding("Solveig")) == (connection.vendor == "sqlite")
    withdrawal.erase(viewer=viewer, votes_too=False, user=lab.operators.get())
    assert files_holding("Solveig") == []
    assert lab.viewers.count() == 2

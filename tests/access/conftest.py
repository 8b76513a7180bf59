import pytest
from django.db import transaction
from django.test import override_settings
from django.test.signals import template_rendered

from analysis.report.rendering import folder
from tests.access.pages import pages
from tests.access.traps import dress
from tests.access.world import World


@pytest.fixture(scope="package")
def _built_world(django_db_setup, django_db_blocker, tmp_path_factory):
    """Built once, inside a transaction that outlasts the package's tests."""
    with django_db_blocker.unblock():
        outer = transaction.atomic()
        outer.__enter__()
    try:
        with django_db_blocker.unblock():
            built = World(tmp_path_factory.mktemp("world"), dress=dress)
        yield built
    finally:
        with django_db_blocker.unblock():
            transaction.set_rollback(True)
            outer.__exit__(None, None, None)


@pytest.fixture
def world(_built_world, db, settings, monkeypatch):
    monkeypatch.setattr(folder, "FORMS", ())  # for speed: a frozen result's download has its figures only as CSV
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # for speed
    monkeypatch.setattr(template_rendered, "send", lambda **_: [])  # for speed: no test here reads response.context
    settings.VQWEB_LOOPBACK_ONLY = True
    return _built_world


@pytest.fixture(scope="package")
def whole_pages(_built_world, django_db_blocker):
    with django_db_blocker.unblock(), override_settings(VQWEB_LOOPBACK_ONLY=True):
        return list(pages(_built_world))

"""Polls and votes take a way of their own through the WSGI application, which Django's test client does not use."""

import json

import pytest
from django.db import connection
from django.test import RequestFactory

from sessions.models import Vote
from tests.factories import make_study
from tests.rooms import Sitting, give_clips
from vqweb.http.shortcut import Application


@pytest.fixture
def sitting(transactional_db, time_machine):
    study = make_study()
    give_clips(study)
    return Sitting(study, time_machine)


def call(tablet, route, body=None, **headers):
    factory = RequestFactory(headers=headers)
    factory.cookies = tablet.client.cookies
    path = f"{tablet.home}{route}/"
    request = factory.post(path, body, "application/json") if body else factory.get(path)
    started = []
    content = b"".join(Application()(request.environ, lambda *told: started.extend(told)))
    return started[0], dict(started[1]), content


def test_it_answers_with_the_usual_headers_and_refuses_other_hosts(sitting, settings):
    tablet = sitting.tablets[0]
    status, headers, content = call(tablet, "state")
    assert (status, json.loads(content)["seat"]) == ("200 OK", 1)
    assert headers == dict(tablet.client.get(f"{tablet.home}state/").headers)
    assert {"Content-Security-Policy", "X-Content-Type-Options", "X-Frame-Options", "Cache-Control"} <= set(headers)
    settings.ALLOWED_HOSTS = ["testserver"]
    assert call(tablet, "state", host="elsewhere.test")[0] == "400 Bad Request"


def test_a_vote_that_meets_a_dead_connection_is_stored_when_it_is_sent_again(sitting):
    vote = sitting.ballot(1, 0, 4)
    connection.connection.close()
    assert call(sitting.tablets[0], "votes", vote)[0].startswith("5")
    assert call(sitting.tablets[0], "votes", vote)[0] == "200 OK"
    assert str(Vote.objects.get().uid) == vote["id"]

from features.errors import InputError
from sessions.services.votes import progress
from tests.factories import make_study


def test_refusals_that_no_view_explains_still_get_a_page(db, client, settings, monkeypatch):
    study = make_study()
    client.force_login(study.coordinators.get())

    after_signing_in = client.get(f"/labs/{study.labs.first().pk}/viewers/enrol/")
    assert (after_signing_in.status_code, "press it again" in after_signing_in.text) == (405, True)

    def refuse(*_):
        raise InputError("No <such> tape.")

    monkeypatch.setattr(progress, "lab_progress", refuse)
    refused = client.get(f"/studies/{study.pk}/")
    assert (refused.status_code, "No &lt;such&gt; tape." in refused.text) == (400, True)

    settings.DATA_UPLOAD_MAX_NUMBER_FIELDS = 2
    too_large = client.post("/account/", {"a": 1, "b": 2, "c": 3})
    assert (too_large.status_code, "too large" in too_large.text) == (400, True)

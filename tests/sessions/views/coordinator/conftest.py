import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.factories import make_study
from tests.features.video.samples import write_clip
from tests.sessions.views.coordinator.clip_pages import url


@pytest.fixture
def study(client, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "media"
    study = make_study()
    client.force_login(study.coordinators.get())
    return study


@pytest.fixture
def send(client, study, tmp_path, run_jobs):
    def send(name, content=None, *, first=0, folder=""):
        content = write_clip(tmp_path / "sent.mkv", first=first).read_bytes() if content is None else content
        data = {"files": SimpleUploadedFile(name, content), "folder": folder}
        response = client.post(url("upload-clips", study), data, headers={"Accept": "application/json"})
        run_jobs()
        return response.json()["files"][0]

    return send

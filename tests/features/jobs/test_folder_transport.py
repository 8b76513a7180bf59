import shutil
from queue import Empty

import pytest
from kombu import Connection


@pytest.fixture
def queue(tmp_path):
    folder, control = tmp_path / "queue", tmp_path / "control"
    for each in (folder, control):
        each.mkdir()
    (control / "jobs.exchange").touch()  # as a power cut can leave it
    options = {"data_folder_in": str(folder), "data_folder_out": str(folder), "control_folder": str(control)}
    transport = "features.jobs.folder_transport:Transport"
    with Connection(transport=transport, transport_options=options) as connection:
        yield connection.SimpleQueue("jobs", no_ack=True)


@pytest.mark.parametrize("harm", [shutil.rmtree, lambda folder: (folder / "1_a.jobs.msg").touch()])
def test_a_deleted_folder_or_a_half_written_message_stops_nothing(queue, tmp_path, harm):
    harm(tmp_path / "queue")
    with pytest.raises(Empty):
        queue.get_nowait()
    queue.put(7)
    assert queue.get_nowait().payload == 7

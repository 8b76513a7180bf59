"""Requests that leave no trace, and all that their answers hold."""

import io
import zipfile
from contextlib import contextmanager

from django.db import connection, transaction

from analysis.models.exchange import Import
from features.models import Clip


def body_of(response):
    return b"".join(response.streaming_content) if response.streaming else response.content


def unpacked(data):
    """Workbooks and bundles are ZIP files."""
    if not data.startswith(b"PK\3\4"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return b"\n".join(name.encode() + unpacked(archive.read(name)) for name in archive.namelist())


def everything_in(response):
    return f"{response.headers}{response.cookies}{unpacked(body_of(response)).decode(errors='replace')}"


@contextmanager
def noting_writes():
    writes = []

    def note(execute, sql, *rest):
        if sql.lstrip().upper().startswith(("INSERT", "UPDATE", "DELETE")):
            writes.append(sql)
        return execute(sql, *rest)

    with connection.execute_wrapper(note):
        yield writes


@contextmanager
def undone(client):
    """Afterwards the database and the client's cookies are as they were."""
    cookies = {name: morsel.value for name, morsel in client.cookies.items()}
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
    client.cookies.clear()
    client.cookies.load(cookies)


def file_keeper():
    """Returns a function that puts back pending imports and clips' files, which no rollback does."""
    paths = [upload.path for upload in Import.objects.filter(finished_at=None)]
    paths += [path for clip in Clip.objects.all() for path in clip.path.parent.iterdir()]
    kept = {path: path.read_bytes() for path in paths}

    def restore():
        for path, content in kept.items():
            if not path.exists():
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(content)

    return restore

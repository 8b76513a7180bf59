"""Files for devices, which must neither learn what a clip is called nor keep it."""

from pathlib import Path

from sessions.views.stored_files import StoredFile


def nameless_file(path: Path, content_type: str) -> StoredFile:
    response = StoredFile(path, content_type)
    response["Cache-Control"] = "no-store"
    return response

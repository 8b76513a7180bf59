"""How a view allows the download of a file in the data folder."""

from pathlib import Path

from django.http import FileResponse, Http404
from django.utils.http import content_disposition_header


class StoredFile(FileResponse):
    """The server sends the file at `path` itself, in the ranges asked for. The client never learns or gives a path."""

    def __init__(self, path: Path, media_type: str, *, download_as: str = "") -> None:
        try:
            super().__init__(path.open("rb"), content_type=media_type)
        except (FileNotFoundError, IsADirectoryError):
            raise Http404("The file is missing from the server's data folder.") from None
        self.path = path
        self["Cache-Control"] = "private, no-cache"
        del self["Content-Disposition"]
        if download_as:
            self["Content-Disposition"] = content_disposition_header(True, download_as) or "attachment"

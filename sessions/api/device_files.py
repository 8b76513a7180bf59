"""Files for devices, which must not learn what a clip is called."""

from pathlib import Path

from django.http import FileResponse, Http404


def nameless_file(path: Path, content_type: str) -> FileResponse:
    try:
        response = FileResponse(path.open("rb"), content_type=content_type)
    except FileNotFoundError:
        raise Http404("The file is missing from the server's data folder.") from None
    response.block_size = 1 << 20
    del response["Content-Disposition"]
    return response

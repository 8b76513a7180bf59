"""Sending a large file, in the part asked for: players seek by ranges, and downloads resume by them."""

import re
from collections.abc import Iterator
from pathlib import Path

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.http import content_disposition_header

_RANGE = re.compile(r"bytes=(\d{0,18})-(\d{0,18})")


def file_response(request: HttpRequest, path: Path, media_type: str, *, download_as: str = "") -> HttpResponseBase:
    if not path.is_file():
        raise Http404
    status = path.stat()
    size, version = status.st_size, f'"{status.st_mtime_ns:x}-{status.st_size:x}"'
    first, last = 0, size - 1
    asked = _RANGE.fullmatch(request.headers.get("Range", ""))
    headers = {"Accept-Ranges": "bytes", "ETag": version, "Cache-Control": "private, no-cache"}
    if asked and any(asked.groups()) and request.headers.get("If-Range", version) == version:
        if asked[1]:
            first, last = int(asked[1]), min(int(asked[2] or last), last)
        else:
            first = max(0, size - int(asked[2]))
        if first > last:
            return HttpResponse(status=416, headers={"Content-Range": f"bytes */{size}"})
        headers["Content-Range"] = f"bytes {first}-{last}/{size}"
    headers["Content-Length"] = str(last - first + 1)
    if download_as:
        headers["Content-Disposition"] = content_disposition_header(True, download_as) or ""
    chunks = iter(()) if request.method == "HEAD" else _chunks(path, first, last + 1)
    return StreamingHttpResponse(chunks, media_type, 206 if "Content-Range" in headers else 200, headers=headers)


def _chunks(path: Path, start: int, end: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        while chunk := file.read(min(2**20, end - file.tell())):
            yield chunk

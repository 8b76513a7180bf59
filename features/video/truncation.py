"""Whether a file is as long as its own headers say. FFmpeg reads most cut files without a word."""

import os
import struct
from collections.abc import Callable
from typing import BinaryIO

_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"
_TS_PACKET = 188  # bytes, of which the first is always "G"
_MP4_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")


def is_truncated(file: BinaryIO) -> bool:
    size = file.seek(0, os.SEEK_END)
    head = _read(file, 0, 12)
    check: Callable[[BinaryIO, int], bool] | None = None
    if head[4:8] in _MP4_FIRST_BOXES:
        check = _mp4
    elif head.startswith(b"\x1a\x45\xdf\xa3"):
        check = _matroska
    elif head.startswith(b"RIFF"):
        check = _riff
    elif head.startswith(b"\xff\xd8\xff"):
        check = _jpeg
    elif head.startswith(b"\x89PNG"):
        check = _png
    elif head.startswith(b"G") and _read(file, _TS_PACKET, 1) == b"G":
        check = _transport_stream
    truncated = check is not None and check(file, size)
    file.seek(0)
    return truncated


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _mp4(file: BinaryIO, size: int) -> bool:
    offset = 0
    while len(header := _read(file, offset, 16)) >= 8:
        length, kind = struct.unpack(">I4s", header[:8])
        if length == 1:
            length = int.from_bytes(header[8:])
        if length < 8:
            return False
        offset += length
        if offset > size:
            return kind in (b"mdat", b"moov", b"moof")  # anything else is a camera maker's trailer
    return False


def _matroska(file: BinaryIO, size: int) -> bool:
    head = _read(file, 0, 1024)
    start = head.find(_MATROSKA_SEGMENT) + 4
    if start < 4 or start >= len(head):
        return size < 1024
    width = 9 - head[start].bit_length()
    unknown = (1 << 7 * width) - 1  # what a live recording leaves as its length
    length = int.from_bytes(head[start : start + width]) & unknown
    return length != unknown and start + width + length > size


def _riff(file: BinaryIO, size: int) -> bool:
    offset = 0
    while (header := _read(file, offset, 8)).startswith(b"RIFF"):  # a long AVI is a chain of these
        length = int.from_bytes(header[4:], "little")
        if length == 0xFFFFFFFF:  # written to a pipe
            return False
        if offset + 8 + length > size:
            return True
        offset += 8 + length + length % 2
    return False


def _transport_stream(file: BinaryIO, size: int) -> bool:
    return size % _TS_PACKET != 0


def _jpeg(file: BinaryIO, size: int) -> bool:
    offset = 2
    # Step over the header's segments, as a thumbnail in one has an end marker of its own.
    while len(header := _read(file, offset, 4)) == 4 and header[0] == 0xFF and header[1] != 0xDA:
        offset += 1 if header[1] == 0xFF else 2 + int.from_bytes(header[2:])
    while offset < size:
        if b"\xff\xd9" in _read(file, offset, 2**20 + 1):
            return False
        offset += 2**20
    return True


def _png(file: BinaryIO, size: int) -> bool:
    offset = 8
    while len(header := _read(file, offset, 8)) == 8:
        if header[4:] == b"IEND":
            return False
        offset += 12 + int.from_bytes(header[:4])
    return True

"""The display's files of clips, each named by its hash: fetched copies, and links into a local folder."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from sessions.player.clips import Clip
from sessions.player.sources import CannotShow

# Left free, so that reports can still be stored and the machine still works.
_RESERVE_BYTES = 200_000_000
_PIECE_BYTES = 2**22

_Stamp = tuple[int, int, int, int, int]


class Store:
    """`pace` is called for each piece that is read or written, and may wait or raise."""

    def __init__(self, folder: Path, local: Path | None = None) -> None:
        self.folder, self._local = folder, local
        self._hashes: dict[_Stamp, str] = {}
        for draft in folder.glob("*.part"):  # left by a crash
            draft.unlink()

    def holds(self, clip: Clip) -> bool:
        """True if its file was checked, and has not been touched since."""
        return self._hashes.get(_stamp(self.folder / clip.sha256)) == clip.sha256

    def find(self, clip: Clip, pace: Callable[[], None]) -> bool:
        """Among the files of earlier sessions, or in the local folder."""
        path = self.folder / clip.sha256
        if self._is(clip, path, pace):
            return True
        path.unlink(missing_ok=True)
        for candidate in self._local_files():
            if self._is(clip, candidate, pace):
                path.symlink_to(candidate)
                return True
        return False

    def receive(self, clip: Clip, pieces: Iterable[bytes], pace: Callable[[], None]) -> None:
        draft, path, digest = self.folder / f"{uuid.uuid4().hex}.part", self.folder / clip.sha256, hashlib.sha256()
        try:
            with draft.open("wb") as file:
                for piece in pieces:
                    pace()
                    digest.update(piece)
                    file.write(piece)
            if digest.hexdigest() != clip.sha256:
                raise CannotShow("The clip that came has the wrong hash. The server's copy may be damaged.")
            draft.replace(path)
            self._hashes[_stamp(path)] = clip.sha256
        finally:
            draft.unlink(missing_ok=True)

    def make_room(self, clip: Clip, keep: Collection[str]) -> None:
        """Deletes the oldest copies first. It never touches the local folder."""
        copies = (path for path in self.folder.glob("[0-9a-f]" * 64) if not path.is_symlink())
        spare = sorted((path for path in copies if path.name not in keep), key=lambda path: -path.stat().st_mtime)
        while shutil.disk_usage(self.folder).free < clip.size + _RESERVE_BYTES:
            if not spare:
                raise CannotShow("The display's disk is too full for the clip. Free some space, or use --folder.")
            spare.pop().unlink()

    def _local_files(self) -> Iterator[Path]:
        for folder, _, names in os.walk(self._local) if self._local else ():
            yield from (Path(folder, name) for name in names)

    def _is(self, clip: Clip, path: Path, pace: Callable[[], None]) -> bool:
        stamp = _stamp(path)
        if stamp[2] != clip.size or not path.is_file():
            return False
        if stamp not in self._hashes:
            digest = hashlib.sha256()
            with suppress(OSError), path.open("rb") as file:
                while piece := file.read(_PIECE_BYTES):
                    pace()
                    digest.update(piece)
                self._hashes[stamp] = digest.hexdigest()
        return self._hashes.get(stamp) == clip.sha256


def _stamp(path: Path) -> _Stamp:
    """Changes whenever the file does."""
    try:
        found = path.stat()
    except OSError:
        return 0, 0, -1, 0, 0
    return found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns

"""Where a display keeps its pairing, its unsent reports and its clips."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from features.errors import InputError
from sessions.player.wire import Json


@contextmanager
def own_folder(path: Path) -> Iterator[Path]:
    """For this process alone: two displays on one pairing would each report every trial."""
    import fcntl  # Windows lacks it, and must get as far as being told that it is not supported

    folder = path.expanduser().resolve()
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for part in ("clips", "outbox"):
                (folder / part).mkdir(exist_ok=True)
            fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another display is using {folder}. Stop it, or give this one its own --folder."
            ) from None
        except OSError as error:
            raise InputError(f"{folder} cannot be used ({error.strerror}). Name another with --folder.") from None
        yield folder


def write_json(path: Path, content: Json) -> None:
    """Whole or not at all, also in a power cut. Only its owner may read it, as it holds the display's cookie."""
    draft = path.with_suffix(".part")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        json.dump(content, file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def read_json(path: Path) -> Json:
    """Empty if the file is missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}

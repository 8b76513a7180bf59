"""Kombu's filesystem transport, mended so that no state of its folder can end a worker.

A message may be lost here without harm: the job's row still waits, and its id is sent again.
Despite their underscores, the methods below are those that Kombu's `AbstractChannel` asks a transport to implement.
"""

from json import JSONDecodeError
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem, virtual


class Channel(filesystem.Channel):
    # Bindings stay in memory. Kombu's file of them is empty for a moment, and for good if the power fails then.
    supports_fanout = False
    get_table = virtual.Channel.get_table

    def _put(self, *arguments: Any, **options: Any) -> None:
        Path(self.data_folder_out).mkdir(exist_ok=True)
        super()._put(*arguments, **options)

    def _get(self, queue: str, timeout: Any = None) -> Any:
        try:
            return super()._get(queue)
        except (JSONDecodeError, OSError):  # the writer has yet to fill the file, or the folder is gone
            raise Empty from None

    def _size(self, queue: str) -> int:
        try:
            return super()._size(queue)
        except OSError:
            return 0


class Transport(filesystem.Transport):
    Channel = Channel

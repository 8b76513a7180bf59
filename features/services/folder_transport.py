"""Kombu's filesystem transport, mended: its reader can take a message before the writer has filled the file."""

from json import JSONDecodeError
from queue import Empty
from typing import Any

from kombu.transport import filesystem


class Channel(filesystem.Channel):
    def _get(self, queue: str) -> Any:
        try:
            return super()._get(queue)
        except JSONDecodeError:
            # Unhandled, this ends the worker. The job's row still waits, so its id will be sent again.
            raise Empty from None


class Transport(filesystem.Transport):
    Channel = Channel

"""The program's end of a vision task."""

from __future__ import annotations

import os
import socket
from collections.abc import Iterator
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from . import _wire
from ._errors import Error
from ._picture import Picture

MAX_RESULT = 4096

_TASK_FD = 3

Data = Union[bytes, bytearray, memoryview, NDArray[Any]]


class Task:
    """A vision task, from `task`. Each picture is one job, which ends when the loop asks for the next picture."""

    def __init__(self, name: str, connection: _wire.Connection) -> None:
        #: The task's name in the configuration.
        self.name = name
        self._connection = connection
        self._in_job = False

    def __iter__(self) -> Iterator[Picture]:
        """Yield the newest picture for each job, until the program should exit."""
        while True:
            self._in_job = False
            self._connection.ask()
            try:
                reply, fd = self._connection.receive()
            except _wire.Dropped:
                return
            if reply.kind == _wire.Kind.PICTURE:
                self._in_job = True
                yield Picture(reply, fd)

    def publish(self, data: Data, trigger: bool = False) -> None:
        """Make up to `MAX_RESULT` bytes the task's latest result, with the arrival time of the current picture.

        With `trigger`, also release the sporadic task that the configuration names.
        """
        result = data.tobytes() if isinstance(data, np.ndarray) else memoryview(data).tobytes()
        if len(result) > MAX_RESULT:
            raise ValueError(f"a result of {len(result)} bytes is over the limit of {MAX_RESULT}")
        if not self._in_job:
            raise Error("a result belongs to a picture: publish it inside the loop over the task")
        self._connection.publish(result, trigger)

    def close(self) -> None:
        """End the task, which mpsd takes for the program's death."""
        self._in_job = False
        self._connection.close()

    def __enter__(self) -> Task:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def task() -> Task:
    """Connect a program that mpsd has started as a vision task. The configuration says which pictures it gets."""
    name = os.environ.get("MPSD_VISION")
    if not name:
        raise Error("mpsd has not started this program: name it in a [[vision]] table, or use mpsd.open")
    os.set_inheritable(_TASK_FD, False)
    return Task(name, _wire.Connection(socket.socket(fileno=_TASK_FD), _wire.hello()))

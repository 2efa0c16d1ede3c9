"""Reading a stream from mpsd's socket."""

from __future__ import annotations

import os
import socket as sockets
import time
from collections.abc import Iterator

from . import _wire
from ._errors import Error
from ._picture import Picture

DEFAULT_SOCKET = "/run/mpsd/mpsd.sock"

# mpsd times each request. This much longer is waited for an mpsd that does not answer.
_GRACE_NS = 100_000_000
# poll takes no more than about 24 days.
_LONGEST_TIMEOUT = 2_000_000


class Reader:
    """A connection to one stream, from `open`. Use it from one thread at a time.

    It lives through a change of size, a camera's restart and a crash of mpsd's media process.
    """

    def __init__(self, stream: str, path: str, hello: bytes, timeout: float | None) -> None:
        self._stream = stream
        self._path = path
        self._hello = hello
        self._timeout = timeout
        self._ended = False
        self._connection: _wire.Connection | None = None
        try:
            connection = self._connect()
            if timeout is None or connection.wait(_after(timeout) + _GRACE_NS):
                self._receive(connection)
        except BaseException:
            self.close()
            raise

    def read(self, timeout: float | None = None) -> Picture:
        """Give back the oldest picture, and return the newest that this reader has not seen.

        Raise TimeoutError if none comes within `timeout` seconds, or within the time that was given to `open`. The
        reader can then be used again. Raise EOFError when the stream or the run has ended.
        """
        if timeout is None:
            timeout = self._timeout
        deadline_ns = None if timeout is None else _after(timeout)
        while not self._ended:
            try:
                picture = self._step(deadline_ns)
            except _wire.Dropped:
                self._disconnect()  # The socket outlives a media process, so the next one will answer.
                continue
            if picture is not None:
                return picture
        raise EOFError(f"stream {self._stream} has ended")

    def close(self) -> None:
        """Give back all pictures, and free the reader's buffers."""
        self._ended = True
        self._disconnect()

    def __iter__(self) -> Iterator[Picture]:
        while True:
            try:
                picture = self.read()
            except EOFError:
                return
            yield picture

    def __enter__(self) -> Reader:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _step(self, deadline_ns: int | None) -> Picture | None:
        """Get one reply, which need not be a picture."""
        connection = self._connection or self._connect()
        if deadline_ns is None:
            connection.ask()
        else:
            connection.ask(max(deadline_ns - time.monotonic_ns(), 0))
        if deadline_ns is None or connection.wait(deadline_ns + _GRACE_NS):
            reply, fd = self._receive(connection)
            if reply.kind == _wire.Kind.PICTURE:
                return Picture(reply, fd)
            if reply.kind != _wire.Kind.TIMEOUT or deadline_ns is None or time.monotonic_ns() < deadline_ns:
                return None
        raise TimeoutError(f"stream {self._stream} gave no picture in time")

    def _receive(self, connection: _wire.Connection) -> tuple[_wire.Reply, int]:
        try:
            reply, fd = connection.receive()
        except Error as error:
            self._disconnect()
            raise type(error)(f"stream {self._stream}: {error}") from None
        if reply.kind == _wire.Kind.END:
            self.close()
        return reply, fd

    def _connect(self) -> _wire.Connection:
        socket = sockets.socket(sockets.AF_UNIX)
        try:
            socket.connect(self._path)
        except OSError as error:
            socket.close()
            raise Error(
                f"cannot reach mpsd at {self._path} ({error.strerror or error}): it must run with --socket, "
                "and this user must be the socket's owner or in its group"
            ) from error
        self._connection = _wire.Connection(socket, self._hello)
        return self._connection

    def _disconnect(self) -> None:
        connection = self._connection
        self._connection = None
        if connection is not None:
            connection.close()


def _after(seconds: float) -> int:
    return time.monotonic_ns() + int(min(seconds, _LONGEST_TIMEOUT) * 1e9)


def open(
    stream: str,
    *,
    socket: str | os.PathLike[str] | None = None,
    format: str | None = None,
    size: tuple[int, int] | None = None,
    hold: int = 1,
    timeout: float | None = None,
) -> Reader:
    """Connect to a stream, and reserve the reader's buffers.

    `socket` is the path of mpsd's socket. The default is $MPSD_SOCKET, or else `DEFAULT_SOCKET`.

    `format` is "bgr24", "rgb24", "gray" or "yuv420p", and `size` is a width and a height. With neither, the pictures
    are the decoder's own buffers. With a size alone, they are yuv420p.

    `hold` is how many of the latest pictures stay as they are, up to 16. `timeout` is how many seconds to wait for each
    picture, and by default has no limit.
    """
    if size is not None and (len(size) != 2 or min(size) < 1):
        raise ValueError(f"size is {size!r}: give a width and a height, such as (640, 360)")
    if hold < 1:
        raise ValueError(f"hold is {hold}, and must be at least 1")
    path = os.fspath(socket or os.environ.get("MPSD_SOCKET") or DEFAULT_SOCKET)
    return Reader(stream, path, _wire.hello(stream, format or "", size or (0, 0), hold), timeout)

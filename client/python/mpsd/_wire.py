"""One connection of the picture protocol, which docs/protocol.md describes."""

from __future__ import annotations

import array
import contextlib
import enum
import os
import select
import socket
import struct
import time
from typing import NamedTuple

from ._errors import Error, NotFound, Refused

VERSION = 1
FOREVER = -1

_HELLO = struct.Struct("<4sI16s4I")
_REQUEST = struct.Struct("<IIq")
_REPLY = struct.Struct("<IIQqqqQq16sBB?BBBH48s")
_RIGHTS_SIZE = socket.CMSG_LEN(array.array("i").itemsize)


class Op(enum.IntEnum):
    NEXT = 1
    PUBLISH = 2
    PUBLISH_AND_TRIGGER = 3


class Kind(enum.IntEnum):
    READY = 1
    PICTURE = 2
    TIMEOUT = 3
    END = 4
    INVALID = 5
    NOT_FOUND = 6
    REFUSED = 7


_ERRORS: dict[int, type[Error]] = {Kind.NOT_FOUND: NotFound, Kind.REFUSED: Refused}


class Reply(NamedTuple):
    kind: int
    text_size: int
    buffer_size: int
    arrival_ns: int
    timestamp: int
    sender_time_ns: int
    skipped: int
    period_ns: int
    format: bytes
    depth: int
    channels: int
    full_range: bool
    matrix: int
    primaries: int
    transfer: int
    plane_count: int
    planes: bytes


class Dropped(Error):
    """The connection has closed with no last reply."""


def hello(stream: str = "", format: str = "", size: tuple[int, int] = (0, 0), hold: int = 1) -> bytes:
    name = stream.encode()
    return _HELLO.pack(b"MPSD", VERSION, format.encode(), *size, hold, len(name)) + name


class Connection:
    """A socket on which the hello has been sent. An exception in the middle of a call leaves it usable."""

    def __init__(self, connected: socket.socket, hello: bytes) -> None:
        self._socket = connected
        self._socket.settimeout(None)  # The program may have set a default for all sockets.
        self._poll = select.poll()
        self._poll.register(connected, select.POLLIN)
        self._pid = os.getpid()
        self._send(hello)
        self._awaiting = True

    def ask(self, timeout_ns: int = FOREVER) -> None:
        """Ask for a picture, unless a reply is due already."""
        if not self._awaiting:
            self._awaiting = True
            self._send(_REQUEST.pack(Op.NEXT, 0, timeout_ns))

    def publish(self, data: bytes, trigger: bool) -> None:
        op = Op.PUBLISH_AND_TRIGGER if trigger else Op.PUBLISH
        self._send(_REQUEST.pack(op, len(data), 0) + data)

    def wait(self, until_ns: int) -> bool:
        """Report whether there is a reply to read before a time."""
        return bool(self._poll.poll(max(until_ns - time.monotonic_ns(), 0) / 1e6))

    def receive(self) -> tuple[Reply, int]:
        """Return a reply, with its descriptor or -1. Raise one that is an error."""
        try:
            message, rights, _, _ = self._socket.recvmsg(_REPLY.size, _RIGHTS_SIZE, socket.MSG_CMSG_CLOEXEC)
        except ConnectionError:
            message = b""
        if len(message) < _REPLY.size:
            raise Dropped("mpsd has closed the connection")
        self._awaiting = False
        reply = Reply._make(_REPLY.unpack(message))
        if reply.kind > Kind.END:
            text = self._socket.recv(reply.text_size).decode(errors="replace")
            raise _ERRORS.get(reply.kind, Error)(text)
        return reply, array.array("i", rights[0][2])[0] if rights else -1

    def close(self) -> None:
        # A shutdown wakes another thread that waits for a reply. In a forked child it would end the parent's reader.
        if os.getpid() == self._pid:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _send(self, message: bytes) -> None:
        try:
            self._socket.sendall(message, socket.MSG_NOSIGNAL)
        except ConnectionError:
            pass  # The next reply tells more, because mpsd says why before it closes a connection.

"""A lent picture, and the mapping of its buffer."""

from __future__ import annotations

import mmap
import os
import struct
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error
from ._wire import Reply

_PLANE = struct.Struct("<4I")

# A buffer stays mapped for as long as any array is in it, so no array can ever point at nothing. A program that keeps
# thousands of arrays shares a few mappings among them, and so does not run out of descriptors.
_mappings: weakref.WeakValueDictionary[int, mmap.mmap] = weakref.WeakValueDictionary()


def _map(fd: int, size: int) -> memoryview:
    """Map a buffer, and close its descriptor.

    Some libraries, such as OpenCV 4.6, write to an array even if it is marked read-only. With a private mapping, that
    gives the program its own copy of the pages that it writes to, where a shared one would crash it.
    """
    if fd < 0:
        raise Error("a picture came without its buffer: this process may have too many open files")
    try:
        inode = os.fstat(fd).st_ino
        mapping = _mappings.get(inode)
        if mapping is None:
            mapping = mmap.mmap(fd, size, access=mmap.ACCESS_COPY)
            _mappings[inode] = mapping
        else:
            mapping.madvise(mmap.MADV_DONTNEED)  # This forgets what was drawn on the buffer's last picture.
        return memoryview(mapping).toreadonly()
    finally:
        os.close(fd)


class Picture:
    """A picture that mpsd has lent.

    Its arrays are read-only views of mpsd's own memory. They stay as they are until the picture is given back. After
    that they are still safe to read, but may show a later picture, so keep ``array.copy()`` instead.
    """

    def __init__(self, reply: Reply, fd: int) -> None:
        # An array that is built on this one cannot be made writable, and keeps the mapping from being closed.
        buffer = np.frombuffer(_map(fd, reply.buffer_size), np.uint8)
        sample = np.dtype("<u2" if reply.depth > 8 else "u1")
        pixel = reply.channels * sample.itemsize
        dimensions = 3 if reply.channels > 1 else 2

        #: Y, Cb and Cr (G, B and R for "gbrp"), each height x width; or the one plane of grey or of packed colour.
        self.planes: tuple[NDArray[Any], ...] = tuple(
            np.ndarray(
                shape=(height, width, reply.channels)[:dimensions],
                dtype=sample,
                buffer=buffer,
                offset=offset,
                strides=(stride, pixel, sample.itemsize)[:dimensions],
            )
            for offset, stride, width, height in _PLANE.iter_unpack(reply.planes[: reply.plane_count * _PLANE.size])
        )
        self.height: int = self.planes[0].shape[0]
        self.width: int = self.planes[0].shape[1]
        #: FFmpeg's name for the pixel format, such as "yuv420p".
        self.format: str = reply.format.rstrip(b"\0").decode()
        #: The bits in a sample.
        self.depth: int = reply.depth
        #: Whether black is 0, and not 16.
        self.full_range: bool = reply.full_range
        #: The colour description, in the codes of ITU-T H.273. 1 is BT.709, and 2 means that the stream does not say.
        self.matrix: int = reply.matrix
        self.primaries: int = reply.primaries
        self.transfer: int = reply.transfer

        #: When the frame's last packet arrived, on the clock of time.monotonic_ns().
        self.arrival_ns: int = reply.arrival_ns
        #: The RTP timestamp as it was sent, or a file's presentation time at 90 kHz.
        self.timestamp: int = reply.timestamp
        #: The camera's own clock, in seconds since 1970 like time.time(), or None until RTCP has reported it.
        self.sender_time: float | None = reply.sender_time_ns / 1e9 if reply.sender_time_ns else None
        #: The time between the stream's frames.
        self.period_ns: int = reply.period_ns
        #: How many pictures were passed over since the one before.
        self.skipped: int = reply.skipped

    @property
    def array(self) -> NDArray[Any]:
        """The picture as height x width x 3 for colour, and as height x width for grey, as OpenCV has them."""
        if len(self.planes) > 1:
            raise AttributeError(
                f'a {self.format} picture has only planes: for one array, ask for the format "bgr24", "rgb24" or "gray"'
            )
        return self.planes[0]

    def __repr__(self) -> str:
        return f"<mpsd.Picture {self.width}x{self.height} {self.format}, timestamp {self.timestamp}>"

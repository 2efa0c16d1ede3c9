"""A stand-in for OpenCV's VideoCapture."""

from __future__ import annotations

import logging
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _reader
from ._errors import Error
from ._picture import Picture

# These are the values of OpenCV's CAP_PROP_ constants, so that this package does not need OpenCV.
_POS_MSEC = 0
_POS_FRAMES = 1
_FRAME_WIDTH = 3
_FRAME_HEIGHT = 4
_FPS = 5

_log = logging.getLogger("mpsd")


class VideoCapture:
    """Reads a stream as `cv2.VideoCapture` does, but always gives the newest picture.

    Like OpenCV's, it raises nothing. It logs why it could not open or read, and then returns False. Each frame is a BGR
    copy that the program may keep and draw on. A read gives up after `timeout` seconds.
    """

    def __init__(
        self,
        stream: str | int,
        apiPreference: int = 0,
        *,
        socket: str | os.PathLike[str] | None = None,
        size: tuple[int, int] | None = None,
        timeout: float | None = 30,
    ) -> None:
        self._socket = socket
        self._size = size
        self._timeout = timeout
        self._reader: _reader.Reader | None = None
        self._picture: Picture | None = None
        # A picture is unread if it was fetched only to answer get.
        self._unread = False
        self._first_arrival_ns = 0
        self._frames = 0
        self.open(stream)

    def open(self, stream: str | int, apiPreference: int = 0) -> bool:
        """Release the stream that is open, if any, and open one with the same settings."""
        self.release()
        try:
            self._reader = _reader.open(
                str(stream), socket=self._socket, format="bgr24", size=self._size, timeout=self._timeout
            )
        except Error as error:
            _log.warning("mpsd: %s", error)
        return self.isOpened()

    def isOpened(self) -> bool:
        """Report whether frames may still come. They do not once the stream has ended, or mpsd has gone."""
        return self._reader is not None

    def read(self, image: NDArray[Any] | None = None) -> tuple[bool, NDArray[Any] | None]:
        """Return True and the newest frame that has not been read, or False and None."""
        return self.retrieve(image) if self.grab() else (False, None)

    def grab(self) -> bool:
        """Fetch the next frame for `retrieve`."""
        # A picture that get has fetched may be old by now.
        if not self._fetch(0 if self._unread else None) and not self._unread:
            self._picture = None
            return False
        self._unread = False
        self._frames += 1
        return True

    def retrieve(self, image: NDArray[Any] | None = None, flag: int = 0) -> tuple[bool, NDArray[Any] | None]:
        """Return a copy of the frame that was grabbed. It is made in `image` if that has the right shape."""
        picture = self._picture
        if picture is None:
            return False, None
        frame = picture.array
        if image is None or image.shape != frame.shape or image.dtype != frame.dtype:
            return True, frame.copy()
        np.copyto(image, frame)
        return True, image

    def get(self, propId: int) -> float:
        """Return the width, the height, the frame rate or the position. Any other property is 0."""
        if propId == _POS_FRAMES:
            return float(self._frames)
        if self._picture is None and propId in (_FRAME_WIDTH, _FRAME_HEIGHT, _FPS):
            self._unread = self._fetch(None)
        picture = self._picture
        if picture is None:
            return 0.0
        properties = {
            _POS_MSEC: (picture.arrival_ns - self._first_arrival_ns) / 1e6,
            _FRAME_WIDTH: float(picture.width),
            _FRAME_HEIGHT: float(picture.height),
            _FPS: round(1e9 / picture.period_ns, 2),
        }
        return properties.get(propId, 0.0)

    def set(self, propId: int, value: float) -> bool:
        """Return False, as OpenCV does for a network camera. To scale the frames, give `size` when opening."""
        return False

    def release(self) -> None:
        """Close the stream. Another thread's read that is waiting returns False."""
        reader = self._reader
        self._reader = None
        if reader is not None:
            reader.close()
        self._picture = None
        self._unread = False

    def __enter__(self) -> VideoCapture:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def _fetch(self, timeout: float | None) -> bool:
        reader = self._reader
        if reader is None:
            return False
        try:
            picture = reader.read(timeout)
        except TimeoutError as error:
            if timeout != 0:
                _log.warning("mpsd: %s", error)
            return False
        except (EOFError, OSError) as error:
            if self._reader is reader:  # Otherwise another thread has released it.
                _log.log(logging.INFO if isinstance(error, EOFError) else logging.WARNING, "mpsd: %s", error)
                reader.close()
                self._reader = None
            return False
        self._picture = picture
        self._first_arrival_ns = self._first_arrival_ns or picture.arrival_ns
        return True

"""Pictures from a running mpsd, as numpy arrays and with no copy.

Any local program can read a stream::

    with mpsd.open("gate", format="bgr24") as camera:
        for picture in camera:
            print(picture.array.mean())

A program that mpsd starts as a vision task can also publish results for hard tasks::

    with mpsd.task() as task:
        for picture in task:
            task.publish(find(picture))

An OpenCV script needs only ``mpsd.VideoCapture("gate")`` in place of ``cv2.VideoCapture(url)``.
"""

from ._capture import VideoCapture
from ._errors import Error, NotFound, Refused
from ._picture import Picture
from ._reader import DEFAULT_SOCKET, Reader, open
from ._task import MAX_RESULT, Task, task

__all__ = [
    "DEFAULT_SOCKET",
    "MAX_RESULT",
    "Error",
    "NotFound",
    "Picture",
    "Reader",
    "Refused",
    "Task",
    "VideoCapture",
    "open",
    "task",
]

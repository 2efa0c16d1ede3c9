"""The vision program of the benchmark. It is the same under every contender, but for where its pictures come from.

Usage: program.py SOURCE ARGUMENT WORK_MS LOG

For each picture it reads the number strip, works for so much CPU time, and appends the number and the time to the log.
It creates the log once it has loaded its libraries.
"""

import os
import struct
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

# These describe the strip that clip.go draws.
NUMBER_BITS = 10
BLOCK_SIZE = 16
STRIP_ROW = 8
MID_GREY = 128

Rows = Iterator[NDArray[Any]]


def from_task(_: str, ready: Callable[[], None]) -> Rows:
    import mpsd

    with mpsd.task() as task:
        ready()
        for picture in task:
            yield picture.planes[0][STRIP_ROW]
            task.publish(b"done")


def from_reader(stream: str, ready: Callable[[], None]) -> Rows:
    import mpsd

    with mpsd.open(stream) as camera:
        ready()
        for picture in camera:
            yield picture.planes[0][STRIP_ROW]


def from_opencv(sdp: str, ready: Callable[[], None]) -> Rows:
    os.environ["OPENCV_FFMPEG_CAPTURE_OPTIONS"] = (
        "protocol_whitelist;file,udp,rtp|localaddr;127.0.0.1|buffer_size;4000000|flags;low_delay"
        "|probesize;32|analyzeduration;0|fpsprobesize;0|max_delay;0"
    )
    import cv2

    ready()
    capture = cv2.VideoCapture(sdp, cv2.CAP_FFMPEG)
    while capture.isOpened():
        got, frame = capture.read()
        if got:
            yield frame[STRIP_ROW, :, 1]


def from_gstreamer(description: str, ready: Callable[[], None]) -> Rows:
    import gi

    gi.require_version("Gst", "1.0")
    from gi.repository import Gst

    Gst.init(None)
    pipeline = Gst.parse_launch(description + " ! appsink name=sink drop=true max-buffers=1 sync=false")
    sink = pipeline.get_by_name("sink")
    pipeline.set_state(Gst.State.PLAYING)
    ready()
    while sample := sink.emit("pull-sample"):
        # Only the one row is copied. A picture of 1920 pixels has no padding.
        width = sample.get_caps().get_structure(0).get_value("width")
        yield np.frombuffer(sample.get_buffer().extract_dup(STRIP_ROW * width, width), np.uint8)


SOURCES = {"task": from_task, "reader": from_reader, "opencv": from_opencv, "gstreamer": from_gstreamer}


def main() -> None:
    source, argument, work_ms, log_path = sys.argv[1:]
    work_ns = int(float(work_ms) * 1e6)
    log = -1

    def ready() -> None:
        nonlocal log
        log = os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)

    for row in SOURCES[source](argument, ready):
        blocks = row[BLOCK_SIZE // 2:NUMBER_BITS * BLOCK_SIZE:BLOCK_SIZE].tolist()
        number = sum(1 << bit for bit, level in enumerate(blocks) if level >= MID_GREY)
        done = time.thread_time_ns() + work_ns
        while time.thread_time_ns() < done:
            pass
        os.write(log, struct.pack("<qq", number, time.monotonic_ns()))


if __name__ == "__main__":
    main()

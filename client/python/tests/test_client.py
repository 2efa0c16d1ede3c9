"""The stream gate is a looping clip of 320x240 at 25 frames a second. The stream dark never has a picture."""

import ctypes
import gc
import os
import threading
import time

import numpy as np
import pytest

import mpsd


def test_planes_are_read_only_views_with_their_times():
    with mpsd.open("gate") as camera:
        picture = camera.read()
        assert [plane.shape for plane in picture.planes] == [(240, 320), (120, 160), (120, 160)]
        assert (picture.format, picture.width, picture.height, picture.depth) == ("yuv420p", 320, 240, 8)
        assert 0 < picture.arrival_ns < time.monotonic_ns()
        assert picture.sender_time is None
        luma = picture.planes[0]
        assert not luma.flags.owndata
        with pytest.raises(ValueError):
            luma[0, 0] = 0
        with pytest.raises(ValueError):
            luma.setflags(write=True)
        with pytest.raises(AttributeError, match="bgr24"):
            picture.array


@pytest.mark.parametrize("format, shape", [("bgr24", (50, 101, 3)), ("rgb24", (50, 101, 3)), ("gray", (50, 101))])
def test_a_converted_picture_is_one_array(format, shape):
    with mpsd.open("gate", format=format, size=(101, 50)) as camera:
        array = camera.read().array
        assert array.shape == shape and array.dtype == np.uint8 and array.std() > 10


def test_a_library_that_ignores_the_read_only_flag_harms_no_other_picture():
    with mpsd.open("gate", format="gray") as camera, mpsd.open("gate", hold=2) as native:
        for reader in (camera, native):
            kept = []
            for _ in range(8):
                plane = reader.read().planes[0]
                assert plane.any()
                ctypes.memset(plane.ctypes.data, 0, plane.strides[0] * plane.shape[0])
                kept.append(plane)


def test_a_held_picture_stays_while_others_are_skipped():
    with mpsd.open("gate") as slow, mpsd.open("gate") as fast:
        held = slow.read()
        copy = held.planes[0].copy()
        for _ in range(15):
            fast.read()
        assert np.array_equal(held.planes[0], copy)
        assert slow.read().skipped >= 10


def test_arrays_may_outlive_their_pictures_and_cost_few_descriptors():
    before = len(os.listdir("/proc/self/fd"))
    with mpsd.open("gate") as camera:
        arrays = [picture.planes[0][10:20] for picture, _ in zip(camera, range(30))]
    gc.collect()
    assert all(array.sum() >= 0 for array in arrays)
    assert len(os.listdir("/proc/self/fd")) < before + 15
    del arrays
    assert len(os.listdir("/proc/self/fd")) <= before + 1


def test_a_reader_can_time_out_again_and_again():
    with mpsd.open("dark", timeout=0.01) as camera:
        for timeout in (None, 0, 0.02):
            with pytest.raises(TimeoutError):
                camera.read(timeout)
    with pytest.raises(EOFError):
        camera.read()


@pytest.mark.parametrize(
    "stream, options, error, text",
    [
        ("yard", {}, mpsd.NotFound, '"gate"'),
        ("gate", {"format": "hsv"}, mpsd.Error, "use bgr24"),
        ("gate", {"size": (8192, 8192), "format": "bgr24"}, mpsd.Refused, "raise --memory"),
        ("gate", {"size": (640,)}, ValueError, "width and a height"),
        ("gate", {"socket": "/nonexistent"}, mpsd.Error, "--socket"),
    ],
)
def test_an_error_names_its_cause(stream, options, error, text):
    with pytest.raises(error, match=text):
        mpsd.open(stream, **options)


def test_only_mpsd_starts_a_task():
    with pytest.raises(mpsd.Error, match="vision"):
        mpsd.task()


def test_video_capture_behaves_as_opencvs():
    capture = mpsd.VideoCapture("gate")
    assert capture.isOpened()
    assert [capture.get(property) for property in (3, 4, 5, 99)] == [320, 240, 25, 0]
    got, frame = capture.read()
    assert got and frame.shape == (240, 320, 3) and frame.flags.c_contiguous
    frame[:] = 0
    assert capture.read(frame)[1] is frame and frame.any()
    capture.release()
    assert not capture.isOpened() and capture.read() == (False, None)

    assert not mpsd.VideoCapture("yard").isOpened() and not mpsd.VideoCapture(0).isOpened()
    assert mpsd.VideoCapture("gate", timeout=float("inf")).read()[0]
    assert mpsd.VideoCapture("dark", timeout=0.01).read() == (False, None)


def test_video_capture_can_be_released_under_a_read_and_opened_again():
    capture = mpsd.VideoCapture("dark", timeout=None)
    threading.Timer(0.05, capture.release).start()
    assert capture.read() == (False, None)
    assert capture.open("gate") and capture.read()[0]

"""These tests need a running mpsd with the streams gate and dark. The test in cmd/mpsd starts one, and runs them."""

import os

import pytest


def pytest_sessionstart(session):
    if "MPSD_SOCKET" not in os.environ:
        pytest.exit("run these with: go test ./cmd/mpsd -run TestThePythonClient")

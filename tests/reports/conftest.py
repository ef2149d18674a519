"""Fixtures that several tests of reports share."""

import pytest

from tests.sftp_clients import serving


@pytest.fixture
def server(committed, funded, tmp_path):
    with serving(tmp_path) as started:
        yield started

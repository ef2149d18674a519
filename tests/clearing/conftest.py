"""Fixtures that several of the clearing tests share."""

import pytest

from tests.clearing.helpers.cycles import between, sign
from tests.house import clear


@pytest.fixture
def ring(funded):
    """Each pays fixed to the next, so that all six contracts can go."""
    sign()
    clear(between("ALP", "BRV"), between("BRV", "CHR"), between("CHR", "ALP"))

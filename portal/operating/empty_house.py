"""A backup of an empty house, which spares a new sandbox the half minute that migrating from nothing takes.

Landed migrations never change, so it cannot go stale: later ones are applied on top of it.
"""

import zipfile
from contextlib import suppress
from pathlib import Path

from django.db import connection

from portal.errors import Refused
from portal.operating import backups

FILE = Path(__file__).with_name("empty_house.zip")


def load_if_blank() -> None:
    """It is passed over if a library is older than the one that made it. It loads whole or not at all."""
    if not connection.introspection.table_names():
        with suppress(Refused), zipfile.ZipFile(FILE) as packed:
            backups.load(packed)

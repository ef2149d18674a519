"""Makes the stored empty house anew. Run it with no migration that has yet to land, as that may still change."""

import os

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from django.conf import settings  # noqa: E402

from portal.operating import backups, empty_house  # noqa: E402
from tests.benchmarks import bench  # noqa: E402

with bench.database():
    settings.SECRET_KEY = "unused"
    backups.write(empty_house.FILE)
    empty_house.FILE.chmod(0o644)

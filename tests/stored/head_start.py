"""Makes the sandbox's head start anew. Run it with no migration that has yet to land, as that may still change."""

import os

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from django.conf import settings  # noqa: E402

from portal.operating import backups, head_start  # noqa: E402
from tests.benchmarks import bench  # noqa: E402

with bench.database():
    settings.SECRET_KEY = "unused"
    backups.write(head_start.FILE)
    head_start.FILE.chmod(0o644)

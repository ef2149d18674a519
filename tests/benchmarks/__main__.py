"""`./run bench`. Each figure is a ratio to a baseline that is timed in the same run."""

import os

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from tests.benchmarks import reading  # noqa: E402

reading.report()

"""The demo with few trades, taken far enough to have one of everything."""

import json
import os
import sys
import tempfile
import zipfile
from datetime import date, timedelta
from pathlib import Path

import django

os.environ |= {"DJANGO_SETTINGS_MODULE": "tests.settings", "OPENBLAS_NUM_THREADS": "1"}
django.setup()

from django.test import Client  # noqa: E402

from clearing.demo.services import story  # noqa: E402
from portal import scheduler  # noqa: E402
from portal.operating import backups  # noqa: E402
from tests.benchmarks import bench  # noqa: E402
from tests.house import breaches  # noqa: E402
from tests.stored import FOLDER, answers, furnishing  # noqa: E402

with bench.database(), tempfile.TemporaryDirectory() as folder:
    story.TRADES_A_DAY = (30, 90)
    story.HISTORY = timedelta(days=400)
    story.fill(date(2026, 12, 21))
    with scheduler.without_reports():
        furnishing.furnish()
    assert breaches() == {}
    backups.write(draft := Path(folder) / "house.zip")
    with zipfile.ZipFile(draft) as made, zipfile.ZipFile(FOLDER / f"{sys.argv[1]}.zip", "x", zipfile.ZIP_LZMA) as kept:
        for name in made.namelist():
            kept.writestr(name, made.read(name))
        kept.writestr("schema.json", Client().get("/api/v1/schema/").content)
        kept.writestr("answers.json", json.dumps(answers.now()))

"""From before the close to after the morning's run and its reports, on 1,000,000 contracts, with real workers."""

import tempfile
from pathlib import Path

from django.conf import settings
from django.db import connection
from django_q.tasks import async_task

from portal import scheduler
from portal.models import House, Job
from tests.benchmarks import bench, pages
from tests.house import moment, set_clock
from tests.installations import Installation, copy_of, url_of_the_test_database, wait_until

START = "2026-12-21T19:25+01:00"
CLOSED = "2026-12-21T21:00+01:00"
END = "2026-12-22T05:45+01:00"


def run_until(end):
    House.objects.update(sandbox_target=moment(end))
    async_task(scheduler.TICK)
    wait_until(lambda: not House.current().is_advancing, seconds=3600)
    assert not Job.objects.exclude(status="done").exists()


def report():
    taken = {}
    with bench.house(), tempfile.TemporaryDirectory() as folder:
        bench.upload(bench.swaps(200, ["CHR-RATES-H", "DLM-RATES-H"]))
        pages.grow(1_000_000)
        set_clock(START)
        for workers in (1, 2):
            with copy_of(connection.settings_dict["NAME"]):
                given = {"NOVATE_SECRET_KEY": settings.SECRET_KEY, "NOVATE_WORKERS": str(workers)}
                host = Installation(Path(folder) / "host", DATABASE_URL=url_of_the_test_database(), **given)
                host.start("demo", "--only", "workers")
                try:
                    taken[workers] = [bench.seconds(run_until, each) for each in (CLOSED, END)]
                finally:
                    host.stop()
    for name, one, two in zip(("The end of the day", "The night"), *taken.values(), strict=True):
        print(f"{name}: {one:.0f} s with one worker, and {two:.0f} s with two: {one / two:.2f} times as fast")

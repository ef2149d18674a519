import os
import signal
import subprocess
import sys
from datetime import timedelta

import pytest
import time_machine
from django.db import connection, transaction
from django.utils import timezone
from django_q.models import OrmQ

from portal import clock, job_runner, jobs, scheduler
from portal.models import Desk, House, Job, Member, Notice
from reports.models import PublishedReport
from tests.house import Api, moment, race
from tests.installations import CHECKOUT, wait_until


def add_desk(*, now, fail=False, stall_once=False):
    """A task whose effect would show twice if it ran twice."""
    Desk.objects.create(member=Member.objects.get(code="ALP"), code=f"D{Desk.objects.count()}")
    if fail:
        raise RuntimeError("No luck")
    if stall_once and Job.objects.get().attempts == 1:
        jobs.report_progress(40, str(os.getpid()))
        signal.pause()


def enqueue(**arguments):
    return jobs.enqueue("tests.portal.test_jobs.add_desk", key="one", title="A desk", as_of=clock.now(), **arguments)


def test_a_key_is_queued_once_and_a_second_delivery_does_nothing(db):
    job = enqueue()
    assert enqueue() == job
    assert OrmQ.objects.count() == 1
    job_runner.run(job.pk)
    job_runner.run(job.pk)
    assert Desk.objects.count() == 1


def test_a_job_and_its_message_roll_back_with_their_cause(db):
    with transaction.atomic():
        enqueue()
        transaction.set_rollback(True)
    assert Job.objects.count() == 0
    assert OrmQ.objects.count() == 0


def test_deliveries_that_race_have_one_effect(committed):
    job = enqueue()
    assert race(*[lambda: job_runner.run(job.pk)] * 4) == [None] * 4
    assert Desk.objects.count() == 1
    assert Job.objects.get().attempts == 1


def test_a_failing_job_has_no_effect_and_operations_can_run_it_again(db):
    job = enqueue(fail=True)
    job_runner.run(job.pk)
    job.refresh_from_db()
    assert job.status == "failed"
    assert job.attempts == 3
    assert Desk.objects.count() == 0
    assert "No luck" in job.error
    assert Notice.objects.get().user.username == "operations"

    Job.objects.update(arguments={})
    assert Api("risk").post(f"jobs/{job.pk}/retry/").status_code == 403
    assert Api("operations").post(f"jobs/{job.pk}/retry/").status_code == 200
    job_runner.run(job.pk)
    assert Desk.objects.count() == 1


@pytest.mark.thorough
def test_a_killed_worker_leaves_nothing_half_done_and_the_sweep_finishes_the_job(committed, postgres):
    url = postgres.url.replace("/postgres?", f"/{connection.settings_dict['NAME']}?")
    environment = os.environ | {"DATABASE_URL": url, "NOVATE_SECRET_KEY": "for tests only"}
    cluster = subprocess.Popen(
        [sys.executable, "-m", "portal", "qcluster"], env=environment, cwd=CHECKOUT, start_new_session=True
    )
    try:
        enqueue(stall_once=True)
        worker = int(wait_until(lambda: Job.objects.get().progress_note))
        long_ago = timezone.now() - timedelta(minutes=5)
        Job.objects.update(touched_at=long_ago)
        jobs.sweep()
        assert Job.objects.get().touched_at == long_ago, "a slow job that is alive is left alone"

        os.kill(worker, signal.SIGKILL)
        assert Desk.objects.count() == 0
        wait_until(lambda: jobs.sweep() or Job.objects.get().status == "done")
        assert Desk.objects.count() == 1
        assert Job.objects.get().attempts == 2
    finally:
        os.killpg(cluster.pid, signal.SIGKILL)
        cluster.wait()


@pytest.mark.thorough
@pytest.mark.reports
@pytest.mark.django_db
def test_after_an_outage_a_live_house_catches_up_in_order_each_step_on_its_own_date():
    House.objects.update(sandbox_time=None, sandbox_target=None, timetable_done_to=moment("2026-12-24T15:30+01:00"))
    with time_machine.travel(moment("2026-12-28T09:30+01:00")):
        scheduler.tick()
        scheduler.tick()
    reports = PublishedReport.objects.filter(member__code="ALP", slug="cleared-trades").order_by("pk")
    # Christmas Day and the weekend have none.
    assert [(str(each.business_date), each.as_of) for each in reports] == [
        ("2026-12-24", moment("2026-12-24T16:00+01:00")),
        ("2026-12-24", moment("2026-12-24T19:45+01:00")),
        ("2026-12-28", moment("2026-12-28T09:20+01:00")),
    ]


def test_the_clock_does_not_go_back(db):
    response = Api("alp.input").post("clock/advance/", to="2026-12-21T09:59+01:00")
    assert (response.status_code, response.json()["code"]) == (400, "clock_runs_forward")

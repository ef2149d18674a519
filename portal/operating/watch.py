"""Watching over one host's workers: the heartbeat, lost work, and a cluster that has stopped taking any."""

import socket
import time
from datetime import timedelta

from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, close_old_connections, connection
from django.db.models import Q
from django.utils import timezone
from django_q.models import OrmQ
from django_q.tasks import async_task

from portal import jobs, locks, mailing, scheduler
from portal.models import Heartbeat, House

EVERY, STUCK_AFTER, TIME_TO_START = 3, 15, 40  # Seconds.
PUNCTUAL = timedelta(seconds=15)


class Watch:
    def __init__(self, name: str) -> None:
        self.name = f"{socket.gethostname()} {name}"
        self.looked = self.tidied = -float("inf")
        self.moved = time.monotonic() + TIME_TO_START

    def __call__(self) -> bool:
        """False if the workers must be started again. One that is killed while idle takes its queue's lock with it."""
        now = time.monotonic()
        if now < self.looked + EVERY:
            return True
        self.looked = now
        try:
            close_old_connections()
            self._beat(now)
            is_waiting = self._nudge()
            if self._is_anyone_working():
                self.moved = now
            elif not is_waiting:
                self.moved = max(self.moved, now)
        except DatabaseError:
            connection.close()
            self.moved = max(self.moved, now)
        if now < self.moved + STUCK_AFTER:
            return True
        self.moved = now + TIME_TO_START
        return False

    def _beat(self, now: float) -> None:
        fields = {"at": timezone.now(), "workers": settings.Q_CLUSTER["workers"]}
        Heartbeat.objects.update_or_create(name=self.name, defaults=fields)
        if now > self.tidied + 3600:
            Heartbeat.objects.filter(at__lt=timezone.now() - timedelta(days=1)).delete()
            call_command("clearsessions")
            self.tidied = now

    def _nudge(self) -> bool:
        """Whether there is work that waits."""
        jobs.sweep()
        house = House.current()
        now = timezone.now()
        is_behind = house.is_advancing if house.is_sandbox else (house.timetable_done_to or now) < now - PUNCTUAL
        if is_behind and not OrmQ.objects.filter(Q(lock=None) | Q(lock__lte=now)).exists():
            with locks.held("timetable", wait=False) as is_free:
                pass
            if is_free:
                async_task(scheduler.TICK)
        return is_behind or jobs.unfinished_work().filter(as_of__lte=house.sandbox_time or now).exists()

    def _is_anyone_working(self) -> bool:
        """The mailer's lock and its jobs say nothing of the workers, so they are left out."""
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT 1 FROM pg_locks JOIN pg_database d ON d.oid = database "
                "WHERE locktype = 'advisory' AND datname = current_database() "
                "AND (classid::bigint << 32 | objid::bigint) <> hashtextextended(%s, 0) "
                "UNION ALL SELECT 1 FROM portal_job WHERE id > (SELECT max(id) - 500 FROM portal_job) "
                "AND status = 'done' AND touched_at > now() - interval '5 seconds' AND task <> ALL(%s)",
                [mailing.LOCK, list(jobs.MAIL_TASKS)],
            )
            return cursor.fetchone() is not None

    def close(self) -> None:
        try:
            Heartbeat.objects.filter(name=self.name).delete()
        except DatabaseError:
            connection.close()

"""Mail, sent to SMTP servers that are down, silent, or that recover."""

from datetime import timedelta
from itertools import pairwise

import pytest
import time_machine
from django.core.management import call_command
from django.test import Client
from django.utils import timezone
from django_q.models import OrmQ

from portal import clock, job_runner, jobs, locks, mailing, notices, scheduler
from portal.models import AuditEntry, House, Job, Notice, User
from portal.operating import watch
from tests.house import Api, advance, browser, moment, race, user
from tests.installations import Installation, url_of_the_test_database, wait_until
from tests.mail_server import MailServer


@pytest.fixture
def smtp(request, settings):
    request.getfixturevalue("committed" if "committed" in request.fixturenames else "db")
    server = MailServer()
    settings.SENDS_EMAIL = True
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST = "127.0.0.1"
    settings.EMAIL_PORT = server.port
    for name in ("input", "auth", "view"):
        User.objects.filter(username=f"alp.{name}").update(email=f"{name}@alp.example")
    yield server
    server.stop()


@pytest.fixture
def wall_clock():
    with time_machine.travel(timezone.now(), tick=False) as traveller:
        yield traveller


def tell(*names, text="Pay EUR 5.00"):
    notices.tell_users([user(f"alp.{name}") for name in names], text, link="/", at=clock.now(), by_email=True)


def mail_status():
    return Api("operations").get("operations/status/").json()["mail"]


def give_up(wall_clock):
    for _ in range(24):
        mailing.send_due()
        wall_clock.shift(timedelta(hours=1))


def test_the_waits_grow_from_seconds_to_an_hour_and_go_on_for_half_a_day(smtp, wall_clock):
    tell("input")
    tried = []
    while (job := Job.objects.get()).status != "failed":
        mailing.send_due()
        if Job.objects.get().attempts > job.attempts:
            tried.append(timezone.now())
        wall_clock.shift(15 if len(tried) < 9 else 1800)
    waits = [(later - earlier).total_seconds() for earlier, later in pairwise(tried)]
    assert waits == [15, 30, 60, 120, 240, 480, 960, 1920] + [3600] * 11


def test_mail_arrives_once_when_the_server_comes_back(smtp, wall_clock):
    tell("input", "auth")
    mailing.send_due()
    assert mail_status()["delayed"] == 2
    assert "Connection refused" in mail_status()["last_error"]
    smtp.start()
    give_up(wall_clock)
    assert smtp.recipients == ["input@alp.example", "auth@alp.example"]
    assert mail_status() == {"waiting": 0, "delayed": 0, "given_up": 0, "last_error": ""}


def test_moving_a_sandboxs_clock_does_not_end_a_wait(smtp, wall_clock):
    tell("input")
    mailing.send_due()
    advance("2026-12-21T11:00+01:00")
    assert Job.objects.get(task="portal.notices.send").attempts == 1


def test_password_links_and_invitations_are_tried_again_too(smtp, wall_clock):
    smtp.greeting = "421 Too busy"
    smtp.start()
    Client().post("/accounts/password/reset/", {"email": "view@alp.example"})
    Api("alp.admin").post("users/", username="desk", email="desk@alp.example", role="viewer")
    mailing.send_due()
    assert "Too busy" in mail_status()["last_error"]
    smtp.greeting = "220 Ready"
    wall_clock.shift(15)
    mailing.send_due()
    links = [each["To"] for each in smtp.messages if "/accounts/password/reset/" in each.get_content()]
    assert links == ["view@alp.example", "desk@alp.example"]


def test_neither_the_timetable_nor_a_worker_ever_talks_to_the_mail_server(smtp, wall_clock):
    smtp.silent_at = "greeting"
    smtp.start()
    tell("input", "auth")
    wall_clock.shift(60)
    House.objects.update(sandbox_target=moment("2026-12-21T11:00+01:00"))
    with jobs.without_workers():
        scheduler.catch_up(wait=False)
    jobs.sweep()
    assert OrmQ.objects.count() == 0
    # An earlier version queued a message for each e-mail.
    job_runner.run(mailing.waiting().first().pk)
    assert House.current().timetable_done_to == moment("2026-12-21T11:00+01:00")
    assert smtp.connections == 0


def test_mail_that_waits_does_not_have_idle_workers_started_again(smtp, monkeypatch):
    monkeypatch.setattr(watch, "close_old_connections", lambda: None)
    tell("input")
    watching = watch.Watch("here")
    start = watch.time.monotonic()
    monkeypatch.setattr(watch.time, "monotonic", lambda: start + 1000)
    assert watching()


def test_a_busy_mailer_does_not_hide_workers_that_are_stuck(committed):
    with locks.held(mailing.LOCK, wait=True):
        assert not watch.Watch("here")._is_anyone_working()
    with locks.held("job 1", wait=True):
        assert watch.Watch("here")._is_anyone_working()


def test_a_silent_server_costs_one_timeout_however_much_mail_waits(smtp, settings):
    settings.EMAIL_TIMEOUT = 0.2
    smtp.silent_at = "greeting"
    smtp.start()
    tell("input", "auth", "view")
    mailing.send_due()
    assert wait_until(lambda: smtp.connections) == 1
    assert mail_status()["delayed"] == 3


def test_a_message_that_was_taken_without_a_word_goes_again_under_the_same_id(smtp, settings, wall_clock):
    settings.EMAIL_TIMEOUT = 1
    smtp.silent_at = "end of message"
    smtp.start()
    tell("input", "auth")
    mailing.send_due()
    smtp.silent_at = None
    wall_clock.shift(15)
    mailing.send_due()
    first, again, other = (each["Message-ID"] for each in smtp.messages)
    assert first == again
    assert other != first


def test_an_unknown_address_is_given_up_on_at_once_and_a_full_mailbox_is_not(smtp):
    smtp.replies = {"input@alp.example": "550 No such user", "auth@alp.example": "452 Mailbox full"}
    smtp.start()
    tell("input", "auth", "view")
    mailing.send_due()
    assert list(Job.objects.order_by("pk").values_list("status", flat=True)) == ["failed", "pending", "done"]
    assert "refused input@alp.example: 550 No such user" in Notice.objects.get(user__username="operations").text


def test_mail_that_is_given_up_on_does_not_fail_an_advance(smtp):
    smtp.replies = {"input@alp.example": "550 No such user"}
    smtp.start()
    notices.tell_users([user("alp.input")], "Pay", link="/", at=moment("2026-12-21T10:01+01:00"), by_email=True)
    assert call_command("advance", "2026-12-21T10:02+01:00").startswith("It is now")
    assert mail_status()["given_up"] == 1


def test_operations_is_told_once_of_all_that_was_given_up_on_and_can_send_it_again(smtp, wall_clock):
    tell("input", "auth", "view")
    give_up(wall_clock)
    assert Notice.objects.get(user__username="operations").text.startswith("3 e-mails could not be sent")
    assert b"3 given up on" in browser("operations").get("/operations/").content
    assert b"novate_mail_given_up 3.0" in Api("operations").client.get("/metrics").content

    smtp.start()
    Api("operations").post(f"jobs/{Job.objects.earliest('pk').pk}/retry/")
    mailing.send_due()
    assert smtp.recipients == ["input@alp.example"]
    assert Api("risk").post("operations/send-mail-again/").status_code == 403
    browser("operations").post("/operations/send-mail-again/")
    mailing.send_due()
    assert smtp.recipients == ["input@alp.example", "auth@alp.example", "view@alp.example"]
    assert AuditEntry.objects.get(action="mail.retried").summary == "Had 2 e-mails sent again"
    assert Api("operations").post("operations/send-mail-again/").json()["code"] == "no_unsent_mail"


def test_a_notice_of_several_lines_has_its_first_as_the_subject(smtp):
    smtp.start()
    text = "Two calls are due.\nEUR 5.00 to Société\nUSD 6.00"
    tell("input", text=text)
    mailing.send_due()
    (message,) = smtp.messages
    assert message["Subject"] == f"{House.current().name}: Two calls are due."
    assert message.get_content() == f"{text}\n"


def test_a_user_who_was_removed_while_its_mail_waited_gets_none(smtp):
    smtp.start()
    tell("input", "auth")
    User.objects.filter(username="alp.input").update(is_active=False)
    mailing.send_due()
    assert smtp.recipients == ["auth@alp.example"]


def test_the_mailers_of_several_hosts_send_each_message_once(committed, smtp):
    smtp.start()
    tell("input", "auth", "view")
    assert race(*[mailing.send_due] * 3) == [None] * 3
    assert smtp.recipients == ["input@alp.example", "auth@alp.example", "view@alp.example"]


@pytest.mark.thorough
def test_a_running_house_keeps_its_timetable_while_the_server_is_silent_and_then_sends(committed, smtp, scratch):
    smtp.silent_at = "greeting"
    smtp.start()
    tell("input", "auth", "view")
    house = Installation(
        scratch / "mail",
        DATABASE_URL=url_of_the_test_database(),
        NOVATE_SECRET_KEY="test",
        NOVATE_WORKERS="1",
        NOVATE_EMAIL_URL=f"smtp://127.0.0.1:{smtp.port}",
    )
    House.objects.update(sandbox_time=None, sandbox_target=None, timetable_done_to=timezone.now())
    house.start("serve", "--only", "workers")
    try:
        wait_until(lambda: smtp.connections)
        silent_since = timezone.now()
        wait_until(lambda: House.current().timetable_done_to > silent_since)
        assert smtp.messages == []
        smtp.silent_at = None
        wait_until(lambda: not mailing.waiting().exists())
    finally:
        house.stop()
    assert smtp.recipients[:3] == ["input@alp.example", "auth@alp.example", "view@alp.example"]

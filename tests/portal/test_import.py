import io
from datetime import date

import pytest
from django.core.management import CommandError, call_command

from clearing.margin.models import Run
from clearing.market.models import Observation
from collateral.models import Instruction
from portal import jobs
from portal.models import Upload, User
from tests.house import Api, race, table

SOFR = "observation_date,SOFR\n2026-12-17,3.7\n2026-12-18,3.72\n"
DEPOSIT = table([{"type": "deposit", "account": "ALP-RATES-H", "asset": "EUR", "amount": "1000"}])


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return save


def run(*arguments, stderr=None):
    printed = io.StringIO()
    call_command("import", *arguments, stdout=printed, stderr=stderr or io.StringIO())
    return printed.getvalue()


def sofr_on(day):
    return Observation.objects.current().get(series__name="USD-SOFR", date=day).points[""]


def test_with_no_workers_the_file_is_applied_and_margin_has_run_on_it(db, saved):
    printed = run("market", saved("sofr.csv", SOFR), "--user", "risk")
    assert "2 days added" in printed
    assert Upload.objects.get().user.username == "risk"
    assert Run.objects.latest("pk").market_mark == Observation.objects.latest("pk").pk
    assert not jobs.unfinished().exists()


def test_a_repeat_enters_nothing_twice_unless_it_is_meant(db, saved):
    arguments = ("collateral", saved("deposit.csv", DEPOSIT), "--user", "alp.input")
    run(*arguments)
    assert "not sent again" in run(*arguments)
    assert Instruction.objects.count() == 1
    run(*arguments, "--again")
    assert Instruction.objects.count() == 2


def test_a_repeat_does_not_undo_a_correction(db, saved):
    arguments = ("market", saved("sofr.csv", SOFR), "--user", "risk")
    run(*arguments)
    Api("risk").upload("market", b"DATE,SOFR\n2026-12-18,3.73\n")
    run(*arguments)
    assert sofr_on(date(2026, 12, 18)) == "3.73"


def test_two_jobs_at_once_send_the_file_once(committed, saved):
    arguments = ("collateral", saved("deposit.csv", DEPOSIT), "--user", "alp.input")
    results = race(lambda: run(*arguments), lambda: run(*arguments))
    assert sorted("not sent again" in printed for printed in results) == [False, True]
    assert Instruction.objects.count() == 1


def test_an_upload_that_was_left_waiting_is_finished_and_not_sent_again(db, saved):
    Api("alp.input").send("collateral", DEPOSIT)
    run("collateral", saved("deposit.csv", DEPOSIT), "--user", "alp.input")
    assert [upload.status for upload in Upload.objects.all()] == ["done"]


def test_a_bad_or_missing_file_fails_the_command_and_keeps_no_other_out(db, saved, tmp_path):
    errors = io.StringIO()
    files = (saved("rate.csv", "DATE,IUDBEDR\n18 Dec 2026,4\n"), str(tmp_path / "gone.csv"), saved("sofr.csv", SOFR))
    with pytest.raises(CommandError, match=r"errors in .*rate\.csv and .*gone\.csv\."):
        run("market", *files, "--user", "risk", stderr=errors)
    assert "rate.csv: error in row 1: The file holds 'IUDBEDR'" in errors.getvalue()
    assert sofr_on(date(2026, 12, 18)) == "3.72"


def test_a_file_that_was_rejected_whole_is_tried_again(db, saved):
    arguments = ("market", saved("sofr.csv", "DATE,SOFR\n04/12/2026,3.7\n"), "--user", "risk")
    with pytest.raises(CommandError, match=r"There were errors in .*sofr\.csv"):
        run(*arguments)
    run(*arguments, "--date-order", "dmy")
    assert sofr_on(date(2026, 12, 4)) == "3.7"


def test_a_dry_run_changes_nothing_and_does_not_count_as_sent(db, saved):
    arguments = ("market", saved("sofr.csv", SOFR), "--user", "risk")
    run(*arguments, "--dry-run")
    assert not Observation.objects.exists()
    assert "2 days added" in run(*arguments)


@pytest.mark.parametrize(
    ("username", "cause"),
    [("treasury", "takes the role risk"), ("nobody", "There is no user nobody"), ("risk", "has been removed")],
)
def test_the_user_must_be_able_to_upload_it(db, saved, username, cause):
    User.objects.filter(username="risk").update(is_active=False)
    with pytest.raises(CommandError, match=cause):
        run("market", saved("sofr.csv", SOFR), "--user", username)
    assert not Upload.objects.exists()

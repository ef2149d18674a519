"""Severities in the inbox, and each user's choice of what is also e-mailed."""

import pytest

from portal import clock, notices
from portal.models import Job, Notice, User
from tests.house import Api, browser, user

pytestmark = pytest.mark.django_db

ROUTE = "notices/email-settings/"


@pytest.fixture
def with_mail(settings):
    settings.SENDS_EMAIL = True
    User.objects.filter(username__in=["alp.view", "alp.auth"]).update(email="desk@alp.example")


def tell(text, severity="news", name="alp.view", **how):
    notices.tell_users([user(name)], text, link="/", at=clock.now(), severity=severity, **how)


def mailed_of_each_sort(name="alp.view"):
    """Tell the user one main notice and one other of each severity, and return those that are to be e-mailed."""
    for severity in ("urgent", "action", "news"):
        tell(f"main {severity}", severity, name, by_email=True)
        tell(f"other {severity}", severity, name)
    queued = [job.arguments["notice_id"] for job in Job.objects.filter(task="portal.notices.send")]
    return set(Notice.objects.filter(pk__in=queued, user=user(name)).values_list("text", flat=True))


def test_the_inbox_shows_and_filters_by_severity():
    tell("Payment failure", "urgent")
    tell("19 contracts matured")
    api = Api("alp.view")
    assert [each["severity"] for each in api.list("notices/")] == ["news", "urgent"]
    assert [each["text"] for each in api.list("notices/", severity="urgent")] == ["Payment failure"]
    page = browser("alp.view").get("/inbox/?severity=urgent").content.decode()
    assert "You have 1 urgent notice to read." in page
    assert "notice-urgent unread" in page
    assert "matured" not in page


def test_reading_all_clears_the_callers_counts_alone():
    for name in ("alp.view", "alp.auth"):
        tell("Affirm 2 trades", "action", name)
    assert Api("alp.view").post("notices/read-all/").json() == {"urgent": 0, "action": 0, "news": 0}
    assert Api("alp.auth").get("notices/unread/").json() == {"urgent": 0, "action": 1, "news": 0}


@pytest.mark.parametrize(
    ("text", "first_line", "rest"),
    [
        ("Short. And whole.", "Short. And whole.", ""),
        ("Pay EUR 5.00\nQuote NOVC1\nBy 08:55", "Pay EUR 5.00", "Quote NOVC1\nBy 08:55"),
        ("Pay EUR 5.00 now. Then" + " wait" * 40, "Pay EUR 5.00 now.", "Then" + " wait" * 40),
        ("word " * 99 + "end", "word " * 31 + "...", "word " * 99 + "end"),
    ],
)
def test_a_long_notice_folds_and_loses_nothing(text, first_line, rest):
    notice = Notice(text=text)
    assert (notice.first_line, notice.rest) == (first_line, rest)


def test_a_user_who_has_chosen_nothing_is_e_mailed_the_main_notices(with_mail):
    assert mailed_of_each_sort() == {"main urgent", "main action", "main news"}


def test_a_choice_holds_for_its_user_alone_and_is_audited(with_mail):
    api = Api("alp.view")
    assert api.put(ROUTE, urgent="all", action="main", news="none").status_code == 200
    assert mailed_of_each_sort() == {"main urgent", "other urgent", "main action"}
    assert mailed_of_each_sort("alp.auth") == {"main urgent", "main action", "main news"}
    assert api.list("audit/")[0]["summary"] == (
        "Chose which notices are e-mailed to alp.view. Urgent: all of them; to do: the main ones; for information: none"
    )


def test_urgent_and_required_mail_cannot_be_turned_off(with_mail):
    api = Api("alp.view")
    assert api.put(ROUTE, urgent="none", action="none", news="none").status_code == 400
    api.put(ROUTE, urgent="main", action="none", news="none")
    tell("The office has moved", always_by_email=True)
    assert mailed_of_each_sort() == {"main urgent", "The office has moved"}


def test_a_notice_of_mail_that_failed_is_never_itself_e_mailed(with_mail):
    User.objects.filter(username="operations").update(email="operations@house.example")
    Api("operations").put(ROUTE, urgent="all", action="all", news="all")
    notices.tell_staff_in_inbox("operations", "1 e-mail was not sent", link="/", at=clock.now(), severity="action")
    assert Notice.objects.filter(user=user("operations"), text="1 e-mail was not sent").exists()
    assert not Job.objects.filter(task="portal.notices.send").exists()


def test_the_page_saves_a_choice(with_mail):
    client = browser("alp.view")
    saved = client.post("/email-settings/", {"urgent": "main", "action": "all", "news": "none"}, follow=True)
    assert b"Notices are e-mailed to desk@alp.example." in saved.content
    assert Api("alp.view").get(ROUTE).json() == {
        "urgent": "main",
        "action": "all",
        "news": "none",
        "address": "desk@alp.example",
        "house_sends_email": True,
    }


@pytest.mark.parametrize(("sends", "says"), [(False, b"This house sends no e-mail"), (True, b"no e-mail address")])
def test_the_page_says_why_nothing_would_be_sent(settings, sends, says):
    settings.SENDS_EMAIL = sends
    User.objects.filter(username="alp.view").update(email="")
    assert says in browser("alp.view").get("/email-settings/").content

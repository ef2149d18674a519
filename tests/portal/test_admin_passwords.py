"""The admin sets passwords and hands over links, every change is audited, and an admin is always left."""

import re
from unittest import mock

import pytest
from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.test import Client

from portal.errors import Conflict
from portal.models import AuditEntry, User
from tests.admin_pages import complaints, inbox, page, propose, save, send
from tests.house import browser, race, user, work

PHRASE = "a long phrase here"
TWICE = {"password1": PHRASE, "password2": PHRASE}


def password_page(name):
    return f"/admin/portal/user/{user(name).pk}/password/"


def password_entries():
    rows = AuditEntry.objects.filter(action="user.password_set").order_by("pk")
    return [(each.actor and each.actor.username, each.summary) for each in rows]


def invited():
    save(User, username="alp.new", role="viewer", member=user("alp.view").member_id)
    return user("alp.new")


def links_in(response):
    return re.findall(r"<code>http://testserver(.*?)</code>", response.content.decode())


def link_for(holder):
    (link,) = links_in(browser("admin").post(page(User, "link", holder.pk)))
    return link


def follow(link):
    """Choose a password by the link, and return whether it was still good."""
    client = Client()
    opened = client.get(link)
    return opened.status_code == 302 and client.post(opened.url, TWICE).status_code == 302


def test_the_admin_sets_a_password_and_that_is_audited_and_told(db):
    assert send(password_page("alp.view"), **TWICE).status_code == 302
    assert user("alp.view").check_password(PHRASE)
    assert password_entries() == [("admin", "Set the password of alp.view")]
    assert "admin has set your password" in inbox("alp.view")


def test_the_admin_takes_a_password_away(db):
    send(password_page("alp.view"), usable_password="false", **{"unset-password": "1"})
    assert password_entries() == [("admin", "Removed the password of alp.view")]


def test_a_password_that_cannot_be_audited_is_not_changed(committed):
    with mock.patch("django.contrib.admin.ModelAdmin.log_change", side_effect=OSError), pytest.raises(OSError):
        send(password_page("alp.view"), **TWICE)
    assert user("alp.view").check_password("novate-demo")


def test_an_invited_user_gets_in_by_a_link_that_works_once(db):
    link = link_for(invited())
    assert user("alp.new").status == "invited"
    assert follow(link)
    assert not follow(link)
    assert Client().post("/accounts/login/", {"login": "alp.new", "password": PHRASE}).url == "/"
    assert password_entries() == [("alp.new", "alp.new set a password by a link")]


def test_a_link_is_audited_and_is_kept_nowhere(db):
    link = link_for(invited())
    assert AuditEntry.objects.get(action="user.link_made").actor.username == "admin"
    assert not AuditEntry.objects.filter(summary__contains=link.split("-")[-1].strip("/")).exists()


def test_a_new_link_ends_an_invited_users_earlier_one(db):
    first = link_for(invited())
    second = link_for(user("alp.new"))
    assert not follow(first)
    assert follow(second)


def test_a_link_leaves_a_password_alone_until_it_is_used(db):
    link_for(user("alp.view"))
    assert user("alp.view").check_password("novate-demo")


def test_links_are_made_for_several_users_but_for_none_that_is_removed(db):
    User.objects.filter(username="alp.auth").update(is_active=False)
    chosen = [user(name).pk for name in ("alp.view", "alp.input", "alp.auth")]
    response = browser("admin").post(page(User, "changelist"), {"action": "make_links", "_selected_action": chosen})
    assert len(links_in(response)) == 2
    assert b"No link was made for alp.auth" in response.content
    assert "no-store" in response["Cache-Control"]


def test_only_the_houses_admin_makes_a_link(db):
    for name in ("alp.admin", "operations"):
        browser(name).post(page(User, "link", user("alp.view").pk))
    assert not AuditEntry.objects.filter(action="user.link_made").exists()


def test_with_a_mail_server_a_user_with_no_password_is_sent_its_link(db, settings, mailoutbox):
    settings.SENDS_EMAIL = True
    save(User, username="second", role="risk", email="risk@house.example")
    work()
    assert follow(re.search("/accounts/.*", mailoutbox[0].body)[0])


def test_a_users_own_change_is_audited_once(db):
    browser("alp.view").post("/accounts/password/", TWICE | {"oldpassword": "novate-demo"})
    assert password_entries() == [("alp.view", "alp.view changed its password")]


def test_the_admins_own_change_in_the_admin_site_is_audited_as_its_own(db):
    fields = {"old_password": "novate-demo", "new_password1": PHRASE, "new_password2": PHRASE}
    browser("admin").post("/admin/password_change/", fields)
    assert password_entries() == [("admin", "admin changed its password")]


def test_a_first_password_after_single_sign_on_is_audited(db):
    browser(invited().username).post("/accounts/password/set/", TWICE)
    assert password_entries() == [("alp.new", "alp.new changed its password")]


def test_the_commands_that_set_a_password_are_audited(db, monkeypatch):
    monkeypatch.setattr("getpass.getpass", lambda prompt: PHRASE)
    monkeypatch.setenv("DJANGO_SUPERUSER_PASSWORD", PHRASE)
    call_command("changepassword", "risk")
    call_command("createsuperuser", "--no-input", username="root", email="root@house.example")
    assert password_entries() == [
        (None, f"Set the password of {name}, by a command on the server") for name in ("risk", "root")
    ]


def test_storing_the_same_password_under_a_stronger_hash_is_no_change(db):
    weak = make_password(PHRASE, salt="x")
    User.objects.filter(username="risk").update(password=weak)
    user("risk").check_password(PHRASE)
    assert user("risk").password != weak
    assert password_entries() == []


def test_no_entry_holds_a_password_or_its_hash(db):
    save(User, username="second", role="risk", **TWICE)
    stored = user("second").password
    save(user("second"), is_active=False)
    trail = " ".join(AuditEntry.objects.values_list("summary", flat=True))
    assert "password from set to empty" in trail
    assert PHRASE not in trail
    assert stored[-12:] not in trail


@pytest.mark.parametrize("change", [{"is_active": False}, {"role": "risk"}])
def test_the_last_admin_stays_one(db, change):
    assert "only admin" in complaints(propose(user("admin"), **change))


def test_an_admin_who_has_no_password_yet_does_not_free_the_last(db):
    save(User, username="second", role="admin")
    assert "only admin" in complaints(propose(user("admin"), is_active=False))


def test_an_admin_may_leave_once_there_is_another(db):
    save(User, username="second", role="admin", **TWICE)
    save(user("admin"), is_active=False)
    assert not user("admin").is_active


def test_the_last_admin_keeps_its_password(db):
    response = send(password_page("admin"), usable_password="false", **{"unset-password": "1"})
    assert b"only admin" in response.content
    assert user("admin").has_usable_password()


def test_the_last_admin_cannot_be_deleted(db):
    assert browser("admin").post(page(User, "delete", user("admin").pk), {"post": "yes"}).status_code == 403
    with pytest.raises(Conflict, match="only admin"):
        user("admin").delete()


def test_an_admin_who_could_not_sign_in_again_cannot_delete_the_last_who_can(db):
    User.objects.create(username="second", role="admin")
    assert browser("second").post(page(User, "delete", user("admin").pk), {"post": "yes"}).status_code == 403


def test_the_rule_is_the_models_own(db):
    last = user("admin")
    last.is_active = False
    with pytest.raises(ValidationError, match="only admin"):
        last.full_clean()


def test_two_admins_cannot_both_leave_at_once(committed):
    save(User, username="second", role="admin", **TWICE)
    pages = {name: page(User, "change", user(name).pk) for name in ("admin", "second")}
    race(*(lambda name=name: send(pages[name], by=name, is_active=False) for name in pages))
    assert User.objects.filter(role="admin", is_active=True).count() == 1

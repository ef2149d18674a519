"""A member's own administrator, and tokens."""

import re
import time
from datetime import timedelta

import pytest
import time_machine
from django.test import Client
from django.utils import timezone

from portal import clock
from portal.models import House, Promotion, User
from portal.people import passwords, tokens
from reports.models import SshKey
from tests.house import Api, browser, user, work

pytestmark = pytest.mark.django_db


def invite(name, role):
    return Api("alp.admin").post("users/", username=name, email=f"{name}@alp.example", role=role).json()


def ask(token, route="accounts/", method="get"):
    return getattr(Client(), method)(f"/api/v1/{route}", headers={"Authorization": f"Token {token}"})


def test_an_invitation_goes_to_its_own_address_and_sets_the_first_password(settings, mailoutbox):
    settings.SENDS_EMAIL = True
    made = invite("desk", "inputter")
    assert made["username"] == "alp.desk"
    assert made["member"] == "ALP"
    assert made["role"] == "inputter"
    assert invite("DESK", "viewer")["code"] == "name_taken"
    assert invite("x", "treasury")["code"] == "invalid"
    work()
    (mail,) = mailoutbox
    client = Client()
    client.post(
        client.get(re.search("/accounts/.*", mail.body)[0]).url, {f"password{n}": "tin roof sundae" for n in "12"}
    )
    assert mail.to == ["desk@alp.example"]
    assert user("alp.desk").check_password("tin roof sundae") is True


@pytest.mark.parametrize("role", ["authoriser", "member_admin"])
def test_one_person_cannot_make_a_second_pair_of_eyes(role):
    made = invite("second", role)
    route = f"promotions/{Api('alp.auth').list('promotions/')[0]['id']}/approve/"
    assert made["role"] == "viewer"
    assert Api("alp.auth").list("needs/")[0]["action"] == "Approve"
    tried = {name: Api(name).post(route).status_code for name in ("alp.admin", "alp.second", "alp.input", "brv.auth")}
    assert tried == {"alp.admin": 409, "alp.second": 403, "alp.input": 403, "brv.auth": 404}
    assert user("alp.second").role == "viewer"
    assert Api("alp.admin").post(f"users/{user('alp.admin').pk}/role/", role="inputter").json()["code"] == "own_user"
    assert [Api("alp.auth").post(route).status_code for _ in range(2)] == [200, 409]
    assert user("alp.second").role == role


def test_a_later_role_withdraws_the_one_that_waits():
    route = f"users/{invite('second', 'authoriser')['id']}/role/"
    assert Api("alp.admin").post(route, role="inputter").json()["role"] == "inputter"
    assert Api("alp.admin").post(route, role="authoriser").json()["role"] == "inputter"
    assert [each["status"] for each in Api("alp.auth").list("promotions/")] == ["waiting", "withdrawn"]


def test_removing_a_user_ends_its_tokens_keys_and_sign_ins_for_good():
    leaver = user("alp.input")
    client = browser("alp.input")
    token = tokens.issue(user=leaver, now=clock.now())
    SshKey.objects.create(user=leaver, fingerprint="x", added_at=clock.now())
    assert Api("alp.admin").post(f"users/{user('brv.input').pk}/remove/").status_code == 404
    assert Api("alp.admin").post(f"users/{leaver.pk}/remove/").json()["is_active"] is False
    leaver.save()
    assert ask(token).status_code == 401
    assert client.get("/").status_code == 302
    assert SshKey.objects.count() == 0


def test_a_token_can_be_read_only_and_expires():
    token = browser("alp.input").post("/tokens/", {"days": 2, "is_read_only": "on"}).context["fresh"]
    assert ask(token).status_code == 200
    assert ask(token, "collateral/instructions/", "post").json() == {
        "code": "forbidden",
        "message": "This token is read only.",
    }
    assert ask(token.removeprefix("RO")).status_code == 401
    assert [each["is_read_only"] for each in Api("alp.input").list("tokens/")] == [True]
    with time_machine.travel(timezone.now() + timedelta(days=2, seconds=1)):
        assert ask(token).status_code == 401


def test_the_api_limits_each_user_by_the_minute(settings):
    settings.API_REQUESTS_A_MINUTE = 2
    start = time.time() // 60 * 60
    with time_machine.travel(start + 45, tick=False):
        answers = [Api(name).get("accounts/") for name in ("alp.view", "alp.view", "risk", "alp.view")]
    assert [each.status_code for each in answers] == [200, 200, 200, 429]
    assert answers[-1].json()["code"] == "throttled"
    assert answers[-1]["Retry-After"] == "15"
    with time_machine.travel(start + 60):
        assert Api("alp.view").get("accounts/").status_code == 200


def test_a_removed_users_password_link_is_dead_for_good():
    leaver = User.objects.get(pk=invite("late", "inputter")["id"])
    link = passwords.link(leaver)
    Api("alp.admin").post(f"users/{leaver.pk}/remove/")
    User.objects.filter(pk=leaver.pk).update(is_active=True)
    assert Client().get(link, follow=True).context.get("token_fail")


def test_what_a_viewer_made_with_no_second_factor_does_not_rise_with_its_role():
    House.objects.update(sandbox_time=None, sandbox_target=None)
    User.objects.update(is_demo=False)
    viewer = user("alp.view")
    token = tokens.issue(user=viewer, now=clock.now())
    SshKey.objects.create(user=viewer, fingerprint="x", added_at=clock.now())
    viewer.save()
    assert ask(token).status_code == 200
    Api("alp.admin").post(f"users/{viewer.pk}/role/", role="inputter")
    assert ask(token).status_code == 401
    assert SshKey.objects.count() == 0


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("alp.second", {"role": "treasury", "member": None}),
        ("alp.second", {"email": "other@alp.example"}),
        ("alp.second", {"is_active": False}),
        ("alp.admin", {"is_active": False}),
        ("alp.admin", {"role": "viewer"}),
    ],
)
def test_a_change_in_the_admin_withdraws_the_role_that_waits(name, change):
    invite("second", "authoriser")
    changed = user(name)
    for field, value in change.items():
        setattr(changed, field, value)
    changed.save()
    assert Promotion.objects.get().status == "withdrawn"


@pytest.mark.parametrize("twin", ["alp.admin", "alp.second"])
def test_two_users_with_one_address_are_one_pair_of_eyes(twin):
    invite("second", "authoriser")
    User.objects.filter(username__in=[twin, "alp.auth"]).update(email="one@alp.example")
    assert Api("alp.auth").post(f"promotions/{Promotion.objects.get().pk}/approve/").json().get("code") == "four_eyes"

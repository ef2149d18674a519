"""Passwords, the second factor, single sign-on, and what ends a sign-in."""

import base64
import hashlib
import hmac
import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import jwt
import pytest
import time_machine
from allauth.mfa.models import Authenticator
from django.core.management import call_command
from django.test import Client

from portal.models import House, User
from tests.house import Api, browser, user, work
from tests.installations import Installation

pytestmark = pytest.mark.django_db
LOGIN = "/accounts/login/"
ACTIVATE = "/accounts/2fa/totp/activate/"
CODE = "/accounts/2fa/authenticate/"


def totp(secret, at):
    """RFC 6238."""
    digest = hmac.digest(base64.b32decode(secret), int(at // 30).to_bytes(8), "sha1")
    return f"{(int.from_bytes(digest[digest[-1] & 15 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def signed_in(name, password="novate-demo"):
    client = Client()
    client.answer = client.post(LOGIN, {"login": name, "password": password})
    return client


def is_in(client):
    return client.get("/inbox/").status_code == 200


@pytest.fixture
def live_house():
    House.objects.update(sandbox_time=None, sandbox_target=None)
    User.objects.update(is_demo=False)


def test_a_live_house_lets_only_a_viewer_in_without_a_second_factor(live_house):
    assert {each.role for each in User.objects.all() if is_in(browser(each.username))} == {"viewer"}
    assert browser("admin").get("/admin/").url == browser("treasury").post("/tokens/").url == ACTIVATE


def test_a_code_or_a_recovery_code_signs_in_once(live_house, django_capture_on_commit_callbacks):
    assert totp(base64.b32encode(b"12345678901234567890"), 59) == "287082"
    other = signed_in("treasury")
    client = signed_in("treasury")
    with time_machine.travel(time.time() + 700):
        assert client.get(ACTIVATE).url.startswith("/accounts/reauthenticate/")
    secret = client.get(ACTIVATE).context["form"].secret
    with django_capture_on_commit_callbacks(execute=True):
        codes = client.post(ACTIVATE, {"code": totp(secret, time.time())}, follow=True).context["unused_codes"]
    assert is_in(client)
    assert not is_in(other)
    assert len(codes) == 10
    assert secret not in str(list(Authenticator.objects.values_list("data")))

    def tries(code):
        again = signed_in("treasury")
        assert again.answer.url == CODE
        assert not is_in(again)
        again.post(CODE, {"code": code})
        return is_in(again)

    now = totp(secret, time.time() + 30)
    assert [tries(each) for each in (now, now, codes[0], codes[0])] == [True, False, True, False]
    call_command("forget_factor", "treasury")
    assert not is_in(client)
    assert signed_in("treasury").get("/").url == ACTIVATE
    assert {"user.signed_in", "user.factor_added", "user.factor_removed"} <= {
        each["action"] for each in Api("risk").list("audit/")
    }


def test_five_wrong_passwords_lock_that_user_out_for_five_minutes():
    for _ in range(5):
        signed_in("alp.auth", "wrong")
    assert not is_in(signed_in("alp.auth"))
    assert is_in(signed_in("alp.input"))
    with time_machine.travel(time.time() + 301):
        assert is_in(signed_in("alp.auth"))


def test_the_lock_holds_under_each_of_the_houses_names():
    for _ in range(5):
        signed_in("alp.auth", "wrong")
    client = Client(headers={"Host": "localhost:8443"})
    client.post(LOGIN, {"login": "alp.auth", "password": "novate-demo"})
    assert not is_in(client)


def test_half_an_idle_hour_ends_a_sign_in_and_polling_is_not_activity():
    client = signed_in("alp.auth")
    start = time.time()
    for minutes, headers, status in ((29, {}, 200), (58, {}, 200), (80, {"HX-Request": "true"}, 200), (89, {}, 302)):
        with time_machine.travel(start + 60 * minutes):
            assert client.get("/inbox/", headers=headers).status_code == status
    assert not is_in(client)


def test_a_password_link_works_once_and_ends_other_sign_ins(settings, mailoutbox):
    settings.SENDS_EMAIL = True
    User.objects.filter(username="alp.view").update(email="Desk@alp.example")
    before = signed_in("alp.view")
    client = Client()
    answers = {client.post("/accounts/password/reset/", {"email": f"{name}@alp.example"}).url for name in ("desk", "x")}
    work()
    (mail,) = mailoutbox
    link = re.search("/accounts/.*", mail.body)[0]
    form = client.get(link).url
    assert client.post(form, {"password1": "short", "password2": "short"}).status_code == 200
    client.post(form, dict.fromkeys(("password1", "password2"), "a much longer phrase"))
    assert len(answers) == 1
    assert not is_in(before)
    assert is_in(signed_in("alp.view", "a much longer phrase"))
    assert Client().get(link).context["token_fail"]


class Provider(BaseHTTPRequestHandler):
    """It vouches for the server's `claims`, to whoever has the client's secret and the challenge's verifier."""

    def answer(self, body, status=200):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def do_GET(self):
        at = self.server.address
        ends = {f"{name}_endpoint": f"{at}/{name}" for name in ("authorization", "token", "userinfo")}
        self.answer(self.server.userinfo if self.path == "/userinfo" else ends | {"issuer": at, "jwks_uri": at})

    def do_POST(self):
        sent = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        challenge = base64.urlsafe_b64encode(hashlib.sha256(sent["code_verifier"][0].encode()).digest()).rstrip(b"=")
        if sent["client_secret"] != ["shh"] or sent["code"] != [challenge.decode()]:
            return self.answer({"error": "invalid_grant"}, 400)
        claims = {"iss": self.server.address, "aud": "novate", "exp": int(time.time()) + 60} | self.server.claims
        return self.answer({"access_token": "a", "id_token": jwt.encode(claims, "k" * 32)})

    def log_message(self, *arguments):
        pass


@pytest.fixture
def sso(settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = HTTPServer(("127.0.0.1", 0), Provider)
    server.address = settings.SSO = f"http://127.0.0.1:{server.server_port}"
    app = {"provider_id": "sso", "name": "sso", "client_id": "novate", "secret": "shh"}
    app["settings"] = {"server_url": server.address, "oauth_pkce_enabled": True}
    settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [app]}}
    threading.Thread(target=server.serve_forever, args=[0.01]).start()

    def sign_in(state=None, token_only=(), **claims):
        """A claim of None is not sent."""
        claims = {"sub": "1", "email": "desk@alp.example", "email_verified": True} | claims
        server.claims = {name: value for name, value in claims.items() if value is not None}
        server.userinfo = {name: value for name, value in server.claims.items() if name not in token_only}
        client = Client()
        asked = parse_qs(urlsplit(client.post("/accounts/oidc/sso/login/").url).query)
        client.get(asked["redirect_uri"][0], {"code": asked["code_challenge"][0], "state": state or asked["state"][0]})
        return client

    yield sign_in
    server.shutdown()
    server.server_close()


def test_single_sign_on_lets_in_a_known_user_and_nobody_else(sso):
    User.objects.filter(username="alp.auth").update(email="desk@alp.example")
    users = User.objects.count()
    assert b"Use single sign-on" in Client().get(LOGIN).content
    refused = [{"email_verified": False}, {"email": "x@alp.example"}, {"state": "forged"}, {"aud": "another"}]
    assert [each for each in refused if is_in(sso(**each))] == []
    assert sso().get("/").context["user"] == user("alp.auth")
    assert is_in(sso(email="renamed@alp.example"))
    assert not is_in(sso(sub="2"))
    House.objects.update(sandbox_time=None)
    assert not is_in(sso())
    User.objects.update(is_demo=False)
    assert sso().get("/").url == ACTIVATE
    assert User.objects.count() == users


# Entra ID sends no `email_verified`, and its UserInfo answer has only names, a picture, `sub` and `email`.
ENTRA = {"email_verified": None, "token_only": ("xms_edov", "preferred_username")}


def test_a_provider_that_says_nothing_of_an_address_is_believed_only_if_it_is_trusted(sso, settings):
    User.objects.filter(username="alp.auth").update(email="desk@alp.example")
    refused = sso(**ENTRA)
    assert b"NOVATE_OIDC_TRUST_EMAIL" in refused.get(LOGIN).content
    assert not is_in(refused)
    settings.SSO_TRUSTS_EMAIL = True
    assert sso(**ENTRA, email="Desk@ALP.example").get("/").context["user"] == user("alp.auth")
    assert not is_in(sso(**ENTRA, sub="2"))


@pytest.mark.parametrize(
    ("claims", "is_let_in"),
    [
        ({"xms_edov": True}, True),
        ({"xms_edov": "1"}, True),
        ({"token_only": ["email"]}, True),
        ({"xms_edov": False}, False),
        ({"email_verified": False}, False),
        ({"email_verified": "false"}, False),
        ({"email_verified": False, "token_only": ["email_verified"]}, False),
        ({"email": "x@alp.example"}, False),
        ({"email": None, "preferred_username": "desk@alp.example"}, False),
    ],
)
def test_a_trusted_provider_is_still_heard_when_it_says_no(sso, settings, claims, is_let_in):
    settings.SSO_TRUSTS_EMAIL = True
    User.objects.filter(username="alp.auth").update(email="desk@alp.example")
    assert is_in(sso(**ENTRA | claims)) == is_let_in


def test_a_user_with_no_password_sets_up_its_second_factor_after_single_sign_on(sso, live_house):
    User.objects.filter(username="alp.auth").update(email="desk@alp.example", password="!")
    client = sso()
    with time_machine.travel(time.time() + 700):
        assert client.get(ACTIVATE, follow=True).redirect_chain[-1][0].startswith(LOGIN)
    client = sso()
    page = client.get(ACTIVATE)
    assert page.status_code == 200
    secret = page.context["form"].secret
    assert client.post(ACTIVATE, {"code": totp(secret, time.time())}, follow=True).context["unused_codes"]
    assert is_in(client)
    assert not is_in(sso())


@pytest.mark.thorough
def test_the_policy_is_strict_and_the_deployment_checks_are_clean(scratch):
    policy = Client().get(LOGIN).headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "unsafe" not in policy
    checked = Installation(scratch / "none").run("check", "--deploy", "--fail-level=WARNING", NOVATE_HOSTS="a.example")
    assert checked.returncode == 0, checked.stderr


@pytest.mark.thorough
def test_a_public_name_may_have_a_port_or_be_written_as_an_address(scratch):
    installation = Installation(scratch / "none", NOVATE_HOSTS="https://a.example:8443/, b.example")
    shown = installation.run("diffsettings", DATABASE_URL="postgres:///none", NOVATE_SECRET_KEY="k").stdout
    assert "'localhost', 'a.example', 'b.example']" in shown
    assert "ADDRESS = 'https://a.example:8443'" in shown

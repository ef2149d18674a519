"""A transfer's page says who is waited for, and offers only what can still be done."""

import pytest

from portal.models import Notice
from tests.clearing.helpers.allocation import text_of
from tests.clearing.helpers.porting import form, signed, state, take, to_day_two
from tests.house import browser, needs, set_clock

pytestmark = pytest.mark.steps("porting")


def page(name):
    return text_of(browser(name).get(f"/porting/{state()['id']}/"))


def test_a_form_cannot_be_signed_on_its_page_once_it_is_late(client_at_alp):
    form()
    assert "It waits for a second signature from an authoriser of BRV, by Tue 22 Dec 2026 17:00 CET." in page(
        "brv.auth"
    )
    assert "Sign as second signatory" in page("brv.auth")
    set_clock("2026-12-22T17:00:01+01:00")
    assert "Sign as second signatory" not in page("brv.auth")
    assert ("Sign", "2026-12-23T17:00") not in needs("brv.auth")


def test_the_carrier_is_asked_to_act_and_a_refusal_ends_the_path(client_at_alp):
    signed()
    assert Notice.objects.filter(user__username="alp.input").latest("pk").severity == "action"
    take("alp.input", "respond", grounds=["insolvent"])
    take("alp.auth", "sign-response")
    assert "The transfer has ended, and nothing has moved." in page("brv.input")
    assert "Response: failed. Refused" in page("brv.input")


@pytest.mark.thorough
def test_consent_is_offered_until_its_deadline(client_at_alp):
    signed()
    to_day_two()
    assert "It waits for BRV to consent, by Wed 23 Dec 2026 17:00 CET." in page("alp.input")
    assert "Consent irrevocably" in page("brv.auth")
    set_clock("2026-12-23T17:00:01+01:00")
    assert "Consent irrevocably" not in page("brv.auth")

"""The pages of trades, take-up and the warehouse offer each step only to those who may take it."""

import pytest

from clearing.trades.models import Contract, Trade
from clearing.warehouse.models import Difference
from tests.house import CDS, SWAP, Api, add_account, browser, clear

pytestmark = pytest.mark.usefixtures("funded")


def page(name, address):
    response = browser(name).get(address)
    assert response.status_code == 200
    return response.content.decode()


def test_the_member_that_submitted_a_trade_may_withdraw_it_and_the_other_affirm_it():
    Api("alp.input").upload("trades", [SWAP | {"trade_id": "T1"}])
    trade = Trade.objects.get()
    address = trade.get_absolute_url()
    own = page("alp.input", address)
    assert ">Withdraw</button>" in own
    assert "Affirm and clear" not in own
    other = page(f"{trade.awaiting.code.lower()}.input", address)
    assert ">Affirm and clear</button>" in other
    assert ">Decline</button>" in other
    assert 'name="decision"' not in page("alp.view", address)


def test_a_trades_page_offers_its_consent_request_to_an_instructor():
    add_account("ALP-RATES-I9", "individual", client="Ninth Fund")
    clear(SWAP | {"account": "ALP-RATES-I9"})
    address = Trade.objects.get().get_absolute_url()
    assert 'value="accept">Accept</button>' in page("alp.input", address)
    assert 'value="accept"' not in page("alp.view", address)


def test_only_an_authoriser_may_save_a_take_up_setting():
    add_account("ALP-RATES-I9", "individual", client="Ninth Fund")
    assert ">Save</button>" in page("alp.auth", "/take-up/settings/")
    assert ">Save</button>" not in page("alp.input", "/take-up/settings/")


def test_only_operations_may_resolve_a_difference():
    clear(CDS)
    contract = Contract.objects.get(account__member__code="ALP")
    Api("alp.input").post("warehouse/differences/", contract_id=contract.contract_id, detail="The notional")
    form = f'action="/warehouse/differences/{Difference.objects.get().pk}/resolve/"'
    assert form in page("operations", "/warehouse/differences/")
    assert form not in page("alp.input", "/warehouse/differences/")

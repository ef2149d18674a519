"""What the pages of the trade warehouse say, and which steps they offer."""

from clearing.warehouse.models import Difference
from portal.models import House
from tests.clearing.helpers.reading import inbox, words_on
from tests.house import CDS, browser, clear, do, live


def test_a_batch_is_offered_only_while_a_message_waits(funded):
    House.objects.update(has_warehouse=True)
    clear(CDS)
    assert "Queued 2 " in words_on("operations", "/warehouse/")
    assert "Queued 1 " in words_on("alp.input", "/warehouse/")
    assert "Make a batch" in words_on("operations", "/warehouse/")
    do("warehouse/messages/send/")
    assert "Make a batch" not in words_on("operations", "/warehouse/")


def test_a_difference_has_a_page_on_which_it_is_resolved(funded):
    clear(CDS)
    contract_id = live("ALP-CDS-H")[0]["contract_id"]
    do("warehouse/differences/", "alp.input", contract_id=contract_id, detail="Its notional is 5m there")
    page = Difference.objects.get().get_absolute_url()
    assert "Its notional is 5m there" in words_on("alp.input", page)
    assert browser("brv.input").get(page).status_code == 404
    assert browser("operations").post(f"{page}resolve/", {"reason": "It is corrected"}).url == page
    resolved = f"The trade warehouse difference on {contract_id} is resolved: It is corrected"
    assert inbox("alp.input", page) == [("news", resolved)]
    assert resolved in words_on("alp.input", page)

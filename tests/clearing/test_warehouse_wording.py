"""A difference from the warehouse is shown in words, and is stored as later files will match it."""

import pytest

from portal.models import House
from tests.clearing.helpers.warehouse import acknowledge, queue
from tests.house import CDS, Api, browser, clear


@pytest.mark.parametrize(
    ("column", "value", "shown"), [("maturity_date", "2033-06-20", "maturity date"), ("rate_pct", "5", "coupon in %")]
)
def test_a_page_names_no_column_of_the_file(funded, column, value, shown):
    House.objects.update(has_warehouse=True)
    clear(CDS)
    acknowledge()
    first, *rest = queue()
    Api("operations").upload("warehouse-records", [first | {column: value}, *rest])
    (stored,) = Api("operations").list("warehouse/differences/")
    assert stored["detail"].startswith(f"Its {column} is ")
    for address in ("/warehouse/differences/", f"/warehouse/differences/{stored['id']}/"):
        assert f"Its {shown} is " in browser("operations").get(address).content.decode()

"""Setting margin and prices by hand, so that each expected figure is a short sum."""

from decimal import Decimal

from django.db import transaction

from clearing.demo.rules.assets import bond
from collateral.models import Asset
from collateral.services import cover
from portal import calendars, clock
from portal.models import Account
from tests.house import Api

# Haircuts of 2%, 8.5% and 6%, in groups that count for up to 100%, 50% and 25% of margin.
CORE = bond("Republic of Nordhaven", 2)
OTHER = bond("Republic of Meridava", 7)
AGENCY = bond("Rhenmark Development Bank", 7)
DOLLAR_BOND = bond("Columbrian Union", 2)
HOUSE = "ALP-CDS-H"


def price(**euros):
    for code, each in euros.items():
        Asset.objects.filter(code=code).update(euro_price=Decimal(each))


def at_par():
    price(USD="0.8", GBP="1.25", **dict.fromkeys((CORE, OTHER, AGENCY), 1))


@transaction.atomic
def require(amounts):
    accounts = list(Account.objects.select_related("service"))
    cover.lock(each.pk for each in accounts)
    asked = {each.pk: Decimal(amounts[each.code]) for each in accounts if each.code in amounts}
    cover.save_requirements(accounts, asked, calendars.local_date(clock.now()))


def held(account, figure="amount"):
    rows = Api("treasury").list("collateral/balances/", account=account)
    return {each["asset"]: Decimal(each[figure]) for each in rows if Decimal(each[figure])}


def enter(type, account, asset, amount, route="", **further):
    api = Api(f"{account[:3].lower()}.input")
    return api.post(
        f"collateral/instructions/{route}", type=type, account=account, asset=asset, amount=str(amount), **further
    )

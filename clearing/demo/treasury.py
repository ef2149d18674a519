"""The demo's securities and bank accounts. Every issuer and bank is invented, and the ISINs are of no real bond."""

import zlib
from datetime import date, datetime
from decimal import Decimal

from stdnum import iban, isin

from collateral.models import Asset, Details, Haircut, Issuer, IssuerGroup
from portal.models import Member, User
from portal.roles import Role

# The share of margin in percent, and the cap in millions of euros.
GROUPS = {"Core sovereigns": (100, 500), "Other sovereigns": (50, 200), "Agencies": (25, 100)}
# Its group, its currency, and its haircuts up to 1, 5, 10 and 30 years.
ISSUERS = {
    "Republic of Nordhaven": ("Core sovereigns", "EUR", "0.5 2 3.5 7"),
    "Kingdom of Albrith": ("Core sovereigns", "GBP", "0.5 2.25 4 8"),
    "Columbrian Union": ("Core sovereigns", "USD", "0.5 2 3.75 7.5"),
    "Republic of Meridava": ("Other sovereigns", "EUR", "2 5 8.5 15"),
    "Rhenmark Development Bank": ("Agencies", "EUR", "1.5 3.5 6 11"),
}
CENTRES = {"EUR": "EUTA", "GBP": "GBLO", "USD": "USNY"}
TERMS = {2: "2.25%", 7: "2.75%", 20: "3.5%"}


def bond(issuer: str, years: int) -> str:
    stem = f"XS00{list(ISSUERS).index(issuer) + 1}{years:02}0000"
    return stem + str(isin.calc_check_digit(stem))


def bank_account(name: str) -> str:
    account = f"DEMO{zlib.crc32(name.encode()):014}"
    return f"GB{iban.calc_check_digits(f'GB00{account}')}{account}"


def create(day: date, now: datetime) -> None:
    groups = {
        name: IssuerGroup.objects.create(name=name, share_pct=share, cap=cap * 10**6)
        for name, (share, cap) in GROUPS.items()
    }
    for name, (group, currency, haircuts) in ISSUERS.items():
        issuer = Issuer.objects.create(name=name, group=groups[group])
        for years, pct in zip((1, 5, 10, 30), haircuts.split(), strict=True):
            Haircut.objects.create(issuer=issuer, up_to_years=years, haircut_pct=Decimal(pct))
        for years, coupon in TERMS.items():
            maturity = date(day.year + years, 9, 15)
            title = f"{name.removeprefix('Republic of ').removeprefix('Kingdom of ')} {coupon} {maturity.year}"
            Asset.objects.create(
                code=bond(name, years),
                name=title,
                currency=currency,
                centre=CENTRES[currency],
                issuer=issuer,
                maturity_date=maturity,
            )
    for currency in CENTRES:
        Asset.objects.filter(code=currency).update(iban=bank_account(currency), bic="DEMOGB2L")
    _settlement_details(now)


def _settlement_details(now: datetime) -> None:
    users = {(each.member_id, each.role): each for each in User.objects.all()}
    Details.objects.bulk_create(
        Details(
            member=member,
            side=side,
            asset_id=currency,
            holder=member.name + " clients" * (side == "client"),
            iban=bank_account(f"{member.code} {side} {currency}"),
            bic="DEMOGB2L",
            status=Details.Status.SETTLED,
            entered_by=users[member.pk, Role.INPUTTER],
            authorised_by=users[member.pk, Role.AUTHORISER],
            closed_by=users[None, Role.TREASURY],
            **dict.fromkeys(("entered_at", "authorised_at", "closed_at"), now),
        )
        for member in Member.objects.all()
        for side in Details.Side.values
        for currency in CENTRES
    )

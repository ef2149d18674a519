"""The names behind the demo's indices. Every one is invented."""

import zlib
from decimal import Decimal

from stdnum import isin

from clearing.products.models import Constituent, Reference
from portal.models import Member

STEMS = ("Ardelune", "Belvorn", "Corvessa", "Dunmarq", "Elstrava", "Fjordane", "Gravenna", "Hollinex")
SECTORS = ("Telecom NV", "Chemie AG", "Retail plc")
CROSSOVER_SECTORS = ("Packaging SpA", "Shipping ASA", "Leisure SA")


def create() -> None:
    """Create the demo's reference entities, and three index series of them."""
    bank = Member.objects.get(code="DLM")
    main = [Reference.objects.create(name=bank.name, member=bank), *_names(SECTORS, "Vantrelle Energie SA")]
    crossover = _names(CROSSOVER_SECTORS, "Korvath Stahl AG")
    for name, entities in (
        ("Europe Main Series 45", main[:-1]),
        ("Europe Main Series 46", [*main[:-2], main[-1]]),
        ("Europe Crossover Series 45", crossover),
    ):
        family, _, series = name.partition(" Series ")
        coupons = [500 if "Crossover" in name else 100]
        weight = Decimal(100) / len(entities)
        index = Reference.objects.create(name=name, family=family, series=int(series), coupons_bp=coupons)
        Constituent.objects.bulk_create(Constituent(index=index, entity=each, weight_pct=weight) for each in entities)


def _names(sectors: tuple[str, ...], traded: str) -> list[Reference]:
    names = [traded, *(f"{stem} {sector}" for stem in STEMS for sector in sectors)]
    return [
        Reference.objects.create(name=name, coupons_bp=[25, 100, 300, 500], obligation=_bond(name)) for name in names
    ]


def _bond(name: str) -> str:
    stem = f"XSDEMO{zlib.crc32(name.encode()) % 10**5:05d}"
    return stem + str(isin.calc_check_digit(stem))

"""The names behind the demo's indices. Every one is invented."""

from decimal import Decimal

from clearing.products.models import Constituent, Reference
from portal.models import Member

STEMS = ("Ardelune", "Belvorn", "Corvessa", "Dunmarq", "Elstrava", "Fjordane", "Gravenna", "Hollinex")
SECTORS = ("Telecom NV", "Chemie AG", "Retail plc")
CROSSOVER_SECTORS = ("Packaging SpA", "Shipping ASA", "Leisure SA")


def create() -> None:
    bank = Member.objects.get(code="DLM")
    main = [Reference.objects.create(name=bank.name, member=bank), *_names(SECTORS, "Vantrelle Energie SA")]
    crossover = _names(CROSSOVER_SECTORS, "Korvath Stahl AG")
    for name, entities in (
        ("Europe Main Series 45", main[:-1]),
        ("Europe Main Series 46", [*main[:-2], main[-1]]),
        ("Europe Crossover Series 45", crossover),
    ):
        index, weight = Reference.objects.create(name=name), Decimal(100) / len(entities)
        Constituent.objects.bulk_create(Constituent(index=index, entity=each, weight_pct=weight) for each in entities)


def _names(sectors: tuple[str, ...], traded: str) -> list[Reference]:
    names = [traded, *(f"{stem} {sector}" for stem in STEMS for sector in sectors)]
    return [Reference.objects.create(name=name) for name in names]

"""Terms to compress, and the command that does it with no database."""

import json
from datetime import date

from django.core.management import call_command

from clearing.products.rules import building

DATES = {"effective_date": date(2027, 3, 17), "maturity_date": date(2032, 3, 17)}
FORWARD = {"product": "NDF", "pair": "USD/KRW", "fixing_date": date(2027, 6, 14), "maturity_date": date(2027, 6, 16)}
TERMS = {
    "dollars": building.terms_from(DATES | {"product": "OIS", "currency": "USD", "index": "USD-SOFR"}),
    "yen": building.terms_from(DATES | {"product": "OIS", "currency": "JPY", "index": "JPY-TONA"}),
    "forward": building.terms_from(FORWARD | {"currency": "USD"}),
    "forward in won": building.terms_from(FORWARD | {"currency": "KRW"}),
}


def compress(capsys, path, *flags):
    call_command("compress", path, "--as-of", "2026-12-21", "--json", *flags)
    return json.loads(capsys.readouterr().out)

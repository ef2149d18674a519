from typing import Any

from django.core.management import CommandError

from portal import verify, words
from portal.management.base import HouseCommand

MOST_SHOWN = 50


class Command(HouseCommand):
    help = "Check the ledger, the flat book, ancestry and the audit trail. Exit 1, naming each breach."

    def handle(self, *args: Any, **options: Any) -> None:
        found = verify.breaches()
        for name, breaches in found.items():
            self.stdout.write(f"{name}: {words.count(len(breaches), 'breach', 'breaches') if breaches else 'ok'}")
            for breach in breaches[:MOST_SHOWN]:
                self.stdout.write(f"  {breach}")
        if broken := [name for name, breaches in found.items() if breaches]:
            raise CommandError(f"The books are damaged: {words.listed(broken, 'and')}.")

from typing import Any

from portal import mailing
from portal.management.base import HouseCommand


class Command(HouseCommand):
    help = "Send e-mail as it falls due, until Ctrl-C or SIGTERM. `serve` and `demo` run this beside their workers."

    def handle(self, *args: Any, **options: Any) -> None:
        mailing.run_forever()

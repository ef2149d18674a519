from typing import Any

from django.conf import settings
from django.core.management import CommandError

from portal import clock
from portal.management.base import HouseCommand
from reports.selectors.readiness import check
from reports.selectors.readiness.findings import Finding


class Command(HouseCommand):
    help = "Print what stands between this house and its next margin run and calls. Exit 1 if anything does."

    def handle(self, *args: Any, **options: Any) -> None:
        readiness = check.check_readiness(clock.now())
        self.show("To mend", readiness.blocking)
        self.show("Worth knowing", readiness.advisory)
        if not readiness.is_ready:
            raise CommandError(readiness.summary)
        self.stdout.write(readiness.summary)

    def show(self, heading: str, findings: list[Finding]) -> None:
        if not findings:
            return
        self.stdout.write(f"{heading}:")
        for finding in findings:
            self.stdout.write(f"- {finding.text}")
            for remedy in finding.remedies:
                who = f", as {remedy.role}" if remedy.role else ""
                self.stdout.write(f"    {remedy.label}{who}: {settings.ADDRESS}{remedy.link}")
        self.stdout.write("")

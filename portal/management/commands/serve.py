from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser, call_command
from django.utils import timezone

from portal import locks, scheduler
from portal.launch import processes
from portal.management.base import needs_migrating
from portal.models import House, User
from portal.roles import Role


class Command(BaseCommand):
    help = "Migrate, then serve a live house on loopback and run its workers, until Ctrl-C or SIGTERM."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--sftp-port", type=int, help="Serve SFTP too, on loopback.")

    def handle(self, *args: Any, **options: Any) -> None:
        port = options["port"]
        processes.require_free(port)
        if options["sftp_port"] is not None:
            processes.require_free(options["sftp_port"])
        with locks.held("start", wait=True):
            if needs_migrating():
                self.say("Preparing the database ...")
                call_command("migrate", verbosity=0, interactive=False)
            self.open_house(options)
            scheduler.install()
        processes.serve(
            port,
            sftp_port=options["sftp_port"],
            on_ready=lambda: self.say(self.welcome(f"http://{processes.LOOPBACK}:{port}/")),
        )

    def open_house(self, options: dict[str, Any]) -> None:
        if House.current().is_sandbox:
            raise CommandError(
                "This database holds a sandbox, whose demo users must never reach a live house. "
                "Open it with `novate demo`, or point NOVATE_DATA or DATABASE_URL somewhere else."
            )
        House.objects.filter(timetable_done_to=None).update(timetable_done_to=timezone.now())

    def welcome(self, address: str) -> str:
        lines = [f"Novate is running at {address}", f"Data: {settings.DATA_FOLDER}"]
        if not User.objects.filter(role=Role.ADMIN, is_active=True).exists():
            lines.append("There is no admin yet. In another terminal, make one with: novate createsuperuser")
        return "\n".join([*lines, "Ctrl-C stops it."])

    def say(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()

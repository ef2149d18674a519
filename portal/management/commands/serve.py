import os
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, CommandParser, call_command
from django.utils import timezone

from portal import locks, scheduler
from portal.launch import processes
from portal.launch.postgres import Embedded
from portal.management.base import needs_migrating
from portal.models import House, User
from portal.operating.watch import Watch
from portal.roles import Role


class Command(BaseCommand):
    help = "Migrate, then serve a live house on loopback and run its workers, until Ctrl-C or SIGTERM."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--sftp-port", type=int, help="Serve SFTP too.")
        parser.add_argument("--host", default=processes.LOOPBACK, help="The address to listen on.")
        parser.add_argument("--only", choices=("web", "workers"), help="Leave the other to another command or host.")
        parser.add_argument("--web-processes", type=int, choices=range(1, 65), metavar="N", default=1)

    def handle(self, *args: Any, **options: Any) -> None:
        host = options["host"]
        port = options["port"]
        sftp_port = options["sftp_port"]
        has_web = options["only"] != "workers"
        has_workers = options["only"] != "web"
        if has_web:
            processes.require_free(port, host)
        if sftp_port is not None:
            processes.require_free(sftp_port, host)
        with locks.held("start", wait=True):
            if needs_migrating():
                self.say("Preparing the database ...")
                self.migrate()
            self.open_house(options)
            scheduler.install()
        address = f"http://{host}:{port}"
        watch = Watch(f"on port {port}" if has_web else f"as process {os.getpid()}")
        os.environ.setdefault("NOVATE_ADDRESS", address)
        children = []
        if has_workers:
            children.append(processes.Child("workers", "portal", "qcluster", is_well=watch))
        if has_workers and settings.SENDS_EMAIL:
            children.append(processes.Child("mailer", "portal", "mailer"))
        if has_web:
            children.append(processes.web_server(host, port, options["web_processes"]))
        if sftp_port:
            children.append(processes.Child("SFTP server", "portal", "sftp", f"--host={host}", f"--port={sftp_port}"))
        # Behind a proxy, our own address only redirects to TLS that we do not speak.
        site = f"{settings.ADDRESS}/, for a proxy that passes to {address}" if settings.PUBLIC_HOSTS else f"{address}/"
        processes.serve(
            children,
            (host, port) if has_web else None,
            self.embedded(),
            lambda: self.say(self.welcome(site) if has_web else "The workers are running. Ctrl-C stops them."),
        )
        watch.close()

    def embedded(self) -> Embedded | None:
        server = Embedded(settings.DATA_FOLDER)
        return server if os.environ.get("DATABASE_URL") == server.url else None

    def migrate(self) -> None:
        call_command("migrate", verbosity=0, interactive=False)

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

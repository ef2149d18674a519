import asyncio
from typing import Any

from django.core.management import CommandParser

from portal.launch import processes
from portal.management.base import HouseCommand


class Command(HouseCommand):
    help = "Serve each member its reports and its inbox over SFTP, until Ctrl-C or SIGTERM."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=2222)
        parser.add_argument("--host", default=processes.LOOPBACK, help="The address to listen on.")

    def handle(self, *args: Any, **options: Any) -> None:
        from reports.sftp import server

        processes.require_free(options["port"], options["host"])

        def on_ready(fingerprint: str) -> None:
            self.stdout.write(f"SFTP is on {options['host']}, port {options['port']}. Its host key is {fingerprint}")
            self.stdout.flush()

        asyncio.run(server.serve(options["host"], options["port"], on_ready))

"""`novate sftp` as a process, and the real clients that members use."""

import os
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import paramiko
import pytest

from tests.house import Api
from tests.installations import Installation, free_port, url_of_the_test_database

PARAMIKO_PUT = """
import sys, paramiko
with paramiko.Transport(("127.0.0.1", int(sys.argv[1]))) as transport:
    transport.connect(username="alp.input", pkey=paramiko.Ed25519Key(filename="key"))
    paramiko.SFTPClient.from_transport(transport).put("order.csv", "inbox/order.csv")
"""


def require_program(name):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("NOVATE_REQUIRE_BROWSER") else pytest.skip)(f"{name} was not found on PATH")


class Server:
    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.options = self.options_for(self.port)
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key"], check=True)

    def options_for(self, port):
        return [
            *("-F", "none", f"-oPort={port}", "-oStrictHostKeyChecking=no", "-oBatchMode=yes", "-oIdentitiesOnly=yes"),
            f"-oUserKnownHostsFile={self.folder}/hosts",
            f"-oIdentityFile={self.folder}/key",
        ]

    def register(self, name):
        return Api(name).post("ssh-keys/", public_key=(self.folder / "key.pub").read_text()).json()["id"]

    def run(self, *command, text=""):
        command = [command[0], *self.options, *command[1:]]
        return subprocess.run(command, input=text, cwd=self.folder, capture_output=True, text=True, timeout=120)

    def sftp(self, *commands, name="alp.input"):
        return self.run("sftp", "-b-", f"{name}@127.0.0.1", text="\n".join(commands))

    def rclone_command(self, port, *arguments):
        require_program("rclone")
        remote = ["--sftp-host=127.0.0.1", f"--sftp-port={port}", "--sftp-user=alp.input", "--sftp-key-file=key"]
        return ["rclone", "--config=/dev/null", *remote, *arguments]

    def put_command(self, client, port):
        """Return the command by which a client puts `order.csv` into the inbox."""
        if client == "paramiko":
            return [sys.executable, "-c", PARAMIKO_PUT, str(port)]
        if client == "rclone":
            return self.rclone_command(port, "copy", "order.csv", ":sftp:inbox")
        if client == "scp":
            return ["scp", "-s", *self.options_for(port), "order.csv", "alp.input@127.0.0.1:inbox/"]
        batch = "put order.csv inbox/"
        if client == "sftp with a rename":
            batch = "put order.csv inbox/order.part\nrename inbox/order.part inbox/order.csv"
        (self.folder / "batch").write_text(batch)
        blocks = ["-B1000"] if client == "sftp with small blocks" else []
        return ["sftp", *self.options_for(port), *blocks, "-bbatch", "alp.input@127.0.0.1"]

    @contextmanager
    def paramiko(self, name="alp.input"):
        with paramiko.Transport(("127.0.0.1", self.port)) as transport:
            transport.connect(username=name, pkey=paramiko.Ed25519Key(filename=str(self.folder / "key")))
            yield paramiko.SFTPClient.from_transport(transport)


@contextmanager
def serving(folder):
    require_program("sftp")
    server = Server(folder)
    environment = Installation(folder, DATABASE_URL=url_of_the_test_database(), NOVATE_SECRET_KEY="test").environment
    command = [sys.executable, "-m", "portal", "sftp", "--port", str(server.port)]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "host key" in process.stdout.readline()
            yield server
        finally:
            process.terminate()


class Relay:
    """Passes connections on to a port, and calls `midway` once, when the client has sent so many bytes."""

    def __init__(self, target, *, after_bytes, midway):
        self.target = target
        self.left = after_bytes
        self.midway = midway
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.threads = []
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while True:
                client, _ = self.listener.accept()
                self.threads.append(threading.Thread(target=self.carry, args=[client], daemon=True))
                self.threads[-1].start()

    def carry(self, client):
        with client, socket.create_connection(("127.0.0.1", self.target)) as server:
            answers = threading.Thread(target=self.carry_answers, args=[server, client], daemon=True)
            answers.start()
            with suppress(OSError):
                while data := client.recv(65536):
                    if 0 < self.left <= len(data):
                        self.midway()
                    self.left -= len(data)
                    server.sendall(data)
            with suppress(OSError):
                server.shutdown(socket.SHUT_WR)
            answers.join()

    def carry_answers(self, server, client):
        with suppress(OSError):
            while data := server.recv(65536):
                with suppress(OSError):
                    client.sendall(data)

    def close(self):
        """Return when the server has hung up on every connection."""
        self.listener.close()
        for thread in self.threads:
            thread.join()

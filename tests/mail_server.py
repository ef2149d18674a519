"""An SMTP server on loopback that a test can make misbehave."""

import email
import email.policy
import socketserver
import threading

from tests.installations import free_port


class Conversation(socketserver.StreamRequestHandler):
    def reply(self, line):
        self.wfile.write(f"{line}\r\n".encode())

    def handle(self):
        owner = self.server.owner
        owner.connections += 1
        if owner.silent_at == "greeting":
            self.rfile.read()
            return
        self.reply(owner.greeting)
        for line in self.rfile:
            verb = line[:4].upper()
            if verb == b"QUIT":
                self.reply("221 Bye")
                return
            if verb == b"RCPT":
                address = line.decode().partition("<")[2].partition(">")[0]
                self.reply(owner.replies.get(address, "250 OK"))
            elif verb == b"DATA":
                self.take_message(owner)
            else:
                self.reply("250 OK")

    def take_message(self, owner):
        self.reply("354 Go on")
        content = b"".join(iter(self.rfile.readline, b".\r\n")).replace(b"\r\n", b"\n")
        owner.messages.append(email.message_from_bytes(content, policy=email.policy.default))
        if owner.silent_at != "end of message":
            self.reply("250 Queued")


class MailServer:
    """Until it is started, its port refuses connections."""

    def __init__(self):
        self.port = free_port()
        self.listener = None
        self.greeting = "220 Ready"
        self.silent_at = None
        self.replies = {}  # To RCPT, by address.
        self.connections = 0
        self.messages = []

    def start(self):
        self.listener = socketserver.ThreadingTCPServer(("127.0.0.1", self.port), Conversation)
        self.listener.daemon_threads = True
        self.listener.owner = self
        threading.Thread(target=self.listener.serve_forever, args=[0.01]).start()

    def stop(self):
        if self.listener:
            self.listener.shutdown()
            self.listener.server_close()

    @property
    def recipients(self):
        return [each["To"] for each in self.messages]

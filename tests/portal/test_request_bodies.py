"""Bodies that are chunked or cut off, sent to the real web server."""

import http.client
import io
import json
import socket
import subprocess
from urllib.parse import urlencode

import pytest
from django.core.management import call_command
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from collateral.models import Instruction
from portal import request_bodies
from portal.launch import processes
from portal.models import Upload
from tests.installations import Installation, url_of_the_test_database, wait_until

DEPOSIT = {"type": "deposit", "account": "ALP-RATES-H", "asset": "EUR", "amount": "1000"}
ORDER = b"group,contract_id\n" + b"G,NV0000000001\n" * 200_000
FORM = "application/x-www-form-urlencoded"
INSTRUCTIONS = "/api/v1/collateral/instructions/"
UPLOADS = "/api/v1/uploads/"


class Site:
    def __init__(self, port):
        self.port = port
        self.token = call_command("token", "alp.input", stdout=io.StringIO())

    def is_up(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def post_in_chunks(self, path, content_type, body, **headers):
        """Python's client chunks a body whose length it cannot tell."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        chunks = (body[at : at + 5000] for at in range(0, len(body), 5000))
        headers |= {"Authorization": f"Token {self.token}", "Content-Type": content_type}
        connection.request("POST", path, chunks, headers)
        response = connection.getresponse()
        response.content = response.read()
        connection.close()
        return response

    def post_and_hang_up(self, path, content_type, framing, body):
        head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Token {self.token}\r\n"
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(f"{head}Content-Type: {content_type}\r\n{framing}\r\n\r\n".encode() + body)
            connection.shutdown(socket.SHUT_WR)
            connection.recv(1)


@pytest.fixture
def site(committed, tmp_path):
    house = Installation(tmp_path, DATABASE_URL=url_of_the_test_database(), NOVATE_SECRET_KEY="test")
    made = Site(house.port)
    # With one thread, each request has been dealt with before the next is answered.
    command = [*processes.web_server("127.0.0.1", house.port, 1).command, "--blocking-threads=1"]
    with subprocess.Popen(command, env=house.environment) as server:
        try:
            wait_until(made.is_up)
            yield made
        finally:
            server.terminate()


def multipart():
    return encode_multipart(BOUNDARY, {"kind": "compression", "file": io.BytesIO(ORDER)})


@pytest.mark.thorough
def test_json_forms_and_files_are_read_from_chunks_within_the_limits(site):
    sent = site.post_in_chunks(INSTRUCTIONS, "application/json", json.dumps(DEPOSIT).encode())
    assert json.loads(sent.content)["amount"] == "1000.00"
    sent = site.post_in_chunks(INSTRUCTIONS, FORM, urlencode(DEPOSIT | {"amount": "2000"}).encode())
    assert json.loads(sent.content)["amount"] == "2000.00"
    assert site.post_in_chunks(UPLOADS, MULTIPART_CONTENT, multipart()).status == 201
    assert Upload.objects.get().blob.read() == ORDER

    sign_in = urlencode({"login": "alp.view", "password": "novate-demo", "csrfmiddlewaretoken": "a" * 32})
    cookie = f"csrftoken={'a' * 32}"
    assert site.post_in_chunks("/accounts/login/", FORM, sign_in.encode(), Cookie=cookie).status == 302
    # Django's limit for a form is 2.5 MB.
    long_form = f"{sign_in}&more={'x' * 3_000_000}".encode()
    assert site.post_in_chunks("/accounts/login/", FORM, long_form, Cookie=cookie).status == 400


@pytest.mark.thorough
def test_a_body_that_is_cut_off_has_no_effect(site):
    whole = multipart()
    start = whole[: whole.index(ORDER) + len(b"group,contract_id\n") + 15 * 100_000]
    site.post_and_hang_up(UPLOADS, MULTIPART_CONTENT, f"Content-Length: {len(whole)}", start)
    site.post_and_hang_up(
        UPLOADS, MULTIPART_CONTENT, "Transfer-Encoding: chunked", b"%x\r\n%s\r\n" % (len(start), start)
    )
    form = urlencode(DEPOSIT).encode()
    site.post_and_hang_up(INSTRUCTIONS, FORM, f"Content-Length: {len(form)}", form[:-2])
    refused = site.post_in_chunks(UPLOADS, MULTIPART_CONTENT, start)
    assert json.loads(refused.content)["code"] == "body_cut_off"
    assert not Upload.objects.exists()
    assert not Instruction.objects.exists()


def answer_to(environ):
    """Return the status and the body of an application that echoes what Django would read."""

    def echo(environ, start_response):
        start_response("200 OK", [])
        return [environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH", 0)))]

    statuses = []
    body = request_bodies.WholeBodies(echo)(environ, lambda status, headers: statuses.append(status))
    return statuses[0], b"".join(body)


def test_a_chunked_body_is_read_no_further_than_the_limit(monkeypatch):
    monkeypatch.setattr(request_bodies, "LARGEST_BODY", 2**20)
    stream = io.BytesIO(bytes(10 * 2**20))
    status, body = answer_to({"wsgi.input": stream, "wsgi.input_terminated": True, "HTTP_TRANSFER_ENCODING": "chunked"})
    assert status.startswith("413")
    assert json.loads(body)["code"] == "file_too_large"
    assert stream.tell() <= 2 * 2**20


def test_a_body_that_http_2_streams_is_read():
    environ = {"wsgi.input": io.BytesIO(b"{}"), "wsgi.input_terminated": True, "SERVER_PROTOCOL": "HTTP/2"}
    assert answer_to(environ) == ("200 OK", b"{}")

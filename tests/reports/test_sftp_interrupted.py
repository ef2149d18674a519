"""An order that arrives whole by SFTP is taken once, and one that was interrupted never is."""

import io
import signal
import socket
import struct
import subprocess

import pytest
import xlwt

from clearing.compression.files import orders
from portal.models import Notice, Upload
from portal.reading.options import Options
from reports.sftp import rules
from tests.house import CDS, browser, clear, live, work
from tests.sftp_clients import Relay, serving

CLIENTS = ("sftp", "sftp with a rename", "sftp with small blocks", "scp", "paramiko", "rclone")
ORDER = b"group,contract_id\nG,NV0000000001\nG,NV0000000003\n"


@pytest.fixture
def server(committed, tmp_path):
    with serving(tmp_path) as started:
        started.register("alp.input")
        yield started


def handed_in():
    """Return the contents of the files that were queued to be carried out."""
    return [each.blob.read() for each in Upload.objects.filter(kind="compression").exclude(job=None).order_by("pk")]


def padded(size, order=ORDER):
    """Return an order that is as valid when it is cut off, anywhere after its rows, as when it is whole."""
    return order.ljust(size, b"\n")


@pytest.mark.thorough
def test_each_client_hands_in_a_whole_file_once(server):
    expected = []
    for client in CLIENTS:
        for content in (ORDER.rstrip(), padded(700_001)):
            (server.folder / "order.csv").write_bytes(content)
            done = subprocess.run(server.put_command(client, server.port), cwd=server.folder, capture_output=True)
            assert done.returncode == 0, (client, done.stderr)
            expected.append(content)
            assert handed_in() == expected, client


def interrupt(server, client, how):
    relay = Relay(server.port, after_bytes=100_000, midway=lambda: process.send_signal(how))
    process = subprocess.Popen(
        server.put_command(client, relay.port),
        cwd=server.folder,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    process.wait(120)
    relay.close()
    assert relay.left <= 0, f"{client} was never interrupted"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.thorough
def test_an_order_that_is_interrupted_is_never_carried_out(server, funded, how):
    clear(CDS, CDS)
    before = live("ALP-CDS-H")
    order = "group,contract_id\n" + "".join(f"G,{each['contract_id']}\n" for each in before)
    (server.folder / "order.csv").write_bytes(padded(40_000_001, order.encode()))
    for client in CLIENTS:
        interrupt(server, client, how)
        assert handed_in() == [], client
    work()
    assert live("ALP-CDS-H") == before


@pytest.mark.thorough
def test_a_connection_that_is_reset_does_not_close_its_file(server):
    with server.paramiko() as client:
        file = client.open("inbox/order.csv", "w")
        file.write(ORDER)
        transport = client.get_channel().get_transport()
        transport.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        transport.close()
    server.sftp("ls receipts")
    assert handed_in() == []


@pytest.mark.thorough
def test_a_whole_file_that_ends_on_a_block_is_turned_away_with_the_way_out(server):
    (server.folder / "order.csv").write_bytes(padded(261_120))
    assert server.sftp("put order.csv inbox/").returncode
    upload = Upload.objects.get()
    assert upload.status == "rejected"
    server.sftp(f"get receipts/upload-{upload.pk}.txt receipt")
    assert "add an empty line" in (server.folder / "receipt").read_text()
    assert "add an empty line" in Notice.objects.get(user__username="alp.input").text
    assert b"add an empty line" in browser("alp.input").get(upload.get_absolute_url()).content

    assert server.run("scp", "-s", "order.csv", "alp.input@127.0.0.1:inbox/").returncode == 0
    (server.folder / "order.csv").write_bytes(padded(261_121))
    server.sftp("put order.csv inbox/")
    assert handed_in() == [padded(261_120), padded(261_121)]


@pytest.mark.thorough
def test_a_program_that_writes_row_by_row_or_does_not_confirm_is_served(server):
    with server.paramiko() as client:
        with client.open("inbox/rows.csv", "w") as file:
            file.writelines(ORDER.splitlines(keepends=True))
        client.putfo(io.BytesIO(ORDER), "inbox/unconfirmed.csv", confirm=False)
        with client.open("inbox/cut.csv", "w") as file:
            file.write(ORDER[:-5])
    assert handed_in() == [ORDER, ORDER]


@pytest.mark.thorough
def test_a_temporary_file_is_renamed_or_removed_over_any_connection_of_its_sender_alone(server):
    """These are the steps of rclone from 1.63, which keeps a pool of connections."""
    name = "inbox/order.csv.438a96e9.partial"
    server.register("alp.auth")
    with server.paramiko() as first, server.paramiko() as second, server.paramiko("alp.auth") as colleague:
        first.putfo(io.BytesIO(ORDER), name)
        second.remove(name)
        with pytest.raises(FileNotFoundError):
            first.posix_rename(name, "inbox/order.csv")
        first.putfo(io.BytesIO(ORDER), name)
        with pytest.raises(FileNotFoundError):
            colleague.posix_rename(name, "inbox/order.csv")
        assert handed_in() == []
        second.posix_rename(name, "inbox/order.csv")
        assert first.stat("inbox/order.csv").st_size == len(ORDER)
        with pytest.raises(PermissionError):
            first.remove("inbox/order.csv")
    assert handed_in() == [ORDER]


@pytest.mark.thorough
def test_rclone_hands_in_each_file_of_a_folder_once(server):
    (server.folder / "orders").mkdir()
    for number in range(12):
        (server.folder / f"orders/{number}.csv").write_bytes(padded(100 + number))
    subprocess.run(server.rclone_command(server.port, "copy", "orders", ":sftp:inbox"), cwd=server.folder, check=True)
    assert sorted(map(len, handed_in())) == list(range(100, 112))


def transfer(*write_sizes, stated_size=None, start=b"group,contract_id", end=b"G,NV0000000003\n"):
    return rules.Transfer(sum(write_sizes), frozenset(write_sizes), len(write_sizes), stated_size, start, end)


@pytest.mark.parametrize(
    ("seen", "is_whole"),
    [
        (transfer(32_768), False),
        (transfer(32_767), True),
        (transfer(100, 100), False),
        (transfer(100, 100, 99), True),
        (transfer(32_768, stated_size=32_768), True),
        (transfer(50, stated_size=60), False),
        (transfer(32_768, start=b"PK\x03\x04"), True),
        (transfer(50, end=b"G,NV00000"), False),
        (transfer(50, end=b"G,NV0000000003"), True),
    ],
)
def test_what_is_taken_to_be_whole(seen, is_whole):
    assert (rules.doubt(seen) == "") == is_whole


def test_an_old_workbook_that_is_cut_at_any_block_does_not_read():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Order")
    for number in range(3000):
        sheet.write(number, 0, "G" if number else "group")
        sheet.write(number, 1, f"NV{number:010d}" if number else "contract_id")
    saved = io.BytesIO()
    book.save(saved)
    whole = saved.getvalue()
    assert len(orders.read(whole, Options()).rows) == 2999
    assert [size for size in range(4096, len(whole), 4096) if not orders.read(whole[:size], Options()).errors] == []

"""SFTP and nothing else: asyncssh refuses a shell, a command and forwarding unless it is told otherwise."""

import asyncio
import posixpath
import stat
import time
import warnings
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import IO, Any, TypeVar

from asgiref.sync import sync_to_async
from cryptography.hazmat.primitives import serialization
from django.core.exceptions import PermissionDenied
from django.db import close_old_connections

from portal.errors import Refused
from portal.models import User
from portal.reading import limits
from portal.roles import INSTRUCTORS
from reports.selectors import ssh_keys
from reports.services import inbox
from reports.sftp import folders, rules
from reports.sftp.folders import INBOX, Entry, Path

with warnings.catch_warnings(action="ignore"):  # Of key types that it supports, and we do not.
    import asyncssh

    from reports.sftp import padding

T = TypeVar("T")
MOST_OPEN = 16
# A client may check the size of what it has just put, and send it again if it is not there.
SECONDS_STILL_SHOWN = 60
# Each user's sessions. rclone may write a file over one connection, and check and rename it over another.
_sessions: dict[str, set["SftpSession"]] = {}


async def _in_database(action: Callable[..., T], *arguments: Any) -> T:
    def run() -> T:
        close_old_connections()
        return action(*arguments)

    return await sync_to_async(run)()


class KeyAuthenticator(asyncssh.SSHServer):
    """Lets a user in by a registered public key, and in no other way."""

    def connection_made(self, connection: asyncssh.SSHServerConnection) -> None:
        self.connection = connection

    def public_key_auth_supported(self) -> bool:
        return True

    async def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        # A client may ask about a key that it does not hold, but the last that is asked about is the one it signs with.
        self.connection.set_extra_info(fingerprint=key.get_fingerprint())
        return (
            "\0" not in username and await _in_database(ssh_keys.key_owner, username, key.get_fingerprint()) is not None
        )


@dataclass(eq=False)
class OpenFile:
    """A file that a client has open: a copy of one that it is fetching, or one that it is sending."""

    file: IO[bytes]
    incoming: str = ""  # Its name, if it is on its way to the inbox.
    written: int = 0
    is_broken: bool = False
    writes: int = 0
    write_sizes: set[int] = field(default_factory=set)
    stated_size: int | None = None

    @property
    def size(self) -> int:
        return self.file.seek(0, 2)

    def read(self, offset: int, size: int) -> bytes:
        self.file.seek(offset)
        return self.file.read(size)

    def doubt(self) -> str:
        """Return why this file may not be whole, or an empty string."""
        if self.is_broken or self.written < self.size:
            return "Part of it did not arrive."
        transfer = rules.Transfer(
            size=self.size,
            write_sizes=frozenset(self.write_sizes),
            writes=self.writes,
            stated_size=self.stated_size,
            first_bytes=self.read(0, rules.EDGE_BYTES),
            last_bytes=self.read(max(self.size - rules.EDGE_BYTES, 0), rules.EDGE_BYTES),
        )
        return rules.doubt(transfer)


@dataclass(frozen=True)
class HandedIn:
    """An order that has just been submitted, and is still shown in the inbox."""

    size: int
    shown_until: float  # By `time.monotonic`.


def _path(asked: bytes) -> Path:
    text = posixpath.normpath("/" + asked.decode(errors="replace").replace("\0", "").lstrip("/"))
    return tuple(filter(None, text.split("/")))


def _attributes(entry: Entry) -> asyncssh.SFTPAttrs:
    if entry.size is not None:
        mode = stat.S_IFREG | 0o400
    elif entry.name == INBOX:
        mode = stat.S_IFDIR | 0o700
    else:
        mode = stat.S_IFDIR | 0o500
    seconds = int(entry.at.timestamp()) if entry.at else 0
    return asyncssh.SFTPAttrs(size=entry.size or 0, permissions=mode, atime=seconds, mtime=seconds)


class SftpSession(asyncssh.SFTPServer):
    """One client's session. The base class works on the host's own disk, so every one of its operations is replaced."""

    def __init__(self, channel: asyncssh.SSHServerChannel[bytes]) -> None:
        super().__init__(channel)
        self.handles: set[OpenFile] = set()
        self.partial: dict[str, OpenFile] = {}
        self.handed_in: dict[str, HandedIn] = {}
        self.sessions = _sessions.setdefault(self.connection.get_extra_info("username"), set())
        self.sessions.add(self)

    async def _as_user(self, action: Callable[..., T], *arguments: Any) -> T:
        """Call `action` with the session's user, found afresh so that a removed key or user stops working at once."""
        credentials = [self.connection.get_extra_info(name) for name in ("username", "fingerprint")]
        user: User | None = await _in_database(ssh_keys.key_owner, *credentials)
        if user is None:
            raise asyncssh.SFTPPermissionDenied("This key no longer works.")
        try:
            return await _in_database(action, user, *arguments)
        except (Refused, PermissionDenied) as refusal:
            raise asyncssh.SFTPPermissionDenied(str(refusal)) from refusal

    def realpath(self, path: bytes) -> bytes:
        return ("/" + "/".join(_path(path))).encode()

    async def stat(self, path: bytes) -> asyncssh.SFTPAttrs:
        parts = _path(path)
        size = self._size_in_inbox(parts[-1]) if parts[:-1] == (INBOX,) else None
        if size is not None:
            return _attributes(Entry(parts[-1], size))
        if entry := await self._as_user(folders.find, parts):
            return _attributes(entry)
        raise asyncssh.SFTPNoSuchFile("No such file.")

    lstat = stat

    def _size_in_inbox(self, name: str) -> int | None:
        for session in self.sessions:
            if name in session.partial:
                return session.partial[name].size
            if name in session.handed_in and time.monotonic() < session.handed_in[name].shown_until:
                return session.handed_in[name].size
        return None

    def _take_partial(self, name: str) -> OpenFile | None:
        for session in self.sessions:
            if name in session.partial:
                return session.partial.pop(name)
        return None

    def _forget(self, name: str) -> None:
        """Make way for another file of this name."""
        if earlier := self._take_partial(name):
            earlier.file.close()
        for session in self.sessions:
            session.handed_in.pop(name, None)

    def fstat(self, file_obj: Any) -> asyncssh.SFTPAttrs:
        return _attributes(Entry("", file_obj.size))

    async def scandir(self, path: bytes) -> AsyncIterator[asyncssh.SFTPName]:
        if not stat.S_ISDIR((await self.stat(path)).permissions or 0):
            raise asyncssh.SFTPNoSuchFile("No such folder.")
        for entry in await self._as_user(folders.listing, _path(path)):
            yield asyncssh.SFTPName(entry.name.encode(), attrs=_attributes(entry))

    async def open(self, path: bytes, pflags: int, attrs: asyncssh.SFTPAttrs) -> OpenFile:
        parts = _path(path)
        if len(self.handles) + len(self.partial) >= MOST_OPEN:
            raise asyncssh.SFTPFailure("Too many files are open.")
        if pflags & asyncssh.FXF_WRITE:
            if parts[:-1] != (INBOX,) or not await self._as_user(lambda user: user.role in INSTRUCTORS):
                raise asyncssh.SFTPPermissionDenied("An inputter or an authoriser can write, and only to /inbox.")
            self._forget(parts[-1])
            # A size of nothing at this point only asks for an empty file to write to.
            handle = OpenFile(folders.spool(), parts[-1], stated_size=attrs.size or None)
        elif file := await self._as_user(folders.fetch, parts):
            handle = OpenFile(file)
        else:
            raise asyncssh.SFTPNoSuchFile("No such file.")
        self.handles.add(handle)
        return handle

    def read(self, file_obj: Any, offset: int, size: int) -> bytes:
        return bytes(file_obj.read(offset, size))

    def write(self, file_obj: Any, offset: int, data: bytes) -> int:
        if not file_obj.incoming or offset + len(data) > limits.FILE_BYTES:
            file_obj.is_broken = True
            raise asyncssh.SFTPPermissionDenied(
                f"Only /inbox takes a file, of at most {limits.megabytes(limits.FILE_BYTES)}."
            )
        file_obj.file.seek(offset)
        file_obj.written += file_obj.file.write(data)
        if data:
            file_obj.writes += 1
            file_obj.write_sizes.add(len(data))
        return len(data)

    def fsetstat(self, file_obj: Any, attrs: asyncssh.SFTPAttrs) -> None:
        if attrs.size:
            file_obj.stated_size = attrs.size

    async def close(self, file_obj: Any) -> None:
        self.handles.discard(file_obj)
        # asyncssh closes what a lost client left open in just this way, and only the channel's state tells them apart.
        is_asked_for = self.channel._recv_state == "open" and not self.channel.is_closing()
        if not (file_obj.incoming and is_asked_for):
            file_obj.file.close()
        # A temporary name is no proof: a batch of `sftp` goes on to its `rename` after Ctrl-C.
        elif doubt := file_obj.doubt():
            with file_obj.file:
                await self._as_user(inbox.reject_order, file_obj.incoming, file_obj.file, doubt)
            raise asyncssh.SFTPFailure(f"{inbox.NOT_WHOLE} {doubt}")
        else:
            await self._arrive(file_obj, file_obj.incoming)

    async def _arrive(self, handle: OpenFile, name: str) -> None:
        """Submit a whole file as an order, or hold it if its name is a temporary one."""
        self._forget(name)
        if rules.is_temporary(name):
            self.partial[name] = handle
            return
        with handle.file:
            await self._as_user(inbox.submit_order, name, handle.file)
            now = time.monotonic()
            self.handed_in = {name: each for name, each in self.handed_in.items() if now < each.shown_until}
            self.handed_in[name] = HandedIn(handle.size, now + SECONDS_STILL_SHOWN)

    async def rename(self, oldpath: bytes, newpath: bytes) -> None:
        old = _path(oldpath)
        new = _path(newpath)
        if not old[:-1] == new[:-1] == (INBOX,):
            self._refuse()
        handle = self._take_partial(old[-1])
        if handle is None:
            raise asyncssh.SFTPNoSuchFile("No file of this name waits to be renamed.")
        await self._arrive(handle, new[-1])

    def remove(self, path: bytes) -> None:
        """Drop a file that is still being written, or that waits to be renamed. Nothing else can be removed."""
        parts = _path(path)
        if parts[:-1] != (INBOX,):
            self._refuse()
        being_written = [each for session in self.sessions for each in session.handles if each.incoming == parts[-1]]
        for handle in being_written:
            handle.incoming = ""
        if waiting := self._take_partial(parts[-1]):
            waiting.file.close()
        elif not being_written:
            raise asyncssh.SFTPPermissionDenied("No file of this name waits. One that was handed in cannot be removed.")

    posix_rename = rename

    def _ignore(self, *arguments: Any, **named: Any) -> Any:
        """Clients set times and modes unasked."""

    def _refuse(self, *arguments: Any, **named: Any) -> Any:
        raise asyncssh.SFTPPermissionDenied("You can list, fetch, and put a file into /inbox.")

    setstat = lsetstat = fsync = _ignore
    mkdir = rmdir = readlink = symlink = link = statvfs = fstatvfs = _refuse
    open56 = lock = unlock = map_path = _refuse

    def format_user(self, uid: int | None) -> str:
        return ""

    def format_group(self, gid: int | None) -> str:
        return ""

    def exit(self) -> None:
        self.sessions.discard(self)
        for handle in self.partial.values():
            handle.file.close()
        # Without an exit status, `scp` reports failure for a file that was taken, and a script would send it again.
        self.channel.exit(0)


async def serve(host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """Serve SFTP until cancelled. `on_ready` is given the host key's fingerprint once the port is open."""
    padding.tolerate()
    key = ssh_keys.host_key()
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption()
    )
    async with await asyncssh.listen(
        host,
        port,
        server_factory=KeyAuthenticator,
        server_host_keys=[asyncssh.import_private_key(private)],
        sftp_factory=SftpSession,
        allow_scp=False,
        allow_pty=False,
        agent_forwarding=False,
        x11_forwarding=False,
        gss_host=None,
        login_timeout=30,
        keepalive_interval=60,
        reuse_address=True,
    ):
        on_ready(ssh_keys.fingerprint(key.public_key()))
        await asyncio.Event().wait()

"""SFTP and nothing else: asyncssh refuses a shell, a command and forwarding unless it is told otherwise."""

import asyncio
import posixpath
import stat
import warnings
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from asgiref.sync import sync_to_async
from cryptography.hazmat.primitives import serialization
from django.core.exceptions import PermissionDenied
from django.db import close_old_connections

from portal.errors import Refused
from portal.models import User
from portal.reading import limits
from portal.roles import INSTRUCTORS
from reports.sftp import folders, keys
from reports.sftp.folders import INBOX, Entry, Path

with warnings.catch_warnings(action="ignore"):  # Of key types that it supports, and we do not.
    import asyncssh

T = TypeVar("T")
# A client that sends a file under such a name renames it when it is whole.
PARTIAL = (".part", ".filepart", ".tmp")
MOST_OPEN = 16


async def _in_database(action: Callable[..., T], *arguments: Any) -> T:
    def run() -> T:
        close_old_connections()
        return action(*arguments)

    return await sync_to_async(run)()


class Gate(asyncssh.SSHServer):
    def connection_made(self, connection: asyncssh.SSHServerConnection) -> None:
        self.connection = connection

    def public_key_auth_supported(self) -> bool:
        return True

    async def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        # A client may ask about a key that it does not hold, but the last that is asked about is the one it signs with.
        self.connection.set_extra_info(fingerprint=key.get_fingerprint())
        return "\0" not in username and await _in_database(keys.holder, username, key.get_fingerprint()) is not None


@dataclass(eq=False)
class Handle:
    file: IO[bytes]
    incoming: str = ""  # Its name, if it is on its way to the inbox.
    written: int = 0
    is_broken: bool = False

    @property
    def size(self) -> int:
        return self.file.seek(0, 2)


def _path(asked: bytes) -> Path:
    text = posixpath.normpath("/" + asked.decode(errors="replace").replace("\0", "").lstrip("/"))
    return tuple(filter(None, text.split("/")))


def _attributes(entry: Entry) -> asyncssh.SFTPAttrs:
    mode = stat.S_IFREG | 0o400 if entry.size is not None else stat.S_IFDIR | (0o700 if entry.name == INBOX else 0o500)
    seconds = int(entry.at.timestamp()) if entry.at else 0
    return asyncssh.SFTPAttrs(size=entry.size or 0, permissions=mode, atime=seconds, mtime=seconds)


class Files(asyncssh.SFTPServer):
    """The base class works on the host's own disk, so every one of its operations is replaced."""

    def __init__(self, channel: asyncssh.SSHServerChannel[bytes]) -> None:
        super().__init__(channel)
        self.handles: set[Handle] = set()
        self.partial: dict[str, Handle] = {}
        # A client may check the size of what it has just put, and send it again if it is not there.
        self.last_in: Entry | None = None

    async def _as_user(self, action: Callable[..., T], *arguments: Any) -> T:
        """A key or a user that has been removed stops working at once."""
        credentials = [self.connection.get_extra_info(name) for name in ("username", "fingerprint")]
        user: User | None = await _in_database(keys.holder, *credentials)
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
        if parts[:-1] == (INBOX,) and parts[-1] in self.partial:
            return self.fstat(self.partial[parts[-1]])
        if self.last_in and parts == (INBOX, self.last_in.name):
            return _attributes(self.last_in)
        if entry := await self._as_user(folders.find, parts):
            return _attributes(entry)
        raise asyncssh.SFTPNoSuchFile("No such file.")

    lstat = stat

    def fstat(self, file_obj: Any) -> asyncssh.SFTPAttrs:
        return _attributes(Entry("", file_obj.size))

    async def scandir(self, path: bytes) -> AsyncIterator[asyncssh.SFTPName]:
        if not stat.S_ISDIR((await self.stat(path)).permissions or 0):
            raise asyncssh.SFTPNoSuchFile("No such folder.")
        for entry in await self._as_user(folders.listing, _path(path)):
            yield asyncssh.SFTPName(entry.name.encode(), attrs=_attributes(entry))

    async def open(self, path: bytes, pflags: int, attrs: asyncssh.SFTPAttrs) -> Handle:
        parts = _path(path)
        if len(self.handles) + len(self.partial) >= MOST_OPEN:
            raise asyncssh.SFTPFailure("Too many files are open.")
        if pflags & asyncssh.FXF_WRITE:
            if parts[:-1] != (INBOX,) or not await self._as_user(lambda user: user.role in INSTRUCTORS):
                raise asyncssh.SFTPPermissionDenied("An inputter or an authoriser can write, and only to /inbox.")
            handle, self.last_in = Handle(folders.spool(), parts[-1]), None
        elif file := await self._as_user(folders.fetch, parts):
            handle = Handle(file)
        else:
            raise asyncssh.SFTPNoSuchFile("No such file.")
        self.handles.add(handle)
        return handle

    def read(self, file_obj: Any, offset: int, size: int) -> bytes:
        file_obj.file.seek(offset)
        return bytes(file_obj.file.read(size))

    def write(self, file_obj: Any, offset: int, data: bytes) -> int:
        if not file_obj.incoming or offset + len(data) > limits.FILE_BYTES:
            file_obj.is_broken = True
            raise asyncssh.SFTPPermissionDenied(
                f"Only /inbox takes a file, of at most {limits.megabytes(limits.FILE_BYTES)}."
            )
        file_obj.file.seek(offset)
        file_obj.written += file_obj.file.write(data)
        return len(data)

    async def close(self, file_obj: Any) -> None:
        self.handles.discard(file_obj)
        # asyncssh closes what a lost client left open in just this way, and only the channel's state tells them apart.
        is_asked_for = self.channel._recv_state == "open"
        if not (file_obj.incoming and is_asked_for):
            file_obj.file.close()
        elif file_obj.is_broken or file_obj.written < file_obj.size:
            file_obj.file.close()
            raise asyncssh.SFTPFailure("Part of the file did not arrive, so none of it is used.")
        else:
            await self._arrive(file_obj, file_obj.incoming)

    async def _arrive(self, handle: Handle, name: str) -> None:
        if name.endswith(PARTIAL):
            self.partial[name] = handle
            return
        with handle.file:
            await self._as_user(folders.hand_in, name, handle.file)
            self.last_in = Entry(name, handle.size)

    async def rename(self, oldpath: bytes, newpath: bytes) -> None:
        old, new = _path(oldpath), _path(newpath)
        if not old[:-1] == new[:-1] == (INBOX,) or old[-1] not in self.partial:
            self._refuse()
        await self._arrive(self.partial.pop(old[-1]), new[-1])

    posix_rename = rename

    def _ignore(self, *arguments: Any, **named: Any) -> Any:
        """Clients set times and modes unasked."""

    def _refuse(self, *arguments: Any, **named: Any) -> Any:
        raise asyncssh.SFTPPermissionDenied("You can list, fetch, and put a file into /inbox.")

    setstat = lsetstat = fsetstat = fsync = _ignore
    remove = mkdir = rmdir = readlink = symlink = link = statvfs = fstatvfs = _refuse
    open56 = lock = unlock = map_path = _refuse

    def format_user(self, uid: int | None) -> str:
        return ""

    def format_group(self, gid: int | None) -> str:
        return ""

    def exit(self) -> None:
        for handle in self.partial.values():
            handle.file.close()


async def serve(host: str, port: int, on_ready: Callable[[str], None]) -> None:
    key = keys.host_key()
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption()
    )
    async with await asyncssh.listen(
        host,
        port,
        server_factory=Gate,
        server_host_keys=[asyncssh.import_private_key(private)],
        sftp_factory=Files,
        allow_scp=False,
        allow_pty=False,
        agent_forwarding=False,
        x11_forwarding=False,
        gss_host=None,
        login_timeout=30,
        keepalive_interval=60,
        reuse_address=True,
    ):
        on_ready(keys.fingerprint(key.public_key()))
        await asyncio.Event().wait()

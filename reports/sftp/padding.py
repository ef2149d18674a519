"""Taking a write request that has spare bytes after its data.

Debian 12's rclone sends its whole buffer with a block that does not fill it. OpenSSH's server ignores the spare bytes.
asyncssh refuses the request, so no file of over 32 KB would arrive, and it has no option to do otherwise.
"""

from typing import Any

from asyncssh.constants import FXP_WRITE
from asyncssh.packet import SSHPacket, String, UInt64
from asyncssh.sftp import SFTPServerHandler


async def _write_without_padding(handler: Any, packet: SSHPacket) -> int:
    handle = packet.get_string()
    offset = packet.get_uint64()
    data = packet.get_string()
    return int(await handler._process_write(SSHPacket(String(handle) + UInt64(offset) + String(data))))


def tolerate() -> None:
    SFTPServerHandler._packet_handlers[FXP_WRITE] = _write_without_padding

"""Ask Linux how far an SSH connection has got with its bytes. See sock_diag(7) and linux/tcp.h."""

import socket
import struct
from typing import NamedTuple

Address = tuple[str, int]

_SOCK_DIAG = 4
_BY_FAMILY = 20
_REQUEST = 1
_TCP_INFO = 2
_ESTABLISHED = 1
_NO_COOKIE = -1
_HEADER = struct.Struct("=IHHII")
# The length and the kind of each part that follows the answer's first.
_ATTRIBUTE = struct.Struct("=HH")
# From inet_diag_msg: the state, and the bytes not yet read and not yet acknowledged.
_SOCKET = struct.Struct("=xB54xII8x")
# From tcp_info: the bytes acknowledged and received, and the least round trip in microseconds.
_COUNTS = struct.Struct("=120xQQ12xI")


class Progress(NamedTuple):
    """How many bytes a connection has taken and delivered since it began, as they are on the wire.

    Now and then `accepted` is too high: bytes that are acknowledged while Linux is counting count twice.
    """

    accepted: int
    delivered: int
    round_trip: float


class _SocketCounts(NamedTuple):
    """What the system knows of one end of a connection."""

    unread: int
    unacknowledged: int
    acknowledged: int
    received: int
    microseconds: int


def _request(own: Address, other: Address) -> bytes:
    """Return the netlink message that asks about the socket from one address to another."""
    own_host, _, zone = own[0].partition("%")
    other_host = other[0].partition("%")[0]
    family = socket.AF_INET6 if ":" in own_host else socket.AF_INET
    interface = socket.if_nametoindex(zone) if zone else 0
    hosts = (socket.inet_pton(family, host) for host in (own_host, other_host))
    body = (
        struct.pack("=BBBxI", family, socket.IPPROTO_TCP, 1 << (_TCP_INFO - 1), 1 << _ESTABLISHED)
        + struct.pack("!HH16s16s", own[1], other[1], *hosts)
        + struct.pack("=Iq", interface, _NO_COOKIE)
    )
    return _HEADER.pack(_HEADER.size + len(body), _BY_FAMILY, _REQUEST, 0, 0) + body


def _look_up(own: Address, other: Address) -> _SocketCounts | None:
    """Return the counts of the socket from one address to another, if it is open on this machine."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, _SOCK_DIAG) as kernel:
        kernel.send(_request(own, other))
        answer = kernel.recv(4096, socket.MSG_DONTWAIT)
    if _HEADER.unpack_from(answer)[1] != _BY_FAMILY:
        return None
    state, *queues = _SOCKET.unpack_from(answer, _HEADER.size)
    place = _HEADER.size + _SOCKET.size
    while state == _ESTABLISHED and place < len(answer):
        length, kind = _ATTRIBUTE.unpack_from(answer, place)
        if kind == _TCP_INFO:
            return _SocketCounts(*queues, *_COUNTS.unpack_from(answer, place + _ATTRIBUTE.size))
        # Each part is padded to a multiple of four bytes.
        place += max(_ATTRIBUTE.size, (length + 3) & ~3)
    return None


def progress(description: str) -> Progress | None:
    """Return the progress of a connection given as in SSH_CONNECTION, if the system will tell it."""
    try:
        far_host, far_port, near_host, near_port = description.split()
        near = (near_host, int(near_port))
        far = (far_host, int(far_port))
        own = _look_up(near, far)
        if own is None:
            return None
        # A tunnel that ends on this machine acknowledges at once, and then lets the bytes wait unread.
        other = _look_up(far, near)
    except (AttributeError, OSError, ValueError, struct.error):
        return None
    delivered = other.received - other.unread if other else own.acknowledged
    return Progress(own.acknowledged + own.unacknowledged, delivered, own.microseconds / 1e6)

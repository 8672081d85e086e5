"""Ask Linux how far an SSH connection has got with its bytes. See sock_diag(7) and linux/tcp.h."""

import socket
import struct
from typing import NamedTuple

Address = tuple[str, int]

_SOCK_DIAG, _BY_FAMILY, _REQUEST, _TCP_INFO, _ESTABLISHED = 4, 20, 1, 2, 1
_HEADER = struct.Struct("=IHHII")
# Of inet_diag_msg: the state, and the bytes not yet read and not yet acknowledged.
_SOCKET = struct.Struct("=xB54xII8x")
# Of tcp_info: the bytes acknowledged and received, and the least round trip in microseconds.
_COUNTS = struct.Struct("=120xQQ12xI")


class Progress(NamedTuple):
    """Bytes since the connection began, as they are on the wire."""

    accepted: int
    delivered: int
    round_trip: float


class _End(NamedTuple):
    unread: int
    unacknowledged: int
    acknowledged: int
    received: int
    microseconds: int


def _look_up(own: Address, other: Address) -> _End | None:
    (host, _, zone), family = own[0].partition("%"), socket.AF_INET6 if ":" in own[0] else socket.AF_INET
    hosts = (socket.inet_pton(family, each) for each in (host, other[0].partition("%")[0]))
    request = (
        struct.pack("=BBBxI", family, socket.IPPROTO_TCP, 1 << _TCP_INFO - 1, 1 << _ESTABLISHED)
        + struct.pack("!HH16s16s", own[1], other[1], *hosts)
        + struct.pack("=Iq", socket.if_nametoindex(zone) if zone else 0, -1)
    )
    with socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, _SOCK_DIAG) as kernel:
        kernel.send(_HEADER.pack(_HEADER.size + len(request), _BY_FAMILY, _REQUEST, 0, 0) + request)
        answer = kernel.recv(4096, socket.MSG_DONTWAIT)
    if _HEADER.unpack_from(answer)[1] != _BY_FAMILY:
        return None
    state, *queues = _SOCKET.unpack_from(answer, _HEADER.size)
    at = _HEADER.size + _SOCKET.size
    while state == _ESTABLISHED and at < len(answer):
        length, kind = struct.unpack_from("=HH", answer, at)
        if kind == _TCP_INFO:
            return _End(*queues, *_COUNTS.unpack_from(answer, at + 4))
        at += max(4, length + 3 & ~3)
    return None


def progress(description: str) -> Progress | None:
    """Of the connection that SSH_CONNECTION describes so, if it is open and this system will tell."""
    try:
        far_host, far_port, host, port = description.split()
        near, far = (host, int(port)), (far_host, int(far_port))
        if not (own := _look_up(near, far)):
            return None
        # A tunnel that ends on this machine acknowledges at once, and then lets the bytes wait unread.
        other = _look_up(far, near)
    except (AttributeError, OSError, ValueError, struct.error):
        return None
    delivered = other.received - other.unread if other else own.acknowledged
    return Progress(own.acknowledged + own.unacknowledged, delivered, own.microseconds / 1e6)

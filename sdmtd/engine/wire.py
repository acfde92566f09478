"""Messages between processes: msgpack, with arrays sent raw after it so that nothing is copied."""

import socket
import struct
from typing import Any

import msgpack
import numpy as np

from sdmtd.arrays import Array, bytes_of

_LENGTH = struct.Struct("<Q")
_ARRAY = 1


def send(channel: socket.socket, message: object) -> None:
    arrays: list[Array] = []

    def describe(array: Array) -> Any:
        arrays.append(np.ascontiguousarray(array))
        return msgpack.ExtType(_ARRAY, msgpack.packb((array.dtype.str, array.shape)))

    packed = msgpack.packb(message, default=describe)
    channel.sendall(_LENGTH.pack(len(packed)) + packed)
    for array in arrays:
        if array.size:
            channel.sendall(bytes_of(array))


def _fill(channel: socket.socket, view: memoryview) -> memoryview:
    filled = 0
    while filled < len(view):
        received = channel.recv_into(view[filled:], 0, socket.MSG_WAITALL)
        if not received:
            raise EOFError
        filled += received
    return view


def receive(channel: socket.socket) -> Any:
    """Raises EOFError or OSError if the other end has gone."""
    arrays: list[Array] = []

    def allocate(_code: int, description: bytes) -> Array:
        dtype, shape = msgpack.unpackb(description)
        arrays.append(np.empty(shape, dtype))
        return arrays[-1]

    (length,) = _LENGTH.unpack(_fill(channel, memoryview(bytearray(_LENGTH.size))))
    message = msgpack.unpackb(_fill(channel, memoryview(bytearray(length))), ext_hook=allocate)
    for array in arrays:
        _fill(channel, bytes_of(array))
    return message

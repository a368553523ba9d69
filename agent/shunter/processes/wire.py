"""Messages between the agent and a worker, on a socket pair that only the two hold."""

import pickle
import socket


def send(channel: socket.socket, message: object) -> None:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    channel.sendall(len(body).to_bytes(8) + body)


def receive(channel: socket.socket) -> object:
    """Raises `EOFError` if the other side is gone."""
    return pickle.loads(_exactly(channel, int.from_bytes(_exactly(channel, 8))))


def _exactly(channel: socket.socket, size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        if not (part := channel.recv(min(size - len(data), 1 << 20))):
            raise EOFError
        data += part
    return data

#!/usr/bin/python3
"""A prestart program for ACCEPT(*API) that speaks the wire protocol itself. It counts the requests it has served."""

import os
import re
import select
import socket


def requests():
    """Yields each connection with its parameters, until the job should end."""
    gate = socket.socket(fileno=int(os.environ["SBSMGR_PRESTART_FD"]))
    while True:
        gate.send(b"next keep")
        word = None
        while word not in (b"request", b"listen"):
            packet, fds, _, _ = socket.recv_fds(gate, 2048, 1)
            word, _, text = packet.partition(b" ")
            if word in (b"end", b""):
                return
        if word == b"request":
            yield socket.socket(fileno=fds[0]), text
        else:
            with socket.socket(fileno=fds[0]) as listener:
                yield from accept(gate, listener, int(text or 1))


def accept(gate, listener, count):
    """Yields so many connections, or fewer if the gate has something to say. That is left for the caller to read."""
    watched = select.poll()
    for source in gate, listener:
        watched.register(source, select.POLLIN)
    while count > 0 and gate.fileno() not in dict(watched.poll()):
        try:
            connection, peer = listener.accept()
        except (BlockingIOError, ConnectionAbortedError):
            continue
        gate.send(b"took %d" % tag(peer))
        yield connection, b""
        count -= 1
        if count > 0:
            gate.send(b"again")


def tag(peer):
    """The client's port, or the name that the kernel has made up for it. It lets the gate tell it of a crash."""
    if isinstance(peer, tuple):
        return peer[1]
    return int(peer[1:], 16) if isinstance(peer, bytes) and re.fullmatch(rb"\0[0-9a-f]{5}", peer) else 0


def first_line(connection):
    text = b""
    while b"\n" not in text and (more := connection.recv(4096)):
        text += more
    return text.partition(b"\n")[0]


if __name__ == "__main__":
    for count, (connection, parameters) in enumerate(requests(), 1):
        try:
            with connection:
                connection.sendall(b"%d %d %s\n" % (os.getpid(), count, parameters + first_line(connection)))
        except ConnectionError:
            pass

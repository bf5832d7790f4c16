#!/usr/bin/python3
"""A prestart program for ACCEPT(*API) that speaks the wire protocol itself. It counts the requests it has served."""

import os
import select
import socket


def requests():
    """Yields each connection with its parameters, until the job should end."""
    gate = socket.socket(fileno=int(os.environ["SBSMGR_PRESTART_FD"]))
    listener = None
    gate.send(b"next")
    while True:
        if listener and gate not in select.select([gate, listener], [], [])[0]:
            try:
                connection, _ = listener.accept()
            except (BlockingIOError, ConnectionAbortedError):
                continue
            gate.send(b"took")
            yield connection, b""
        else:
            packet, fds, _, _ = socket.recv_fds(gate, 2048, 1)
            word, _, parameters = packet.partition(b" ")
            if word in (b"end", b""):
                return
            if word == b"listen":
                listener = socket.socket(fileno=fds[0])
                continue
            if word == b"request":
                yield socket.socket(fileno=fds[0]), parameters
            elif not listener:
                continue
        if listener:
            listener.close()
        listener = None
        gate.send(b"next")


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

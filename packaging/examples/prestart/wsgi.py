#!/usr/bin/python3
"""Serves an unmodified WSGI application as a prestart program with ACCEPT(*API).

    sbsmgr serve web --listen 127.0.0.1:8080 --accept api -- ./wsgi.py MODULE[:NAME]

NAME is "application" by default. Each connection carries one request, so slow clients want a proxy in front.
"""

import contextlib
import functools
import importlib
import io
import os
import re
import select
import socket
import sys
import time
import traceback
from urllib.parse import unquote
from wsgiref.handlers import format_date_time
from wsgiref.util import FileWrapper

LINE_LIMIT, HEADER_LIMIT, BLOCK = 8192, 100, 65536
TOKEN = r"[!#$%&'*+.^_`|~0-9A-Za-z-]+"
REQUEST_LINE = re.compile(rf"({TOKEN}) (?:https?://[^/ ]+)?([/*][^\0- ?]*)(?:\?([^\0- ]*))? (HTTP/1\.[01])\r?\n")
HEADER = re.compile(rf"({TOKEN}):([^\0\r\n]*)\r?\n")
CHUNK = re.compile(r"([0-9A-Fa-f]{1,15})(?:;[^\r\n]*)?\r\n")
BLANK_LINES = "\r\n", "\n"
STATUS = re.compile("[0-9]{3} ")
LINE_BREAK = re.compile(r"[\r\n]")
# Every response ends by closing its connection, whatever the application says.
CONNECTION_HEADERS = {"connection", "keep-alive", "upgrade"}
SERVER_VARIABLES = {
    "SCRIPT_NAME": "", "wsgi.version": (1, 0), "wsgi.url_scheme": "http", "wsgi.errors": sys.stderr,
    "wsgi.multithread": False, "wsgi.multiprocess": True, "wsgi.run_once": False, "wsgi.input_terminated": True,
    "wsgi.file_wrapper": FileWrapper,
}


class BadRequest(OSError):
    """It is an OSError because that is what applications expect of a body that cannot be read."""


def connections():
    """Yields each connection, until the job should end. This is the wire protocol."""
    gate = socket.socket(fileno=int(os.environ["SBSMGR_PRESTART_FD"]))
    word = b"listen"
    while word not in (b"end", b""):
        if word in (b"request", b"listen"):
            gate.send(b"next keep")
        packet, fds, _, _ = socket.recv_fds(gate, 2048, 1)
        word, _, count = packet.partition(b" ")
        if word == b"request":
            yield socket.socket(fileno=fds[0])
        elif word == b"listen":
            with socket.socket(fileno=fds[0]) as listener:
                yield from accept(gate, listener, int(count or 1))


def accept(gate, listener, count):
    watched = select.poll()
    watched.register(gate, select.POLLIN)
    watched.register(listener, select.POLLIN)
    for left in reversed(range(count)):
        connection = None
        while not connection:
            if gate.fileno() in dict(watched.poll()):
                return
            try:
                connection, peer = listener.accept()
            except (BlockingIOError, ConnectionAbortedError):
                continue
        is_named = isinstance(peer, bytes) and re.fullmatch(rb"\0[0-9a-f]{5}", peer)
        gate.send(b"took %d" % (int(peer[1:], 16) if is_named else peer[1] if isinstance(peer, tuple) else 0))
        yield connection
        if left:
            gate.send(b"again")


def read_line(stream):
    return stream.readline(LINE_LIMIT).decode("latin-1")


def parse(pattern, line):
    if not (match := pattern.fullmatch(line)):
        raise BadRequest("a line is malformed, too long or cut short")
    return match.groups("")


def read_headers(stream):
    headers = {}
    for _ in range(HEADER_LIMIT + 1):
        if (line := read_line(stream)) in BLANK_LINES:
            return headers
        name, value = parse(HEADER, line)
        # X_Real_IP would pass for the X-Real-IP that a proxy sets.
        if "_" not in name:
            key, value = "HTTP_" + name.upper().replace("-", "_"), value.strip(" \t")
            headers[key] = f"{headers[key]},{value}" if key in headers else value
    raise BadRequest("there are too many headers")


class Body(io.RawIOBase):
    """Ends where the request does. A length of None means that it comes in chunks."""

    def __init__(self, stream, length):
        self.stream, self.left, self.has_chunks = stream, length or 0, length is None

    def readable(self):
        return True

    def readinto(self, buffer):
        if self.has_chunks and self.left == 0:
            self.left = int(parse(CHUNK, read_line(self.stream))[0], 16)
            self.has_chunks = self.left > 0
            if not self.has_chunks:
                read_headers(self.stream)
        if self.left == 0:
            return 0
        count = self.stream.readinto1(memoryview(buffer)[:self.left])
        self.left -= count
        if count == 0 or (self.has_chunks and self.left == 0 and self.stream.read(2) != b"\r\n"):
            raise BadRequest("the body is malformed or cut short")
        return count


def open_body(stream, environment):
    length, coding = environment.get("CONTENT_LENGTH"), environment.get("HTTP_TRANSFER_ENCODING")
    if length is None and coding is None:
        return io.BytesIO()
    if length is None and coding.lower() == "chunked":
        return io.BufferedReader(Body(stream, None))
    if coding is None and re.fullmatch("[0-9]{1,18}", length):
        return io.BufferedReader(Body(stream, int(length)))
    raise BadRequest("the length of the body is not clear")


def read_request(connection, stream):
    """Gives the request's variables."""
    method, path, query, protocol = parse(REQUEST_LINE, read_line(stream))
    environment = read_headers(stream)
    for key in "CONTENT_LENGTH", "CONTENT_TYPE":
        if "HTTP_" + key in environment:
            environment[key] = environment.pop("HTTP_" + key)
    is_local = not isinstance(address := connection.getsockname(), tuple)
    host, port = ("localhost", 80) if is_local else address[:2]
    environment.update(REQUEST_METHOD=method, PATH_INFO=unquote(path, "latin-1"), QUERY_STRING=query,
                       SERVER_PROTOCOL=protocol, SERVER_NAME=host, SERVER_PORT=str(port),
                       REMOTE_ADDR="" if is_local else connection.getpeername()[0])
    return environment


@functools.lru_cache(maxsize=1)
def date_line(second):
    return f"Date: {format_date_time(second)}"


class Response:
    """Sends the head in one piece with the start of the body. It is much cheaper than wsgiref's handler."""

    def __init__(self, connection, has_body):
        self.connection, self.has_body = connection, has_body
        self.head = self.length = None
        self.is_begun = self.has_length = False

    def start(self, status, headers, exc_info=None):
        if exc_info and self.is_begun:
            raise exc_info[1].with_traceback(exc_info[2])
        if self.head and not exc_info:
            raise RuntimeError("start_response() was called twice.")
        lines, names = ["HTTP/1.0 " + status], set()
        for name, value in headers:
            names.add(lower_name := name.lower())
            if lower_name not in CONNECTION_HEADERS:
                lines.append(name + ": " + value)
        if not STATUS.match(status) or "transfer-encoding" in names:
            raise ValueError("A response needs a status like '200 OK', and may not choose its transfer encoding.")
        if "date" not in names:
            lines.append(date_line(int(time.time())))
        if LINE_BREAK.search("".join(lines)):
            raise ValueError("A response header has a line break.")
        self.head, self.has_length = "\r\n".join(lines).encode("latin-1"), "content-length" in names
        return self.write

    def write(self, data):
        if not self.has_body:
            data = b""
        if not self.is_begun:
            if not self.head:
                raise RuntimeError("start_response() was not called.")
            length = b"" if self.has_length or self.length is None else b"\r\nContent-Length: %d" % self.length
            data = b"".join((self.head, length, b"\r\n\r\n", data))
            self.is_begun = True
        self.connection.sendall(data)

    def send(self, blocks):
        try:
            if self.has_body and isinstance(blocks, list):
                self.length = sum(map(len, blocks))
            for block in blocks:
                if block:
                    self.write(block)
            if not self.is_begun:
                self.write(b"")
        finally:
            if hasattr(blocks, "close"):
                blocks.close()


def respond(application, connection, environment):
    response = Response(connection, environment["REQUEST_METHOD"] != "HEAD")
    try:
        response.send(application(environment, response.start))
    except Exception as error:
        if not (response.is_begun and isinstance(error, ConnectionError)):
            traceback.print_exc()
        if not response.is_begun:
            response.start("500 Internal Server Error", [("Content-Type", "text/plain")], sys.exc_info())
            response.send([b"The application failed.\n"])


def serve(application, connection):
    with open(connection.fileno(), "rb", BLOCK, closefd=False) as stream:
        try:
            environment = read_request(connection, stream)
            body = open_body(stream, environment)
        except BadRequest as error:
            connection.sendall(f"HTTP/1.0 400 Bad Request\r\nContent-Type: text/plain\r\n\r\n{error}\n".encode())
            return
        if environment.get("HTTP_EXPECT", "").lower() == "100-continue":
            connection.sendall(b"HTTP/1.1 100 Continue\r\n\r\n")
        respond(application, connection, {**environment, **SERVER_VARIABLES, "wsgi.input": body})
        # To close on a body that the application has not read would reset the connection, and lose the response.
        if isinstance(body, io.BufferedReader):
            connection.shutdown(socket.SHUT_WR)
            while not body.closed and body.read(BLOCK):
                pass


def main():
    if len(sys.argv) != 2 or "SBSMGR_PRESTART_FD" not in os.environ:
        sys.exit(__doc__)
    module, _, name = sys.argv[1].partition(":")
    # In place of this file's folder, where it would hide an application that is also called wsgi.py.
    sys.path[0] = os.getcwd()
    # A cached module is checked only by its size and the second of its last change, which a reload may be within.
    sys.dont_write_bytecode = True
    application = getattr(importlib.import_module(module), name or "application")
    for connection in connections():
        with connection, contextlib.suppress(OSError):
            serve(application, connection)


if __name__ == "__main__":
    main()

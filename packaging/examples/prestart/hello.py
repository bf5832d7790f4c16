"""A WSGI application, for wsgi.py or any other server."""


def application(environment, start_response):
    start_response("200 OK", [("Content-Type", "text/plain")])
    return [b"hello\n"]

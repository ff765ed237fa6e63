"""A webhook's receiver, on a loopback port that the test itself holds from start to end."""

import json
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Server(ThreadingHTTPServer):
    request_queue_size = 200


class Receiver:
    def __init__(self, certificate=None):
        self.status, self.reply, self.headers = 200, b"", {}
        self.down = False  # it hangs up without a word
        self.hanging = set()  # paths at which an order gets no answer, until the caller gives up
        self.arrivals, self.given_up = {}, []  # when each path first got an order, and when each wait was ended
        self.requests = []  # (path, headers, body) of everything that came, accepted or not
        self.accepted = []  # the payloads that were answered 2xx
        self._server = _Server(("127.0.0.1", 0), self._handler())
        self.url = f"http://127.0.0.1:{self._server.server_port}/hook"
        if certificate:
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            tls.load_cert_chain(*certificate)
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
            self.url = self.url.replace("http://127.0.0.1", "https://localhost")

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _handler(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                receiver.requests.append((self.path, self.headers, body))
                if b'"set_point": 1' in body:
                    receiver.arrivals.setdefault(self.path, time.time())
                    if self.path in receiver.hanging:
                        self.rfile.read()
                        receiver.given_up.append(time.time())
                        return
                if receiver.down:
                    return
                if receiver.status < 300:
                    receiver.accepted.append(json.loads(body))
                self.send_response(receiver.status)
                for name, value in {"Content-Length": len(receiver.reply), **receiver.headers}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(receiver.reply)

            def do_GET(self):
                self.do_POST()

            def log_message(self, *args):
                pass

        return Handler

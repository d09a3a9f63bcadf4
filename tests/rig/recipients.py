"""A real mail server and a real web server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.rig.programs import free_port

SECRET = "s3cr3t-t0ken"


class MailServer:
    """It listens only within `with`, and demands SECRET as the password."""

    def __init__(self):
        self.port = free_port()
        self.url = f"mailto://host:{SECRET}@127.0.0.1:{self.port}?from=host@farm.example&to=duty@farm.example"
        self.mails = []

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller = Controller(
            self,
            hostname="127.0.0.1",
            port=self.port,
            server_hostname="localhost",
            ready_timeout=60,
            auth_require_tls=False,
            authenticator=lambda *given: AuthResult(
                success=given[-1].password == SECRET.encode(), handled=False
            ),
        )
        self._controller.start()
        return self

    def __exit__(self, *error):
        self._controller.stop()


class WebServer(ThreadingHTTPServer):
    """Answers with `status`, and not at all while `answering` is clear. Keeps only what it accepted."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"json://127.0.0.1:{self.server_port}/{SECRET}"
        self.heartbeat_url = f"http://127.0.0.1:{self.server_port}/{SECRET}"
        self.status, self.notices, self.beats, self.requests = 200, [], 0, 0
        self.answering = threading.Event()
        self.answering.set()

    @property
    def titles(self):
        return [notice["title"] for notice in self.notices]

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,)).start()
        return self

    def __exit__(self, *error):
        self.answering.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.requests += 1
        server.answering.wait()
        status = server.status
        if status == 200 and body:
            server.notices.append(json.loads(body))
        elif status == 200:
            server.beats += 1
        self.send_response(status)
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass

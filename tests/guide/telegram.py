"""Stands in for Telegram's Bot API, and writes the messages that would ring into the file `loud`."""

import json
import ssl
from http.server import BaseHTTPRequestHandler, HTTPServer


class Bot(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path == "/bot123456:your-token/sendMessage" and not message.get("disable_notification"):
            with open("loud", "a") as file:
                print(message["text"], file=file)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"ok": True, "result": {"message_id": 1, "chat": {"id": int(message["chat_id"])}}}).encode())


context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain("telegram.crt", "telegram.key")
server = HTTPServer(("127.0.0.1", 443), Bot)
server.socket = context.wrap_socket(server.socket, server_side=True)
server.serve_forever()

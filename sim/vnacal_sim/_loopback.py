"""The socket transport, on 127.0.0.1 only."""

import contextlib
import socket
import socketserver
import threading
from collections.abc import Callable


class LoopbackServer:
    """Serves from threads of its own until closed. `address` is the VISA address."""

    def __init__(
        self, exchange: Callable[[bytes], bytes], disconnect: Callable[[], None], port: int
    ) -> None:
        clients: set[socket.socket] = set()

        class Handler(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                clients.add(self.request)
                self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with contextlib.suppress(OSError):
                    while data := self.request.recv(1 << 16):
                        self.request.sendall(exchange(data))
                clients.discard(self.request)
                disconnect()

        class Server(socketserver.ThreadingTCPServer):
            allow_reuse_address = daemon_threads = True

        self._clients = clients
        self._server = Server(("127.0.0.1", port), Handler)
        self.address = f"TCPIP::127.0.0.1::{self._server.server_address[1]}::SOCKET"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
        for client in list(self._clients):
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

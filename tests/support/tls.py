"""Throwaway certificates, and TLS on a loopback port in front of a test's own server."""

import select
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress


def certificate(folder, name, host=None, signer=None):
    """The path of a new one, with its key beside it. Without a `host` it is an authority."""
    path = folder / f"{name}.pem"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-nodes", "-subj", f"/CN={name}", "-out", path, "-keyout", path.with_suffix(".key")]
    command += ["-addext", f"subjectAltName={host}" if host else "keyUsage=critical,keyCertSign"]
    if signer:
        command += ["-CA", signer, "-CAkey", signer.with_suffix(".key")]
    subprocess.run(command, check=True, capture_output=True)
    return path


@contextmanager
def tls_before(port, shown):
    """Gives a port that shows that certificate, and passes all on to `port`."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(shown, shown.with_suffix(".key"))

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as outer,
                socket.create_connection(("127.0.0.1", port)) as inner,
            ):
                other = {outer: inner, inner: outer}
                while data := (ready := select.select([*other], [], [])[0][0]).recv(65536):
                    other[ready].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()

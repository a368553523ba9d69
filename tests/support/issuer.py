"""An OpenID Connect issuer on loopback: its two documents, and JWTs signed with its keys."""

import json
import threading
import time
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import jwt
from cryptography.hazmat.primitives.asymmetric import ec, rsa

AUDIENCE = "shunter"


@cache
def key(name):
    if name.startswith("ec"):
        return ec.generate_private_key(ec.SECP256R1())
    return rsa.generate_private_key(65537, 1024 if name == "weak" else 2048)


def algorithm_of(name):
    return "ES256" if name.startswith("ec") else "RS256"


class Issuer:
    def __init__(self):
        self.published, self.about, self.up, self.fetches = ["first"], {}, True, 0
        issuer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200 if issuer.up else 503)
                self.end_headers()
                self.wfile.write(json.dumps(issuer.document(self.path)).encode())

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}/realm"
        self.env = {"SHUNTER_OIDC_ISSUER": self.url, "SHUNTER_OIDC_AUDIENCE": AUDIENCE}

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.server.shutdown()
        self.server.server_close()

    def document(self, path):
        if path == "/realm/.well-known/openid-configuration":
            return {"issuer": self.url, "jwks_uri": f"{self.url}/keys"} | self.about
        self.fetches += 1
        return {"keys": [self.public(name) for name in self.published]}

    def public(self, name):
        return jwt.get_algorithm_by_name(algorithm_of(name)).to_jwk(key(name).public_key(), as_dict=True) | {
            "kid": name
        }

    def claims(self, **changes):
        usual = {"iss": self.url, "aud": AUDIENCE, "sub": "u-1", "exp": int(time.time()) + 600, "role": "viewer"}
        return {name: value for name, value in (usual | changes).items() if value is not None}

    def token(self, signer="first", kid=None, **changes):
        return jwt.encode(self.claims(**changes), key(signer), algorithm_of(signer), {"kid": kid or signer})

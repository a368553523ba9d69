"""An OpenID Connect issuer on loopback: its documents, its grants, and JWTs signed with its keys."""

import base64
import json
import threading
import time
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus, urlencode

import jwt
from cryptography.hazmat.primitives.asymmetric import ec, rsa

AUDIENCE, SECRET = "shunter", "only for: tests+1"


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
        self.grants, self.asked = {}, []  # by grant type, what gives the answer to a form; and the forms so far
        issuer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                path, _, query = self.path.partition("?")
                if path == "/realm/authorize":  # whoever comes is signed in at once
                    asked = dict(parse_qsl(query))
                    back = urlencode({"code": asked.get("nonce", "code"), "state": asked["state"]})
                    return self.answer(302, {}, Location=f"{asked['redirect_uri']}?{back}")
                return self.answer(200 if issuer.up else 503, issuer.document(path))

            def do_POST(self):
                form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
                if basic := self.headers.get("Authorization", "").removeprefix("Basic "):
                    pair = map(unquote_plus, base64.b64decode(basic).decode().split(":"))
                    form |= dict(zip(("client_id", "client_secret"), pair, strict=True))
                issuer.asked.append(form)
                grant = form.get("client_secret") == SECRET and issuer.grants.get(form["grant_type"])
                self.answer(*(200, grant(form)) if grant else (400, {"error": "invalid_grant"}))

            def answer(self, status, document, **headers):
                self.send_response(status)
                for name, value in (headers | {"Content-Type": "application/json"}).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(json.dumps(document).encode())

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
            endpoints = {"authorization_endpoint": f"{self.url}/authorize", "token_endpoint": f"{self.url}/token"}
            return {"issuer": self.url, "jwks_uri": f"{self.url}/keys"} | endpoints | self.about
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

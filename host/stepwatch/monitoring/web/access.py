"""Who may see and change things.

Another site in the same browser cannot post, since it lacks the forms' key. It cannot read, since
nothing may be embedded, and a name of its own that leads here has no token's cookie or is refused.
"""

import hashlib
import hmac
import ipaddress
import os
from urllib.parse import urlsplit

from flask import Flask, Response, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from stepwatch.errors import StepwatchError

_SHORTEST_TOKEN = 16
_COOKIE_S = 365 * 86400
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; frame-ancestors 'none'; form-action 'self'; base-uri 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def token_for(host: str) -> str:
    token = os.environ.get("STEPWATCH_WEB_TOKEN", "")
    if (token or not _is_loopback(host)) and len(token.strip()) < _SHORTEST_TOKEN:
        raise StepwatchError(
            f"a page on {host} needs a token: set STEPWATCH_WEB_TOKEN to a secret of "
            f"{_SHORTEST_TOKEN} characters or more"
        )
    return token.strip()


def _same(given: str | None, wanted: str) -> bool:
    return hmac.compare_digest(*(text.encode(errors="replace") for text in (given or "", wanted)))


def guard(app: Flask, token: str, port: int, form_key: str) -> None:
    cookie = f"stepwatch-{port}"
    ticket = hashlib.sha256(f"stepwatch {token}".encode(errors="replace")).hexdigest()
    app.config["MAX_CONTENT_LENGTH"] = 1 << 15
    app.jinja_env.globals |= {"form_key": form_key, "has_token": bool(token)}

    def sign_in() -> ResponseReturnValue:
        """It takes no key, which would be shown to strangers. The token proves more."""
        if not _same(request.form.get("token", "").strip(), token):
            return render_template("login.html", is_wrong="token" in request.form), 401
        is_page = "GET" in app.url_map.bind("").allowed_methods(request.path)
        path = request.full_path.rstrip("?") if is_page else "/"
        response = redirect(request.script_root + path, 303)
        is_secure = request.is_secure or (request.origin or "").startswith("https:")
        response.set_cookie(
            cookie, ticket, _COOKIE_S, secure=is_secure, httponly=True, samesite="Lax"
        )
        return response

    @app.before_request
    def admit() -> ResponseReturnValue | None:
        if not token and not _is_loopback(urlsplit(f"//{request.host}").hostname):
            abort(403, "Open this page as localhost, or give the monitor STEPWATCH_WEB_TOKEN.")
        is_stranger = request.endpoint != "static" and not _same(
            request.cookies.get(cookie), ticket
        )
        if token and (is_stranger or "token" in request.form):
            return sign_in()
        if request.method == "POST" and not _same(request.form.get("key"), form_key):
            abort(403, "That form is not from this monitor's page, so nothing was changed.")
        return None

    @app.post("/sign-out")
    def sign_out() -> ResponseReturnValue:
        response = redirect(url_for("boards"), 303)
        response.delete_cookie(cookie)
        return response

    @app.after_request
    def keep_to_itself(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if response.mimetype == "image/svg+xml":  # whose styles are its own
            response.headers["Content-Security-Policy"] += "; style-src 'unsafe-inline'"
        return response

"""A `rediss://` broker is verified. Left to itself, kombu would trust any certificate."""

import ssl
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_CHOICES = {
    "ssl_cert_reqs": (
        "required",
        "optional",
        "none",
        "CERT_REQUIRED",
        "CERT_OPTIONAL",
        "CERT_NONE",
    ),
    "ssl_check_hostname": ("true", "false", "True", "False"),
}


def _is_secure(url: str) -> bool:
    return url.strip().lower().startswith("rediss://")


def tls_options(url: str) -> dict[str, Any] | bool:
    """Any `ssl_` option in the URL replaces these. redis-py then verifies, unless that says not to."""
    return _is_secure(url) and {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}


def url_fault(url: str) -> str | None:
    """What the libraries would only report as a broker that is down. It never quotes a password."""
    urls = url.split(";")
    if any(map(_is_secure, urls)) and not all(_is_secure(each) for each in urls if "://" in each):
        return "If one of several brokers is rediss://, all must be."
    for name, value in (pair for each in urls for pair in parse_qsl(each.partition("?")[2])):
        if name in _CHOICES and value not in _CHOICES[name]:
            return f"{name} must be one of {', '.join(_CHOICES[name])}."
        if name in _FILES and _is_secure(url):
            try:
                Path(value).read_bytes()
                if name == "ssl_ca_certs":
                    ssl.create_default_context(cafile=value)
            except ssl.SSLError:
                return f"{name}: {value} holds no certificate in PEM form."
            except OSError as error:
                return f"{name}: {value} cannot be read. {error.strerror}."
    return None


def distrust(error: BaseException | None) -> str | None:
    """Why the broker's certificate was refused, if that is what lies behind `error`."""
    if not isinstance(error, ssl.SSLCertVerificationError):
        return distrust(error.__cause__ or error.__context__) if error else None
    why = "it is for another host" if "mismatch" in error.verify_message else error.verify_message
    return (
        f"The broker's certificate is refused: {why}. In TACLINE_BROKER_URL, use the host that it "
        "names, and add ?ssl_ca_certs=FILE for a private CA."
    )

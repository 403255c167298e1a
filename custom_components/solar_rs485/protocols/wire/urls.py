"""What a port's name says about it, and how much of that name may be shown."""

import re
from typing import Final, Literal
from urllib.parse import unquote, unquote_plus

_HARMLESS: Final = ("port_name=", "port_instance=")
_LOGIN: Final = re.compile(r"(?:(?<=://)|^)[^/?]*@")


def is_remote(url: str) -> bool:
    return "://" in url


def has_fixed_line(url: str) -> bool:
    """A raw TCP gateway keeps the baud rate and parity set in its own configuration."""
    return url.startswith(("socket://", "tcp://"))


def port_kind(url: str) -> Literal["adapter", "gateway", "proxy"]:
    """A proxy is remote, but takes its line settings from us."""
    return "gateway" if has_fixed_line(url) else "proxy" if is_remote(url) else "adapter"


def shown_port(url: str) -> str:
    """Return the name without any key or password, for everything that people or logs see."""
    if not is_remote(url) and "=" not in url:  # a mistyped URL can hold a key as well
        return url
    base, fields = _split(url)
    kept = "&".join(field for field in fields if field.startswith(_HARMLESS))
    return _LOGIN.sub("", base) + (f"?{kept}" if kept else "")


def without_secrets(text: str, url: str) -> str:
    """Clean a library's message, which may quote the URL or a part of it."""
    if shown_port(url) == url:
        return text
    base, fields = _split(url)
    secrets = [field.partition("=")[2] for field in fields if not field.startswith(_HARMLESS)]
    secrets += [login.removesuffix("@").rpartition(":")[2] for login in _LOGIN.findall(base)]
    text = text.replace(url, shown_port(url))
    for secret in filter(None, secrets):
        for spelling in (secret, unquote(secret), unquote_plus(secret)):
            text = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", "***", text)
    return text


def _split(url: str) -> tuple[str, list[str]]:
    base, *fields = re.split(r"[?&#]|[/;, ](?=(?:key|noise_psk|password)=)", url)
    return base, fields

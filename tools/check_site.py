"""Check the built manual for what Zensical lets pass: it checks only the links between pages.

python -m tools.check_site
"""

import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

SITE = Path(__file__).parents[1] / "site"


class Addresses(HTMLParser):
    """Those that a page links to or loads, each with its element's attributes."""

    def __init__(self, page: Path) -> None:
        super().__init__()
        self.found: list[tuple[str, str, dict[str, str | None]]] = []
        self.feed(page.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        named = dict(attrs)
        if address := named.get("href") or named.get("src"):
            self.found.append((tag, address, named))


def faults(site: Path) -> Iterator[str]:
    site = site.resolve()
    # A server gives 404.html at any address, so its links start from the server's root.
    pages = sorted(set(site.glob("**/*.html")) - {site / "404.html"})
    listed = {
        (site / address).resolve()
        for _, address, named in Addresses(site / "index.html").found
        if "md-nav__link" in (named.get("class") or "").split()
    }
    for page in pages:
        name = page.relative_to(site)
        if page not in listed:
            yield f"{name} is not in the nav of zensical.toml."
        for tag, address, _ in Addresses(page).found:
            parts = urlsplit(address)
            if parts.scheme or parts.netloc:
                if tag != "a":
                    yield f"{name} loads {address} from another host."
            elif parts.path:
                target = (page.parent / unquote(parts.path)).resolve()
                if not (target.is_relative_to(site) and target.exists()):
                    yield f"{name} links to {address}, which is not in docs/."


if __name__ == "__main__":
    sys.exit("\n".join(faults(SITE)) or None)

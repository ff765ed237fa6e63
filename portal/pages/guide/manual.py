"""A page of `docs/` as HTML. The Spanish guide's sections take the English one's anchors, so one link serves both."""

import re
from dataclasses import dataclass
from functools import cache

from django.urls import reverse
from django.utils.safestring import SafeString
from django.utils.text import slugify
from markdown_it import MarkdownIt
from markdown_it.token import Token

from portal.settings.base import ASSETS

GUIDE, SPANISH_GUIDE = "guide-participants", "guia-participantes"
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_OTHER_PAGE = re.compile(r"([\w-]+)\.md(#.*)?")


@dataclass(frozen=True)
class Page:
    title: str
    html: SafeString
    language: str
    anchors: list[str]


@cache
def names() -> set[str]:
    return {path.stem for path in (ASSETS / "docs").glob("*.md")}


@cache
def page(name: str) -> Page:
    tokens = _MARKDOWN.parse((ASSETS / "docs" / f"{name}.md").read_text(encoding="utf-8"))
    title, tokens = tokens[1].content, tokens[3:]
    headings = [(token, tokens[n + 1].content) for n, token in enumerate(tokens) if token.type == "heading_open"]
    anchors = page(GUIDE).anchors if name == SPANISH_GUIDE else [slugify(words) for _, words in headings]
    for (heading, _), anchor in zip(headings, anchors, strict=False):
        heading.attrSet("id", anchor)
    for token in tokens:
        token.attrs.pop("style", None)  # a column's alignment, which the content security policy would refuse
        token.children = token.children and [_served(child) for child in token.children]
    html = _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})
    html = html.replace("<table>", '<div class="scroll" tabindex="0"><table>').replace("</table>", "</table></div>")
    return Page(title, SafeString(html), "es" if name == SPANISH_GUIDE else "en", anchors)


def _served(token: Token) -> Token:
    """Links lead to the portal's copy of a page. Pictures and files outside the manual are not served."""
    if token.type == "image":
        return Token("text", "", 0, content=token.content)
    if token.type == "link_open":
        address = str(token.attrs["href"])
        if other := _OTHER_PAGE.fullmatch(address):
            token.attrSet("href", f"{reverse('guide:guide')}?page={other[1]}{other[2] or ''}")
        elif not address.startswith(("#", "https://")):
            del token.attrs["href"]
    return token

"""Tables of text as HTML, for notebooks and the report. Nothing in them is taken as markup."""

from collections.abc import Iterable
from html import escape


def html_table(caption: str, rows: Iterable[Iterable[object]], header: Iterable[str] = ()) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{escape(str(c))}</{tag}>' for c in cells)
        return f"<tr>{inner}</tr>" if inner else ""

    title = f'<caption style="text-align:left"><b>{escape(caption)}</b></caption>' * bool(caption)
    return f"<table>{title}{row('th', header)}{''.join(row('td', own) for own in rows)}</table>"


def unbracketed(item: object) -> str:
    text = repr(item)
    return text[1:-1] if text.startswith("<") else text

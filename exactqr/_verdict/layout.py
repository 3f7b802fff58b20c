"""A heading, a table and some remarks, as plain text or as HTML."""

import html
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

_WIDTH = 96


class Layout(NamedTuple):
    """The first row of `table` names its columns."""

    heading: str
    table: Sequence[Sequence[str]]
    remarks: Sequence[str]

    def as_text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.table, strict=True)]
        lines = [self.heading]
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in self.table]
        for remark in self.remarks:
            lines += textwrap.wrap(remark, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(lines)

    def as_html(self) -> str:
        def line(tag: str, row: Sequence[str]) -> str:
            cells = (f'<{tag} style="text-align:left">{html.escape(x)}</{tag}>' for x in row)
            return f"<tr>{''.join(cells)}</tr>"

        names, *rows = self.table
        body = "".join(line("td", row) for row in rows)
        return (
            f"<p><strong>{html.escape(self.heading)}</strong></p>"
            f"<table><thead>{line('th', names)}</thead><tbody>{body}</tbody></table>"
            + "".join(f"<p>{html.escape(remark)}</p>" for remark in self.remarks)
        )

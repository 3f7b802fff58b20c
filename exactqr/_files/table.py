"""Find the matrix in rows of cells: below a title and a header, and beside columns of labels."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from exactqr._errors import InputError
from exactqr._files import cells
from exactqr._files.cells import Kind, Row, kind, names_in
from exactqr._files.job import Job, Loaded, flag, listed
from exactqr._matrix.entries import shown

_INDEX_NAME = re.compile(
    r"#|i|id|idx|index|n[or]\.?|num(?:ber)?|obs(?:ervation)?|row(?:[ _.]?(?:names?|id))?|case"
    r"|unnamed: 0",
    re.IGNORECASE,
)
_SPOILED = re.compile(r"[a-z.]+ [-+]?[0-9.]+")
_SUMMARY = re.compile(r"(?:grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)
_SETTLE_HEADER = f"Give {flag('header', True)} if it holds names, or --no-header if entries"
_SETTLE_INDEX = f"Give {flag('index', True)} to leave it out, or --no-index to keep it"


def load(rows: list[Row], job: Job) -> Loaded:
    rows = _trimmed(rows, job)
    if any("..." in row.cells for row in rows[1:]):
        raise cells.cut_short()
    lengths = Counter(_length(row) for row in reversed(rows))
    numeric = Counter(
        _length(r) for r in rows[-200:] if kind(r.cells[_length(r) - 1]) is Kind.NUMBER
    )
    width = _usual(numeric or lengths, rows)
    rows = rows if width == 1 else [row for row in rows if row.cells != [""]]
    names, body = _below_heading(rows, width, job)
    width = max(width, len(names))
    # A separator at the end of a row is dropped, unless a cell is due there.
    if any(len(row.cells) > width == _length(row) for row in body):
        job.notes.append("skipped the empty cells at the ends of rows")
    body = [Row(row.line, row.cells[: max(width, _length(row))]) for row in body]
    cells.require_rectangle(body, width, f", or leave lines out with {flag('skip', body[0].line)}")
    if job.columns is not None:
        known = names or _commented_names(job, width)
        columns = chosen_columns(job, known, width, lambda: _data_columns(body, names, job))
    else:
        columns = _data_columns(body, names, job)
    try:
        loaded = cells.matrix_of(body, job, columns)
    except InputError as error:
        if names or not re.match(r"(line \d+, )?row 1, .*no number", str(error)):
            raise
        raise InputError(f"{error}. If the row holds names, give {flag('header', True)}") from None
    names = names or _commented_names(job, width)
    return loaded._replace(names=tuple(names[j] for j in columns) if names else ())


def chosen_columns(
    job: Job, names: Sequence[str], width: int, data: Callable[[], Sequence[int]]
) -> list[int]:
    """The positions of `job.columns`, which are then dealt with. `data` finds those of data."""
    wanted, job.columns = job.columns or (), None
    chosen = [_position(name, names, width) for name in wanted if name is not ...]
    return chosen + [j for j in (data() if ... in wanted else ()) if j not in chosen]


def _position(name: str | int, names: Sequence[str], width: int) -> int:
    if isinstance(name, int):
        if not 0 <= name < width:
            raise InputError(
                f"it has no column {shown(name)}. Give a position from 0 to {width - 1}"
            )
        return name
    matches = [j for j, each in enumerate(names) if each == name]
    matches = matches or [j for j, each in enumerate(names) if each.lower() == name.lower()]
    if len(matches) > 1:
        raise InputError(f"several columns are named {shown(name)}. Give its number, from 1")
    if not matches and not (re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= width):
        choices = f"one of {listed(names)}, or " if names else ""
        raise InputError(
            f"it has no column {shown(name)}. Give {choices}a number from 1 to {width}"
        )
    return matches[0] if matches else int(name) - 1


def _length(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    length = len(row.cells)
    while length > 1 and not row.cells[length - 1]:
        length -= 1
    return length


def _usual(lengths: Counter[int], rows: list[Row]) -> int:
    """The commonest length; but a longer one, if the other rows have empty cells to match it."""
    usual, longest = lengths.most_common(1)[0][0], max(lengths)
    fits = all(len(row.cells) >= longest for row in rows[-200:] if _length(row) == usual)
    return longest if fits else usual


def _trimmed(rows: list[Row], job: Job) -> list[Row]:
    """Without empty rows, and without empty columns on the left."""
    # A lone "" is how a table of one column spells an empty cell.
    kept = [row for row in rows if any(row.cells) or row.cells == [""]]
    if not kept:
        raise InputError("it holds no entries. Check that it was saved whole")
    if blank := sum(kept[0].line < row.line < kept[-1].line for row in rows) - len(kept[1:-1]):
        job.notes.append(f"skipped {blank} empty row{'s' * (blank > 1)} inside the table")
    margin = min(next((j for j, cell in enumerate(row.cells) if cell), 0) for row in kept)
    if not margin:
        return kept
    job.notes.append(f"skipped {margin} empty column{'s' * (margin > 1)} on the left")
    return [Row(row.line, row.cells[margin:]) for row in kept]


def _below_heading(rows: list[Row], width: int, job: Job) -> tuple[list[str], list[Row]]:
    """The names of the columns, if there are any, and the rows of entries."""
    names: list[str] = []
    for start, row in enumerate(rows[:-1]):
        texts = row.cells[: _length(row)]
        if width == 1 and job.header is None and _SPOILED.fullmatch(text := " ".join(texts)):
            raise InputError(f"line {row.line}, {shown(text)}, may be an entry. {_SETTLE_HEADER}")
        below = rows[start + 1 : start + 201]
        # R leaves out the name of the column of labels.
        short = len(row.cells) < width or _counts([each.cells[0] for each in below])
        unnamed = len(texts) == width - 1 and short and (width > 2 or job.header)
        if unnamed and _has_labels(below, job):
            texts = ["", *texts]
        fits = len(texts) == width or width < len(texts) <= min(len(r.cells) for r in below)
        if fits and not names and job.header is not False and _is_header(texts, below, job):
            names = texts
            doubt = "" if job.header or _has_word(texts, job) else ". --no-header keeps it"
            job.notes.append(f"took line {row.line} as the header: {listed(names)}{doubt}")
        elif _is_title(row, width, below, job) and not (fits and job.header is False):
            job.notes.append(f"skipped line {row.line}: {shown(' '.join(filter(None, texts)))}")
        else:
            return names, rows[start:]
    if job.header and not names:
        raise InputError("no row of entries follows a header. Leave out --header")
    return names, rows[-1:]


def _has_word(texts: list[str], job: Job) -> bool:
    return any(kind(text, job.symbols) is Kind.WORD for text in texts)


def _is_title(row: Row, width: int, below: list[Row], job: Job) -> bool:
    kinds = Counter(kind(cell, job.symbols) for cell in row.cells if cell)
    if _length(row) == width:
        # A second row of a header, such as units. Labels alone do not make one.
        rest = [cell for cell in row.cells[1:] if cell] or row.cells
        return not kinds[Kind.NUMBER] and not kinds[Kind.GAP] and _has_word(rest, job)
    if _length(row) == 1 and kinds[Kind.SYMBOL]:
        return not _has_symbols(below, job)
    labelled = kinds[Kind.NUMBER] == kinds.total() - 1 > 0 and _has_word(below[-1].cells[:1], job)
    text = kinds[Kind.WORD] or "=" in row.cells
    # A line that starts with a number needs more words to pass for a title than for a spoiled row.
    most = kinds.total() - (kind(row.cells[0]) is Kind.NUMBER)
    return bool(text) and 2 * kinds[Kind.NUMBER] <= most and not labelled


def _is_header(texts: list[str], below: list[Row], job: Job) -> bool:
    kinds = Counter(kind(text, job.symbols) for text in texts if text)
    if job.header:
        return True
    if kinds[Kind.NUMBER]:
        return _is_numbered_header(texts, below, job)
    if kinds[Kind.WORD] > kinds[Kind.GAP]:
        return True
    if kinds[Kind.GAP] or not kinds[Kind.SYMBOL] or any(text in job.symbols for text in texts):
        return False
    if not texts[0] or job.columns is not None:
        return True
    if len(set(texts)) < len(texts) or _has_symbols(below, job):
        return False
    if kinds[Kind.SYMBOL] == len(texts) and len(below) > 1:
        return True
    if kinds[Kind.SYMBOL] < len(texts) and len(below) < len(texts):
        return False
    raise InputError(f"its first row, {listed(texts)}, may be names or symbols. {_SETTLE_HEADER}")


def _is_numbered_header(texts: list[str], below: list[Row], job: Job) -> bool:
    """pandas numbers its columns from 0, and tables of years look like data too."""
    corner, numbers = texts[0], texts[1:]
    if not corner and _has_labels(below, job) and (len(below) > 1 or numbers[0] == "0"):
        return _counts(numbers) or _are_years(numbers)
    if _has_word([corner], job):
        doubtful = len(numbers) > 1 and (_are_years(numbers) or _counts(numbers, "0"))
    else:
        doubtful = len(texts) > 1 and _counts(texts, "0") and job.delimiter != " "
        if doubtful and not all("." in cell for row in below for cell in row.cells if cell):
            if len(texts) > 2:
                job.notes.append(f"kept the first row, {listed(texts)}. --header leaves it out")
            return False
    if doubtful:
        raise InputError(
            f"its first row, {listed(texts)}, may be names or entries. {_SETTLE_HEADER}"
        )
    return False


def _counts(texts: Sequence[str], starts: str = "01") -> bool:
    """Whether the texts are 0, 1, 2, … or 1, 2, 3, …"""
    return any(all(x == str(n) for n, x in enumerate(texts, int(start))) for start in starts)


def _are_years(texts: Sequence[str]) -> bool:
    return all(re.fullmatch("(19|20)[0-9][0-9]", x) for x in texts) and sorted(set(texts)) == texts


def _has_symbols(rows: list[Row], job: Job, start: int = 0) -> bool:
    return any(
        kind(cell, job.symbols) in (Kind.SYMBOL, Kind.FORMULA) and (names_in(cell) or cell in "iI")
        for cell in {cell for row in rows for cell in row.cells[start:]}
    )


def _has_labels(rows: list[Row], job: Job) -> bool:
    first = [row.cells[0] for row in rows]
    return bool(job.index) or _counts(first) or _are_text(first, job, Kind.SYMBOL)


def _are_text(texts: list[str], job: Job, *also: Kind) -> bool:
    """Whether a column holds no value: mostly words, and perhaps short names such as A or B2."""
    kinds = Counter[Kind]()
    for text in texts:
        found = kind(text, job.symbols)
        if text in job.symbols or found in (Kind.NUMBER, Kind.FORMULA):
            return False
        kinds[found] += 1
    odd = kinds[Kind.GAP] + kinds[Kind.OTHER]
    return kinds[Kind.WORD] > odd or (not odd and any(kinds[each] for each in also))


def _data_columns(body: list[Row], names: list[str], job: Job) -> list[int]:
    """The columns that are not labels."""
    width = len(body[0].cells)
    labels = [0] if _starts_with_labels(body, names, job) else []
    if len(body) > 1 or names:
        labels += [j for j in range(1, width) if _are_text([row.cells[j] for row in body], job)]
    if len(labels) == width:
        return list(range(width))
    if labels[:1] == [0] and job.index is None:
        _require_plain_labels(body, job)
    for j in labels:
        title = f" ({shown(names[j])})" if names and names[j] else ""
        texts = [row.cells[j] for row in body[:3]]
        job.notes.append(f"skipped column {j + 1}{title}, which holds labels: {listed(texts)}")
    return sorted(set(range(width)) - set(labels))


def _starts_with_labels(body: list[Row], names: list[str], job: Job) -> bool:
    first = [row.cells[0] for row in body]
    if job.index is not None or len(body[0].cells) == 1:
        return bool(job.index)
    if _are_text(first, job):
        return len(body) > 1 or bool(names)
    if _are_text(first, job, Kind.SYMBOL):
        distinct = len(set(first)) == len(first) > 1
        if names or (distinct and _counts([text.lower().removeprefix("r") for text in first])):
            return True
        if not distinct or _has_symbols(body, job, start=1):
            return False
        raise InputError(f"its first column, {listed(first)}, may be labels. {_SETTLE_INDEX}")
    if names and not names[0] and _counts(first):
        return True
    if names and (
        not names[0] or (_INDEX_NAME.fullmatch(names[0]) and all(map(str.isdigit, first)))
    ):
        raise InputError(
            f"its first column ({shown(names[0])}: {listed(first[:3])}) may be an index, or data. "
            + _SETTLE_INDEX
        )
    return False


def _require_plain_labels(body: list[Row], job: Job) -> None:
    if _SUMMARY.fullmatch(body[-1].cells[0]):
        raise InputError(
            f"line {body[-1].line} is labelled {shown(body[-1].cells[0])}, and may be no part of "
            f"the matrix. Delete it, or keep it with {flag('index', True)}"
        )
    if job.delimiter == " " and len({row.cells[0] for row in body}) == 1 < len(body):
        raise InputError(
            f"every row starts with {shown(body[0].cells[0])}, so its label may take in the next "
            f"cell too. Pick the columns with {flag('columns', '3,4')}, or give --index"
        )


def _commented_names(job: Job, width: int) -> list[str]:
    """`numpy.savetxt` writes its header as a comment."""
    names = re.split(r"[,;\s]+", job.comment.lstrip("#%!/ \t").strip())
    return names if job.comment and len(names) == width else []

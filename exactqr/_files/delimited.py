"""From lines of text to rows of cells: comments, blank rows, quotes and the delimiter."""

import csv
import itertools
import re
from collections.abc import Iterator

from exactqr._errors import InputError
from exactqr._files.cells import Row
from exactqr._files.request import ReadRequest, flag
from exactqr._matrix.entries import shown
from exactqr._matrix.literals import PLAIN

Line = tuple[int, str]

#: The first line of a table that `write` made, where a bare one could be read in another way.
ENTRIES_ONLY = "# exactqr entries; symbols:"
# A spreadsheet's #N/A and ##### are cells, and so is a # that heads a column of row numbers.
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|#*[,;\t])|%|//|!)")
_REMARK = re.compile(r"\s(?:#(?=\s|[a-z])|(?:%|//|!)\s?(?=[^\W\d]))")
_RULE = re.compile(r"(?=.*(?:---|===))[\s|:+=-]+")
_ENCLOSED = re.compile(r'"[^"]*"|\([^()]*\)')
_WORDS = re.compile(r'"([^"]*)"|((?:\([^()]*\)|[^ \t\f\v])+)')
_SPACED = re.compile(r"-?[1-9][0-9]{0,2}(?: [0-9]{3})+(?:[.,][0-9]+)?|-?[0-9]+ [0-9]+/[0-9]+")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_NIST_HEADING = re.compile(r"(?m)^Data:(?= +y +x)")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def rows_of(text: str, request: ReadRequest) -> list[Row]:
    """The rows that hold anything. The delimiter that was found is left in `request`."""
    first, _, rest = text.partition("\n")
    if read_declaration(first, request):
        text = "\n" + rest
    elif text.startswith("NIST/ITL StRD") and (heading := _NIST_HEADING.search(text)):
        above = text.count("\n", 0, heading.end())
        request.notes.append(f"skipped the {above} lines of NIST's description")
        request.header, request.skip, text = True, 0, "\n" * above + text[heading.end() :]
    lines = content_lines(text, request)
    # In a table of one column, a blank line may be a cell that was lost.
    if gaps := len(re.findall(r"[0-9][^\S\n]*+\n[^\S\n]*+\n\s*+[-+.0-9]", text)):
        request.notes.append(
            f"skipped blank lines at {gaps} place{'s' * (gaps > 1)} inside the table"
        )
    return split_lines(lines, request)


def split_lines(lines: list[Line], request: ReadRequest) -> list[Row]:
    if lines and (hint := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0][1])):
        request.delimiter, lines = request.delimiter or hint[1], lines[1:]
    if request.delimiter is None:
        # MATLAB and C end a row with a semicolon, whatever separates its cells.
        if not any(";" in line.rstrip("; \t") for _, line in _sample(lines)):
            lines = [(number, line.rstrip("; ")) for number, line in lines]
        request.delimiter = _delimiter(lines, request)
    request.delimiter = _NAMED.get(request.delimiter, request.delimiter)
    if len(request.delimiter) != 1 or request.delimiter in '"\n\r':
        raise InputError(f"the delimiter is {shown(request.delimiter)}. Give one character")
    if request.delimiter == " ":
        return [Row(number, words(line)) for number, line in lines]
    return _split(lines, request.delimiter)


def read_declaration(line: str, request: ReadRequest) -> bool:
    """Whether this is the line that `write` puts first. What it declares then holds."""
    if not line.startswith(ENTRIES_ONLY):
        return False
    request.symbols = [*request.symbols, *line.removeprefix(ENTRIES_ONLY).split()]
    request.header, request.index, request.decimal = False, False, "."
    return True


def content_lines(text: str, request: ReadRequest) -> list[Line]:
    """The numbered lines, without the blank ones and without comments."""
    lines, comments = list[Line](), 0
    for number, line in enumerate(text.split("\n")[request.skip :], request.skip + 1):
        if COMMENT.match(line):
            comments += 1
            request.comment = request.comment if lines else line
        elif line.strip() and not _RULE.fullmatch(line):
            remark = _REMARK.search(line) if any(mark in line for mark in "#%/!") else None
            # In a row of names, "% solids" or "# cases" is one more name.
            if remark and '"' not in line and re.search(r"[0-9]", line[: remark.start()]):
                line, comments = line[: remark.start()], comments + 1
            lines.append((number, line))
    if comments:
        request.notes.append(f"skipped {comments} comment{'s' * (comments > 1)}")
    return lines


def words(line: str) -> list[str]:
    """The cells between blanks. `1 + 2i`, `(1, 2)` and quoted text are one cell each."""
    if '"' in line or "(" in line:
        found = [quoted or bare for quoted, bare in _WORDS.findall(line)]
    elif line.isascii():
        found = line.split()
    else:
        # A no-break space between digits groups thousands. Any other is a blank.
        found = re.split(r"(?!(?<=[0-9])[\u00a0\u202f\u2009][0-9]{3}(?![0-9.]))\s+", line.strip())
    if not {"+", "-", "−"} & set(found):
        return found
    cells: list[str] = []
    for word in found:
        signed = len(cells) > 1 and cells[-1] in ("+", "-", "−")
        if signed and not (PLAIN.fullmatch(word) and PLAIN.fullmatch(cells[-2])):
            cells[-2:] = [cells[-2] + cells[-1] + word]
        else:
            cells.append(word)
    return cells


def _sample(lines: list[Line]) -> list[Line]:
    """Lines of the table itself, not of its title, with what is quoted or bracketed left out."""
    last = lines[-200:]
    numeric = [x for x in last if re.search("[0-9]", x[1]) and not re.search(r"[^\W\d]{3}", x[1])]
    return [
        (number, _ENCLOSED.sub("q", line)) for number, line in numeric or last[len(last) // 2 :]
    ]


def _delimiter(lines: list[Line], request: ReadRequest) -> str:
    sample = [line for _, line in _sample(lines)]
    for mark in ";|":
        if any(mark in line for line in sample):
            return mark
    blanks = [line.split() for line in sample]
    if any("," in line for line in sample) and request.decimal != ",":
        # In "1,5 2,5" blanks separate, and in "1, 5, 2" or "1,5,2" commas do.
        apart = any(re.search(r"[0-9.]\s+[+\-−]?[0-9.]+(?![0-9.eE+-]*[ij])", x) for x in sample)
        tabbed = all("\t" in line.strip() for line in sample)
        if not (apart or tabbed) or any(re.search(r",\s+\S|\s,|,[-+]", line) for line in sample):
            _require_clear_commas(lines, sample, request)
            return ","
    if any("\t" in line for line in sample):
        even = len({line.count("\t") for line in sample}) == 1
        # Between tabs, 1 234 and 1 1/2 are no two cells.
        cells = [x for line in sample for x in line.split("\t") if not _SPACED.fullmatch(x)]
        padded = any(re.search(r"[0-9.] +[+-]?[0-9.]+(?![0-9.]*[ij])", x) for x in cells)
        doubled = all("\t\t" in line.strip() for line in sample)
        aligned = len(set(map(len, blanks))) == 1 and (not even or doubled)
        if not (aligned or padded) or any(re.search(r"[^\W\d] \w", line) for line in sample):
            return "\t"
        if doubled:
            request.notes.append(
                f"took each run of tabs as one. {flag('delimiter', 'tab')} does not"
            )
    return " "


def _require_clear_commas(lines: list[Line], sample: list[str], request: ReadRequest) -> None:
    """Refuse what may be one column, with decimal commas or with commas between thousands."""
    has_header = "," in lines[0][1] and re.search(r"[^\W\deE]", lines[0][1])
    cells = [line.strip() for line in sample]
    if has_header or request.decimal:
        return
    pairs = all(re.fullmatch(r"-?\d+(,\d+([eE].\d+)?)?", cell) for cell in cells)
    odd = pairs and next((x for x in cells if re.match(r"-0,|.*,0\d", x)), None)
    # Three digits in every cell, as in 100,200, are more likely a matrix.
    grouped = all(map(_THOUSANDS.fullmatch, cells)) and any(
        re.match(r"-?\d\d?,|.*,0", cell) for cell in cells
    )
    scientific = all(re.fullmatch(r"-?\d,\d\d+[eE][+-]\d\d+", cell) for cell in cells)
    # A line of text right above pairs is their title, or else the name of one column.
    (number, top), *rest = lines
    named = pairs and rest and rest[0][0] == number + 1 and re.match(r'"?[^\W\d]', top)
    if named and " " in top.strip() and not (odd or grouped or scientific):
        request.notes.append(
            f"read {shown(cells[0])} as two cells. {flag('decimal', ',')} reads one"
        )
    elif odd or grouped or scientific or named:
        raise InputError(
            f"{shown(odd or cells[0])} is ambiguous: it may be two cells, or one number. Give "
            f"{flag('delimiter', ',')} for two; for one give {flag('decimal', ',')}, or "
            "--delimiter ';' --decimal '.' if the comma separates thousands"
        )


def _split(lines: list[Line], delimiter: str) -> list[Row]:
    rows = []
    remaining = iter(lines)
    for number, line in remaining:
        if '"' in line:
            cells = _quoted(number, line, (text for _, text in remaining), delimiter)
        else:
            cells = line.split(delimiter)
        if delimiter == "," and "(" in line and '"' not in line:
            cells = _rejoined(cells)
        rows.append(Row(number, [cell.strip() for cell in cells]))
    return rows


def _quoted(number: int, line: str, more: Iterator[str], delimiter: str) -> list[str]:
    """One record, which takes further lines while a quote is open."""
    # Blanks round a quoted cell are padding, which the csv module would refuse.
    line = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
    record = (text + "\n" for text in itertools.chain([line], more))
    try:
        return next(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        if not re.search("[0-9]", line):
            return line.split(delimiter)
        raise InputError(f"line {number}: a quoted cell is faulty ({error}). Mend it") from None


def _rejoined(cells: list[str]) -> list[str]:
    """Put a complex number such as (1,2) together again."""
    joined: list[str] = []
    for cell in cells:
        is_open = joined and joined[-1].count("(") > joined[-1].count(")")
        if is_open and cell.count(")") > cell.count("("):
            joined[-1] += "," + cell
        else:
            joined.append(cell)
    return joined

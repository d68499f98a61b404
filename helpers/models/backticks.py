"""Find the column names in a formula's text, whatever characters they hold."""

import ast
from collections.abc import Collection

from helpers.errors import DataError

OPERATORS = "+-*/:^%()[]{}<>=!&|~,"


def quote(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def is_quoted(text: str) -> bool:
    return _end_of_quoted(text, 0) == len(text)


def unquote(text: str) -> str:
    """Return the name in `backticks` or in Q("quotes"), and any other text as it is."""
    if not is_quoted(text):
        return text
    return text[1:-1].replace("``", "`") if text[0] == "`" else text[3:-2]


def split(text: str, separator: str) -> list[str]:
    """Split at a character, except inside a quoted name."""
    parts, start, position = [], 0, 0
    while position < len(text):
        if text[position] == separator:
            parts.append(text[start:position].strip())
            start = position + 1
        position = _end_of_quoted(text, position) or position + 1
    return [*parts, text[start:].strip()]


def disguise(text: str, columns: Collection[str]) -> tuple[str, dict[str, ast.expr]]:
    """Put a plain word in place of each column name and string, so that any parser can read it.

    Return the new text, and what each word stands for.
    """
    names = sorted(filter(_may_stand_bare, columns), key=len, reverse=True)
    words: dict[str, str] = {}
    meanings: dict[str, ast.expr] = {}
    result, position = "", 0
    while position < len(text):
        meaning, end = _name_or_string(text, position, names)
        if meaning is None:
            result += "**" if text[position] == "^" else text[position]
        else:
            word = words.setdefault(ast.dump(meaning), f"_word{len(words)}_")
            meanings[word] = meaning
            result += f" {word} "
        position = end
    return result, meanings


def _name_or_string(text: str, start: int, names: list[str]) -> tuple[ast.expr | None, int]:
    """Read what begins at ``start``, and say where it ends."""
    before = text[:start].rstrip()
    if not before or before[-1] in OPERATORS:
        if end := _end_of_quoted(text, start):
            return ast.Name(unquote(text[start:end])), end
        for name in names:
            if text.startswith(name, start) and _ends_a_value(text[start + len(name) :]):
                return ast.Name(name), start + len(name)
    if text[start] in "'\"":
        end = text.find(text[start], start + 1)
        if end < 0:
            raise DataError(f"Cannot read the terms {text!r}: a quotation mark is left open.")
        return ast.Constant(text[start + 1 : end]), end + 1
    return None, start + 1


def _ends_a_value(rest: str) -> bool:
    """A word is no column if it is called, as in ``scale(x)``, or set, as in ``df=4``."""
    rest = rest.lstrip()
    return not rest or rest.startswith("==") or (rest[0] in OPERATORS and rest[0] not in "(=")


def _may_stand_bare(name: object) -> bool:
    """A name that reads as a number or an operator needs backticks among other arithmetic."""
    if not isinstance(name, str) or name != name.strip():
        return False
    return bool(name.strip(OPERATORS + "0123456789. "))


def _end_of_quoted(text: str, start: int) -> int | None:
    if text.startswith(('Q("', "Q('"), start):
        end = text.find(text[start + 2], start + 3)
        return end + 2 if end > 0 and text.startswith(")", end + 1) else None
    if not text.startswith("`", start):
        return None
    end = text.find("`", start + 1)
    while end > 0 and text.startswith("``", end):  # A doubled backtick is part of the name.
        end = text.find("`", end + 2)
    return end + 1 if end > 0 else None

"""Text files, whatever their encoding."""

from pathlib import Path

import attrs

from ucev.errors import InputError


@attrs.frozen
class Text:
    text: str
    encoding: str


def read_text(path: Path) -> Text:
    try:
        return Text(path.read_text(encoding="utf-8-sig"), "UTF-8")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the path.") from None

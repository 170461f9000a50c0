"""A value that was typed as text: after --set, or in one cell of a file."""

from typing import Any

from ucev.common.nested_data import from_json, from_toml


def parse_value(text: str) -> Any:
    """A value typed as in TOML; text that is not TOML stays text, so quotes are optional."""
    try:
        return from_toml(f"value = {text}")["value"]
    except ValueError:
        return _json_or_text(text)


def _json_or_text(text: str) -> Any:
    if not text.startswith(("[", "{")):
        return text
    try:
        return from_json(text)
    except ValueError:
        return text

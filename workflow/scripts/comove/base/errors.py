"""Errors that a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class ComoveError(Exception):
    """A fault in a study or its data. The message names the place and the mend."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a word, or lists the choices if none is near."""
    known = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(word.casefold(), known, n=1, cutoff=0.5):
        return f"Did you mean '{known[near[0]]}'?"
    return f"The choices are: {listing(known.values(), 12) or 'none'}."


def listing(words: Iterable[str], most: int) -> str:
    """Words joined by commas, or by semicolons if they hold any. It stops after `most` of them."""
    items = list(words)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ("; " if any(", " in item for item in items) else ", ").join(items[:most]) + rest

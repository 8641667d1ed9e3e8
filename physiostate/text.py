"""Text as people save it and as spreadsheets open it."""

from pathlib import Path


def read_text(path: Path) -> str:
    """Decode a small text file."""
    return path.read_text(encoding="utf-8-sig")

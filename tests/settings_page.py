"""Writes docs/settings.md from the settings themselves: ``python -m tests.settings_page``."""

import json
from pathlib import Path

from physiostate.settings import load_settings
from physiostate.settings.section import Section

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
INTRODUCTION = """\
# Settings

`--preset` chooses `default` or `thesis`, and `--config FILE.toml` changes any setting on top of it.
A misspelt name is an error. A model keeps the `[features]`, `[labels]` and `[model]` settings that it was
trained with, so `predict` and `monitor` need none. `configs/` has examples.

```toml
[features]
window_s = 60

[model]
candidates = ["shared", "forest"]
```
"""


def cell(value):
    return "none" if value is None else f"`{json.dumps(value)}`"


def sections(name, default, thesis):
    rows, below = [], []
    for key, field in type(default).model_fields.items():
        value, published = getattr(default, key), getattr(thesis, key)
        if isinstance(value, Section):
            below += sections(f"{name}.{key}".lstrip("."), value, published)
        else:
            differs = "" if published == value else f"; `thesis`: {cell(published)}"
            rows.append(f"| `{key}` | {field.description} | {cell(value)}{differs} |\n")
    table = f"## [{name}]\n\n| setting | meaning | default |\n|---|---|---|\n{''.join(rows)}"
    return [table, *below] if rows else below


def settings_page():
    return "\n".join([INTRODUCTION, *sections("", load_settings(), load_settings("thesis"))])


if __name__ == "__main__":
    PAGE.write_text(settings_page(), encoding="utf-8")

"""A page of HTML."""

import html
from dataclasses import dataclass, field
from os import PathLike

from . import _native


@dataclass(frozen=True)
class Report:
    """A self-contained page, which shows in a notebook. `html` is its text."""

    html: str = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the page. If that fails, an existing file stays as it was."""
        _native.write_file(path, self.html.encode())

    def _repr_html_(self) -> str:
        # In a frame, the page's styles leave the notebook's alone.
        return f'<iframe sandbox srcdoc="{html.escape(self.html)}" style="width:100%;height:900px;border:0"></iframe>'

"""The table that users hold, and checks of the text that they add to it."""

import numbers
import re

from lpiv.errors import LPIVError, check_flag, check_integer
from lpiv.report.html import render_html
from lpiv.report.latex import render_latex
from lpiv.report.layout import Label, Layout
from lpiv.report.text import render_text


class Table:
    """A table that prints as text, shows as HTML in a notebook, and exports to LaTeX.

    Examples
    --------
    >>> import lpiv
    >>> data = lpiv.datasets.us_macro()
    >>> model = lpiv.LPIV.from_formula("unemployment ~ tbill", data, horizons=2)
    >>> print(model.fit("ols").summary().as_latex())
    % Needs ...
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def as_text(self) -> str:
        """Return the table as plain text, for a fixed-width font."""
        return render_text(self._layout)

    def as_html(self) -> str:
        """Return the table as an HTML fragment that carries its own style."""
        return render_html(self._layout)

    def as_latex(
        self,
        *,
        label: str | None = None,
        escape: bool = True,
        width: float = 345,
        standalone: bool = False,
    ) -> str:
        r"""Return the table as LaTeX.

        It needs the packages booktabs and dcolumn, and longtable if it is taller than a page.
        Its first line, a comment, lists them.

        Parameters
        ----------
        label : str, optional
            The key by which ``\ref`` cites the table.
        escape : bool, default True
            With False, the labels, caption and notes that you gave are LaTeX. Names that come
            from the data stay text.
        width : float, default 345
            The width of your document's text in points, at a 10-point font. The default suits
            the standard classes at any of their font sizes. A table that would be wider gets
            smaller type, and then is split into blocks of columns.
        standalone : bool, default False
            Return a whole document, ready for pdflatex.

        Returns
        -------
        str
        """
        if label is not None and not (
            isinstance(label, str) and re.fullmatch(r"[\w:./ -]+", label)
        ):
            raise LPIVError(
                f"label={label!r} cannot be a LaTeX key. Use letters, digits and : . - _, "
                "as in 'tab:housing'."
            )
        if not (isinstance(width, numbers.Real) and 100 <= width <= 5000):
            raise LPIVError(f"width is the text's width in points, 100 to 5000, not {width!r}.")
        return render_latex(
            self._layout,
            label=label,
            escape=check_flag("escape", escape),
            width=float(width),
            standalone=check_flag("standalone", standalone),
        )

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def check_digits(digits: object) -> int | None:
    """Return a number of decimal places, or None for the default."""
    if digits is None:
        return None
    places = check_integer("digits", digits, minimum=0)
    if places > 15:
        raise LPIVError(f"digits={places} is more than a number holds. Use at most 15.")
    return places


def user_caption(caption: object) -> str:
    """Return the caption that a user gave, or "" for none."""
    if caption is not None and not isinstance(caption, str):
        raise LPIVError(f"caption must be text, not {caption!r}.")
    return Label(caption) if caption else ""


def user_notes(notes: object) -> tuple[str, ...]:
    """Return the notes that a user gave as one text or several."""
    listed = [] if notes is None else [notes] if isinstance(notes, str) else notes
    if not isinstance(listed, list | tuple) or not all(isinstance(note, str) for note in listed):
        raise LPIVError(f"notes must be a text or a list of texts, not {notes!r}.")
    return tuple(Label(note) for note in listed if note)

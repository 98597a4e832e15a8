"""Shows the command's progress and messages on standard error."""

import sys

BAR_WIDTH = 20


def printable(text: str) -> str:
    """Escapes control characters, because messages quote file names and ids."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def has_viewer() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))
    return in_notebook or sys.stderr is not None and sys.stderr.isatty()


class Display:
    """One line that is drawn over and over. A notebook honours a carriage return, as a terminal does."""

    def __init__(self, progress: bool | None) -> None:
        self.shows_progress = has_viewer() if progress is None else progress
        self.drawn = 0

    def progress(self, stage: str, done: int, total: int) -> None:
        line = f"neardup: {stage:8}"
        if total:
            share = min(done / total, 1)
            line += f" [{'#' * round(share * BAR_WIDTH):{BAR_WIDTH}}] {share:4.0%} of {total / 1e6:,.1f} MB"
        if self.shows_progress:
            print(f"\r{line:{self.drawn}}", end="", file=sys.stderr, flush=True)
            self.drawn = len(line)

    def message(self, text: str) -> None:
        # The result repeats each warning, so an early one is shown only together with the progress.
        if self.shows_progress or not text.startswith("warning: "):
            self.clear()
            print(f"neardup: {printable(text)}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.drawn:
            print(f"\r{'':{self.drawn}}\r", end="", file=sys.stderr, flush=True)
            self.drawn = 0

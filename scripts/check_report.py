"""Opens reports in headless Chromium at desktop and phone width.

usage: check_report.py NEARDUP [SCREENSHOT_FOLDER]
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

SAMPLE = Path(__file__).resolve().parent.parent / "testdata" / "sample"
WIDTHS = {"desktop": 1280, "phone": 390, "narrow-phone": 375}
MARKUP = '</div><script>alert(1)</script><img src="x" onerror="alert(2)"><style>*{display:none}</style>'
SECTIONS = ["scores", "sizes", "curve", "times", "pairs", "largest", "files"]
CLIPPED = """[...document.querySelectorAll("section, .scroll")]
    .filter(box => box.scrollWidth > box.clientWidth).map(box => box.closest("section").id)"""
# Chromium would otherwise contact its update and sync services.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def expect(holds: bool, otherwise: str) -> None:
    if not holds:
        sys.exit(otherwise)


def check_page(browser: Browser, report: Path, layout: str, shown: list[str], screenshot: Path | None) -> None:
    page = browser.new_page(viewport={"width": WIDTHS[layout], "height": 1400})
    events: list[str] = []
    page.on("request", lambda request: events.append(request.url))
    page.on("dialog", lambda dialog: events.append(dialog.message))
    page.on("console", lambda message: events.append(message.text))
    page.goto(report.as_uri())
    where = f"{report.parent.name} at {layout} width"
    expect(events == [report.as_uri()], f"{where}: the page did more than load: {events}")
    expect(page.locator("script, img, body style").count() == 0, f"{where}: a document became markup")
    expect(page.evaluate("document.documentElement.scrollWidth") <= WIDTHS[layout], f"{where}: it scrolls sideways")
    for section in SECTIONS:
        expect(page.locator(f"#{section}").is_visible(), f"{where}: {section} is not shown")
    for text in shown:
        expect(text in page.inner_text("body"), f"{where}: {text!r} is not shown")
    expect(page.evaluate(CLIPPED) == [], f"{where}: {page.evaluate(CLIPPED)} must be scrolled to be read")
    for folded in page.locator("details:not([open])").element_handles():
        sides = folded.query_selector_all(".text")
        expect(not any(side.is_visible() for side in sides), f"{where}: a folded pair is shown")
        folded.query_selector_all("summary")[0].click()
        expect(all(side.is_visible() for side in sides), f"{where}: a folded pair does not open")
    page.evaluate("scrollTo(0, 0)")
    kept, removed = (page.locator("article .text").nth(side).bounding_box() for side in (0, 1))
    side_by_side = kept is not None and removed is not None and kept["x"] < removed["x"]
    expect(side_by_side == (layout == "desktop"), f"{where}: the two texts of a pair are misplaced")
    if screenshot:
        page.screenshot(path=screenshot)
    page.close()


def main(binary: str, screenshots: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        hostile = Path(scratch, "<img src=x>" + "w" * 150 + ".jsonl")
        text = f"{MARKUP} {'x' * 90} " + " ".join(f"word{i}" for i in range(100))
        hostile.write_text("".join(json.dumps({"id": MARKUP, "text": text + end}) + "\n" for end in ("", " <b>more")))
        item = " ".join(f"question{i}" for i in range(20))
        items, leaky = Path(scratch, "<b>" + "e" * 150 + ".jsonl"), Path(scratch, "leaky.jsonl")
        items.write_text(json.dumps({"id": MARKUP, "text": f"{MARKUP} {item}"}))
        leaky.write_text(json.dumps({"id": MARKUP, "text": f"{'y' * 90} {MARKUP} {item} and more"}))
        long = Path(scratch, "long.jsonl")
        pages = ["\n".join(f"line{i}of{page}" for i in range(500)) for page in range(3)]
        versions = [version for page in pages for version in (page, page.replace("99of", "99 of"))]
        long.write_text("".join(json.dumps({"text": f"{MARKUP} {version}"}) + "\n" for version in versions))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        cases: list[tuple[str, list[str | Path], list[str]]] = [
            ("sample", [SAMPLE], ["ferry-near", "eight"]),
            ("hostile", [hostile], [MARKUP, hostile.name]),
            ("folded", [hostile, long], ["the files that lost most", "line99 of0"]),
            ("leaks", [hostile, leaky, "--decontaminate", items], [items.name, item]),
        ]
        for name, arguments, shown in cases:
            output = Path(scratch, name)
            subprocess.run([binary, "run", *arguments, "--output", output], check=True, capture_output=True)
            for layout in WIDTHS:
                screenshot = screenshots / f"{name}-{layout}.png" if screenshots else None
                check_page(browser, output / "report.html", layout, shown, screenshot)
    print("the report displays correctly in Chromium at desktop and phone width")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]) if len(sys.argv) == 3 else None)

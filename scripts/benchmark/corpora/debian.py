"""Real text with natural duplicates: Debian's documentation, in several versions and languages."""

import gzip
import html
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from benchmark.corpora.files import parquet_files, tables, write_parquet
from benchmark.failure import Failure, run_or_fail
from benchmark.workshop import Workshop

PACKAGES = """
    clang-13-doc clang-14-doc clang-15-doc clang-16-doc clang-19-doc debian-handbook
    installation-guide-amd64 installation-guide-arm64
    libreoffice-help-de libreoffice-help-en-gb libreoffice-help-en-us libreoffice-help-ja
    libreoffice-help-pt libreoffice-help-pt-br libreoffice-help-zh-cn linux-doc-6.1 linux-doc-6.12
    llvm-13-doc llvm-14-doc llvm-15-doc llvm-16-doc llvm-19-doc
    manpages-de manpages-dev manpages-fr manpages-ja manpages-ja-dev manpages-ru manpages-zh
    openjdk-17-doc perl-doc postgresql-doc-15 python3.11-doc
"""
SHORTEST_BYTES = 200
PAGE_EXTENSIONS = (".html", ".rst", ".txt", ".md", ".pod")
UNSEEN_MARKUP = re.compile(r"<(script|style|head|nav|svg)\b.*?</\1\s*>|<!--.*?-->", re.IGNORECASE | re.DOTALL)
LINE_BREAKING_TAG = re.compile(r"</?(p|div|li|tr|br|h[1-6]|dt|dd|pre|section|table)\b[^>]*>", re.IGNORECASE)
ANY_TAG = re.compile(r"<[^>]*>")


def whole(shop: Workshop) -> Path:
    if given := shop.options.debian:
        if not parquet_files(given):
            raise Failure(f"--debian: {given} holds no Parquet files")
        return given
    return shop.corpus("debian", build)


def label(shop: Workshop, share: float = 1) -> str:
    """A cache name for data made from a share of the corpus. It changes when the corpus does."""
    sizes = [(file.name, file.stat().st_size) for file in parquet_files(whole(shop))]
    return f"debian-{zlib.crc32(repr(sizes).encode()):08x}-{share * shop.options.scale:g}"


def part(shop: Workshop, share: float = 1) -> Path:
    """Returns share * scale of the pages. They are chosen by file name, so all versions of a page stay together."""
    source, limit = whole(shop), share * shop.options.scale
    if limit == 1:
        return source

    def write(folder: Path) -> None:
        for name, table in tables(source):
            pages = (identifier.rpartition("/")[2].encode() for identifier in table["id"].to_pylist())
            chosen = table.filter(pa.array([zlib.crc32(page) < limit * 2**32 for page in pages], pa.bool_()))
            if len(chosen):
                write_parquet(chosen, folder / name)

    return shop.corpus(label(shop, share), write)


def build(folder: Path) -> None:
    if not shutil.which("apt-get"):
        raise Failure("the Debian corpus is built with apt-get; build it on Debian 12 and pass it with --debian")
    for package in PACKAGES.split():
        with tempfile.TemporaryDirectory() as scratch:
            try:
                run_or_fail(["apt-get", "download", package], f"skipping {package}", Path(scratch))
            except Failure as failure:
                print(failure, file=sys.stderr)
                continue
            rows = [
                {"id": f"{package}:{path}", "text": text, "package": package}
                for path, text in pages_of(next(Path(scratch).glob("*.deb")))
            ]
        write_parquet(pa.Table.from_pylist(rows), folder / f"{package}.parquet")
    if not parquet_files(folder):
        raise Failure("no package could be fetched; run `apt-get update` first")


def pages_of(deb: Path) -> Iterator[tuple[str, str]]:
    with (
        subprocess.Popen(["dpkg-deb", "--fsys-tarfile", deb], stdout=subprocess.PIPE) as unpacked,
        tarfile.open(fileobj=unpacked.stdout, mode="r|") as archive,
    ):
        for member in archive:
            name = member.name.removesuffix(".gz")
            is_packed = name != member.name
            is_page = name.endswith(PAGE_EXTENSIONS) or (is_packed and "/share/man/" in name)
            if is_page and member.isfile() and (file := archive.extractfile(member)):
                text = (gzip.decompress(file.read()) if is_packed else file.read()).decode(errors="replace")
                if name.endswith(".html"):
                    text = visible_text(text)
                if len(text.encode()) >= SHORTEST_BYTES:
                    yield member.name.removeprefix("."), text


def visible_text(page: str) -> str:
    text = html.unescape(ANY_TAG.sub("", LINE_BREAKING_TAG.sub("\n", UNSEEN_MARKUP.sub("", page))))
    lines = (" ".join(line.split()) for line in text.split("\n"))
    return "\n".join(line for line in lines if line)

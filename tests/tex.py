"""Typeset documents in the classes that physicists write in."""

import re
import shutil
import subprocess
from functools import cache

from tests.engines import require

# Each class, and the width that a user would ask for in it.
CLASSES = {
    "article": (r"[10pt]{article}", "article"),
    "article 12pt": (r"[12pt]{article}", "article"),
    "revtex": (r"[aps,pre,twocolumn]{revtex4-2}", 246),
    "two columns": (r"[twocolumn]{article}", "twocolumn"),
    "two columns 11pt": (r"[twocolumn,11pt]{article}", "twocolumn"),
    "beamer": ("{beamer}", "beamer"),
}


def document(kind, parts):
    """Return a document of one of `CLASSES`. On slides, each part starts a frame."""
    if kind == "beamer":
        parts = [f"\\begin{{frame}}[allowframebreaks]\n{part}\n\\end{{frame}}" for part in parts]
    head = rf"\documentclass{CLASSES[kind][0]}\usepackage{{amsmath,booktabs}}\raggedbottom"
    return "\n\n".join([head, r"\begin{document}", *parts, r"\end{document}"])


@cache
def _is_installed(file):
    found = shutil.which("pdflatex") and subprocess.run(["kpsewhich", file], capture_output=True)
    return bool(found and found.stdout)


def complaints(source, folder, runs=1):
    """Typeset folder/document.pdf, and return the log's warnings and its boxes that do not fit."""
    name = re.search(r"\\documentclass.*?\{(.*?)\}", source)[1]
    require(
        _is_installed(f"{name}.cls") and _is_installed("booktabs.sty"),
        "pdflatex, from texlive-latex-recommended and texlive-publishers",
    )
    (folder / "document.tex").write_text(source)
    command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "document.tex"]
    for _ in range(runs):
        code = subprocess.run(command, cwd=folder, capture_output=True).returncode
        log = (folder / "document.log").read_text(errors="replace")
        assert code == 0, log[-1000:]
    found = re.findall(r".*(?:Overfull|Underfull \\hbox|Warning).*", log)
    # These come from the classes themselves, as does a first run's call for a second.
    harmless = "rerunfilecheck|hyperref|No type size" + "|Rerun to get" * (runs == 1)
    return [line for line in found if not re.search(harmless, line)]


def pages(folder):
    """Return the text of each page that `complaints` has typeset."""
    require(shutil.which("pdftotext"), "pdftotext, from poppler-utils")
    command = ["pdftotext", "-layout", "document.pdf", "-"]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return done.stdout.decode(errors="replace").split("\f")[:-1]

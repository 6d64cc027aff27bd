import shutil
import subprocess

import pytest


@pytest.fixture
def typeset(tmp_path):
    """Compile LaTeX in a bare article, see that it fits the page, and return the text of the PDF."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("pdflatex or pdftotext is not on the PATH")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=180, check=False)
        assert done.returncode == 0, done.stdout[-1000:]
        return done.stdout.decode(errors="replace")

    def compile_(body):
        (tmp_path / "paper.tex").write_text(
            f"\\documentclass{{article}}\n\\hyphenpenalty=10000\n\\begin{{document}}\n{body}\\end{{document}}\n"
        )
        log = run("pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "paper.tex")
        assert "Float too large" not in log
        return " ".join(run("pdftotext", "-layout", "-enc", "UTF-8", "paper.pdf", "-").split())

    return compile_

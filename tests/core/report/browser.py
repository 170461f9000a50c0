"""Opening a page in headless Chromium, alone and with no network."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

needs_a_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--virtual-time-budget=20000",
    *["--no-sandbox"] * (os.geteuid() == 0),
]


def seen_in(report, probe, scratch, width=1000):
    """What `probe` returns, which is the body of an async function in JavaScript."""
    script = f"""<script>addEventListener("load", () => (async () => {{ {probe} }})()
        .catch((error) => ({{ error: error.stack }}))
        .then((seen) => {{ document.title = JSON.stringify(seen) }}))</script>"""
    before, _, after = report.read_text().rpartition("</body>")
    (page := scratch / "alone.html").write_text(f"{before}{script}</body>{after}")
    own = [f"--window-size={width},900", f"--user-data-dir={scratch / 'profile'}"]
    run = subprocess.run(
        ["chromium", *FLAGS, *own, "--dump-dom", page.as_uri()], capture_output=True, text=True
    )
    seen = json.loads(html.unescape(re.search(r"<title>(.*?)</title>", run.stdout, re.DOTALL)[1]))
    assert "error" not in seen, seen["error"]
    return seen

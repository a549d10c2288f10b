"""schemathesis against the server's own OpenAPI description."""

import subprocess
import sys
from pathlib import Path

from tests.servers import filled_store, serving

# Half of the time, the names are real, so that requests get past "not found".
CONFIG = """
[dictionaries.names]
values = ["ei", "msms", "run1", "yeast"]
[dictionaries.small]
values = [1, 2, 3]
[parameters]
"path.name" = { dictionary = "names", probability = 0.8 }
"path.dataset" = { dictionary = "names", probability = 0.9 }
"path.spectrum_no" = { dictionary = "small", probability = 0.7 }
"""


def test_no_input_gives_a_server_error_or_an_undescribed_reply(tmp_path):
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    with serving(filled_store(tmp_path)) as url:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{url}/openapi.json"]
        options = ["--checks", checks, "--max-examples", "40", "--seed", "1", "--no-color"]
        options += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all"]
        done = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-6000:] + done.stderr

"""The built wheel works by itself, outside the checkout."""

import os
import subprocess
import sys
import sysconfig
import zipfile

from tests.helpers import ROOT, SAMPLES

PACKAGES = {"speclib", "speclib_api", "speclib_cli", "speclib_schema"}


def test_the_wheel_has_all_it_needs_and_nothing_else(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = wheel.namelist()
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == PACKAGES
    assert any(name.endswith("/LICENSE") for name in names)
    page = [path for path in ROOT.glob("api/speclib_api/static/**/*") if path.is_file()]
    assert {path.relative_to(ROOT / "api").as_posix() for path in page} <= set(names)

    # With -S, Python does not follow the editable install to the checkout.
    places = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    for words in (
        ["import", SAMPLES / "simulated_ei.msp"],
        ["search", SAMPLES / "simulated_ei_unknowns.msp", "--hits", "1"],
    ):
        done = subprocess.run(
            [sys.executable, "-S", "-m", "speclib_cli", *words],
            env=os.environ | {"PYTHONPATH": places},
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
    assert "Caffeine" in done.stdout

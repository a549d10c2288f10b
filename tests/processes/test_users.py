"""Two real users of one group at one store."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import speclib
from tests.contents import EI, EI_UNKNOWNS, MSMS
from tests.helpers import ROOT
from tests.processes.commands import PIPES

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as two users")
ANN, BOB, LAB = 61001, 61002, 61000


@pytest.fixture
def lab():
    """A folder that both can reach, unlike pytest's own, with the samples and an empty store."""
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        for sample in (EI, MSMS, EI_UNKNOWNS):
            shutil.copyfile(sample, folder / sample.name).chmod(0o644)
        (folder / "store").mkdir()
        os.chown(folder / "store", ANN, LAB)
        yield folder


def run_as(user, umask, lab, *words, code=0):
    words = [lab / word.name if isinstance(word, Path) else word for word in words]
    script = [sys.executable, "-m", "tests.processes.colleague", user, LAB, umask, lab / "store"]
    done = subprocess.run(list(map(str, [*script, *words])), cwd=ROOT, timeout=300, **PIPES)
    assert done.returncode == code and "Traceback" not in done.stderr, done.stderr
    return done


@pytest.mark.parametrize("mode", [0o2775, 0o770], ids=oct)
def test_no_umask_locks_out_a_colleague(lab, mode):
    (lab / "store").chmod(mode)
    run_as(ANN, "077", lab, "import", EI, "--name", "ei", "--no-curate")
    run_as(BOB, "022", lab, "import", MSMS, "--name", "ei", "--replace", "--no-curate")
    run_as(BOB, "077", lab, "search", MSMS, "--save", "run")
    assert "Atrazine" in run_as(ANN, "077", lab, "hitlists", "run").stdout
    run_as(BOB, "077", lab, "gc", "--grace-hours", 0)
    assert len(speclib.open(lab / "store").versions("ei")) == 1
    for path in (lab / "store").rglob("*"):
        wanted = mode if path.is_dir() else mode & 0o666
        assert (path.stat().st_mode & 0o7777, path.stat().st_gid) == (wanted, LAB), path


def test_what_root_writes_into_a_private_store_stays_its_owners(lab):
    (lab / "store").chmod(0o700)
    speclib.open(lab / "store").import_library(EI, "ei", curate=False)
    run_as(ANN, "022", lab, "search", EI_UNKNOWNS, "--save", "run")


def test_a_file_that_may_not_be_read_is_not_called_damaged(lab):
    (lab / "store").chmod(0o2775)
    store = speclib.open(lab / "store")
    store.import_library(EI, "ei", curate=False)
    said = []
    for pattern, words, code in (
        ("index/*", ["search", EI_UNKNOWNS], 0),
        ("catalog.spare", ["check"], 1),
        ("data/*", ["export", "ei"], 1),
        ("write.lock", ["remove", "ei"], 1),
        ("catalog.json", ["libraries"], 1),
    ):
        for path in store.path.glob(pattern):
            path.chmod(0o600)
        done = run_as(BOB, "022", lab, *words, code=code)
        said.append(done.stdout + done.stderr)
    assert "Vanillin" in said[0] and "unchecked" in said[1]
    for text in said:
        assert "chmod -R g+rwX" in text and "damaged" not in text and "not whole" not in text
    subprocess.run(["chmod", "-R", "g+rwX", store.path], check=True)
    run_as(BOB, "022", lab, "search", EI_UNKNOWNS, "--save", "run")

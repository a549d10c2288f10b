import shutil

import numpy as np
import pytest

import speclib
from sample_libs.make_maldi_samples import MARKER_MZ, SHARED_MZ
from tests.cli.conftest import run  # noqa: F401
from tests.maldi.builders import LABELS, LIBRARY, mzml, spectrum


@pytest.fixture(scope="session")
def _lab_folder(tmp_path_factory):
    store = speclib.open(tmp_path_factory.mktemp("lab") / "store")
    store.maldi.import_set(LIBRARY, "sim", labels=LABELS, threads=1)
    return store.path


@pytest.fixture
def lab(store, _lab_folder):
    """The MALDI face of the test's own store, which holds the simulated set "sim"."""
    shutil.copytree(_lab_folder, store.path)
    return store.maldi


@pytest.fixture(scope="module")
def strains(tmp_path_factory):
    """A larger set "sim", in which each strain has peaks of its own and a meaningless label."""
    folder, random = tmp_path_factory.mktemp("strains"), np.random.default_rng(0)
    known = np.array([*SHARED_MZ, *np.ravel(list(MARKER_MZ.values()))])
    free = [mz for mz in range(2050, 5950, 35) if np.abs(known - mz).min() > 45]
    lines = ["file,species,coin"]
    for strain, own in enumerate(random.choice(free, (24, 2), replace=False)):
        species = list(MARKER_MZ)[strain % 3]
        # Replicates are scans of one file, and share its row.
        scans = [
            spectrum(2 * strain + each, (*SHARED_MZ, *MARKER_MZ[species], *own)) for each in (0, 1)
        ]
        (folder / f"{strain}.mzML").write_text(mzml(*scans))
        lines.append(f"{strain},{species},{strain % 2}")
    (folder / "labels.csv").write_text("\n".join(lines))
    lab = speclib.open(tmp_path_factory.mktemp("store")).maldi
    lab.import_set(folder, "sim", labels=folder / "labels.csv")
    return lab

"""The measures of benchmarks/identify.py, on a few seeds.

The limits guard what docs/identifying.md reports. The goals for EI are 45% found and a gap of
3 points, which the mean of ten seeds just misses.
"""

import numpy as np
import pytest

from benchmarks.identify import Trial
from tests.helpers import reference

pytestmark = pytest.mark.filterwarnings("ignore:No hits for")


def trial_of(massbank, name, other_labs=False):
    return Trial(massbank[0], reference("massbank", f"{name}_queries.msp.gz"), other_labs)


def is_within_sampling_error(accepted):
    return np.sum(~accepted) <= 0.1 * len(accepted) + 2 * np.sqrt(0.09 * len(accepted))


@pytest.mark.parametrize(
    ("name", "algorithm", "gain", "found", "gap"),
    [("ei", "identity", 0.06, 0.42, 0.035), ("ms2", "entropy", 0.02, 0.75, 0.03)],
)
def test_identify_is_right_more_often_and_knows_when(massbank, name, algorithm, gain, found, gap):
    trial = trial_of(massbank, name)
    assert trial.firsts().right >= trial.firsts(algorithm=algorithm).right + gain
    halves = [trial.firsts(0.5, seed) for seed in range(3)]
    assert np.mean([each.found_at_90 for each in halves]) >= found
    assert np.mean([each.gap for each in halves]) <= gap
    for firsts in (trial.firsts(0.9), halves[0], trial.firsts(0.1)):
        assert is_within_sampling_error(firsts.accepted)


def test_other_laboratories_spectra_serve_too(massbank):
    trial = trial_of(massbank, "ms2", other_labs=True)
    halves = [trial.firsts(0.5, seed) for seed in range(3)]
    assert np.mean([each.found_at_90 for each in halves]) >= 0.45
    assert is_within_sampling_error(halves[0].accepted)


def test_a_small_library_names_its_compounds_among_many_others(massbank):
    firsts = trial_of(massbank, "ms2").firsts(0.1, alone=True)
    assert len(firsts.accepted) >= firsts.present / 2 and is_within_sampling_error(firsts.accepted)

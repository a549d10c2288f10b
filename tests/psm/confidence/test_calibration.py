"""On simulated searches, whose truth is known, the stated error rates are the real ones."""

import numpy as np
import pytest

import speclib
from tests.psm.confidence.simulated import search

SEEDS = range(6)


@pytest.fixture(scope="module", params=[False, True], ids=["single score", "rescored"])
def searches(request, tmp_path_factory):
    """Each search's winning targets, and all its right matches."""
    psm, found = speclib.open(tmp_path_factory.mktemp("simulated")).psm, []
    for seed in SEEDS:
        psms = psm.import_table(search(seed, 12_000, 20_000, lead=3.5), f"search{seed}")
        psms.confidence("xcorr - 0.6 * charge >", rescore=request.param, save=f"saved{seed}")
        targets = psm.open(f"saved{seed}").filter("NOT is_decoy")
        found.append((targets.to_arrow(), psms.filter("truth = 'right'").to_arrow()))
    return found


@pytest.mark.parametrize("fdr", [0.01, 0.05])
@pytest.mark.parametrize(
    ("level", "key"), [("psm", "spectrum_id"), ("peptide", "sequence"), ("protein", "accession")]
)
def test_the_real_error_rate_is_the_stated_one(searches, level, key, fdr):
    wrong = total = 0
    for targets, right in searches:
        kept = set(targets[key].filter(targets[f"{level}_q_value"].to_numpy() <= fdr).to_pylist())
        wrong, total = wrong + len(kept - set(right[key].to_pylist())), total + len(kept)
    # The count of wrong targets, and that of the decoys which estimate it, each vary by its root.
    assert total * fdr > 40
    assert abs(wrong - fdr * total) < 3 * np.sqrt(2 * fdr * total)


def test_error_probabilities_are_the_real_shares(searches):
    stated, is_wrong = (
        np.concatenate([targets[name].to_numpy() for targets, _ in searches])
        for name in ("posterior_error_probability", "truth")
    )
    for low, high in ((0, 0.02), (0.02, 0.2), (0.2, 0.6), (0.6, 1)):
        inside = (stated > low) & (stated <= high)
        expected = stated[inside].sum()
        assert abs(np.sum(is_wrong[inside] == "wrong") - expected) < 3 * np.sqrt(2 * expected)

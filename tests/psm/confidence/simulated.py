"""Simulated searches of targets and decoys, in which the truth is known."""

import numpy as np
import pyarrow as pa

_LETTERS = np.array(list("ADEFGHNQSTVWY"))
_PEPTIDES_PER_PROTEIN = 40


def _sequences(numbers):
    digits = numbers[:, None] // len(_LETTERS) ** np.arange(6) % len(_LETTERS)
    return ["".join(each) for each in _LETTERS[digits]]


def search(seed, spectra=4000, proteins=3000, lead=3.0):
    """Return a target and a decoy for each spectrum.

    Half of the spectra come from the first fifth of the proteins. `truth` says "right" for their
    own peptide. Wrong targets and decoys are drawn alike, from all proteins.
    """
    draw, size = np.random.default_rng(seed), proteins * _PEPTIDES_PER_PROTEIN
    abundance = draw.lognormal(0, 1, proteins // 5)
    source = draw.choice(len(abundance), spectra, p=abundance / abundance.sum())
    own = source * _PEPTIDES_PER_PROTEIN + draw.integers(8, size=spectra)
    is_right = np.concatenate([draw.random(spectra) < 0.5, np.zeros(spectra, bool)])
    is_decoy = np.arange(2 * spectra) >= spectra
    peptide = np.where(is_right, np.tile(own, 2), draw.integers(size, size=2 * spectra))
    charge = np.tile(draw.integers(2, 5, spectra), 2)

    def noise():
        return draw.normal(size=2 * spectra)

    quality = is_right * (lead + 0.8 * noise())
    error = np.where(is_right, 2 + 1.5 * noise(), draw.uniform(-20, 20, 2 * spectra))
    prefixes, ends = np.where(is_decoy, "rev_P", "P"), np.where(is_decoy, "R.A", "K.A")
    return pa.table(
        {
            "spectrum_file": ["simulated"] * (2 * spectra),
            "spectrum_id": np.tile(np.arange(spectra), 2).astype(str),
            "peptide": np.char.add(np.char.add("K.", _sequences(peptide)), ends),
            "accession": np.char.add(prefixes, (peptide // _PEPTIDES_PER_PROTEIN).astype(str)),
            "is_decoy": is_decoy,
            "charge": charge,
            "experimental_mz": 500 * (1 + error / 1e6),
            "calculated_mz": np.full(2 * spectra, 500.0),
            # It rises with the charge, right or wrong, as real cross-correlations do.
            "xcorr": quality + noise() + 0.6 * charge,
            "ions": 0.4 * quality + noise(),
            "noise": noise(),
            "truth": np.where(is_right, "right", "wrong"),
        }
    )

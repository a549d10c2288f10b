"""Monoisotopic masses of residues and of the modifications that engines call by name."""

import re

PROTON = 1.00727646688
HYDROGEN = 1.00782503
WATER = 18.01056468
# Mass of carbon-13 less that of carbon-12.
ISOTOPE_SPACING = 1.0033548378

RESIDUES = {
    **{"G": 57.02146372, "A": 71.03711378, "S": 87.03202840, "P": 97.05276385},
    **{"V": 99.06841391, "T": 101.04767847, "C": 103.00918496, "L": 113.08406398},
    **{"I": 113.08406398, "N": 114.04292744, "D": 115.02694302, "Q": 128.05857751},
    **{"K": 128.09496301, "E": 129.04259309, "M": 131.04048509, "H": 137.05891186},
    **{"F": 147.06841391, "R": 156.10111102, "Y": 163.06332853, "W": 186.07931295},
    **{"U": 150.95363559, "O": 237.14772686},
}

# Unimod's name and number, and MaxQuant's spellings.
_NAMES = {
    42.010565: ("acetyl", "unimod:1", "ac"),
    -0.984016: ("amidated", "unimod:2"),
    57.021464: ("carbamidomethyl", "unimod:4", "cam"),
    43.005814: ("carbamyl", "unimod:5"),
    0.984016: ("deamidated", "unimod:7", "deamidation", "de"),
    79.966331: ("phospho", "unimod:21", "ph"),
    -18.010565: ("glu->pyro-glu", "unimod:27"),
    -17.026549: ("gln->pyro-glu", "unimod:28"),
    14.01565: ("methyl", "unimod:34"),
    15.994915: ("oxidation", "unimod:35", "ox"),
    28.0313: ("dimethyl", "unimod:36"),
    42.04695: ("trimethyl", "unimod:37"),
    114.042927: ("gg", "unimod:121", "glygly"),
    144.102063: ("itraq4plex", "unimod:214"),
    229.162932: ("tmt6plex", "unimod:737"),
    304.207146: ("tmtpro", "unimod:2016"),
}
KNOWN_SHIFTS = tuple(_NAMES)
_SHIFTS = {name: shift for shift, names in _NAMES.items() for name in names}
# As in "Oxidation (M)".
_SITES = re.compile(r" \([^()]*\)$")


def shift_named(name: str) -> float | None:
    return _SHIFTS.get(_SITES.sub("", name).lower())


def peptide_mass(sequence: str) -> float | None:
    """Return the neutral mass with no modification, or None if a residue has no one mass."""
    if not RESIDUES.keys() >= set(sequence):
        return None
    return WATER + sum(RESIDUES[each] for each in sequence)

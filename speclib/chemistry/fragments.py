"""Which peaks a part of a formula can explain."""

import numpy as np

from speclib.chemistry.formula import ELECTRON_MASS, Atoms, element_mass
from speclib.support.arrays import Flags, Floats

# With more combinations of heavy atoms than this, any mass has an explanation.
_MOST_SKELETONS = 200_000


def are_explained(mz: Floats, ion: Atoms, charge: int, width: Floats) -> Flags:
    """Say which m/z lie within `width` of a singly charged part of the ion."""
    heavy = {element: count for element, count in ion.items() if element != "H" and count > 0}
    if abs(charge) != 1 or np.prod([count + 1.0 for count in heavy.values()]) > _MOST_SKELETONS:
        return np.ones(len(mz), np.bool_)
    masses, atoms = np.zeros(1), np.zeros(1)
    for element, count in heavy.items():
        taken = np.arange(count + 1)
        masses = np.add.outer(masses, taken * element_mass(element)).ravel()
        atoms = np.add.outer(atoms, taken).ravel()
    # Two more than the ion has, since a fragment may pick up water in the collision cell.
    most_hydrogens = np.minimum(2 * atoms + 3, ion.get("H", 0) + 2)
    explained = np.zeros(len(mz), np.bool_)
    for peak, rest in enumerate(mz + charge * ELECTRON_MASS):
        hydrogens = np.rint((rest - masses) / element_mass("H"))
        is_near = np.abs(rest - masses - hydrogens * element_mass("H")) <= width[peak]
        explained[peak] = np.any(is_near & (hydrogens >= 0) & (hydrogens <= most_hydrogens))
    return explained

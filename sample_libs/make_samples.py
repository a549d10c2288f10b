"""Write the simulated sample files: `python sample_libs/make_samples.py [FOLDER]`.

The compounds are real. Their peaks are drawn at random and identify nothing, and the scores in
the imitation of MS Search's results are made up.
"""

import random
import sys
from pathlib import Path

from rdkit import Chem
from rdkit.Chem.rdMolDescriptors import CalcExactMolWt

COMPOUNDS = {
    "Toluene": "Cc1ccccc1",
    "Phenol": "Oc1ccccc1",
    "Aniline": "Nc1ccccc1",
    "Naphthalene": "c1ccc2ccccc2c1",
    "Limonene": "CC1=CCC(CC1)C(C)=C",
    "Decane": "CCCCCCCCCC",
    "Undecane": "CCCCCCCCCCC",
    "Vanillin": "COc1cc(C=O)ccc1O",
    "Coumarin": "O=c1ccc2ccccc2o1",
    "Nicotine": "CN1CCCC1c1cccnc1",
    "Paracetamol": "CC(=O)Nc1ccc(O)cc1",
    "Caffeine": "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "Theobromine": "Cn1cnc2c1c(=O)[nH]c(=O)n2C",
    "Theophylline": "Cn1c(=O)c2[nH]cnc2n(C)c1=O",
    "Atrazine": "CCNc1nc(Cl)nc(NC(C)C)n1",
    "Carbamazepine": "NC(=O)N1c2ccccc2C=Cc2ccccc21",
}
UNKNOWNS = ("Caffeine", "Vanillin", "Atrazine")
NOTICE = "Simulated peaks, not a measurement"
PROTON = 1.007276
EI_IONS = (39, 41, 42, 43, 50, 51, 53, 55, 57, 63, 65, 67, 69, 71, 77, 79, 81, 91, 93, 105, 109)
MSMS_IONS = (42.0338, 56.0495, 65.0386, 69.0447, 77.0386, 83.0604, 91.0542, 95.0491, 110.0713)
LOSSES = (15.0235, 17.0265, 18.0106, 27.9949, 42.0106, 43.0058, 57.0215)

Peaks = dict[float, float]


def mass_of(name: str) -> float:
    return float(CalcExactMolWt(Chem.MolFromSmiles(COMPOUNDS[name])))


def ei_peaks(name: str) -> Peaks:
    draw, mass = random.Random(f"ei {name}"), round(mass_of(name))
    ions = [*draw.sample(EI_IONS, 14), *(mass - round(loss) for loss in draw.sample(LOSSES, 3))]
    peaks: Peaks = {mz: draw.expovariate(1) ** 2 + 0.05 for mz in (*ions, mass) if mz <= mass}
    return peaks | {mass + 1: peaks[mass] * 0.09}


def msms_peaks(name: str) -> Peaks:
    draw, precursor = random.Random(f"msms {name}"), mass_of(name) + PROTON
    ions = [*draw.sample(MSMS_IONS, 5), *(precursor - loss for loss in draw.sample(LOSSES, 3))]
    return {
        round(mz, 4): draw.expovariate(1) + 0.05 for mz in (*ions, precursor) if mz <= precursor
    }


def measured(peaks: Peaks, seed: str) -> list[str]:
    draw = random.Random(seed)
    noisy = {mz: height * draw.lognormvariate(0, 0.25) for mz, height in sorted(peaks.items())}
    top = max(noisy.values())
    return [f"{mz} {max(1, round(999 * height / top))}" for mz, height in noisy.items()]


def msp_record(fields: dict[str, object], peaks: list[str]) -> str:
    fields = fields | {"Comments": NOTICE, "Num Peaks": len(peaks)}
    return "\n".join([*(f"{key}: {value}" for key, value in fields.items()), *peaks, "", ""])


def sample_files() -> dict[str, str]:
    ei: list[str] = []
    msms: list[str] = []
    ei_unknowns: list[str] = []
    msms_unknowns: list[str] = []
    nist_results: list[str] = []
    for name, smiles in COMPOUNDS.items():
        index = round(mass_of(name) * 8.5)
        precursor = f"{mass_of(name) + PROTON:.4f}"
        for replicate in (1, 2):
            known: dict[str, object] = {"Name": name, "SMILES": smiles}
            seed = f"{name} {replicate}"
            fields = {"DB#": f"SIM-EI-{len(ei) + 1}", "RI": index, "Instrument": "simulated GC-MS"}
            ei.append(msp_record(known | fields, measured(ei_peaks(name), seed)))
            fields = {"DB#": f"SIM-MS2-{len(msms) + 1}", "PrecursorMZ": precursor, "Ion_mode": "P"}
            fields |= {"Spectrum_type": "MS2", "Collision_energy": f"{replicate * 20} eV"}
            msms.append(msp_record(known | fields, measured(msms_peaks(name), seed)))
        if name in UNKNOWNS:
            label = f"Simulated unknown {len(ei_unknowns) + 1}"
            fields = {"Name": label, "RI": index + 4}
            ei_unknowns.append(msp_record(fields, measured(ei_peaks(name), label)))
            nist_results.append(
                f"Unknown: {label}  Compound in Library Factor = 100\n"
                f"Hit 1  : <<{name}>>; <<>>; MF: 900; RMF: 910; Prob: 80.00; CAS:0; "
                f"Mw: {round(mass_of(name))}; Lib: <<simulated>>; Id: {len(ei)}; RI: {index}.\n"
            )
            header = ["BEGIN IONS", f"TITLE={label}", f"PEPMASS={precursor}", "CHARGE=1+"]
            peaks = measured(msms_peaks(name), label)
            msms_unknowns.append("\n".join([*header, f"COMMENT={NOTICE}", *peaks, "END IONS", ""]))
    return {
        "simulated_ei.msp": "".join(ei),
        "simulated_ei_unknowns.msp": "".join(ei_unknowns),
        "simulated_msms.msp": "".join(msms),
        "simulated_msms_unknowns.mgf": "".join(msms_unknowns),
        "simulated_srcreslt.txt": "".join(nist_results),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    for file_name, text in sample_files().items():
        (folder / file_name).write_text(text, encoding="utf-8", newline="\n")

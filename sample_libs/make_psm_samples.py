"""Write the simulated identifications: `python sample_libs/make_psm_samples.py [FOLDER]`.

Proteins, genes, spectra and scores are drawn at random. No search engine was run.
"""

import csv
import itertools
import random
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pyteomics import mass

PHOSPHO, ISOTOPE_SPACING = 79.966331, 1.0033548378
TERM = '<cvParam cvRef="PSI-MS" accession="{}" name="{}" value="{}"/>'
HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<!-- Simulated by make_psm_samples.py: nothing here was measured. -->
<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.1" id="simulated" version="1.1.0">
<SequenceCollection>"""
MIDDLE = """</SequenceCollection>
<DataCollection><Inputs>
<SearchDatabase id="db" location="simulated_proteins.fasta"/>
<SpectraData id="run" location="simulated_run1.mzML"/>
</Inputs><AnalysisData><SpectrumIdentificationList id="list">"""
TAIL = "</SpectrumIdentificationList></AnalysisData></DataCollection></MzIdentML>"


class Match(NamedTuple):
    scan: int
    sequence: str
    # Of the phosphate, from 1.
    site: int | None
    charge: int
    measured_mz: str
    calculated_mz: str
    e_value: str


def simulated_proteins(rng: random.Random) -> dict[str, str]:
    chains = ["M" + "".join(rng.choices("AADEEFGGHIKKLLNPQRSSTVY", k=150)) for _ in range(24)]
    # Two relatives, for parsimony to tell apart.
    chains[1] = chains[0][:90] + chains[1][90:]
    return {f"sp|X{n:05}|SIM{n}_SIMUL": chain for n, chain in enumerate(chains, 1)}


def simulated_matches(
    rng: random.Random, proteins: dict[str, str], count: int, offset_ppm: float
) -> Iterator[Match]:
    def digest(chains: list[str]) -> list[str]:
        found = []
        for chain in chains:
            pieces = re.split("(?<=[KR])(?!P)", chain)
            found += pieces * 3 + [a + b for a, b in itertools.pairwise(pieces)]
        return [each for each in found if 7 <= len(each) <= 25]

    present, anything = digest(list(proteins.values())[:16]), digest(list(proteins.values()))
    for scan in range(1, count + 1):
        is_right = rng.random() < 0.6
        sequence, charge = rng.choice(present if is_right else anything), rng.choice((2, 2, 3))
        site = sequence.find("S") + 1 if "S" in sequence and rng.random() < 0.2 else None
        mz = mass.fast_mass(sequence, charge=charge) + bool(site) * PHOSPHO / charge
        error = rng.gauss(offset_ppm, 1) if is_right else rng.uniform(-20, 20)
        measured = mz * (1 + error / 1e6) + (rng.random() < 0.1) * ISOTOPE_SPACING / charge
        e_value = 10 ** -(rng.gauss(11, 2.5) if is_right else rng.gauss(6, 1.2))
        yield Match(scan, sequence, site, charge, f"{measured:.5f}", f"{mz:.5f}", f"{e_value:.3e}")


def locations(sequence: str, proteins: dict[str, str]) -> Iterator[tuple[str, int, str, str]]:
    for name, chain in proteins.items():
        if start := chain.find(sequence) + 1:
            yield name, start, f"-{chain}"[start - 1], f"{chain}-"[start - 1 + len(sequence)]


def mzidentml(matches: list[Match], proteins: dict[str, str]) -> str:
    peptides, evidences, results = [], list[str](), []
    for match in matches:
        n, references = match.scan, ""
        phosphate = f'<Modification location="{match.site}" monoisotopicMassDelta="{PHOSPHO}"/>'
        peptides.append(
            f'<Peptide id="p{n}"><PeptideSequence>{match.sequence}</PeptideSequence>'
            f"{phosphate if match.site else ''}</Peptide>"
        )
        for name, start, pre, post in locations(match.sequence, proteins):
            references += f'<PeptideEvidenceRef peptideEvidence_ref="e{len(evidences)}"/>'
            evidences.append(
                f'<PeptideEvidence id="e{len(evidences)}" peptide_ref="p{n}" '
                f'dBSequence_ref="d{list(proteins).index(name)}" start="{start}" '
                f'end="{start + len(match.sequence) - 1}" pre="{pre}" post="{post}" '
                f'isDecoy="{str(name.startswith("XXX_")).lower()}"/>'
            )
        results.append(
            f'<SpectrumIdentificationResult id="r{n}" spectrumID="scan={n}" spectraData_ref="run">'
            f'<SpectrumIdentificationItem id="i{n}" rank="1" passThreshold="true" '
            f'peptide_ref="p{n}" chargeState="{match.charge}" '
            f'experimentalMassToCharge="{match.measured_mz}" '
            f'calculatedMassToCharge="{match.calculated_mz}">{references}'
            f"{TERM.format('MS:1002052', 'MS-GF:SpecEValue', match.e_value)}"
            "</SpectrumIdentificationItem></SpectrumIdentificationResult>"
        )
    entries = [
        f'<DBSequence id="d{n}" accession="{name}" length="{len(chain)}" searchDatabase_ref="db"/>'
        for n, (name, chain) in enumerate(proteins.items())
    ]
    return "\n".join([HEAD, *entries, *peptides, *evidences, MIDDLE, *results, TAIL, ""])


def table_rows(matches: list[Match], proteins: dict[str, str]) -> Iterator[dict[str, object]]:
    for match in matches:
        for name, _, pre, post in locations(match.sequence, proteins):
            yield {
                "spectrumFile": "simulated_run2.mzML",
                "spectrumID": f"scan={match.scan}",
                "peptide": f"{pre}.{match.sequence}.{post}",
                "accession": name,
                "isDecoy": str(name.startswith("XXX_")).upper(),
                "chargeState": match.charge,
                "experimentalMassToCharge": match.measured_mz,
                "calculatedMassToCharge": match.calculated_mz,
                "modification": f"{PHOSPHO} ({match.site})" if match.site else "NA",
                "MS-GF:SpecEValue": match.e_value,
            }


def write_samples(folder: Path) -> None:
    rng = random.Random(5)
    targets = simulated_proteins(rng)
    proteins = targets | {f"XXX_{name}": chain[::-1] for name, chain in targets.items()}
    entries = [
        f">{name} Simulated protein {n} GN=GENE{n}\n{chain}\n"
        for n, (name, chain) in enumerate(targets.items(), 1)
    ]
    (folder / "simulated_proteins.fasta").write_bytes("".join(entries).encode())
    first = list(simulated_matches(rng, proteins, 150, offset_ppm=3))
    (folder / "simulated_run1.mzid").write_bytes(mzidentml(first, proteins).encode())
    rows = list(table_rows(list(simulated_matches(rng, proteins, 150, offset_ppm=-2)), proteins))
    with (folder / "simulated_run2.tsv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)

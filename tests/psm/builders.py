"""Small mzIdentML files and tables for the tests."""

import pyarrow as pa

from tests.helpers import SAMPLES

RUN1, RUN2 = SAMPLES / "simulated_run1.mzid", SAMPLES / "simulated_run2.tsv"
FASTA = SAMPLES / "simulated_proteins.fasta"

SEQUENCES = """<DBSequence id="d1" accession="P1" length="90" searchDatabase_ref="db">
<cvParam accession="MS:1001088" name="protein description" value="P1 Protéine"/></DBSequence>
<DBSequence id="d2" accession="REV_P2" searchDatabase_ref="db"/>
<Peptide id="p1"><PeptideSequence>TEPKTIDER</PeptideSequence></Peptide>
<PeptideEvidence id="e1" dBSequence_ref="d1" peptide_ref="p1" pre="K" post="A" start="3" end="11"/>
<PeptideEvidence id="e2" dBSequence_ref="d2" peptide_ref="p1" pre="M" post="-" isDecoy="1"/>"""


def param(name, value=None, accession="MS:0", more=""):
    stated = "" if value is None else f'value="{value}"'
    return f'<cvParam accession="{accession}" name="{name}" {stated} {more}/>'


def item(content="", evidences=("e1", "e2"), **attributes):
    given = {"id": "i1", "peptide_ref": "p1", "rank": 1, "chargeState": 2, "passThreshold": "true"}
    given |= {"experimentalMassToCharge": 500.001, "calculatedMassToCharge": 500} | attributes
    text = " ".join(f'{name}="{value}"' for name, value in given.items() if value is not None)
    references = "".join(f'<PeptideEvidenceRef peptideEvidence_ref="{e}"/>' for e in evidences)
    return f"<SpectrumIdentificationItem {text}>{references}{content}</SpectrumIdentificationItem>"


def result(content, spectrum="index=7", file="s1"):
    attributes = f'id="r1" spectrumID="{spectrum}" spectraData_ref="{file}"'
    return f"<SpectrumIdentificationResult {attributes}>{content}</SpectrumIdentificationResult>"


def mzid(*results, sequences=SEQUENCES, database="", prologue='<?xml version="1.0"?>'):
    """With the usual sequences, the results stand on the lines from 13."""
    listed = "\n".join(results or [result(item())])
    return f"""{prologue}
<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.2"><SequenceCollection>
{sequences}
</SequenceCollection><DataCollection><Inputs>
<SearchDatabase id="db" location="/data/db.fasta">{database}</SearchDatabase>
<SpectraData id="s1" location="C:\\runs\\a.mgf"/><SpectraData id="s2" location="file:///b.mgf"/>
</Inputs><AnalysisData><SpectrumIdentificationList>
{listed}
</SpectrumIdentificationList></AnalysisData></DataCollection></MzIdentML>
"""


def table(**columns):
    """Fill up some columns to a table. Unless said otherwise, only the last row is a decoy."""
    count = len(next(iter(columns.values())))
    usual = {
        "spectrum_file": ["a.mgf"] * count,
        "spectrum_id": [f"scan={number}" for number in range(count)],
        "peptide": [f"K.{'A' * number}R.A" for number in range(count)],
        "accession": [f"P{number}" for number in range(count)],
        "is_decoy": [False] * (count - 1) + [True],
        "charge": [2] * count,
        "experimental_mz": [500.0] * count,
        "calculated_mz": [500.0] * count,
    }
    return pa.table(usual | columns)


def column(psms, name):
    return psms.to_arrow(name)[0].to_pylist()

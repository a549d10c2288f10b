"""Small valid files, for the fuzzer to damage."""

import bz2
import gzip
import io
import lzma

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from speclib.maldi.formats.profile import Spectrum
from tests.files.test_sources import zipped
from tests.formats import samples
from tests.formats import test_other_formats as others
from tests.formats.test_msp import mixed_records
from tests.helpers import record
from tests.maldi.builders import as_text, mzml
from tests.maldi.formats.test_files import ACQU, mzxml
from tests.nist.test_nist import RESULTS
from tests.psm import builders as psm
from tests.psm.formats import engine_files
from tests.psm.formats.test_tables import CLEAN, quoted


def encoded(*texts):
    return [text.encode() for text in texts]


def parquet_of(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


_ETHANOL = record(
    "Ethanol",
    [(29.04, 250), (47.0491, 999)],
    **{"Formula": "C2H6O", "ExactMass": 46.0419, "PrecursorMZ": 47.0491, "Adduct": "[2M+H]+"},
    **{"SMILES": "CCO", "InChI": "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3", "RT": "90 s", "MW": 46},
    **{"CAS#": "64-17-5; NIST#: 7", "RI": "SemiStdNP=427/19/6", "Comments": '"a=b c" RT=2 min'},
)
_ANNOTATED = 'Name: b\nExactMass: 18\nAdduct: 2M+H\nNum Peaks: 3\n17 2 "HO"\n(18,9) (19,1)\n\n'
MSP = encoded((_ETHANOL + _ANNOTATED) * 2, *(mixed_records(seed)[:900] for seed in range(4)))
MGF = encoded(
    others.MGF,
    "CHARGE=1-\n" + others.ions("ION=[M+?]+", 'OTHER_FIELDS={"a": "b"}', "PEPMASS=310.1/207") * 2,
)
JSON = encoded(*samples.JSON_FILES)
SDF = encoded(samples.SDF * 2)
MZSPECLIB = encoded(samples.MZSPECLIB)
SIRIUS = encoded(samples.SIRIUS)
MAT = encoded(samples.MAT * 2)
ELU = encoded(samples.ELU)
MZXML = encoded(
    samples.MZXML,
    samples.mzxml(*(samples.mzxml_scan(at, at, "<precursorMz>99</precursorMz>") for at in (2, 3))),
)
MASSBANK = encoded(others.MASSBANK * 3)
JCAMP = encoded(others.JCAMP * 2, others.NTUPLES)
_GROUP = f"""<referenceableParamGroupList><referenceableParamGroup id="g">
{others.parameter(1000129, "negative scan")}</referenceableParamGroup>
</referenceableParamGroupList><run>"""
MZML = encoded(
    others.MZML,
    others.MZML.replace("<run>", _GROUP).replace(
        "<scanList>", '<referenceableParamGroupRef ref="g"/><scanList>'
    ),
)
PEAK_LISTS = encoded(
    "41.5 10\n43 999\n57.25 3\n",
    '# scan 2\n"m/z","intensity"\n41.5,10\n43,999\n',
    "No;Abundance;Mass\n1;10;41,5\n2;999;43\n",
    "# m/z\tI\n41.5\t10\n43\t999\n",
    "41.5:10 43:999",
)
SPECTRA = pa.table(
    {
        "name": ["a", "b"],
        "mz": [[41.0, 43.5], [18.0]],
        "intensity": [[1.0, 2.0], [3.0]],
        "annotation": [["x", None], None],
        "precursor_mz": [99.5, None],
        "synonyms": [["c"], []],
        "extra": pa.array([{"k": "v"}, {}], pa.map_(pa.string(), pa.string())),
    }
)
MATCHES = psm.table(score=[1.5, 2.0], note=["a", None])
ODD_COLUMNS = [
    *map(
        pa.array, (["41", "x"], [b"\xff", b"12"], [1e308, -1], [float("inf"), None], [True, False])
    ),
    *map(pa.array, ([[None], []], [["1", "2"], ["a"]], [[[1]], None], [{"a": 1}] * 2, [None] * 2)),
    *map(pa.array, ([[float("nan"), 1], [1e300]], [2**62, 0], [[True, True], [True]])),
    pa.array([2**62, 0], pa.timestamp("ms")),
    pa.array([2**64 - 1, 0], pa.uint64()),
    pa.array(["1", "1"]).dictionary_encode(),
    pa.array([{1: 2}, None], pa.map_(pa.int8(), pa.int8())),
]

PACKED_TEXT = MSP[0]
ARCHIVES = [
    *(pack(PACKED_TEXT) for pack in (bz2.compress, lzma.compress)),
    gzip.compress(PACKED_TEXT, mtime=0),
    zipped({"é/a.msp": PACKED_TEXT}),
    zipped({"a.msp.gz": gzip.compress(PACKED_TEXT, mtime=0)}),
]
TEXTS = [
    "Café µ\nβ 1\n\n 41 10\n".replace("\n", end).encode(encoding, "replace") * 3
    for end in ("\n", "\r\n", "\r", "\r\r\n")
    for encoding in ("utf-8-sig", "utf-16", "cp1252")
]

_SCORES = psm.param("score", 1.5) + psm.param("time", 2, "MS:1000016", 'unitName="minute"')
_MODIFIED = '<Modification location="1" monoisotopicMassDelta="15.99"/></Peptide>'
MZIDENTML = encoded(
    psm.mzid(psm.result(psm.item(_SCORES)), psm.result(psm.item(rank=2), "index=8", "s2")),
    psm.mzid(
        sequences=psm.SEQUENCES.replace("</Peptide>", _MODIFIED),
        database=psm.param("decoys", "^REV_", "MS:1001283"),
        prologue='<?xml version="1.0" encoding="ISO-8859-1"?>',
    ),
)
PSM_TABLES = encoded(
    CLEAN,
    quoted(CLEAN).replace("\t", ","),
    CLEAN.replace("\t", ";").replace("MAAK", "M(Oxidation (M))A[+1]K"),
)
ENGINE_TABLES = encoded(*engine_files.TABLES.values())
PEPXML = encoded(engine_files.PEPXML)
FASTA = encoded(">sp|P12345|A_HUMAN One OS=Homo GN=AB\nMKT\nAAK*\n; note\n>b\nmk r\n")
CONVERSIONS = [
    *FASTA,
    *encoded(
        'from,to\nP12345,AB\nQ1,"C, D"\n',
        "P12345\tUniProtKB-ID\tA_HUMAN\nP12345\tGene_Name\tAB\nP12345-2\tRefSeq\tNP_1.2\n",
        "Entry\tGene Names\nP12345\tAB CD\n",
    ),
]

PROFILE = Spectrum("s", 2000 + 0.25 * np.arange(40), 100.0 + np.arange(40) % 7)
MALDI_TEXTS = encoded(
    as_text(PROFILE),
    "Export\nm/z;counts\n" + as_text(PROFILE, "{:.2f};{:.0f}\n").replace(".", ","),
    '"","mass","intensity"\n' + as_text(PROFILE, '"7",{:.2f},{:.0f}\n'),
    as_text(PROFILE, "{:.2f} {:.0f}\n"),
)
MALDI_MZML = encoded(mzml(PROFILE), mzml(PROFILE, PROFILE._replace(name="t")))
MALDI_MZXML = encoded(mzxml(PROFILE))
_PRECISE = {"HPClUse": "yes", "HPClOrd": 1, "HPClBLo": 1000, "HPClBHi": 3000}
BRUKER = encoded(
    *(
        "".join(f"##${key}= {value}\n" for key, value in (ACQU | {"TD": 40} | more).items())
        for more in ({}, _PRECISE | {"HPCStr": "<V1.0VectorDouble 2 0.1\n1e-5 c2 9>"})
    )
)
LABELS = encoded(
    'file,species,strain\na.txt,"E. coli, K",007\nb/c.txt,NA\n',
    "Title\nFile ; kind;\r\na;x;\r\n",
    'file kind\na.txt  "x y"\n',
)
NIST = encoded(RESULTS)
FORMULAS = encoded("C6H12O6", "[C5H14NO]+", "Ca(OH)2", "((CH3)3C)2 O2-", "C₂[2H]6O")
ADDUCTS = encoded(
    "[2(M-H+)+37Cl]-",
    "M+Fe3+-2H",
    "[M+[15N]H4+]",
    "[M+H]+",
    "M+FA-H",
    "[2M+2Na-H2O]2+",
    "[Cat+(CH3)2CO]+*",
    "[M+Ac-H]-",
)
TOLERANCES = encoded("10ppm", "0.02 Da", "1e-2")

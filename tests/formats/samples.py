"""Small invented files in the formats of other programs."""

import base64
import json

import numpy as np

ELU = """NAME: |SC210|CN1|MP1-MODN:69(%90.0)|AM5000|RT6.85|RI1105.2|MO2: 69 83|OR1|NT0
RE
120 900 400 30
20 5
NUM PEAKS: 4
(41,180 )(55,32 N0.4)(69,999 )
(140,60 B0.0)

NAME: |SC250|CN2|MP1-MODN:77(%80.0)|RT7.5|OR1|NT0
RE
10 20 10
NUM PEAKS: 1
(77,999 )

"""
MAT = """NAME: Feature 12
PRECURSORMZ: 163.0401
PRECURSORTYPE: [M-H]-
#Specific field for labeled experiment
MSTYPE: MS1
Num Peaks: 2
163.0401\t9000
164.0435\t880
MSTYPE: MS2
Num Peaks: 2
93.0346\t400
119.0502\t999

"""
SIRIUS = """>compound Acid N
>formula C9H8O3
>parentmass 163.0401
>ionization [M - H]-
#smiles OC(=O)C=Cc1ccc(O)cc1

>ms1peaks
>rt 190
163.0401 9000
164.0435 880

>retention 192s
>collision 20
119.0502 999 # loss of CO2
93.0346 400

>collision 40
##scan 7
93.0346 999
>feature_id 12

>compound Base
>parentmass 120.08
>charge 1
>ms2
77.04 5
"""
MOL = """Ethanol
  drawn

  3  2  0  0  0  0  0  0  0  0
    0.0000    0.0000    0.0000 C   0  0  0  0  0  0  0  0  0  0  0  0
    1.3000    0.7500    0.0000 C   0  0  0  0  0  0  0  0  0  0  0  0
    2.6000    0.0000    0.0000 O   0  0  0  0  0  0  0  0  0  0  0  0
  1  2  1  0  0  0  0
  2  3  1  0  0  0  0
"""
SDF = f"""{MOL}>  <NAME>
Ethyl alcohol

>  <SYNONYMS>
Spirit
Alcohol, ethyl

>  <CASNO>
64175

>  <COMMENT>
retention time=90 s
flow rate=2 mL/min

>  <NUM PEAKS>
2

>  <MASS SPECTRAL PEAKS>
31 999
45 510

$$$$
"""
MZSPECLIB = """<mzSpecLib>
MS:1003186|library format version=1.0
MS:1003188|library name=invented
<AttributeSet Spectrum=all>
MS:1000465|scan polarity=MS:1000130|positive scan
[1]MS:1000045|collision energy=30
[1]UO:0000000|unit=UO:0000266|electronvolt
<AttributeSet Spectrum=NEG>
MS:1000465|scan polarity=MS:1000129|negative scan
<Cluster=1>
MS:1003268|spectrum cluster member spectrum keys=1,2
<Spectrum=1>
MS:1003061|library spectrum name=Acid N
MS:1003212|library attribute set name=NEG
MS:1003208|experimental precursor monoisotopic m/z=163.0401
[1]MS:1000894|retention time=192
[1]UO:0000000|unit=UO:0000010|second
[2]MS:1003275|other attribute name=Batch
[2]MS:1003276|other attribute value="May 2"
MS:1003059|number of peaks=2
<Analyte=1>
MS:1000866|molecular formula=C9H8O3
<Analyte=2>
MS:1000866|molecular formula=C8H4O4
<Peaks>
93.0346\t400\t?\t0.5
119.0502\t999\tp-CO2/0.1ppm\t1

<Spectrum=2>
MS:1000045|collision energy=45
MS:1003059|number of peaks=2
<Analyte=1>
MS:1003270|proforma peptidoform ion notation=PEPK/2
MS:1003053|theoretical monoisotopic m/z=235.634
MS:1000041|charge state=2
<Peaks>
147.11\t5
244.17\t7
"""


def _items(**values):
    return [{"name": key.replace("_", " "), "value": value} for key, value in values.items()]


MONA = {
    "id": "SIM01",
    "compound": [
        {"kind": "observed", "inchi": "InChI=1S/CH4/h1H4"},
        {
            "kind": "biological",
            "names": [{"name": "Ethanol"}, {"name": "Spirit"}],
            "molFile": MOL,
            "metaData": [
                {"name": "[M+K]+", "value": 85.0, "category": "theoretical adduct"},
                {"name": "total exact mass", "value": 46.0419, "computed": True},
            ],
        },
    ],
    "metaData": [
        *_items(ms_level="MS2", precursor_type="[M+H]+"),
        {"name": "precursor m/z", "value": 47.0491, "unit": "Da"},
        {"name": "retention time", "value": 90, "unit": "s"},
    ],
    "spectrum": "29.04:25 47.05:100",
}
GNPS = {
    "spectrum_id": "SIM02",
    "peaks_json": "[[29.04,25],[47.05,100]]",
    "Compound_Name": "Ethanol",
    "Adduct": "M+H",
    "Precursor_MZ": "47.0491",
    "ExactMass": "0.0",
    "Smiles": "N/A",
    "Ion_Mode": " Positive",
    "annotation_history": [{"Compound_Name": "Methanol"}],
}
MZMINE = {
    "compound_name": "Ethanol",
    "adduct": "[M+H]+",
    "precursor_mz": 47.0491,
    "collision_energy": [20.0, 40.0],
    "synonyms": ["Spirit", "Alcohol"],
    "rt": 1.5,
    "num_peaks": 2,
    "signals": [[29.04, 25], [47.05, 100]],
}
MATCHMS = {
    "compound_name": "Ethanol",
    "pepmass": [47.0491, None],
    "ionmode": "positive",
    "retention_index": float("nan"),
    "peaks_json": [[29.04, 2.5e1], [47.05, 100]],
}
JSON_FILES = [
    json.dumps([MONA, MONA]),
    json.dumps([GNPS, MATCHMS], indent=2),
    f"{json.dumps(MZMINE)}\n" * 2,
]


def mzxml_scan(
    number, level, precursors="", peaks=((110.5, 20.5), (138.25, 100)), more="", inner=""
):
    packed = base64.b64encode(np.array(peaks, ">f4").tobytes()).decode()
    return f"""<scan num="{number}" msLevel="{level}" peaksCount="{len(peaks)}" polarity="+" {more}
      retentionTime="PT90S">{precursors}<peaks precision="32">{packed}</peaks>{inner}</scan>\n"""


def mzxml(*scans):
    return f'<?xml version="1.0"?>\n<mzXML><msRun>\n{"".join(scans)}</msRun></mzXML>'


MZXML = mzxml(
    mzxml_scan(1, 1),
    mzxml_scan(2, 2, "<precursorMz>195.0877</precursorMz>"),
    mzxml_scan(3, 2, "<precursorMz>195.0877</precursorMz>", ()),
)

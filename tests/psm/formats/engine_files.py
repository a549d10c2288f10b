"""One invented search, as each engine would write it.

Scan 7 is a target in P1 and P2, acetylated and oxidised, at 90 s and 2 ppm. Scan 9 is a decoy.
"""

from speclib.psm.masses import PROTON

TARGET, DECOY = "AMDEK", "SGLTR"
# The neutral masses of the modified target and of the decoy.
CALCULATED, OF_DECOY = 650.25814, 532.29691
MEASURED = round(CALCULATED * (1 + 2e-6), 6)
CALCULATED_MZ, MEASURED_MZ, DECOY_MZ = (x / 2 + PROTON for x in (CALCULATED, MEASURED, OF_DECOY))


def _table(*lines):
    return "".join(line.replace(" | ", "\t").replace("~", "") + "\n" for line in lines)


TABLES = {
    "Sage": _table(
        "psm_id | peptide | proteins | filename | scannr | rank | label | expmass | calcmass"
        " | charge | hyperscore | rt | sage_discriminant_score | spectrum_q",
        f"1 | [+42.0106]-AM[+15.9949]DEK | P1;P2 | run.mzML | 7 | 1 | 1 | {MEASURED} | {CALCULATED}"
        " | 2 | 30.5 | 1.5 | 1.2 | 0.01",
        f"2 | SGLTR | rev_P3 | run.mzML | 9 | 1 | -1 | {OF_DECOY} | {OF_DECOY} | 2 | 9 | 2 | -0.5 "
        "| 1",
    ),
    "Percolator PIN": _table(
        "SpecId | Label | ScanNr | ExpMass | CalcMass | lnExpect | Charge1 | Charge2 | Peptide"
        " | Proteins",
        "DefaultDirection | - | - | - | - | -1 | 0 | 0",
        f"/data/run_7_2_1 | 1 | 7 | {MEASURED + PROTON} | {CALCULATED + PROTON} | -9.5 | 0 | 1"
        " | K.n[42.0106]AM[15.9949]DEK.A | P1 | P2",
        f"/data/run_9_2_1 | -1 | 9 | {OF_DECOY + PROTON} | {OF_DECOY + PROTON} | 1 | 0 | 1"
        " | R.SGLTR.- | DECOY_P3",
    ),
    "FragPipe": _table(
        "Spectrum | Spectrum File | Peptide | Prev AA | Next AA | Charge | Retention | Observed M/Z"
        " | Calculated M/Z | Expectation | Assigned Modifications | Protein | Mapped Proteins",
        "run.00007.00007.2 | D:\\a\\interact-run_rank1.pep.xml | AMDEK | K | A | 2 | 90 | "
        f"{MEASURED_MZ} | {CALCULATED_MZ} | 1e-5 | N-term(42.0106), 2M(15.9949) | P1 | P2",
        "run.00009.00009.2 | D:\\a\\interact-run_rank2.pep.xml | SGLTR | R | - | 2 | 120 | "
        f"{DECOY_MZ} | {DECOY_MZ} | 2.5 | ~ | rev_P3 | ~",
    ),
    "MSFragger": _table(
        "scannum | precursor_neutral_mass | charge | hit_rank | peptide | protein"
        " | calc_neutral_pep_mass | modification_info | hyperscore | expectscore"
        " | alternative_proteins",
        f"7 | {MEASURED} | 2 | 1 | AMDEK | P1 | {CALCULATED} | N-term(42.0106), 2M(15.9949) | 30"
        " | 1e-5 | P2",
        f"9 | {OF_DECOY} | 2 | 1 | SGLTR | rev_P3 | {OF_DECOY} | ~ | 9 | 2.5 | ~",
    ),
    "MaxQuant": _table(
        "Raw file | Scan number | Sequence | Length | Modified sequence | Proteins | Charge | m/z"
        " | Mass Error [ppm] | Retention time | PEP | Score | Delta score | Reverse"
        " | Protein group IDs",
        "run | 7 | AMDEK | 5 | _(Acetyl (Protein N-term))AM(Oxidation (M))DEK_ | P1;P2 | 2"
        f" | {CALCULATED_MZ} | 2 | 1.5 | 0.001 | 120 | 80 | ~ | 3;4",
        f"run | 9 | SGLTR | 5 | _SGLTR_ | ~ | 2 | {DECOY_MZ} | NaN | 2 | 0.9 | 20 | 1 | + | 5",
    ),
    "Comet": _table(
        "CometVersion 2024.01 rev. 0 | /data/run | 01/02/2025, 03:04:05 PM | db.fasta",
        "scan | num | charge | exp_neutral_mass | calc_neutral_mass | e-value | xcorr"
        " | plain_peptide | modified_peptide | protein | modifications | retention_time_sec",
        f"7 | 1 | 2 | {MEASURED} | {CALCULATED} | 1.0E-05 | 3.5 | AMDEK | K.n[42.0106]AMDEK.A | "
        "P1,P2 | 1_V_42.010600_N,2_S_15.994900 | 90.0 | ~",
        f"9 | 1 | 2 | {OF_DECOY} | {OF_DECOY} | 2.5E+00 | 0.5 | SGLTR | R.SGLTR.- | DECOY_P3 | - "
        "| 120 | ~",
    ),
    "Tide": _table(
        "file | scan | charge | spectrum precursor m/z | peptide mass | xcorr score | xcorr rank"
        " | sequence | modifications | protein id | flanking aa | target/decoy",
        f"/data/run.mzML | 7 | 2 | {MEASURED_MZ} | {CALCULATED} | 3.5 | 1 | AM[15.9949]DEK"
        ' | "1_S_42.0106_n,2_V_15.9949,4_S_0.00" | "P1(12),P2(40)" | "KA,R-" | target',
        f"/data/run.mzML | 9 | 2 | {DECOY_MZ} | {OF_DECOY} | 0.5 | 1 | SGLTR | ~ | decoy_P3(5) | "
        "R- | decoy",
    ),
    "MS-GF+": _table(
        "#SpecFile | SpecID | ScanNum | ScanTime(Min) | Precursor | IsotopeError | "
        "PrecursorError(ppm) | Charge | Peptide | Protein | SpecEValue | QValue",
        f"run.mzML | 7 | 7 | 1.5 | {MEASURED_MZ} | 0 | 2 | 2 | +42.0106AM+15.9949DEK"
        " | P1(pre=K,post=A);P2(pre=R,post=-) | 1E-12 | 0",
        f"run.mzML | 9 | 9 | 2 | {DECOY_MZ + 0.5016774} | 1 | 0 | 2 | SGLTR | "
        "XXX_P3(pre=R,post=-) | 1E-4 | 1",
    ),
}

PEPXML = f"""<?xml version="1.0" encoding="UTF-8"?>
<msms_pipeline_analysis xmlns="http://regis-web.systemsbiology.net/pepXML">
<msms_run_summary base_name="/data/run" raw_data=".mzML"><search_summary>
<aminoacid_modification aminoacid="M" massdiff="15.9949" mass="147.0354" variable="Y"/>
<parameter name="decoy_prefix" value="rev_"/></search_summary>
<spectrum_query spectrum="run.00007.00007.2" start_scan="7" assumed_charge="2"
 precursor_neutral_mass="{MEASURED}" retention_time_sec="90"><search_result>
<search_hit hit_rank="1" peptide="AMDEK" protein="P1 First" peptide_prev_aa="K" peptide_next_aa="A"
 calc_neutral_pep_mass="{CALCULATED}" massdiff="+0.0013"><alternative_protein protein="P2"/>
<modification_info mod_nterm_mass="43.018425"><mod_aminoacid_mass position="2" mass="147.035385"/>
</modification_info><search_score name="expect" value="1e-5"/>
<analysis_result><peptideprophet_result probability="0.99"/></analysis_result>
</search_hit></search_result></spectrum_query>
<spectrum_query spectrum="run.00008.00008.2" assumed_charge="2"><search_result/></spectrum_query>
<spectrum_query spectrum="run.00009.00009.2" start_scan="9" assumed_charge="2"
 precursor_neutral_mass="{OF_DECOY}"><search_result>
<search_hit hit_rank="1" peptide="SGLTR" protein="rev_P3" calc_neutral_pep_mass="{OF_DECOY}">
<search_score name="expect" value="2.5"/></search_hit></search_result></spectrum_query>
</msms_run_summary></msms_pipeline_analysis>
"""

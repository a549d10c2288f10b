import pytest

from speclib.chemistry.adducts import common_adducts, parse_adduct
from speclib.chemistry.formula import hill_formula, parse_formula


@pytest.mark.parametrize(
    ("written", "hill"),
    [
        ("[C5H14NO]+", "C5H14NO"),
        ("[C6H4O2]2-", "C6H4O2"),
        ("C10H19O2-", "C10H19O2"),
        ("[C8H10]+*", "C8H10"),
        ("C2 Cl4", "C2Cl4"),
        ("(CH3)3C(OH)", "C4H10O"),
        ("BrD3C2H2", "C2H2D3Br"),
        ("HCl", "ClH"),
        ("C6H5R", None),
        ("C(H2", None),
        ("c6h6", None),
    ],
)
def test_formulas(written, hill):
    atoms = parse_formula(written)
    assert (atoms and hill_formula(atoms)) == hill


@pytest.mark.parametrize(
    ("spelling", "normal"),
    [
        ("M+H+", "[M+H]+"),
        ("(M + Na)+", "[M+Na]+"),
        ("[M+2H]+2", "[M+2H]2+"),
        ("M+", "[M]+"),
        ("M+FA-H", "[M+HCOO]-"),
        ("[M+FA]-", "[M+HCOO]-"),
        ("[M\u2212H]\u2212", "[M-H]-"),
        ("[M-H20+H]+", "[M+H-H2O]+"),
        ("[M-C6H10O5+MeOH+H]+", "[M+H+CH4O-C6H10O5]+"),
        ("[Cat+H]2+", "[M+H]2+"),
        ("[(M+NH3)+H]+", "[M+NH4]+"),
        ("[(M+CH3COOH)-H]-", "[M+CH3COO]-"),
        ("[2(M-H)+Na]-", "[2M+Na-2H]-"),
        ("[M-(H2O+NH3)+H]+", "[M+H-NH3-H2O]+"),
        ("[M+H-(H2O)2]+", "[M+H-2H2O]+"),
        ("(M-H)-[-H2O]", "[M-H-H2O]-"),
        ("[M+H]+ (1.0073)", "[M+H]+"),
        ("[M+2H]²⁺", "[M+2H]2+"),
        ("[M+HCOO-]-", "[M+HCOO]-"),
        ("[M-H+]-", "[M-H]-"),
        ("[M+]", "[M]+"),
        ("[M+2H+]", "[M+2H]2+"),
        ("[M-H+]", None),
        ("[M-OH-]", None),
        ("M+2H2+", None),
        ("M+NH42+", None),
        ("[M]+-", None),
        ("[M+37Cl]-", "[M+[37Cl]]-"),
        ("[M+³⁷Cl]-", "[M+[37Cl]]-"),
        ("[M+Cl37]-", "[M+[37Cl]]-"),
        ("M+81Br", "[M+[81Br]]-"),
        ("[M+35Cl]-", "[M+Cl]-"),
        ("[M+15NH4]+", "[M+[15N]H4]+"),
        ("[M+6Li]+", "[M+[6Li]]+"),
        ("[M+6Li-5H]+", "[M+6Li-5H]+"),
        ("[M+12H]12+", "[M+12H]12+"),
        ("[M+H-13(CO2)]+", "[M+H-13(CO2)]+"),
        ("M+6Li", None),
        ("[M+13C+H]+", None),
        ("[M+H-H218O]+", None),
        ("[M+0.5H2O+H]+", None),
        ("[M+Fe-2H]+", "[M+Fe-2H]+"),
        ("[M+Fe3+-2H]+", "[M+Fe-2H]+"),
        ("[M+Fe(III)-2H]", "[M+Fe-2H]+"),
        ("M+Ca2+", "[M+Ca]2+"),
        ("M+Na2-H", "[M+2Na-H]+"),
        ("M+Fe-H", None),
        ("[M+Ca-H]", None),
        ("M+H-Cl", None),
        ("[M+H]+[M+Na]+", None),
        ("M-H2O", None),
        ("M", None),
        ("[M+999H+H]+", None),
        ("[M+H]" + "+" * 100, None),
        ("[M+Foo]+", None),
        ("[M+H]+/[M+Na]+", None),
    ],
)
def test_adduct_normal_forms(spelling, normal):
    adduct = parse_adduct(spelling)
    assert (adduct and adduct.normal_form) == normal
    assert adduct is None or parse_adduct(normal) == adduct


def test_adduct_masses():
    assert parse_adduct("[2M+Na]+").mz(100) == pytest.approx(222.989221, abs=1e-6)
    assert parse_adduct("[M-2H]2-").mz(100) == pytest.approx(48.992724, abs=1e-6)
    assert parse_adduct("[M+37Cl]-").mz(100) == pytest.approx(136.966451, abs=1e-6)
    assert parse_adduct("[M+15NH4]+").mz(100) == pytest.approx(119.030860, abs=1e-6)
    assert len(common_adducts()) == 47

"""The options of an import's reading and curation."""

from collections.abc import Sequence
from dataclasses import dataclass

from speclib.chemistry.adducts import Adduct, parse_adduct
from speclib.formats.fields.columns import ReadOptions
from speclib.support.errors import SettingsError
from speclib.support.options import check_choice, check_number, names_in
from speclib_schema.tables import KINDS


@dataclass(frozen=True)
class ImportOptions(ReadOptions):
    # Of every spectrum, whatever the records state.
    kind: str | None = None
    curate: bool = True
    prefer_calculated: bool = True
    neutralize: bool = False
    guess_adducts: bool = True
    # If given, the only adducts that may be guessed.
    adducts: Sequence[str] | None = None
    adducts_from_file: bool = True
    adduct_tolerance: float = 0.002
    calculate_splash: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("kind", self.kind, KINDS)
        check_number("adduct_tolerance", self.adduct_tolerance, 0, 1)
        if self.own_adducts() and not (self.curate and self.guess_adducts):
            raise SettingsError("--adducts lists what to guess, but guessing is turned off.")
        if self.neutralize and not self.curate:
            raise SettingsError("--neutralize is part of curation, so it excludes --no-curate.")

    def own_adducts(self) -> list[Adduct]:
        adducts = []
        for spelling in names_in(self.adducts):
            adduct = parse_adduct(spelling)
            if adduct is None:
                raise SettingsError(f"{spelling!r} is not an adduct. Write it like [M+H]+.")
            adducts.append(adduct)
        return adducts

"""A table's peptides: their flanks, their residues, and the modifications marked in them."""

import re
from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc

from speclib.psm import marks
from speclib.psm.formats import columns
from speclib.psm.peptides import Peptide, parse_peptide, without_brackets
from speclib.support import feedback
from speclib.support.errors import FormatError, excerpt


class PeptideColumns:
    """With `takes_numbers`, a number may stand for a peptide, as in PIN files made to be shared."""

    def __init__(self, takes_numbers: bool) -> None:
        self._takes_numbers = takes_numbers
        self._warned: set[str] = set()

    def of(self, given: Mapping[str, pa.Array], place: columns.Place) -> dict[str, pa.Array]:
        """Give each peptide its flanks, and move the marks of modifications to peptide_mod."""
        written = pc.coalesce(*(given[name] for name in ("peptide", "sequence") if name in given))
        # Most tables have nothing to move, and this saves a fifth of their import.
        if not written.null_count and columns.all_match(written, r"^[A-Z?-]\.[A-Z]+\.[A-Z?-]$"):
            cuts = {"pre": (0, 1), "sequence": (2, -2), "post": (-1, None)}
            cut = {name: pc.utf8_slice_codeunits(written, *ends) for name, ends in cuts.items()}
            return cut | {"peptide": written}
        flanks = [given.get(side, pa.nulls(len(written), pa.string())) for side in ("pre", "post")]
        parts = (each.fill_null("") for each in (*flanks, written))
        keys = pc.binary_join_element_wise(*parts, "\n").dictionary_encode()
        found = []
        for number, key in enumerate(keys.dictionary.to_pylist()):
            pre, post, text = key.split("\n", 2)
            marked = parse_peptide(text, pre, post)
            if marked.body.startswith("_"):  # MaxQuant's _AMK_, or _AMK_(Amidated)
                marked = marked._replace(body=marked.body.strip("_").replace("_(", "-("))
            clean = marked.cleaned()
            if marked != clean or not clean.body:
                clean = self._checked(marked, clean, keys.indices, number, place)
            mods = (None, None) if marked == clean else (str(marked), marks.from_marks(marked.body))
            found.append((*clean, str(clean), *mods))
        names = ("pre", "sequence", "post", "peptide", "peptide_mod", "modification")
        made = {
            name: pa.array(values, pa.string()).take(keys.indices)
            for name, values in zip(names, zip(*found, strict=True), strict=True)
        }
        for name in ("peptide_mod", "modification"):
            if name in given or made[name].null_count == len(written):
                del made[name]
        return made

    def _checked(
        self, marked: Peptide, clean: Peptide, keys: pa.Array, key: int, place: columns.Place
    ) -> Peptide:
        def warn_once(kind: str, message: str) -> None:
            if kind not in self._warned:
                self._warned.add(kind)
                feedback.warn(f"{place(pc.index(keys, key).as_py())}: {message}")

        body = excerpt(marked.body)
        if self._takes_numbers and marked.body.isdecimal():
            warn_once("number", f"the peptide {body} is a number, and is kept as its sequence.")
            return marked
        if not clean.body:
            where = place(pc.index(keys, key).as_py())
            raise FormatError(f"{where}: the peptide {body} has no residue (A to Z).")
        # A small n or c at an end marks a terminus.
        inner = without_brackets(marked.body).removeprefix("n").rstrip("0123456789")
        if re.search("[a-z]", inner.removesuffix("c")):
            warn_once(
                "small",
                f"small letters are taken as marks, not as residues, so {body} is read as "
                f"{excerpt(clean.body)}.",
            )
        return clean

"""Read and search mutated and truncated files: `python -m tests.formats.mutate ROUNDS`.

Run it with NUMBA_BOUNDSCHECK=1 and a NUMBA_CACHE_DIR of its own, so that a stray read raises.
"""

import random
import sys
import tempfile
import warnings
from pathlib import Path

import speclib
import speclib.formats.msp
from tests.formats.test_msp import mixed_records
from tests.formats.test_other_formats import JCAMP, MASSBANK, MGF, MZML

PIECES = [*(bytes([byte]) for byte in b'\n\r\0\xff",.-+e:=( 09'), b"1e308", b"9" * 30, b",1 2", b""]


def mutated(draw, data):
    data = bytearray(data[: draw.choice([len(data), draw.randrange(len(data))])])
    for _ in range(draw.choice([1, 3, 30])):
        at = draw.randint(0, len(data))
        data[at : at + draw.choice([0, 1, 1, 9])] = draw.choice(PIECES) * draw.choice([1, 1, 5])
    return data


def main(rounds):
    warnings.simplefilter("ignore")
    speclib.formats.msp.FAST_PATH_CHARACTERS = 1000
    draw, outcomes = random.Random(0), {"read": 0, "refused": 0}
    seeds = [mixed_records(0)[:2000], MGF, MASSBANK, JCAMP, MZML, "41.5,10\n43,999\n"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mutated"
        for _ in range(rounds):
            path.write_bytes(mutated(draw, draw.choice(seeds).encode()))
            try:
                spectra = speclib.read_spectra(path)
            except speclib.SpeclibError:
                outcomes["refused"] += 1
                continue
            outcomes["read"] += 1
            pair = spectra.slice(0, 1), spectra.slice(len(spectra) - 1)
            assert -0.5 <= speclib.score_pair(*pair, algorithm="identity")["score"] <= 999.5
            assert 0 <= speclib.score_pair(*pair, algorithm="entropy", match="open")["score"] <= 1
    print(outcomes["read"], outcomes["refused"])


if __name__ == "__main__":
    main(int(sys.argv[1]))

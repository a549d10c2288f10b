"""Follows MS Search's file protocol. The file BEHAVIOUR in its folder makes it misbehave."""

import re
import sys
import time
from pathlib import Path

behaviour = Path("BEHAVIOUR").read_text()
assert sys.argv[1:] == ["/INSTRUMENT", "/PAR=2"]
assert not Path("SRCREADY.TXT").exists()
locator = Path("AUTOIMP.MSD").read_text().strip()
assert "/" not in locator
spectra, mode = Path(locator.replace("\\", "/")).read_text().strip().rsplit(" ", 1)
names = re.findall("^Name: (.*)", Path(spectra.replace("\\", "/")).read_text("cp1252"), re.M)
with Path("LOG").open("a") as log:
    print(mode, len(names), file=log)

if behaviour == "slow":
    Path("SRCREADY.TXT").write_text("")
    time.sleep(1)
if behaviour != "silent":
    answered = names[::-1] if behaviour == "other names" else names
    text = "".join(
        f"Unknown: {name[:60]:60}Compound in Library Factor = 12\r\n"
        f"Hit 1  : <<Like {name}>>;<<CH4>>; MF: 900; RMF: 910; Lib: <<main>>; Id: 7; RI: 100.\r\n"
        for name in answered[behaviour == "short results" :]
    )
    Path("SRCRESLT.TXT").write_bytes(text.encode("cp1252"))
    Path("SRCREADY.TXT").write_text(f"{len(names) - (behaviour == 'wrong count')}\n")

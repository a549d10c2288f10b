"""No boolean option of `psm` or `maldi` takes the text "False" for true."""

import dataclasses
import inspect

import pytest

from speclib import maldi, psm
from speclib.maldi import options as maldi_options
from speclib.maldi.stored.facade import Maldi
from speclib.psm.stored.chain import Psms
from speclib.psm.stored.identifications import Identifications
from speclib.psm.stored.importing import ImportOptions
from speclib.psm.thresholds.optimize import Goal
from speclib.support.errors import SettingsError
from tests.psm.builders import table


def functions(owner):
    names = getattr(owner, "__all__", None) or [name for name in vars(owner) if name[0] != "_"]
    return [name for name in names if inspect.isfunction(getattr(owner, name))]


FLAGS = [
    pytest.param(owner, name, option, id=f"{name}-{option}")
    for owner in (psm, maldi, Identifications, Psms, Maldi)
    for name in functions(owner)
    for option, parameter in inspect.signature(getattr(owner, name)).parameters.items()
    if parameter.annotation in (bool, bool | None)
]
# What the functions with `**options` make of them.
SETTINGS = [ImportOptions, Goal, *filter(dataclasses.is_dataclass, vars(maldi_options).values())]
FIELDS = [
    (kind, field.name)
    for kind in SETTINGS
    for field in dataclasses.fields(kind)
    if field.type in (bool, bool | None)
]


@pytest.mark.parametrize(("owner", "name", "option"), FLAGS)
def test_a_keyword_refuses_text(store, owner, name, option):
    if owner is Psms:
        owner = store.psm.import_table(table(is_decoy=[True, False]), "made")
    function = getattr({Maldi: store.maldi, Identifications: store.psm}.get(owner, owner), name)
    required = {
        key: "x"
        for key, each in inspect.signature(function).parameters.items()
        if each.default is each.empty and each.kind is not each.VAR_KEYWORD
    }
    with pytest.raises(SettingsError, match=f"{option} must be True or False, not 'False'"):
        function(**required, **{option: "False"})


@pytest.mark.parametrize(("kind", "option"), FIELDS)
def test_a_setting_refuses_text(kind, option):
    with pytest.raises(SettingsError, match=f"{option} must be True or False, not 'False'"):
        kind(**{option: "False"})

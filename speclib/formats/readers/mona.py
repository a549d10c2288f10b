"""The fields of a spectrum in MoNA's JSON."""

from typing import Any

from speclib.formats.fields.field import IN_COMMENT, IN_FIELD, cached_field
from speclib.formats.fields.keys import look_up
from speclib.formats.readers.sdf import add_drawn_structure
from speclib.formats.records import RawRecord

_KEYS = {"charge state": "charge"}
_WITH_UNIT = (None, "retention_time", "collision_energy")
_CLASSES = ("kingdom", "superclass", "class", "subclass", "direct parent")


def is_mona(content: dict[str, Any]) -> bool:
    return any(isinstance(content.get(key), list) for key in ("compound", "metaData"))


def add_mona_fields(record: RawRecord, content: dict[str, Any]) -> None:
    compounds = _objects(content, "compound")
    # A second, "observed" compound is the derivative that was measured.
    biological = [each for each in compounds if each.get("kind") == "biological"]
    compound = next(iter(biological + compounds), {})
    names = filter(None, (_text(each, "name") for each in _objects(compound, "names")))
    for place, name in enumerate(names):
        record.add("synonym" if place else "name", name)
    record.add("db#", _text(content, "id"))
    record.add("inchi", _text(compound, "inchi"))
    record.add("inchikey", _text(compound, "inchiKey"))
    for item in _objects(content, "metaData") + _objects(compound, "metaData"):
        _add_item(record, item)
    for item in _objects(compound, "classification"):
        if _text(item, "name") in _CLASSES:
            _add_item(record, item)
    for other in compounds:
        if other is not compound:
            record.add(f"{_text(other, 'kind') or 'second'} inchi", _text(other, "inchi"))
    for each in _objects(content, "annotations"):
        record.add("peak_annotation", f"{_text(each, 'value')} {_text(each, 'name')}".strip())
    record.add("splash", _text(content.get("splash"), "splash"))
    record.add("library", _text(content.get("library"), "library"))
    record.add("submitter", _text(content.get("submitter"), "institution"))
    record.add("tags", ", ".join(_text(each, "text") for each in _objects(content, "tags")))
    if not (record.has("inchi") or record.has("smiles")):
        add_drawn_structure(record, _text(compound, "molFile", trim=False).splitlines())


def _add_item(record: RawRecord, item: dict[str, Any]) -> None:
    key, text = _text(item, "name"), _text(item, "value")
    if not key or not text or item.get("category") == "theoretical adduct":
        return
    if look_up(key).column in _WITH_UNIT and not text[-1].isalpha():
        text = f"{text} {_text(item, 'unit')}".strip()
    origin = IN_COMMENT if item.get("computed") is True else IN_FIELD
    record.add_field(cached_field(_KEYS.get(key, key), text, origin))


def _objects(owner: dict[str, Any], key: str) -> list[dict[str, Any]]:
    listed = owner.get(key)
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def _text(owner: Any, key: str, *, trim: bool = True) -> str:
    text = owner.get(key) if isinstance(owner, dict) else None
    return (text.strip() if trim else text) if isinstance(text, str) else ""

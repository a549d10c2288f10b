"""Finding names in memory gives what SQL gives."""

import logging
import random

import pytest

from speclib.library.finding import names
from speclib.store import HostedStore
from tests.helpers import record

WORDS = ("Acid", "ACID", "β-Carotène", "Β-CAROTÈNE", "İnositol", "Straße", "ΟΔΟΣ", "a_b%", "ǅx")  # noqa: RUF001


def some_records(draw, count):
    def fields():
        stated = {"Synon": draw.choice(WORDS), "DB#": f"Id{draw.randrange(9)}"}
        return {key: text for key, text in stated.items() if draw.random() < 0.6}

    return "".join(record(" ".join(draw.sample(WORDS, 2)), **fields()) for _ in range(count))


@pytest.mark.parametrize("seed", range(2))
def test_pages_of_edited_libraries_are_those_of_sql(store, write, seed, monkeypatch):
    draw = random.Random(seed)
    for library in ("b", "A", "é"):
        store.import_library(write(some_records(draw, 20)), library, curate=False)
    store.import_library(write(some_records(draw, 5)), "b", append=True, curate=False)
    store.edit_spectra("b", [2, 22], set={"name": "Edited acid"})
    store.delete_spectra("A", [1, 7])
    by_sql, used, named = HostedStore(store.path, memory_mb=0), [], names.named
    monkeypatch.setattr(names, "named", lambda *given: used.append(1) or named(*given))
    texts = [None, "", "id3", "ID", "none such", "edited", *WORDS]
    texts += [word[draw.randrange(3) :][:3].swapcase() for word in WORDS]
    for text in texts:
        for page in ({}, {"limit": 0}, {"limit": draw.randrange(30), "offset": draw.randrange(30)}):
            libraries = draw.choice([None, "b", ["é", "A"]])
            assert store.find(text, libraries, **page) == by_sql.find(text, libraries, **page)
    assert len(used) == 3 * len(texts)


@pytest.mark.parametrize("memory_mb", [0, 100])
def test_a_term_lists_the_exact_name_first(store, write, memory_mb):
    for library, titles in (("a", "Nitrobenzene BENZENE Toluene"), ("b", "Benzenes Benzene")):
        store.import_library(write("".join(map(record, titles.split()))), library)
    hosted = HostedStore(store.path, memory_mb=memory_mb)
    expected = ["BENZENE", "Benzene", "Nitrobenzene", "Benzenes"]
    for offset in range(4):
        page = hosted.find(term=" benzene", offset=offset, limit=2)
        assert page["name"].to_pylist() == expected[offset : offset + 2]
    assert hosted.find("benzene")["name"][0].as_py() == "Nitrobenzene"


def test_an_identifier_given_as_a_name_gets_its_flag(sample_store, caplog):
    with caplog.at_level(logging.INFO, "speclib"):
        for text in ("58-08-2", "none such", "C8H10N4O2"):
            assert not sample_store.find(text)
    assert [message.split()[-1] for message in caplog.messages] == ["--cas?", "--formula?"]

import json

import pytest
from ingest.stored_rows import rows

import plotdb
from plotdb.errors import DataError

MAPLE = {"code": "acru", "name": "Acer rubrum", "family": "Sapindaceae", "synonyms": "acerru; Rufacer rubrum"}


def test_a_plain_list(db, write_csv):
    plotdb.load_species(db, write_csv([MAPLE | {"Wood density": 0.49}]))
    [(*named, extra)] = rows(db, "SELECT code, name, family, extra FROM species")
    assert (named, json.loads(extra)) == (["acru", "Acer rubrum", "Sapindaceae"], {"Wood density": "0.49"})
    assert sorted(rows(db, "SELECT synonym FROM species_synonym")) == [("Rufacer rubrum",), ("acerru",)]


def test_the_scbi_table(db, shared):
    plotdb.load_species(db, shared / "data/scbi/scbi.spptable.csv")
    assert rows(db, "SELECT COUNT(*) FROM species") == [(74,)]
    assert rows(db, "SELECT name, family FROM species WHERE code = 'acne'") == [
        ("Acer negundo", "Sapindaceae")
    ]


@pytest.mark.parametrize(
    ("row", "stored"),
    [
        ({"Mnemonic": "acru", "Genus": "Acer", "SpeciesName": "rubrum"}, ("acru", "Acer rubrum")),
        ({"code": "acru", "Genus": "Acer", "Species": "Acer rubrum"}, ("acru", "Acer rubrum")),
        ({"species": "acru", "name": "Acer rubrum"}, ("acru", "Acer rubrum")),
        ({"species": "Acer rubrum", "family": "Sapindaceae"}, ("Acer rubrum", None)),
    ],
)
def test_other_layouts(db, write_csv, row, stored):
    plotdb.load_species(db, write_csv([row]))
    assert rows(db, "SELECT code, name FROM species") == [stored]


def test_filling_in_needs_no_replace_but_renaming_does(db, write_csv):
    plotdb.load_species(db, write_csv([{"code": "ACRU", "family": "Sapindaceae"}]))
    plotdb.load_species(db, write_csv([MAPLE | {"family": ""}]))
    assert rows(db, "SELECT code, name, family FROM species") == [("ACRU", "Acer rubrum", "Sapindaceae")]
    with pytest.raises(DataError, match="family Sapindaceae -> Aceraceae"):
        plotdb.load_species(db, write_csv([MAPLE | {"family": "Aceraceae"}]))


def test_a_synonym_that_leads_two_ways_is_reported_and_not_used(db, write_csv):
    listed = [{"code": "a", "synonyms": "b; old"}, {"code": "b", "synonyms": "old"}]
    assert len(plotdb.load_species(db, write_csv(listed)).warnings) == 2
    assert rows(db, "SELECT * FROM species_synonym") == []

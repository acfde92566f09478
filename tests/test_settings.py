import re
from itertools import product
from pathlib import Path

import pytest

from sdmtd import settings
from sdmtd.choices import read_assignment, read_config
from sdmtd.errors import InputError


@pytest.mark.parametrize(
    ("assignment", "value"),
    [
        ("em.smoothing=1", 1.0),
        ("extract.loose_gaps = false", False),
        ("align.method=union", "union"),
    ],
)
def test_assignments(assignment, value):
    (found,) = read_assignment(assignment).values()
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("em.iteratons=2", "did you mean 'em.iterations'"),
        ("iterations=2", "did you mean 'em.iterations'"),
        ("em.iterations", "has no value"),
        ("em.iterations=true", "whole number from 1 to 100"),
        ("corpus.max_length=256", "from 1 to 255"),
        ("parse.beam=nan", "a number from"),
        ("extract.loose_gaps=1", "true or false"),
        ("align.method=best", "one of forward"),
    ],
)
def test_bad_assignments(assignment, message):
    with pytest.raises(InputError, match=message):
        read_assignment(assignment)


def test_a_config_error_names_the_file_and_line(tmp_path):
    (tmp_path / "a.toml").write_text("[em]\niterations = \n")
    with pytest.raises(InputError, match="a.toml: .*line 2"):
        read_config(tmp_path / "a.toml")


ROOT = Path(__file__).parents[1]


def test_the_manual_gives_every_setting_with_its_default():
    rows = re.findall(
        r"^\| `(\w+\.\w+)` \| `(.*?)` \|", (ROOT / "docs/settings.md").read_text(), re.M
    )
    documented = {}
    for name, default in rows:
        documented |= read_assignment(f"{name}={default}")
    assert documented == settings.Settings().values("")


def test_the_sample_configuration_holds_defaults():
    chosen = read_config(ROOT / "deploy/sdmtd.toml")
    assert chosen
    assert settings.Settings().replaced(chosen) == settings.Settings()


def test_the_manual_gives_each_recipes_own_defaults():
    text = (ROOT / "docs/settings.md").read_text().partition("## Recipes")[2].partition("##")[0]
    documented = {recipe: {} for recipe in settings.RECIPES}
    for recipes, assignments in re.findall(r"^\| (`.*?) \| (.*) \|$", text, re.M):
        for recipe, assignment in product(
            *(re.findall("`(.*?)`", cell) for cell in (recipes, assignments))
        ):
            documented[recipe] |= read_assignment(assignment)
    assert documented == settings.RECIPES

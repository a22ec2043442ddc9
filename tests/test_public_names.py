import re
from importlib import import_module
from pathlib import Path

import pytest

REFERENCE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## `(.+?)`\n(.*?)(?=^## |\Z)", REFERENCE, re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize("layer", SECTIONS)
def test_every_public_name_loads_and_is_in_the_reference(layer):
    module = import_module(layer)
    for name in module.__all__:
        assert hasattr(module, name)
        assert re.search(rf"`{name}\b", SECTIONS[layer]), name

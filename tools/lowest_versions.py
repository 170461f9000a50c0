"""Print each of ucev's dependencies at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["highs"]]:
    print(re.sub(r">=([^,]+).*", r"==\1", requirement))

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("comove", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("comove")


@pytest.fixture(scope="session")
def mirror():
    """The folder with the OECD file, which the project may not ship."""
    folder = Path(os.environ.get("COMOVE_MIRROR", ""))
    if not (folder / "gdp_oecd.csv").is_file():
        pytest.skip("needs gdp_oecd.csv: set COMOVE_MIRROR to the folder that holds it")
    return folder.resolve()

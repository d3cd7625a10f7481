import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture
def pairs():
    rng = np.random.default_rng(0)
    x = rng.uniform(-5, 5, 300)
    return x, x + rng.normal(size=300)


@pytest.fixture
def program(tmp_path):
    path = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "debug", "easyuq").absolute()
    if not path.exists():
        pytest.skip("needs `cargo build -p easyuq-cli`")

    def run(*arguments):
        return subprocess.run(
            [path, *map(str, arguments)], cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout

    return run

"""Scores the blend without each of its steps, and writes `ablation.md`.

It copies the library, makes each step of `steps.toml` one that a variable of the environment switches off, builds
the scorer once, and runs it for each step. The library itself has no such switches.
"""

import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import tomllib

HERE = Path(__file__).resolve().parent
ROOT, COPY = HERE.parent.parent, HERE / "target/copy"
FAMILIES = {"plain": "Tables", "features": "With features", "kinds": "Kinds", "walks": "Walks"}
SWITCH = """
fn is_off(step: usize) -> bool {
    static OFF: std::sync::LazyLock<Vec<usize>> = std::sync::LazyLock::new(|| {
        std::env::var("OFF").iter().flat_map(|all| all.split(',')).flat_map(str::parse).collect()
    });
    OFF.contains(&step)
}
"""

Scores = dict[tuple[str, str], tuple[float, float]]


def switched(sources: dict[Path, str], number: int, step: dict[str, Any]) -> None:
    """Lets a step's expression, or the value of its constant, give way to `without`."""
    name = step.get("constant")
    pattern = (
        re.escape(step["code"]) if name is None else rf"(?<!const )(?<![\w:]){name}\b(?!;\n(?:pub|use|\n)|[,}}].*}};)"
    )
    found = 0
    for path, text in sources.items():
        either = rf"(if crate::is_off({number}) {{ {step['without']} }} else {{ \g<0> }})"
        code, separator, tests = text.partition("#[cfg(test)]")
        lines = (
            (line, 0) if re.match(r"\s*(//|use |pub(\(\w+\))? use )", line) else re.subn(pattern, either, line)
            for line in code.split("\n")
        )
        changed, counts = zip(*lines, strict=True)
        sources[path], found = "\n".join(changed) + separator + tests, found + sum(counts)
    if not found:
        raise SystemExit(f"the step '{step['name']}' is no longer in the source")


def build(steps: list[dict[str, Any]]) -> Path:
    """The scorer, built against a copy of the library that has a switch for each step."""
    for folder in ("crates/easyuq", "crates/easyuq-table/tests/contract", "experiments/ablation"):
        shutil.rmtree(COPY / folder, ignore_errors=True)
        shutil.copytree(ROOT / folder, COPY / folder, ignore=shutil.ignore_patterns("target"))
    manifest = (ROOT / "Cargo.toml").read_text()
    (COPY / "Cargo.toml").write_text(manifest.replace('"crates/*"', '"crates/easyuq"'))
    library = COPY / "crates/easyuq/src"
    paths = [*(library / "blend/recipe").glob("*.rs"), *(library / "trees").glob("*.rs")]
    sources = {path: path.read_text() for path in paths}
    for number, step in enumerate(steps):
        switched(sources, number, step)
    sources[library / "lib.rs"] = "#![allow(unused_parens)]\n" + (library / "lib.rs").read_text() + SWITCH
    for path, text in sources.items():
        path.write_text(text)
    command = ["cargo", "build", "--quiet", "--release", "--target-dir", str(HERE / "target")]
    subprocess.run(command, cwd=COPY / "experiments/ablation", check=True)
    return HERE / "target/release/ablation"


def scores(scorer: Path, off: str, families: list[str]) -> Scores:
    """The CRPS and the coverage in each cell of some families."""
    environment = os.environ | {"OFF": off, "ONLY": "|".join(f"{family}," for family in families)}
    text = subprocess.check_output([scorer, *sys.argv[1:]], env=environment, text=True)
    cells = (line.split(",") for line in text.splitlines())
    return {(family, name): (float(crps), float(coverage)) for family, name, crps, coverage in cells}


def line(name: str, own: Scores, whole: Scores) -> str:
    """A step's line of the table."""
    costs, drops = defaultdict(list), []
    for cell, (crps, coverage) in own.items():
        costs[cell[0]].append(100 * (crps / whole[cell][0] - 1))
        drops.append(100 * (max(0, 0.9 - coverage) - max(0, 0.9 - whole[cell][1])))
    means = [f"{fmean(costs[family]):+.2f}" if family in costs else "" for family in FAMILIES]
    worst = max(max(each) for each in costs.values())
    return f"| {name} | {' | '.join(means)} | {worst:+.1f} | {max(drops):.1f} |"


def main() -> None:
    """Runs every step."""
    if len(sys.argv) < 2:
        raise SystemExit("name one or more folders of tables")
    steps = tomllib.loads((HERE / "steps.toml").read_text())["step"]
    scorer = build(steps)
    whole = scores(scorer, "", list(FAMILIES))
    lines = [
        "## The blend without each of its steps",
        "",
        "The rise in CRPS, in percent: the mean over each family of cells, and the worst cell. The last column is the "
        "most points by which a cell's 90% coverage falls further below its level. `README.md` describes the cells.",
        "",
        f"| Without | {' | '.join(FAMILIES.values())} | Worst cell | Coverage |",
        "|:--" + "|--:" * (len(FAMILIES) + 2) + "|",
    ]
    for number, step in enumerate(steps):
        lines.append(line(step["name"], scores(scorer, str(number), step["families"]), whole))
        print(lines[-1], flush=True)
    (HERE / "ablation.md").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()

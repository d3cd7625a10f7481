"""Times one training step of a 13-50-50-1 network, against JAX with jit, scan and vmap."""

import os
import shlex
import subprocess
from importlib.metadata import version
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from shared import ROOT, publish, seconds, use_one_core

ROWS, NETWORKS, SIZES = 448, 20, (13, 50, 50, 1)


def loss(layers: Any, x: Any, y: Any) -> Any:
    """The squared error, and the penalty on the weights."""
    for weights, biases in layers[:-1]:
        x = jax.nn.relu(x @ weights + biases)
    errors = (x @ layers[-1][0] + layers[-1][1])[:, 0] - y
    return jnp.mean(errors**2) + 1e-4 * sum(jnp.sum(weights**2) for weights, _ in layers)


def train(layers: Any, batches: Any, x: Any, y: Any) -> Any:
    """Adam over the given batches of row numbers."""

    def step(state: Any, rows: Any) -> Any:
        layers, first, second, count = state
        slopes = jax.grad(loss)(layers, x[rows], y[rows])
        first = jax.tree.map(lambda old, slope: 0.9 * old + 0.1 * slope, first, slopes)
        second = jax.tree.map(lambda old, slope: 0.999 * old + 0.001 * slope**2, second, slopes)
        rate = 1e-3 * jnp.sqrt(1 - 0.999**count) / (1 - 0.9**count)
        layers = jax.tree.map(lambda old, a, b: old - rate * a / (jnp.sqrt(b) + 1e-7), layers, first, second)
        return (layers, first, second, count + 1), None

    zeros = jax.tree.map(jnp.zeros_like, layers)
    return jax.lax.scan(step, (layers, zeros, zeros, 1.0), batches)[0][0]


def theirs(batch: int) -> float:
    """Microseconds per step and network, once compiled."""
    rng, steps = np.random.default_rng(0), 2000
    x = jnp.asarray(rng.uniform(-1.7, 1.7, (ROWS, SIZES[0])))
    y = x[:, 0] * x[:, 1] + jnp.sin(x[:, 2]) + rng.uniform(-0.5, 0.5, ROWS)
    shapes = zip(SIZES[:-1], SIZES[1:], strict=True)
    layers = [(rng.uniform(-1, 1, (NETWORKS, a, b)) * (6 / (a + b)) ** 0.5, np.zeros((NETWORKS, b))) for a, b in shapes]
    batches = jnp.asarray(rng.integers(0, ROWS, (NETWORKS, steps, batch)))
    run = jax.jit(jax.vmap(train, (0, 0, None, None)))
    return 1e6 * seconds(lambda: jax.block_until_ready(run(layers, batches, x, y))) / steps / NETWORKS


def ours() -> dict[int, float]:
    """The same from the fused engine's benchmark. `STEP_BENCHMARK` may name one that is built already."""
    command = shlex.split(os.environ.get("STEP_BENCHMARK", "cargo bench -q -p easyuq-mlp --bench step"))
    table = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
    return {int(cells[1]): float(cells[4]) for cells in (line.split("|") for line in table.splitlines()[2:])}


if __name__ == "__main__":
    fused = ours()
    use_one_core()
    lines = [
        [batch, f"{own:.2f}", f"{(other := theirs(batch)):.2f}", f"{other / own:.1f}×"] for batch, own in fused.items()
    ]
    caption = f"One step of one network on one core. JAX {version('jax')} trains {NETWORKS} at once."
    publish("training", caption, [["Batch", "Fused engine, µs", "JAX, µs", "JAX ÷ fused"], *lines])

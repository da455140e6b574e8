from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sirph


@pytest.fixture(scope="session")
def school():
    return sirph.load("boarding_school")


@pytest.fixture(scope="session")
def town():
    return sirph.parse("S -> I : beta*S*I/N\nI -> R : gamma*I\nbeta = 0.3\ngamma = 0.1\nS(0) = 999_990\nI(0) = 10")


@pytest.fixture(scope="session")
def reports():
    """A table of what a model gives at some times, exactly or as Poisson counts."""

    def table(model, times, seed=None, **observe):
        runs = sirph.simulate(model, [0, *times], outputs=list(observe.values()), tolerance=1e-12)
        scatter = np.asarray if seed is None else np.random.default_rng(seed).poisson
        columns = {column: scatter(runs[text].to_numpy()[1:]) for column, text in observe.items()}
        return pd.DataFrame({"t": list(times), **columns})

    return table


@pytest.fixture
def public_series():
    folder = Path(__file__).parents[3].parent / "shared" / "data" / "series"
    if not folder.is_dir():
        pytest.skip("the public series are not here")
    return folder

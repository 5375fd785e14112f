from dataclasses import dataclass

import numpy as np
import pytest
from seasonal import invented
from seasonal.scattered import Scattered, scatter

from crablib.fitting.model import Model
from crablib.kinds.registry import build_model, tables_of


@dataclass
class Case:
    """The engine's own model at the values of `Scattered`, with its raw outputs."""

    model: Model
    theta: np.ndarray

    def __post_init__(self):
        self.outputs = dict(self.model.evaluate(self.theta).outputs)
        self.terms = dict(zip(self.model.term_names, self.outputs["terms"], strict=True))
        self.values = dict(zip(self.model.parameters.names, self.theta, strict=True))
        self.tables = tables_of(self.model, self.outputs)

    def again(self, stock):
        """Another version of the stock, at the same values of the parameters that it estimates."""
        model = build_model(stock)
        return Case(model, np.where(model.parameters.estimated, self.theta, model.parameters.start))


def _case(invent, factory):
    model = build_model(invented.load(invent, factory.mktemp(invent.__name__)))
    parameters = model.parameters
    return Case(model, scatter(parameters.start, parameters.estimated))


@pytest.fixture(scope="session")
def king(tmp_path_factory):
    return _case(invented.king, tmp_path_factory)


@pytest.fixture(scope="session")
def snow(tmp_path_factory):
    return _case(invented.snow, tmp_path_factory)


@pytest.fixture(scope="session")
def king_crab(tmp_path_factory):
    return Scattered(invented.stock(invented.king, tmp_path_factory.mktemp("king")))


@pytest.fixture(scope="session")
def snow_crab(tmp_path_factory):
    return Scattered(invented.stock(invented.snow, tmp_path_factory.mktemp("snow")))

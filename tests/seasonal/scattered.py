"""An invented stock at parameter values that are scattered, so that no deviation is zero."""

import numpy as np


def scatter(start, estimated):
    spread = np.where(start == 0, 0.2, 0.005 * np.abs(start)) * estimated
    return start + spread * np.random.default_rng(3).standard_normal(len(spread))


class Scattered:
    """The assessment `fit` at the parameters' `values`, and its `terms`."""

    def __init__(self, stock, values=None):
        if values is None:
            declared = stock.parameters
            values = scatter(declared["start"], declared["estimated"])
        self.stock, self.fit = stock, stock.evaluate(values, reveal=True)
        self.values, self.terms = self.fit.parameters["estimate"].to_dict(), self.fit.terms["value"].to_dict()
        self.curves = self.fit.curves

    def again(self, stock):
        """Another version of the stock, at the same values of the parameters that it estimates."""
        return Scattered(stock, {name: self.values[name] for name in stock.parameters.query("estimated").index})

    def changed(self, settings):
        return self.again(self.stock.change(settings))

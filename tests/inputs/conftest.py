"""A small invented stock, in a working copy of its own."""

import pytest

import crablib

PARAMS = """\
format: 1
title: Invented crab
model_name: 24.10
data: toy
tier: 4
natural_mortality: 0.18
abc_buffer: 0.25
control_rule:
  gamma: 0.9
  reference_years: [[2010, 2014]]
model:
  kind: survey
  survey_to_fishery: 0.25
  fishery_to_mating: 0.3
  handling_mortality:
    St. Paul pots: 0.2
"""
RETAINED = [412.5, 398.1, 455.7, 501.3, 476.9, 433.2, 390.8, 367.4, 402.6, 444.9]
BIOMASS = [5120.5, 4870.2, 5530.9, 6010.4, 5790.1, 5260.8, 4700.3, 4420.7, 4910.6, 5380.25]


class WorkingCopy:
    def __init__(self, root):
        self.root = root
        self.write("params/toy.yaml", PARAMS)
        self.write("data/toy/folder.yaml", "format: 1\n")
        catch = [f"{2010 + i},St. Paul pots,retained,{weight},\n" for i, weight in enumerate(RETAINED)]
        self.write("data/toy/catch.csv", "year,fleet,type,catch_t,confidential\n" + "".join(catch))
        survey = [f"Trawl,{2010 + i},{biomass},0.2\n" for i, biomass in enumerate(BIOMASS)]
        self.write("data/toy/survey.csv", "series,year,biomass_t,cv\n" + "".join(survey) + "Trawl,2020,,\n")

    def read(self, name):
        return (self.root / name).read_text(encoding="utf-8")

    def write(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def edit(self, name, old, new):
        assert old in self.read(name)
        self.write(name, self.read(name).replace(old, new))

    def append(self, name, text):
        self.write(name, self.read(name) + text)

    def stock(self, settings=None, target="toy"):
        return crablib.load(target, settings)

    def refusal(self, *settings, target="toy"):
        with pytest.raises(crablib.InputError) as caught:
            crablib.fit(target, settings)
        return str(caught.value)

    def cautions(self, *settings):
        return "\n".join(self.stock(dict(each.split("=", 1) for each in settings)).warnings)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return WorkingCopy(tmp_path)

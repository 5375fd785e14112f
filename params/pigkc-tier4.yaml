format: 1
title: Pribilof Islands golden king crab, trial Tier 4
species: Lithodes aequispinus
assessment_year: 2020
model_name: 2020a
source: Daly and Jackson (2020), Appendix A, in the 2020 Crab SAFE of the North Pacific Fishery Management Council
stand_in: >-
  This Tier 4 calculation was a trial and was not adopted: the stock is managed in Tier 5. The report does not print
  the survey estimates of its 2020 trial, so those of its 2017 analysis are used.
primary: false # pigkc.yaml stands for the stock in the overview
year_style: calendar
data: pigkc

tier: 4
natural_mortality: 0.18 # per year; FMSY = gamma x M
abc_buffer: 0.25 # ABC = (1 - buffer) x OFL
control_rule:
  reference_years: [[2008, 2016]] # BMSY is the mean biomass of these years, surveyed or not

model:
  kind: survey
  series: Slope survey mature males # one of those in survey.csv
  smoother: random_walk # or running_mean
  survey_to_fishery: 0.625 # years, from 1 July to 15 February
  fishery_to_mating: 0
  catch_removal: null # status is judged on the biomass before any catch
  b_msy_at: survey # BMSY averages biomass at the survey, not at mating
  handling_mortality: # the share of discarded crab that die; here it serves only the catch tables
    Directed: 0.2
    Snow crab fishery: 0.5
    Grooved Tanner crab fishery: 0.5
    Groundfish fixed gear: 0.5
    Groundfish trawl: 0.8

alternatives:
  - name: 2020d
    reason: Adds 2002 and 2004, when crab were not measured, as 0.42 of the biomass of all crab.
    changes:
      model.series: Slope survey mature males from 2002
      control_rule.reference_years: [[2002, 2016]]

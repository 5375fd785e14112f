format: 1
title: Pribilof Islands red king crab
species: Paralithodes camtschaticus
assessment_year: 2019
model_name: Random effects
source: Szuwalski (2019), in the 2020 Crab SAFE of the North Pacific Fishery Management Council
stand_in: >-
  The adopted assessment is the size-structured model 19.4, whose size compositions are cut off in the report. This
  chapter uses the report's survey smoother and its former BMSY instead. They put the stock below its MSST, where the
  adopted model has it at three times BMSY.
data: pirkc
biomass_date: 15 February

tier: 4
natural_mortality: 0.18 # per year; FMSY = gamma x M
abc_buffer: 0.25 # ABC = (1 - buffer) x OFL
control_rule:
  alpha: 0.05 # the report's value; most stocks use 0.1
  reference_years: [[1991, null]] # BMSY is the mean MMB of these years; null means the latest

model:
  kind: survey
  smoother: random_walk # or running_mean
  zeros: missing # a survey that caught no crab: missing, small_constant or refuse
  # The next four reproduce the report's Table 10. Its text has BMSY projected to mating, which the table does not.
  survey_to_fishery: 0.333333 # years
  fishery_to_mating: 0
  catch_removal: null # status is judged on the biomass before any catch
  b_msy_at: survey # or mating
  b_msy_share: 1 # BMSY as a share of the mean
  handling_mortality: # the share of discarded crab that die; here it serves only the catch tables
    Groundfish: 0.8

alternatives:
  - name: Running average
    reason: The three-year mean of earlier assessments, with the weights that reproduce the report's results.
    changes:
      model.smoother: running_mean
      model.running_mean.weights: inverse_log_variance_squared
  - name: BMSY from unfished years
    reason: The definition adopted in 2019, which takes 35% of the mean MMB after fishing stopped.
    changes:
      model.b_msy_share: 0.35
      control_rule.reference_years: [[2001, null]]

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
data: survey

tier: 4
natural_mortality: 0.18
abc_buffer: 0.25
control_rule:
  alpha: 0.05
  reference_years: [[1991, null]]

model:
  kind: survey
  smoother: random_walk
  zeros: missing
  survey_to_fishery: 0.333333
  fishery_to_mating: 0
  catch_removal: null
  b_msy_at: survey
  b_msy_share: 1
  handling_mortality:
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

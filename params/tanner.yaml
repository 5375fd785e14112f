format: 1
title: Eastern Bering Sea Tanner crab
species: Chionoecetes bairdi
assessment_year: 2020
model_name: Tier 4 fallback
source: Stockhausen (2020), in the 2020 Crab SAFE of the North Pacific Fishery Management Council
stand_in: >-
  The adopted assessment is a Tier 3 size-structured model, and the report prints none of its size compositions. This
  chapter is a Tier 4 fallback of crablib's own, on the survey biomass of males over 125 mm. That large-male biomass is
  only part of mature male biomass, so its status and OFL are not estimates of the adopted ones.
comparable: false # so the chapter leads with the adopted values, and gives no verdict on status
biomass_label: large-male biomass
data: tanner

tier: 4
natural_mortality: 0.29 # per year, of mature males in the adopted model; FMSY = gamma x M
abc_buffer: 0.2 # ABC = (1 - buffer) x OFL
control_rule:
  reference_years: [[1982, 2019]] # BMSY is the mean biomass of these years; 1982 means 1982/83

model:
  kind: survey
  smoother: random_walk # or running_mean
  assumed_cv: 0.2 # for rows without a CV: the report prints none, and the alternatives below vary this one
  survey_to_fishery: 0.625 # years, from 1 July to 15 February
  fishery_to_mating: 0
  catch_removal: null # status is judged on the biomass before any catch
  b_msy_at: survey # or mating
  handling_mortality: # the share of discarded crab that die; here it serves only the catch tables
    Directed: 0.321
    Snow crab fishery: 0.321
    Bristol Bay red king crab fishery: 0.321
    Groundfish: 0.8

alternatives:
  - name: Survey CV 0.1
    reason: A more precise survey, which the smoother follows more closely.
    changes:
      model.assumed_cv: 0.1
  - name: Survey CV 0.3
    reason: A less precise survey.
    changes:
      model.assumed_cv: 0.3

format: 1
title: Eastern Bering Sea snow crab
species: Chionoecetes opilio
assessment_year: 2020
model_name: Tier 4 fallback
source: Szuwalski (2020), in the 2020 Crab SAFE of the North Pacific Fishery Management Council
stand_in: >-
  The adopted assessment is a Tier 3 size-structured model, and the report prints none of its size compositions. This
  chapter is a Tier 4 fallback of crablib's own, on the survey biomass of males over 101 mm. That large-male biomass is
  only part of mature male biomass, so its status and OFL are not estimates of the adopted ones.
comparable: false # so the chapter leads with the adopted values, and gives no verdict on status
biomass_label: large-male biomass
data: snow

tier: 4
natural_mortality: 0.36 # per year, of mature males in the adopted model; FMSY = gamma x M
abc_buffer: 0.5 # ABC = (1 - buffer) x OFL
control_rule:
  reference_years: [[1982, 2019]] # BMSY is the mean biomass of these years; 1982 means 1982/83

model:
  kind: survey
  series: NMFS trawl males over 101 mm # one of those in survey.csv
  smoother: random_walk # or running_mean
  survey_to_fishery: 0.625 # years, from 1 July to 15 February
  fishery_to_mating: 0
  catch_removal: null # status is judged on the biomass before any catch
  b_msy_at: survey # or mating
  handling_mortality: # 1, because the discards in catch.csv are already those that die
    Directed: 1
    Groundfish trawl: 1

# The State's harvest strategy. It needs the coming season's survey, and there was none in 2020.
state_rule:
  indicator: total_mature_biomass
  applied_to: mature_male_biomass
  ramp:
    reference: 418031 # t, or 921.6 million lb: the mean of 1983-1997
    closed_below: 0.25 # of the reference
    intercept: -0.35 # so that the rate is 0.1 where the fishery opens
    max_rate: 0.225
  caps:
    - of: exploitable_male_biomass
      share: 0.58
  inputs: # in tonnes; replace each null to have the TAC computed
    total_mature_biomass: null # both sexes
    mature_male_biomass: null
    exploitable_male_biomass: null # males over 101 mm: new shell, plus a quarter of old shell

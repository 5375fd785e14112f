format: 1
title: Pribilof Islands blue king crab
species: Paralithodes platypus
assessment_year: 2019
source: Stockhausen (2019), in the 2020 Crab SAFE of the North Pacific Fishery Management Council
data: pibkc
biomass_date: 15 February

tier: 4
natural_mortality: 0.18 # per year; FMSY = gamma x M
abc_buffer: 0.25 # ABC = (1 - buffer) x OFL
control_rule:
  reference_years: [[1980, 1984], [1990, 1997]] # BMSY is the mean MMB at mating of these years; 1980 means 1980/81

model:
  kind: survey
  smoother: random_walk # or running_mean
  zeros: missing # a survey that caught no crab: missing, small_constant or refuse
  survey_to_fishery: 0.25 # years
  fishery_to_mating: 0.333333
  handling_mortality: # the share of discarded crab that die, by fleet of catch.csv
    Crab pots (legal males): 0.2
    Crab pots (sublegal males): 0.2
    Crab pots (females): 0.2
    Groundfish fixed gear: 0.2
    Groundfish trawl: 0.8
  catch_removal: # what comes out of MMB between the survey and mating
    male_share: 0.5 # of the discards that are not split by sex
    immature_fleets: [Crab pots (sublegal males)] # not counted as mature males
    recent_years: 3 # the coming season's discard rate is the mean of this many
  # While the directed fishery is closed (level c), the rebuilding plan sets the OFL to the mean dead bycatch.
  bycatch_ofl:
    years: [[1999, 2005]]
    handling_mortality: # the adopted OFL follows only from these older rates; today's would halve it
      Crab pots (legal males): 0.5
      Crab pots (sublegal males): 0.5
      Crab pots (females): 0.5
      Groundfish fixed gear: 0.5

alternatives:
  - name: Present handling mortality
    reason: The bycatch OFL with the rates that are used to count the catch against it.
    changes:
      model.bycatch_ofl.handling_mortality: {}

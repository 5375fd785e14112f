# Norton Sound red king crab, Model 21.0, on the data of the December 2024 assessment.
# Edit a value here, or change it for one run:  crablib chapter nsrkc --set natural_mortality=0.2
# For a new year: add rows to the tables in data/nsrkc, then raise assessment_year and model.last_year.
format: 1
title: Norton Sound red king crab
species: Paralithodes camtschaticus
model_name: "21.0"
assessment_year: 2024
source: Norton Sound red king crab stock assessment for the 2025 fishing year (ADF&G, December 2024)
data: nsrkc                 # the folder in data/
biomass_date: 1 February
year_style: calendar        # the season is named 2025, not 2025/26

# ---- Advice
tier: 4
natural_mortality: 0.18     # per year. FMSY is gamma times this
maturity_size: 93.5         # mm. The report's "94 mm" is this class edge; a size inside a class counts the part above it
abc_buffer: 0.3             # ABC = (1 - 0.3) x OFL

control_rule:
  gamma: 1
  alpha: 0.1                # below BMSY, F falls along a line that would reach zero at this share of BMSY
  beta: 0.25                # at or below this share of BMSY, the fishery is closed
  reference_years: [[1980, null]]   # BMSY is mean MMB over these; null means through the coming season

state_rule:                 # the most that the State's guideline harvest level may be
  label: GHL
  indicator: legal_biomass
  applied_to: legal_biomass
  steps:                    # the rate from each level upwards; closed below the first. Levels are in tonnes
    - {level: 566.99, rate: 0.07}     # 1.25 million lb
    - {level: 907.18, rate: 0.13}     # 2.0 million lb
    - {level: 1360.78, rate: 0.15}    # 3.0 million lb
  allocations: {Winter commercial fishery: 0.08, Community Development Quota: 0.075}

# ---- Model
model:
  kind: known_catch         # catches are subtracted as known numbers of crab
  first_year: 1976          # a year runs from 1 February
  last_year: 2024           # the season just ended
  size_edges: [63.5, 73.5, 83.5, 93.5, 103.5, 113.5, 123.5, 133.5, 143.5]   # carapace length, mm
  summer_start: 0.417       # years from 1 February to 1 July, from which the tables' timing_years count
  higher_mortality_from: 123.5    # above this size, M is multiplied by an estimated factor
  growth: estimated         # from the tag returns; or "given", in growth.csv
  molting: {form: falling_logistic}
  recruitment:
    classes: 3              # recruits enter the first three size classes
    log_sd: 0.5
    last_year_is_mean_of: 5 # the last year's recruits are the mean of this many years before it

  # A curve's form is logistic, falling_logistic, logistic_to_last_class (0.999 there), flat,
  # legal_share (from sizes.csv) or knife_edge. A list gives a curve that changes, with from_year.
  selectivities:
    Winter pot: {form: falling_logistic, free_classes: [1, 2, 3]}   # these classes are estimated one by one
    Summer pot: {form: logistic_to_last_class}
    Trawl: {form: logistic_to_last_class}

  fleets:                   # named as in catch.csv. Each needs a retained catch, if only 0, from its first_year on
    Winter commercial:
      season: winter
      first_year: 1978
      selectivity: Winter pot
      retention: [{form: legal_share}, {form: logistic, from_year: 2008}]   # buyers wanted larger crab from 2008
      handling_mortality: 0.2
    Winter subsistence:
      season: winter
      first_year: 1978
      selectivity: Winter pot
      retention: {form: knife_edge, size: 93.5}
      handling_mortality: 0.2
      discards: reported    # total less retained catch; years with no total take the mean ratio of the others
    Summer commercial:
      season: summer
      first_year: 1977
      selectivity: Summer pot
      retention: [{form: logistic}, {form: logistic, from_year: 2008}]
      handling_mortality: 0.2

  indices:                  # named as in survey.csv and cpue.csv
    NMFS trawl: {selectivity: Trawl, catchability: estimated}    # a survey's estimate is at most 1
    ADF&G trawl: {selectivity: Trawl, catchability: 1}
    NBS trawl: {selectivity: Trawl, catchability: estimated}
    Summer CPUE:
      fleet: Summer commercial
      new_catchability_from: [1993, 2008]
      extra_variance: true  # estimated, and added to that of the CVs

  compositions:             # sample size = sample_share x crab measured, up to max_sample_size
    NMFS trawl: {selectivity: Trawl, sample_share: 0.5, max_sample_size: 20}
    ADF&G trawl: {selectivity: Trawl, sample_share: 0.5, max_sample_size: 20}
    NBS trawl: {selectivity: Trawl, sample_share: 0.5, max_sample_size: 20}
    Winter pot survey: {selectivity: Winter pot, season: winter, sample_share: 0.1, max_sample_size: 10}
    Summer retained: {fleet: Summer commercial, type: retained, sample_share: 0.1, max_sample_size: 10}
    Summer discards: {fleet: Summer commercial, type: discard, sample_share: 0.1, max_sample_size: 10}
    Summer total: {fleet: Summer commercial, type: total, sample_share: 0.1, max_sample_size: 10}
    Winter retained: {fleet: Winter commercial, type: retained, sample_share: 0.1, max_sample_size: 10}
  composition_constant: 0.001     # added to every share, so that an empty cell has a logarithm
  tags: {fleet: Summer commercial, sample_share: 0.5}

  ofl:
    method: two_season      # one F, spent over the winter and summer fisheries
    winter_share: 0.08      # of the catch
    years_between_seasons: 0.42
    f_by_class: base_m      # F is gamma x the base M in every class; class_m uses each class's own M

# ---- Other models, which the chapter sets beside this one. Each is its changes to the keys above.
alternatives:
  - name: 2024 CPUE at 1.31
    reason: The published assessment gives the 2024 CPUE as 2.63 in its Table 1 and as 1.31 in its Table B-5.
    sensitivity: true
    changes:
      data_changes: [{file: cpue.csv, where: {year: 2024}, set: {relative_index: 1.31}}]

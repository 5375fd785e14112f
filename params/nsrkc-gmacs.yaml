# Norton Sound red king crab, Model 24.0: the GMACS 2.20.14 files of the December 2024 assessment, as printed.
# Made with `crablib import`. Names, units and the settings of the advice were then edited; the model was not.
# Edit a value here, or change it for one run:  crablib chapter nsrkc-gmacs --set natural_mortality=0.2
format: 1
title: Norton Sound red king crab (GMACS model)
species: Paralithodes camtschaticus
model_name: "24.0"
assessment_year: 2024
source: Norton Sound red king crab stock assessment for the 2025 fishing year (ADF&G, December 2024)
primary: false              # nsrkc stands for this stock in the overview
data: nsrkc-gmacs           # the folder in data/
biomass_date: 1 February
year_style: calendar        # the season is named 2025, not 2025/26

# ---- Advice
tier: 4
abc_buffer: 0.3             # ABC = (1 - 0.3) x OFL, as in the report
control_rule:
  gamma: 1
  alpha: 0.1
  beta: 0.25
  reference_years: [[1980, 2024]]   # BMSY is mean MMB over these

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
# A parameter is a number, which is fixed, or {start, bounds, phase, prior}, which is estimated from that phase
# on. Its `blocks` are other values for some years. In a span of years, null means the latest.
model:
  kind: seasonal
  years: [1976, 2024]
  # In mm. Classes are numbered from 1.
  size_edges: [63.5, 73.5, 83.5, 93.5, 103.5, 113.5, 123.5, 133.5, 143.5]
  sexes: male
  shell_conditions: true
  maturity: ogive

  # Crab molt, and then recruit, at the end of a season. MMB is taken at the start of one.
  seasons:
    count: 6
    molting: 3
    recruitment: 6
    mating: 1

  # Recruits average exp(log_mean), and their sizes follow a gamma distribution.
  recruitment:
    log_mean: {start: 8, bounds: [-15, 20], phase: 1, prior: uniform}
    mean_size: {start: 72.5, bounds: [65, 130], phase: 3, prior: {form: normal, values: [72.5, 7.25]}}
    size_scale: {start: 0.75, bounds: [1.0e-08, 1.6], phase: 3, prior: uniform}
    last_class: {male: 3}
    log_sd: -0.1
    autocorrelation: 0.001
    # The years that have deviations.
    years: [1976, null]
    phase: 2
    bias_ramp: [0, 0, 0, 0]

  # The stock at the start of the first year.
  initial:
    form: scaled
    log_total: {start: 10.111, bounds: [-15, 20], phase: 1, prior: uniform}
    log_numbers:
      male new:
        - 0  # 1
        - {start: 0.6467, bounds: [-15, 5], phase: 2, prior: uniform}  # 2
        - {start: 1.0034, bounds: [-15, 5], phase: 2, prior: uniform}  # 3
        - {start: 1.3604, bounds: [-15, 5], phase: 2, prior: uniform}  # 4
        - {start: 1.4042, bounds: [-15, 5], phase: 2, prior: uniform}  # 5
        - {start: 1.4599, bounds: [-15, 5], phase: 2, prior: uniform}  # 6
        - {start: 1.2657, bounds: [-15, 5], phase: 2, prior: uniform}  # 7
        - {start: 0.7228, bounds: [-15, 5], phase: 2, prior: uniform}  # 8
      male old: [-100, -100, -100, -100, -100, -100, -100, -100]

  # Anything "given" is in growth.csv or curves.csv.
  growth:
    male:
      form: normal_increment
      increment: linear
      parameters:
        intercept: {start: 36.99862, bounds: [0, 200], phase: 2, prior: uniform}
        decline: {start: 0.243015, bounds: [-0.2, 20], phase: 2, prior: uniform}
        scale: {start: 3.773156, bounds: [2, 10], phase: 5, prior: uniform}
      molting:
        form: declining_logistic_cv
        parameters:
          midpoint: {start: 122.9659, bounds: [50, 200], phase: 2, prior: uniform}
          cv: {start: 0.127616, bounds: [0, 1], phase: 2, prior: uniform}

  # Natural mortality, per year. With relative_to, the values are logarithms of factors.
  mortality:
    male:
      rate: 0.18
      from_class: {7: {start: 0.5, bounds: [0.05, 1], phase: 3, prior: {form: normal, values: [0, 0.25]}}}

  # Fisheries and surveys. The control rule sets the F of those that are directed.
  fleets:
    Winter commercial:
      directed: true
      selectivity:
        male:
          form: declining_logistic
          parameters:
            midpoint: {start: 128.8948, bounds: [40, 200], phase: 2, prior: uniform}
            slope: {start: 0.154697, bounds: [0.01, 20], phase: 2, prior: uniform}
          values:
            - {start: 0.045586, bounds: [1.0e-05, 0.99999], phase: 2, prior: uniform}  # 1
            - {start: 0.375288, bounds: [1.0e-05, 0.99999], phase: 2, prior: uniform}  # 2
            - {start: 0.733787, bounds: [1.0e-05, 0.99999], phase: 2, prior: uniform}  # 3
      retention:
        male:
          form: logistic
          parameters:
            midpoint:
              start: 100.49375
              phase: 0
              blocks: [{years: [2008, 2025], start: 100.49375, bounds: [50, 700], phase: 2, prior: uniform}]
            width:
              start: 2.48336
              phase: 0
              blocks: [{years: [2008, 2025], start: 2.4833, bounds: [1, 20], phase: 2, prior: uniform}]
      # F = exp(log_mean + deviation). The weights are this fleet's, within the penalties.
      fishing:
        log_mean: {start: -3.912023005427646, bounds: [-15, 4], phase: 1}
        deviation_bounds: [-10, 10]
        mean_weight: 1
        deviation_weight: 0
    Winter subsistence:
      directed: true
      selectivity: {male: {form: mirror, mirror: Winter commercial}}
      retention:
        male: {form: free, values: [1.0e-06, 1.0e-06, 1.0e-06, 0.999999, 0.999999, 0.999999, 0.999999, 0.999999]}
      fishing:
        log_mean: {start: -3.912023005427646, bounds: [-15, 4], phase: 1}
        deviation_bounds: [-10, 10]
        mean_weight: 0.1
        deviation_weight: 0
    Summer commercial:
      directed: true
      selectivity:
        male:
          form: logistic_to_last
          parameters: {slope: {start: 0.14364, bounds: [1.0e-05, 20], phase: 2, prior: uniform}}
          one_at: last_class
      retention:
        male:
          form: logistic
          parameters:
            midpoint:
              start: 104.3106
              bounds: [50, 700]
              phase: 2
              prior: uniform
              blocks: [{years: [2008, 2025], start: 105.1509, bounds: [50, 700], phase: 2, prior: uniform}]
            width:
              start: 2.421736
              bounds: [1, 20]
              phase: 2
              prior: uniform
              blocks: [{years: [2008, 2025], start: 1.648215, bounds: [1, 20], phase: 2, prior: uniform}]
      fishing:
        log_mean: {start: -2.1202635362000075, bounds: [-15, 4], phase: 1}
        deviation_bounds: [-10, 10]
        mean_weight: 1
        deviation_weight: 0
    NMFS trawl:
      selectivity:
        male:
          form: logistic_to_last
          parameters: {slope: {start: 0.092094, bounds: [1.0e-05, 20], phase: 2, prior: uniform}}
          one_at: last_class
    ADF&G trawl: {selectivity: {male: {form: mirror, mirror: NMFS trawl}}}
    NBS trawl: {selectivity: {male: {form: mirror, mirror: NMFS trawl}}}
    Winter pot survey: {selectivity: {male: {form: mirror, mirror: Winter commercial}}}

  # The series of catch.csv. A weight is GMACS's emphasis.
  catches:
    Winter commercial retained: {weight: 1}
    Winter subsistence retained: {weight: 1}
    Winter subsistence total: {weight: 0}
    Summer commercial retained: {weight: 1}

  # The series of survey.csv and cpue.csv. `precision` is GMACS's lambda, and `weight` its emphasis.
  indices:
    NMFS trawl:
      fleet: NMFS trawl
      catchability: {start: 0.777, bounds: [0.1, 2], phase: 2, prior: uniform}
      extra_cv: 0.0001
      precision: 1
      weight: 1
    ADF&G trawl: {fleet: ADF&G trawl, catchability: 1, extra_cv: 0.0001, precision: 1, weight: 1}
    NBS trawl:
      fleet: NBS trawl
      catchability: {start: 0.777, bounds: [0.1, 2], phase: 2, prior: uniform}
      extra_cv: 0.0001
      precision: 1
      weight: 1
    Summer CPUE 1977-1992:
      fleet: Summer commercial
      retained_only: true
      follows: abundance
      catchability: {start: 0.0015, bounds: [0, 2], phase: 1, prior: uniform}
      extra_cv: {start: 0.1, bounds: [1.0e-08, 2], phase: 4, prior: uniform}
      precision: 1
      weight: 1
    Summer CPUE 1993-2006:
      fleet: Summer commercial
      retained_only: true
      follows: abundance
      catchability: {start: 0.0015, bounds: [0, 2], phase: 1, prior: uniform}
      extra_cv_of: Summer CPUE 1977-1992
      precision: 1
      weight: 1
    Summer CPUE 2007-2024:
      fleet: Summer commercial
      retained_only: true
      follows: abundance
      catchability: {start: 0.0015, bounds: [0, 2], phase: 1, prior: uniform}
      extra_cv_of: Summer CPUE 1977-1992
      precision: 1
      weight: 1

  # The series of compositions.csv. `sample_size_factor` is GMACS's lambda.
  compositions:
    Winter commercial:
      fleet: Winter commercial
      type: retained
      taken: through_season
      likelihood: multinomial
      sample_size_factor: 1
      weight: 1
    Summer commercial retained:
      fleet: Summer commercial
      type: retained
      taken: through_season
      likelihood: multinomial
      sample_size_factor: 1
      weight: 1
    Summer commercial discard:
      fleet: Summer commercial
      type: discard
      taken: through_season
      likelihood: multinomial
      sample_size_factor: 1
      weight: 1
    Summer commercial total:
      fleet: Summer commercial
      type: total
      taken: through_season
      likelihood: multinomial
      sample_size_factor: 1
      weight: 1
    NMFS trawl:
      fleet: NMFS trawl
      type: total
      taken: at_start
      likelihood: multinomial
      sample_size_factor: 1
      weight: 1
    ADF&G trawl:
      fleet: ADF&G trawl
      type: total
      taken: at_start
      likelihood: multinomial
      sample_size_factor: 1
      weight: 1
    NBS trawl:
      fleet: NBS trawl
      type: total
      taken: at_start
      likelihood: multinomial
      sample_size_factor: 1
      weight: 1
    Winter pot survey:
      fleet: Winter pot survey
      type: total
      taken: at_start
      likelihood: multinomial
      sample_size_factor: 1
      weight: 1
  growth_data:
    tag_weight: 1

  # The weights of the penalties.
  penalties:
    f_deviation_mean: 1
    mean_f: 0
    recruit_smoothness: 1
    selectivity_smoothness: 0.1
    initial_smoothness: 1
    f_deviations: 0

  # The years whose averages stand for the future in the reference points and the OFL.
  reference:
    f_years: [1980, 2024]
    mortality_years: [2023, 2024]
    season_years: [2023, 2024]
    selectivity_years: [2024, 2024]
    growth_year: 2024
    # The adopted OFL: one F, spent over the winter and summer fisheries. Without this, the model's own seasons give it.
    two_season:
      winter_fleet: Winter commercial
      summer_fleet: Summer commercial
      winter_share: 0.08    # of the catch
      years_to_summer: 0.42

  # These reproduce GMACS. Remove a line to take crablib's own choice: see docs/gmacs.md.
  conventions:
    ofl_depletion: encounters
    equilibrium_fleets: growth_year
    discard_mortality_years: all
    beta_test: before_fishing
    bias_ramp: frozen
    joined_predictions: without_f
    sampling_mortality: mature
    smoothed_values: all
    multinomial_constant: without_one
    initial_recruits: shared_by_sexes
    open_blocks: through_last_year
    unfitted_catch_rows: counted
    tier_4_f: each_fleet
    joined_observations: as_written
    increment_data: fitted

# ---- Other models, which the chapter sets beside this one. Each is its changes to the keys above.
alternatives:
  - name: OFL as in GMACS 2.20.14
    reason: Each of the three directed fleets fishes at the whole of FMSY. This is the published 1.15 million lb.
    sensitivity: true
    changes: {model.reference.two_season: null}
  - name: OFL as in GMACS 2.20.18
    reason: The three directed fleets share FMSY in proportion to their mean F.
    sensitivity: true
    changes: {model.reference.two_season: null, model.conventions.tier_4_f: shared}
  - name: Shell codes corrected
    reason: The printed file codes the old-shell crab of the 2023 and 2024 ADF&G trawl surveys as new shell.
    sensitivity: true
    changes:
      data_changes: [{file: compositions.csv, where: {series: ADF&G trawl, part: old}, set: {shell: old}}]

# Bristol Bay red king crab: Model 19.3 of September 2020, as far as its printed GMACS files survive.
# Edit a value here, or change it for one run:  crablib chapter bbrkc --set natural_mortality=0.23
# For a new year: add rows to the tables in data/bbrkc, then raise assessment_year and model.years.
format: 1
title: Bristol Bay red king crab
species: Paralithodes camtschaticus
model_name: "19.3"
assessment_year: 2020
source: Zheng and Siddeek (2020), in the 2020 Crab SAFE of the North Pacific Fishery Management Council
stand_in: >-
  It has the structure of the adopted Model 19.3, but incomplete data. The report's print of its size compositions is
  damaged: lost cells are found by subtraction or pooled, and garbled or missing rows are left out, among them all those
  of the BSFRF survey, whose selectivity is therefore fixed at the published estimates.
data: bbrkc                 # the folder in data/
biomass_date: 15 February
units: {weight: t, numbers: crab}

# ---- Advice
tier: 3
abc_buffer: 0.25            # ABC = (1 - 0.25) x OFL
control_rule:
  # Recruits are averaged over these years, at whose end they enter. The report dates them a year later: 1984-2019.
  reference_years: [[1983, 2018]]

state_rule:                 # the State's harvest strategy
  indicator: effective_spawning_biomass
  applied_to: mature_number
  steps:                    # closed below the first
    - {level: 6577, rate: 0.1}      # t, or 14.5 million lb
    - {level: 15762, rate: 0.125}   # 34.75 million lb
    - {level: 24948, rate: 0.15}    # 55 million lb
  closed_below: {mature_female_number: 8400000}
  caps: [{of: legal_number, share: 0.5}]
  quantities:               # from this model's crab on 1 July. The State has a model of its own: its values go in inputs
    mature_number: {from_size: 120}
    mature_female_number: {sex: female, from_size: 90}
    effective_spawning_biomass:       # the females that have a mate. A male mates so many, from each size upwards
      sex: female
      from_size: 90
      mates: {120: 1, 125: 1.2, 130: 1.4, 135: 1.6, 140: 1.8, 145: 2.1, 150: 2.4, 155: 2.7, 160: 3}

# ---- Model
# A parameter is a number, which is fixed, or {start, bounds, phase, prior}, which is estimated from that phase on.
# Its `blocks` are other values for some years. In a span of years, null means the latest.
model:
  kind: seasonal
  years: [1975, 2019]       # a year runs from 1 July
  # Carapace length, mm. The last class holds all larger crab.
  size_edges: [65, 70, 75, 80, 85, 90, 95, 100, 105, 110, 115, 120, 125, 130, 135, 140, 145, 150, 155, 160, 165]
  sexes: both
  last_class: {female: 16}
  # 1: the surveys. 3: the directed fishery. 5: bycatch. 6 starts on 15 February. seasons.csv shares M among them.
  seasons: {count: 7, molting: 7, recruitment: 7, mating: 6}

  recruitment:
    log_mean: {start: 16.5, bounds: [-10, 25]}
    log_sd: -0.10536        # an SD of 0.9
    autocorrelation: 0.01
    mean_size: 72.5
    size_scale: {start: 0.73, bounds: [0.32, 1.64], phase: 2}
    female_size_scale_offset: {start: 0, bounds: [-1.69, 0.4], phase: 2}
    last_class: {male: 7, female: 5}
    phase: 1
    sex_ratio_phase: 2
    bias_ramp: [1900, 1901, 2200, 2201]   # the bias correction applies in full in every year

  initial:                  # the logarithms of numbers in 1975, relative to males of the first class
    form: scaled
    log_total: {start: 19.5, bounds: [-10, 25]}
    log_numbers:
      male:
        - 0
        - {start: 1.1, bounds: [-10, 4], phase: 4}
        - {start: 0.6, bounds: [-10, 4], phase: 4}
        - {start: 0.7, bounds: [-10, 4], phase: 4}
        - {start: 0.5, bounds: [-10, 4], phase: 4}
        - {start: 0.4, bounds: [-10, 4], phase: 4}
        - {start: 0.4, bounds: [-10, 4], phase: 4}
        - {start: 0.4, bounds: [-10, 4], phase: 4}
        - {start: 0.4, bounds: [-10, 4], phase: 4}
        - {start: 0.4, bounds: [-10, 4], phase: 4}
        - {start: 0.3, bounds: [-10, 4], phase: 4}
        - {start: 0.3, bounds: [-10, 4], phase: 4}
        - {start: 0.2, bounds: [-10, 4], phase: 4}
        - {start: 0.1, bounds: [-10, 4], phase: 4}
        - {start: 0, bounds: [-10, 4], phase: 4}
        - {start: -0.2, bounds: [-10, 4], phase: 4}
        - {start: -0.4, bounds: [-10, 4], phase: 4}
        - {start: -0.7, bounds: [-10, 4], phase: 4}
        - {start: -1.2, bounds: [-10, 4], phase: 4}
        - {start: -1.2, bounds: [-10, 4], phase: 4}
      female:
        - {start: 0.4, bounds: [-10, 4], phase: 4}
        - {start: 2.3, bounds: [-10, 4], phase: 4}
        - {start: 1.8, bounds: [-10, 4], phase: 4}
        - {start: 1.4, bounds: [-10, 4], phase: 4}
        - {start: 1.2, bounds: [-10, 4], phase: 4}
        - {start: 0.6, bounds: [-10, 4], phase: 4}
        - {start: 0.2, bounds: [-10, 4], phase: 4}
        - {start: 0, bounds: [-10, 4], phase: 4}
        - {start: -0.2, bounds: [-10, 4], phase: 4}
        - {start: -0.6, bounds: [-10, 4], phase: 4}
        - {start: -1, bounds: [-10, 4], phase: 4}
        - {start: -1.2, bounds: [-10, 4], phase: 4}
        - {start: -1.5, bounds: [-10, 4], phase: 4}
        - {start: -1.9, bounds: [-10, 4], phase: 4}
        - {start: -2.1, bounds: [-10, 4], phase: 4}
        - {start: -1.9, bounds: [-10, 4], phase: 4}
        - -100              # no female grows into the last four classes
        - -100
        - -100
        - -100

  growth:
    male:
      form: gamma_increment
      increment: by_class   # mm
      increments: [16.5, 16.5, 16.4, 16.3, 16.3, 16.2, 16.2, 16.1, 16.1, 16, 16, 15.9, 15.8, 15.8, 15.7, 15.7, 15.6, 15.6,
                   15.5, 15.5]
      parameters: {scale: {start: 1, bounds: [0.5, 3], phase: 3}}
      molting:
        form: declining_logistic_cv
        parameters:
          midpoint: {start: 145, bounds: [100, 500], phase: 2,
            blocks: [{years: [1975, 1979], start: 145, bounds: [100, 500], phase: 2}]}
          cv: {start: 0.05, bounds: [0.02, 2], phase: 2,
            blocks: [{years: [1975, 1979], start: 0.05, bounds: [0.02, 2], phase: 2}]}
    female:                 # they molt every year. Their increments changed in 1983 and 1994
      form: gamma_increment
      increment: by_class
      increments:
        - {start: 15.1, phase: 0, blocks: [{years: [1975, 1982], start: 13.8, phase: 0}, {years: [1983, 1993], start: 15.4, phase: 0}]}
        - {start: 14, phase: 0, blocks: [{years: [1975, 1982], start: 12.2, phase: 0}, {years: [1983, 1993], start: 13.8, phase: 0}]}
        - {start: 12.9, phase: 0, blocks: [{years: [1975, 1982], start: 10.5, phase: 0}, {years: [1983, 1993], start: 12.2, phase: 0}]}
        - {start: 11.8, phase: 0, blocks: [{years: [1975, 1982], start: 8.4, phase: 0}, {years: [1983, 1993], start: 10.5, phase: 0}]}
        - {start: 10.6, phase: 0, blocks: [{years: [1975, 1982], start: 7.5, phase: 0}, {years: [1983, 1993], start: 8.9, phase: 0}]}
        - {start: 8.7, phase: 0, blocks: [{years: [1975, 1982], start: 7, phase: 0}, {years: [1983, 1993], start: 7.9, phase: 0}]}
        - {start: 7.4, phase: 0, blocks: [{years: [1975, 1982], start: 6.6, phase: 0}, {years: [1983, 1993], start: 7.2, phase: 0}]}
        - {start: 6.6, phase: 0, blocks: [{years: [1975, 1982], start: 6.1, phase: 0}]}
        - {start: 6.1, phase: 0, blocks: [{years: [1975, 1982], start: 5.6, phase: 0}]}
        - {start: 5.6, phase: 0, blocks: [{years: [1975, 1982], start: 5.1, phase: 0}]}
        - {start: 5.1, phase: 0, blocks: [{years: [1975, 1982], start: 4.6, phase: 0}]}
        - {start: 4.6, phase: 0, blocks: [{years: [1975, 1982], start: 4.1, phase: 0}]}
        - {start: 4.1, phase: 0, blocks: [{years: [1975, 1982], start: 3.6, phase: 0}]}
        - {start: 3.6, phase: 0, blocks: [{years: [1975, 1982], start: 3.2, phase: 0}]}
        - {start: 3.2, phase: 0, blocks: [{years: [1975, 1982], start: 2.7, phase: 0}]}
        - {start: 2.7, phase: 0, blocks: [{years: [1975, 1982], start: 2.2, phase: 0}]}
        - {start: 2.2, phase: 0, blocks: [{years: [1975, 1982], start: 1.7, phase: 0}]}
        - {start: 1.7, phase: 0, blocks: [{years: [1975, 1982], start: 1.2, phase: 0}]}
        - {start: 1.2, phase: 0, blocks: [{years: [1975, 1982], start: 0.7, phase: 0}]}
        - {start: 0.7, phase: 0, blocks: [{years: [1975, 1982], start: 0.4, phase: 0}]}
      parameters: {scale: {start: 1.5, bounds: [0.5, 3], phase: 3}}

  mortality:
    male:
      rate:
        start: 0.18
        phase: 0
        blocks:             # the die-off: M is multiplied by the exponential of this. Its SD of 0.25 counts for each sex
          - {years: [1980, 1984], effect: multiply, start: 1.7, bounds: [0, 2], phase: 2,
             prior: {form: normal, values: [0, 0.1768]}}
    female:                 # that of males in every year, times the exponential of this
      relative_to: male
      changes_with: male
      rate: {start: 0, bounds: [-0.4, 0.4], phase: 2, prior: {form: normal, values: [0, 0.03]}}

  fleets:                   # females take the males' curve unless they have their own
    Directed pot:
      directed: true
      selectivity:
        male:
          form: logistic
          one_at: last_class
          parameters:
            midpoint: {start: 125, bounds: [5, 190], phase: 2}
            width: {start: 8, bounds: [0.1, 20], phase: 2}
        female:
          form: logistic
          one_at: last_class
          parameters:
            midpoint: {start: 84, bounds: [5, 150], phase: 2}
            width: {start: 4, bounds: [0.1, 20], phase: 2}
      retention:            # it changes with rationalization in 2005
        male:
          form: logistic
          parameters:
            midpoint: {start: 140, bounds: [1, 999], phase: 2,
              blocks: [{years: [1975, 2004], start: 135, bounds: [1, 999], phase: 2}]}
            width: {start: 2.5, bounds: [1, 20], phase: 2,
              blocks: [{years: [1975, 2004], start: 2, bounds: [1, 20], phase: 2}]}
        female: none
      fishing:
        log_mean: {start: -1.5, bounds: [-12, 4]}
        deviation_bounds: [-10, 2.95]
        female_offset: {start: -3, bounds: [-10, 10]}
    Groundfish trawl:
      selectivity:
        male:
          form: logistic
          one_at: last_class
          parameters:
            midpoint: {start: 165, bounds: [5, 190], phase: 2}
            width: {start: 15, bounds: [0.1, 25], phase: 2}
      fishing: {log_mean: {start: -4, bounds: [-12, 4]}}
    Tanner crab pot:        # in years without observers, F follows effort
      selectivity:
        male:
          form: logistic
          one_at: last_class
          parameters:
            midpoint: {start: 115, bounds: [5, 190], phase: 2}
            width: {start: 15, bounds: [0.1, 25], phase: 2}
        female:
          form: logistic
          one_at: last_class
          parameters:
            midpoint: {start: 95, bounds: [5, 190], phase: 2}
            width: {start: 2.5, bounds: [0.1, 25], phase: 2}
      fishing: {log_mean: {start: -4.5, bounds: [-12, 4]}, female_offset: {start: 0, bounds: [-10, 10]}}
    Groundfish fixed gear:
      selectivity:
        male:
          form: logistic
          one_at: last_class
          parameters:
            midpoint: {start: 115, bounds: [5, 190], phase: 2}
            width: {start: 9, bounds: [0.1, 25], phase: 2}
      fishing: {log_mean: {start: -4.5, bounds: [-12, 4]}}
    NMFS trawl:             # a share of what the BSFRF net would catch. The gear changed in 1982
      within: BSFRF trawl
      selectivity:
        male:
          form: logistic
          one_at: last_class
          parameters:
            midpoint: {start: 80, bounds: [30, 190], phase: 3,
              blocks: [{years: [1975, 1981], start: 75, bounds: [30, 190], phase: 3}]}
            width: {start: 10, bounds: [1, 50], phase: 3,
              blocks: [{years: [1975, 1981], start: 5, bounds: [1, 50], phase: 3}]}
        female:
          form: logistic
          one_at: last_class
          parameters:
            midpoint: {start: 70, bounds: [30, 180], phase: 3,
              blocks: [{years: [1975, 1981], start: 70, bounds: [30, 180], phase: 3}]}
            width: {start: 4, bounds: [1, 50], phase: 3,
              blocks: [{years: [1975, 1981], start: 9, bounds: [1, 50], phase: 3}]}
    BSFRF trawl:            # fixed at the report's estimates (Table 5b), since its compositions are lost
      selectivity:
        male: {form: logistic, one_at: last_class, parameters: {midpoint: 77.875, width: 10.021}}
        female: {form: logistic, one_at: last_class, parameters: {midpoint: 88.748, width: 12.079}}

  indices:                  # named as in survey.csv
    NMFS trawl:
      fleet: NMFS trawl
      catchability: {start: 0.896, bounds: [0, 2], phase: 3, prior: {form: normal, values: [0.896, 0.03]}}
    BSFRF trawl: {fleet: BSFRF trawl, catchability: 1, extra_cv: {start: 0.25, bounds: [0.00001, 10], phase: 4}}

  compositions:             # named as in compositions.csv
    Pot retained males: {fleet: Directed pot, type: retained, likelihood: robust}
    Pot total males: {fleet: Directed pot, likelihood: robust}
    Pot females: {fleet: Directed pot, likelihood: robust}
    Groundfish trawl: {fleet: Groundfish trawl, likelihood: robust, pool_missing: true}
    Tanner crab pot: {fleet: Tanner crab pot, likelihood: robust}
    Groundfish fixed gear: {fleet: Groundfish fixed gear, likelihood: robust}
    NMFS trawl: {fleet: NMFS trawl, likelihood: robust, pool_missing: true}

  penalties: {f_deviation_mean: 10000, sex_ratio: 10}
  reference: {f_years: [2015, null]}   # bycatch stays at its mean F over these years
  conventions:
    joined_observations: as_written    # a sample's shares sum to 1 over both sexes
    mean_recruits: mean_sex_ratio      # the report's way: mean recruits of both sexes, times the mean share of males

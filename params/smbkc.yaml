# St Matthew Island blue king crab, Model 16.0, from the GMACS files printed in the September 2020 assessment.
# Edit a value here, or change it for one run:  crablib chapter smbkc --set natural_mortality=0.23
# For a new year: add rows to the tables in data/smbkc, then raise assessment_year and model.years.
format: 1
title: St Matthew Island blue king crab
species: Paralithodes platypus
model_name: "16.0"
assessment_year: 2020
source: Saint Matthew Island blue king crab stock assessment 2020 (Palof, Zheng and Ianelli, 2020 BSAI Crab SAFE)
data: smbkc                 # the folder in data/
biomass_date: 15 February
units: {weight: t, numbers: crab}

# ---- Advice
tier: 4
abc_buffer: 0.25            # ABC = (1 - 0.25) x OFL
control_rule:
  gamma: 1
  alpha: 0.1
  beta: 0.25
  reference_years: [[1978, 2019]]   # BMSY is mean MMB over these

state_rule:                 # the State's harvest strategy, as GMACS codes it: the report only cites the regulation
  indicator: mature_number
  applied_to: mature_number
  mean_weight: own
  ramp: {max_rate: 0.1, closed_below: 0.5, reference_years: [1982, 2012]}
  caps: [{of: legal_number, share: 0.25}]

# ---- Model
# A parameter is a number, which is fixed, or {start, bounds, phase, prior}, which is estimated from that phase on.
# Its `blocks` are other values for some years. In a span of years, null means the latest.
model:
  kind: seasonal
  years: [1978, 2019]       # a year runs from 1 July
  size_edges: [90, 105, 120, 135]   # carapace length, mm; the last class holds all larger males
  # 1: the surveys. 2: groundfish bycatch. 3: the directed fishery. 4: to 15 February. 5: to the molt, on 30 June.
  seasons: {count: 5, molting: 5, recruitment: 5, mating: 4}

  recruitment:
    log_mean: {start: 13.39, bounds: [-7, 20], phase: 1, prior: uniform}
    log_sd: 0.2
    autocorrelation: 0.01
    mean_size: 80
    size_scale: 0.25
    last_class: {male: 1}   # all recruits enter the first class, whatever the two values above
    phase: 3
    bias_ramp: [1900, 1901, 2200, 2201]   # the bias correction applies in full in every year

  initial:
    form: free
    log_numbers:
      male:
        - {start: 14.5, bounds: [5, 20], phase: 1, prior: uniform}
        - {start: 14.0, bounds: [5, 20], phase: 1, prior: uniform}
        - {start: 13.5, bounds: [5, 20], phase: 1, prior: uniform}

  growth:
    male:
      form: given           # in growth.csv
      molting: {form: declining_logistic_cv, parameters: {midpoint: 121.5, cv: 0.06}}

  mortality:
    male:
      rate:
        start: 0.18
        phase: 0
        blocks:             # the die-off of 1998/99: M is multiplied by the exponential of this
          - {years: [1998, 1998], effect: multiply, start: 1.6, bounds: [0, 2], phase: 3,
             prior: {form: normal, values: [0, 10]}}

  fleets:
    Directed pot:
      directed: true
      selectivity:
        male:
          form: free        # by class. It changes when the fishery reopens in 2009
          values:
            - {start: 0.4, bounds: [0.001, 1], phase: 3, prior: uniform,
               blocks: [{years: [2009, null], start: 0.4, bounds: [0.001, 1], phase: 3, prior: uniform}]}
            - {start: 0.7, bounds: [0.001, 1], phase: 3, prior: uniform,
               blocks: [{years: [2009, null], start: 0.4, bounds: [0.001, 1], phase: 3, prior: uniform}]}
            - 1
      retention: {male: {form: logistic_95, parameters: {midpoint: 120, size_95: 123}}}
      fishing: {log_mean: {start: -1.6094, bounds: [-12, 4]}, expected_f: {male: 0.2}, expected_f_sd: [3, 50]}
    Trawl bycatch:
      selectivity: {male: {form: logistic_95, parameters: {midpoint: 40, size_95: 60}}}
      fishing: {log_mean: {start: -9.2103, bounds: [-12, 4]}, expected_f: {male: 0.0001}, expected_f_sd: [4, 50]}
    Fixed-gear bycatch:
      selectivity: {male: {form: logistic_95, parameters: {midpoint: 40, size_95: 60}}}
      fishing: {log_mean: {start: -9.2103, bounds: [-12, 4]}, expected_f: {male: 0.0001}, expected_f_sd: [4, 50]}
    NMFS trawl:
      selectivity:
        male:
          form: free
          values:
            - {start: 0.7, bounds: [0.001, 1], phase: 4, prior: uniform}
            - {start: 0.8, bounds: [0.001, 1], phase: 4, prior: uniform}
            - 0.9
          one_at: last_class   # GMACS divided every curve by its last value, so catchability is 1 for legal males
    ADF&G pot:
      selectivity:
        male:
          form: free
          values:
            - {start: 0.4, bounds: [0.001, 1], phase: 4, prior: uniform}
            - {start: 0.7, bounds: [0.001, 1], phase: 4, prior: uniform}
            - 1

  indices:                  # named as in survey.csv and cpue.csv
    NMFS trawl: {fleet: NMFS trawl, catchability: 1}
    ADF&G pot: {fleet: ADF&G pot, catchability: {start: 0.003, bounds: [0, 5], phase: 3, prior: uniform}}

  compositions:             # named as in compositions.csv
    Directed pot: {fleet: Directed pot, likelihood: robust}
    NMFS trawl: {fleet: NMFS trawl, likelihood: robust}
    ADF&G pot: {fleet: ADF&G pot, likelihood: robust}

  penalties: {f_deviation_mean: 10000, mean_f: 1}

  # As in the 2020 assessment. Remove this for the control rule as written; the chapter shows both OFLs.
  conventions: {status_biomass: without_directed_catch}

# ---- Other models, which the chapter sets beside this one. Each is its changes to the keys above.
alternatives:
  - name: No pot survey
    reason: The two surveys disagree after 2010. This is the report's Model 20.1, which leaves the pot survey out.
    changes:
      weights: {"index: ADF&G pot": 0, "composition: ADF&G pot": 0}

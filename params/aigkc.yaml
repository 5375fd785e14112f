# Aleutian Islands golden king crab: a reduced form of Model 22.1e2 of May 2023, in two areas under one OFL.
# Edit a value here, or change it for one run:  crablib chapter aigkc --set model.combine=one_status
# For a new year: add rows to the tables in data/aigkc, then raise assessment_year and each area's years.
format: 1
title: Aleutian Islands golden king crab
species: Lithodes aequispinus
model_name: Reduced 22.1e2
assessment_year: 2023
source: the assessment of May 2023, in the Crab SAFE of the North Pacific Fishery Management Council
stand_in: >-
  The adopted Model 22.1e2 is fitted to size compositions and tag returns, which the report does not print. This reduced
  model is fitted to catches and CPUE alone, with growth, selectivity and catchability fixed at the report's estimates.
  Its results are therefore conditioned on the published fit, and its uncertainty is understated. The CVs of observer
  CPUE, the date of the fishery and the split of groundfish bycatch between areas before 2009 are assumed.
data: aigkc                 # the folder in data/
biomass_date: 15 February
units: {weight: t, numbers: million_crab}

# ---- Advice. These settings reach both areas.
tier: 3
natural_mortality: 0.22     # per year
abc_buffer: 0.25            # ABC = (1 - 0.25) x OFL
control_rule:
  # Recruits are averaged over these years, at whose end they enter. The report dates them a year later: 1987-2017.
  reference_years: [[1986, 2016]]

# ---- Model
# A parameter is a number, which is fixed, or {start, bounds, phase}, which is estimated from that phase on unless the
# phase is 0. Its `blocks` are other values for some years. In a span of years, null means the latest.
model:
  kind: areas
  combine: sum              # of the areas' own OFLs, as in 2023; or one_status for the whole stock, as in 2020
  areas:                    # named as in the tables' area column
    East:                   # of 174° W. Fixed values are those of Model 22.1e2, in the report's Table 6
      state_rule:           # the State's harvest strategy
        indicator: mature_number
        applied_to: mature_number
        maturity_size: 110.5   # the lower edge of the class that starts at 111 mm
        ramp: {max_rate: 0.15, closed_below: 0.25, reference_years: [1985, 2017]}
        caps: [{of: legal_number, share: 0.25}]
      model:
        kind: seasonal
        years: [1960, 2022]   # a year runs from 1 July
        # Carapace length, mm: the report's classes 101-105, 106-110 and so on. The last holds all larger males.
        size_edges: [100.5, 105.5, 110.5, 115.5, 120.5, 125.5, 130.5, 135.5, 140.5, 145.5, 150.5, 155.5, 160.5, 165.5,
                     170.5, 175.5, 180.5, 185.5]
        # 1: to mid-December. 2: all fishing, as one pulse. 3: to 15 February. 4: to the molt, on 30 June.
        seasons: {count: 4, molting: 4, recruitment: 4, mating: 4, mortality_shares: [0.46, 0, 0.165, 0.375]}
        recruitment:
          log_mean: {start: 1, bounds: [-3, 5]}
          log_sd: -0.6931     # an SD of 0.5
          mean_size: 110
          size_scale: 1.6161
          last_class: {male: 5}
          phase: 2
          bias_ramp: [1900, 1901, 2200, 2201]   # the bias correction applies in full in every year
        initial: {form: unfished}
        growth:
          male:
            form: normal_increment
            parameters: {intercept: 25.289, decline: 0.090538, scale: 3.681}   # mean increment = intercept - decline x size
            molting: {form: declining_logistic, parameters: {midpoint: 141.46, slope: 0.07871}}
        mortality:
          male: {rate: 0.22}
        fleets:
          Directed pot:
            directed: true
            selectivity:    # it changes with rationalization in 2005
              male:
                form: logistic_95
                parameters:
                  midpoint: {start: 136.59, phase: 0, blocks: [{years: [1960, 2004], start: 121.27, phase: 0}]}
                  size_95: {start: 160.78, phase: 0, blocks: [{years: [1960, 2004], start: 190.47, phase: 0}]}
            retention: {male: {form: logistic_95, parameters: {midpoint: 136.46, size_95: 142.92}}}
            fishing: {log_mean: {start: -1, bounds: [-15, 2]}}
          Groundfish:
            selectivity: {male: all}
            fishing: {log_mean: {start: -8, bounds: [-15, 2]}}
        indices:            # named as in cpue.csv. Catchability is per million crab
          Fish tickets: {fleet: Directed pot, retained_only: true, catchability: 0.6256, extra_cv: 0.199}
          Observers before 2005: {fleet: Directed pot, retained_only: true, catchability: 0.5353, extra_cv: 0.228}
          Observers from 2005: {fleet: Directed pot, retained_only: true, catchability: 0.4471, extra_cv: 0.243}
        reference: {f_years: [2013, null]}   # groundfish bycatch stays at its mean F over these years

    West:                   # of 174° W. Fixed values are those of Model 22.1e2, in the report's Table 12
      state_rule:
        indicator: mature_number
        applied_to: mature_number
        maturity_size: 110.5
        ramp: {max_rate: 0.2, closed_below: 0.25, reference_years: [1985, 2017]}
        caps: [{of: legal_number, share: 0.25}]
      model:
        kind: seasonal
        years: [1960, 2022]
        size_edges: [100.5, 105.5, 110.5, 115.5, 120.5, 125.5, 130.5, 135.5, 140.5, 145.5, 150.5, 155.5, 160.5, 165.5,
                     170.5, 175.5, 180.5, 185.5]
        seasons: {count: 4, molting: 4, recruitment: 4, mating: 4, mortality_shares: [0.46, 0, 0.165, 0.375]}
        recruitment:
          log_mean: {start: 1, bounds: [-3, 5]}
          log_sd: -0.6931
          mean_size: 110
          size_scale: 0.9287
          last_class: {male: 5}
          phase: 2
          bias_ramp: [1900, 1901, 2200, 2201]
        initial: {form: unfished}
        growth:
          male:
            form: normal_increment
            parameters: {intercept: 25.412, decline: 0.092000, scale: 3.672}
            molting: {form: declining_logistic, parameters: {midpoint: 141.32, slope: 0.06680}}
        mortality:
          male: {rate: 0.22}
        fleets:
          Directed pot:
            directed: true
            selectivity:
              male:
                form: logistic_95
                parameters:
                  midpoint: {start: 134.83, phase: 0, blocks: [{years: [1960, 2004], start: 135.50, phase: 0}]}
                  size_95: {start: 156.35, phase: 0, blocks: [{years: [1960, 2004], start: 188.91, phase: 0}]}
            retention: {male: {form: logistic_95, parameters: {midpoint: 136.05, size_95: 141.56}}}
            fishing: {log_mean: {start: -1, bounds: [-15, 2]}}
          Groundfish:
            selectivity: {male: all}
            fishing: {log_mean: {start: -8, bounds: [-15, 2]}}
        indices:
          Fish tickets: {fleet: Directed pot, retained_only: true, catchability: 1.0398, extra_cv: 0.142}
          Observers before 2005: {fleet: Directed pot, retained_only: true, catchability: 1.0909, extra_cv: 0.227}
          Observers from 2005: {fleet: Directed pot, retained_only: true, catchability: 0.7291, extra_cv: 0.120}
        reference: {f_years: [2013, null]}

# ---- Other models, which the chapter sets beside this one. Each is its changes to the keys above.
alternatives:
  - name: One status
    reason: The status of the whole stock sets the fishing rate in both areas, as in the 2020 assessment.
    sensitivity: true
    changes: {model.combine: one_status}
  - name: Recruitment SD 1
    reason: Without size compositions, the SD of recruitment decides how closely the stock follows CPUE.
    sensitivity: true
    changes:
      fixed: {log_recruit_sd: 0}

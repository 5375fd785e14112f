# Eastern Bering Sea Tanner crab: the GMACS copy, of May 2026, of the adopted model.
# The model and its data are its authors' GMACS files. Bring them once with:  crablib get tanner-2026
# Any key of the model can be changed here or for one run:  crablib fit tanner-2026 --set natural_mortality=0.25
format: 1
title: Eastern Bering Sea Tanner crab
species: Chionoecetes bairdi
model_name: GMACS copy of 22.03d5
assessment_year: 2025       # its data end with the survey of 2025
source: the GMACS files of May 2026 by W. Stockhausen (NOAA), at github.com/noaa-afsc/TannerCrab_2026CIEReview
stand_in: >-
  This is the GMACS copy of the adopted model, which its author made for a review in 2026. The adopted assessment is
  fitted with another program, TCSAM02, and the limits in force are that program's. The copy is evaluated at its author's
  values and not fitted, so its results have no standard errors.
covers: whole_stock
data: tanner-2026           # the folder in data/ that holds the prose
units: {weight: t, numbers: million_crab}

gmacs:
  download: tanner-2026
  start: gmacs_26_22_03d5_aEffExp1.par
  last_phase: 0             # nothing is estimated. Remove this line to fit the parameters that the control file frees
  weight_unit: thousand_t
  names:
    fleets:
      TCF: Directed pot
      SCF: Snow crab fishery
      RKF: Red king crab fishery
      GF_All: Groundfish
    catches:
      Groundfish total 5: Groundfish total number
      Groundfish total 6: Groundfish total weight

state_rule:                 # the State's harvest strategy, from this model's crab on 1 July
  indicator: mature_biomass
  applied_to: mature_biomass
  ramp:
    min_rate: 0.05
    max_rate: 0.2
    intercept: 0.25
    closed_below: 0.25
    reference_years: [1982, 2018]
    dimmer: {indicator: mature_female_biomass, intercept: 0.25, reference_years: [1982, 2018]}
  caps: [{of: exploitable_male_biomass, share: 0.5}]
  quantities:               # of the population. To count them as the survey would, list its series under seen_by
    mature_female_biomass: {sex: female, maturity: mature}
    exploitable_male_biomass: {from_size: 127, old_shell: 0.4}   # 5 inches and over
  # The model has one area. For a TAC, give each side's share of MMB now, of its 1982-2018 mean, and of the large males.
  districts:
    East: {mature_biomass: null, reference: null, exploitable_male_biomass: null}   # of 166° W
    West: {mature_biomass: null, reference: null, exploitable_male_biomass: null}

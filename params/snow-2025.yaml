# Eastern Bering Sea snow crab: Model 25.3 of September 2025.
# The model and its data are its authors' GMACS files. Bring them once with:  crablib get snow-2025
# Any key of the model can be changed here or for one run:  crablib fit snow-2025 --set natural_mortality=0.25
format: 1
title: Eastern Bering Sea snow crab
species: Chionoecetes opilio
model_name: "25.3"
assessment_year: 2025
source: the GMACS files of September 2025 by C. Szuwalski (NOAA), at github.com/szuwalski/snow_crab
covers: whole_stock
data: snow-2025             # the folder in data/ that holds the prose
units: {weight: t, numbers: thousand_crab}   # gmacs.dat says millions, but the weights at size are those of a thousand
search: nearest             # the optimum that the author found. The model has several

gmacs:
  download: snow-2025
  start: gmacs.par
  weight_unit: thousand_t
  names:
    fleets:
      Pot_Fishery: Directed pot
      Trawl_Bycatch: Trawl bycatch
      NMFS_Trawl_1982: NMFS 1982-88
      NMFS_Trawl_1989: NMFS from 1989
    compositions:
      Directed pot total: Directed pot total male
      Directed pot discard: Directed pot discard female

state_rule:                 # the State's harvest strategy, from this model's crab on 1 July
  indicator: total_mature_biomass
  applied_to: mature_biomass
  ramp:
    reference_years: [1983, 1997]   # the indicator's mean in these years. [1983, null] runs to the season just ended
    closed_below: 0.25      # of that mean
    intercept: -0.35        # so that the rate is 0.1 where the fishery opens
    max_rate: 0.225
  caps: [{of: exploitable_male_biomass, share: 0.58}]
  quantities:               # of the population. To count them as the survey would, list its series under seen_by
    total_mature_biomass: {sex: both, maturity: mature}
    exploitable_male_biomass: {from_size: 101, old_shell: 0.25}

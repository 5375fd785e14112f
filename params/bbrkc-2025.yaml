# Bristol Bay red king crab: Model 24.0c.2 of September 2025.
# The model and its data are its authors' GMACS files. Bring them once with:  crablib get bbrkc-2025
# Any key of the model can be changed here or for one run:  crablib fit bbrkc-2025 --set natural_mortality=0.25
format: 1
title: Bristol Bay red king crab
species: Paralithodes camtschaticus
model_name: 24.0c.2
assessment_year: 2025
source: the Alaska Department of Fish and Game's GMACS files of September 2025, at github.com/commfish/BSAI_crab_assessments
covers: whole_stock
data: bbrkc-2025            # the folder in data/ that holds the prose
units: {weight: t, numbers: crab}   # gmacs.dat says millions, but the weights at size are tonnes a crab
search: nearest             # the optimum that the authors found

gmacs:
  download: bbrkc-2025
  start: Gmacsall_24c2_2025.out
  names:
    fleets:
      Pot_Fishery: Directed pot
      Trawl_Bycatch: Trawl bycatch
      Bairdi_Fishery_Bycatch: Tanner fishery bycatch
      Fixed_Gear: Fixed-gear bycatch
      NMFS_Trawl: NMFS trawl
      BSFRF: BSFRF trawl
    compositions:
      Directed pot total: Tanner fishery bycatch   # the data file codes these samples to the directed fleet

state_rule:                 # the State's harvest strategy, from this model's crab on 1 July
  indicator: effective_spawning_biomass
  applied_to: mature_number
  steps:                    # closed below the first
    - {level: 6577, rate: 0.1}      # t, or 14.5 million lb
    - {level: 15762, rate: 0.125}   # 34.75 million lb
    - {level: 24948, rate: 0.15}    # 55 million lb
  closed_below: {mature_female_number: 8400000}
  caps: [{of: legal_number, share: 0.5}]
  quantities:               # the State has a model of its own: to use its values, list them under inputs
    mature_number: {from_size: 120}
    legal_number: {from_size: 135}
    legal_biomass: {from_size: 135}
    mature_female_number: {sex: female, from_size: 90}
    effective_spawning_biomass:       # the females that have a mate. A male mates so many, from each size upwards
      sex: female
      from_size: 90
      mates: {120: 1, 125: 1.2, 130: 1.4, 135: 1.6, 140: 1.8, 145: 2.1, 150: 2.4, 155: 2.7, 160: 3}

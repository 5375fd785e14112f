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

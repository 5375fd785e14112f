# Aleutian Islands golden king crab: Model 23.1c of May 2025, in two areas under one OFL.
# The model and its data are its authors' GMACS files. Bring them once with:  crablib get aigkc-2025
# Any key of the model can be changed here or for one run:  crablib fit aigkc-2025 --set natural_mortality=0.25
format: 1
title: Aleutian Islands golden king crab
species: Lithodes aequispinus
model_name: 23.1c
assessment_year: 2025
source: the Alaska Department of Fish and Game's GMACS files of May 2025, at github.com/commfish/BSAI_crab_assessments
data: aigkc-2025            # the folder in data/ that holds the prose
units: {weight: t, numbers: thousand_crab}
search: nearest             # the optimum that the authors found

gmacs:
  areas:
    East: {download: eag-2025}   # of 174° W
    West: {download: wag-2025}
  start: Gmacsall.out
  names:
    fleets:
      Directed_Fishery: Directed pot
      GF_Bycatch: Groundfish bycatch
    indices:
      Directed pot 1985-1998: Fish tickets
      Directed pot 1995-2004: Observers before 2005
      Directed pot 2005-2024: Observers from 2005

model:
  combine: sum              # of the areas' own OFLs; or one_status for the whole stock
  areas:                    # the State's harvest strategy, from each model's males on 1 July
    East:
      state_rule:
        indicator: mature_number
        applied_to: mature_number
        maturity_size: 110.5   # the State counts males from 111 mm, and MMB from 116
        ramp: {max_rate: 0.15, closed_below: 0.25, reference_years: [1985, 2017]}
        caps: [{of: legal_number, share: 0.25}]
    West:
      state_rule:
        indicator: mature_number
        applied_to: mature_number
        maturity_size: 110.5   # the State counts males from 111 mm, and MMB from 116
        ramp: {max_rate: 0.2, closed_below: 0.25, reference_years: [1985, 2017]}
        caps: [{of: legal_number, share: 0.25}]

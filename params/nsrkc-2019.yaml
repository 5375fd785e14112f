# Norton Sound red king crab as modelled for the 2019 season, with its three ways of treating retention.
# It is nsrkc.yaml with these changes; that file explains each key.
format: 1
extends: nsrkc
title: Norton Sound red king crab, 2019
model_name: "0"
assessment_year: 2019
source: Appendices of the Norton Sound red king crab stock assessment for the 2019 fishing year (ADF&G)
stand_in: >-
  The 2019 input file is not public. This is the 2019 model on the catches, surveys and compositions that the
  December 2024 assessment prints for the years to 2018. The OFL adopted in 2019 counted retained catch only.
data: nsrkc-2019
abc_buffer: 0.2

model:
  last_year: 2018
  selectivities:
    Winter pot: {form: falling_logistic, free_classes: [1, 2]}
  fleets:                   # Model 0: all legal crab are kept
    Winter commercial: {retention: {form: legal_share}}
    Summer commercial: {retention: {form: legal_share}}
  indices:
    NBS trawl: {catchability: 1}
    Summer CPUE: {new_catchability_from: [1993]}
  compositions:
    Summer discards from 2012: {fleet: Summer commercial, type: discard, sample_share: 0.1, max_sample_size: 10}
  ofl: {winter_share: 0.16}

# From 2012 the observers' samples count once: as discards, or in Model 1 as the total catch.
weights: {"composition: Summer total": 0}

alternatives:
  - name: Model 1
    reason: Summer retention is estimated, from the observers' samples of the total catch.
    changes:
      model.fleets.Summer commercial.retention: {form: logistic}
      weights: {"composition: Summer total": 1, "composition: Summer discards from 2012": 0}
  - name: Model 2
    reason: Winter retention is estimated.
    changes:
      model.fleets.Winter commercial.retention: {form: logistic}

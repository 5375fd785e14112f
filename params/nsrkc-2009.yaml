# Norton Sound red king crab as modelled in spring 2009: six size classes, given growth, and a 1 July OFL.
# nsrkc.yaml explains each key.
format: 1
title: Norton Sound red king crab, 2009
species: Paralithodes camtschaticus
model_name: "2009"
assessment_year: 2009
source: Norton Sound red king crab stock assessment in spring 2009 (Zheng, Hamazaki and Soong, ADF&G)
stand_in: >-
  The 2009 report prints neither its size compositions nor its summer pot survey. This is its model on the
  compositions and trawl surveys that the December 2024 assessment prints for the years to 2008.
primary: false
data: nsrkc-2009
year_style: calendar

tier: 4
natural_mortality: 0.3
maturity_size: 93.5
abc_buffer: 0.1             # no ABC was set in 2009; this is the first buffer that the stock had, from 2011
control_rule:
  gamma: 0.6
  reference_years: [[1983, null]]

state_rule:                 # the rule of 1999 to 2011
  label: GHL
  indicator: legal_biomass
  applied_to: legal_biomass
  steps:
    - {level: 680.39, rate: 0.05}     # 1.5 million lb
    - {level: 1133.98, rate: 0.10}    # 2.5 million lb

model:
  kind: known_catch
  first_year: 1976
  last_year: 2008
  size_edges: [73.5, 83.5, 93.5, 103.5, 113.5, 123.5, 133.5]   # the last class holds all larger crab
  summer_start: 0.417
  legal_size: 103.5         # the OFL counts the last three classes as legal
  growth: given
  recruitment:
    classes: 2
    log_sd: 7.07            # the report's weight of 0.01 on squared deviations
  selectivities:
    Winter pot: {form: flat, free_classes: [1, 2, 6]}
    Trawl: {form: flat, free_classes: [1, 2]}
    Summer pot:             # the fleet changed to small boats in 1993
      - {form: logistic, scaled_to_class: 5, given_classes: {6: 1}}
      - {form: logistic, scaled_to_class: 5, given_classes: {6: 0.6}, from_year: 1993}
  fleets:                   # discarded crab are taken to live
    Winter commercial:
      {season: winter, first_year: 1978, selectivity: Winter pot, retention: {form: legal_share}, handling_mortality: 0}
    Winter subsistence:
      season: winter
      first_year: 1978
      selectivity: Winter pot
      retention: {form: knife_edge, size: 93.5}
      handling_mortality: 0
      discards: reported
    Summer commercial:
      {season: summer, first_year: 1977, selectivity: Summer pot, retention: {form: legal_share}, handling_mortality: 0}
  indices:
    NMFS trawl: {selectivity: Trawl, catchability: 1}
    ADF&G trawl: {selectivity: Trawl, catchability: 1}
    Summer CPUE: {fleet: Summer commercial, new_catchability_from: [1993]}
  compositions:
    NMFS trawl: {selectivity: Trawl, sample_share: 0.5, max_sample_size: 200}
    ADF&G trawl: {selectivity: Trawl, sample_share: 0.5, max_sample_size: 200}
    Winter pot survey: {selectivity: Winter pot, season: winter, sample_share: 0.1, max_sample_size: 200}
    Summer retained: {fleet: Summer commercial, type: retained, sample_share: 0.1, max_sample_size: 200}
    Summer discards: {fleet: Summer commercial, type: discard, sample_share: 0.1, max_sample_size: 200}
  ofl:
    method: summer_legal    # legal males on 1 July x (1 - exp(-F)); MMB is taken on that date too

alternatives:
  - name: Today's sample sizes
    reason: The borrowed compositions outweigh the surveys at the 2009 limit of 200. This uses today's 20 and 10.
    sensitivity: true
    changes:
      model.compositions.NMFS trawl.max_sample_size: 20
      model.compositions.ADF&G trawl.max_sample_size: 20
      model.compositions.Winter pot survey.max_sample_size: 10
      model.compositions.Summer retained.max_sample_size: 10
      model.compositions.Summer discards.max_sample_size: 10

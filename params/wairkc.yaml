format: 1
title: Western Aleutian Islands red king crab
species: Paralithodes camtschaticus
assessment_year: 2020
source: Daly (2020), in the 2020 Crab SAFE of the North Pacific Fishery Management Council
data: wairkc

tier: 5
natural_mortality: 0.18 # per year; listed in the chapter, but a Tier 5 OFL does not use it
abc_buffer: 0.75 # ABC = (1 - buffer) x OFL, and at most 90% of the OFL
control_rule:
  reference_years: [[1995, 2007]] # the OFL is the mean catch of these years; 1995 means 1995/96

model:
  kind: average_catch
  handling_mortality: # the share of discarded crab that die, by fleet of catch.csv
    Crab fisheries: 0.2
    Groundfish fixed gear: 0.5
    Groundfish trawl: 0.8
  # The OFL is the sum of these means. Without `terms`, it is one mean of all the catch.
  terms:
    - name: Retained catch
      catch: retained # or discards, or all
    - name: Dead bycatch in crab fisheries
      fleets: [Crab fisheries]
    - name: Dead bycatch in groundfish fisheries
      fleets: [Groundfish fixed gear, Groundfish trawl]

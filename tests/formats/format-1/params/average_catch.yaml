format: 1
title: Western Aleutian Islands red king crab
species: Paralithodes camtschaticus
assessment_year: 2020
source: Daly (2020), in the 2020 Crab SAFE of the North Pacific Fishery Management Council
data: average_catch

tier: 5
natural_mortality: 0.18
abc_buffer: 0.75
control_rule:
  reference_years: [[1995, 2007]]

model:
  kind: average_catch
  handling_mortality:
    Crab fisheries: 0.2
    Groundfish fixed gear: 0.5
    Groundfish trawl: 0.8
  terms:
    - name: Retained catch
      catch: retained
    - name: Dead bycatch in crab fisheries
      fleets: [Crab fisheries]
    - name: Dead bycatch in groundfish fisheries
      fleets: [Groundfish fixed gear, Groundfish trawl]

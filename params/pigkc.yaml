format: 1
title: Pribilof Islands golden king crab
species: Lithodes aequispinus
assessment_year: 2020
source: Daly and Jackson (2020), in the 2020 Crab SAFE of the North Pacific Fishery Management Council
year_style: calendar
data: pigkc

tier: 5
natural_mortality: 0.18 # per year; listed in the chapter, but a Tier 5 OFL does not use it
abc_buffer: 0.25 # ABC = (1 - buffer) x OFL, and at most 90% of the OFL
advice_years: 4 # 2020, which follows the last catch, and the 2021 to 2023 that the report advises on
control_rule:
  reference_years: [[1993, 1998]] # for the terms below that have no years of their own

model:
  kind: average_catch
  handling_mortality: # the share of discarded crab that die, by fleet of catch.csv
    Directed: 0.2
    Snow crab fishery: 0.5
    Grooved Tanner crab fishery: 0.5
    Groundfish fixed gear: 0.5
    Groundfish trawl: 0.8
  terms: # the OFL is the sum of these means
    - name: Retained catch
      fleets: [Directed]
      catch: retained
      # Dead discards for each tonne retained, as published: four of the six years behind it are confidential.
      # With their weights in catch.csv, replace this line by `bycatch_ratio_years: [[2001, 2010]]`.
      # Until then, the directed fleet's handling mortality above does not move the OFL.
      bycatch_ratio: 0.052
    - name: Dead bycatch in other crab fisheries
      fleets: [Snow crab fishery, Grooved Tanner crab fishery]
      years: [[1994, 1998]] # 1993 is incomplete
    - name: Dead bycatch in groundfish fisheries
      fleets: [Groundfish fixed gear, Groundfish trawl]
      years: [[1992, 1998]] # crab years 1992/93-1998/99, which span the calendar years 1993-1998

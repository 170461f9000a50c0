"""Travel diaries: tables of trips, from which vehicles draw whole days.

`reading` turns a file into `Trips`, with the help of `trip_columns`, `surveys`, `trip_times` and
`simbev`. `diary` turns those into days of stays.
"""

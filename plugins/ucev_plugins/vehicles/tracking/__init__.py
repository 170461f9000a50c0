"""Large fleets in a simulation, whose vehicles are followed one by one outside the model.

Each day's stays are drawn (`sources`), and each is given the energy that it must end with
(`settling`). Vehicles that come and go in the same steps are followed together (`blocks`). The
model sees pools of those that leave in the same hour (`pools`), with the stays that are still to
come as a forecast (`outlook`). Its decision for the present step is then shared out (`sharing`).
"""

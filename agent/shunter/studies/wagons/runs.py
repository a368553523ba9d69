"""Running every policy on every seed, on as many cores as there are."""

from collections.abc import Sequence

from shunter.html.progress import Progress
from shunter.processes.requests import RequestPool
from shunter_models.studies.wagons.simulation.draws import rosters
from shunter_models.studies.wagons.simulation.flow import Record, Simulation
from shunter_models.studies.wagons.simulation.results import Comparison
from shunter_models.studies.wagons.simulation.scenario import Scenario
from shunter_models.studies.wagons.terms import Method, Policy, Wagon


def compare(
    scenario: Scenario,
    fleet: Sequence[Wagon] | None,
    policies: Sequence[Policy],
    days: int,
    seeds: Sequence[int],
    method: Method,
) -> Comparison:
    """With no fleet, the scenario's generated one."""
    wagons = scenario.generated_fleet() if fleet is None else fleet
    rosters(scenario, wagons, 1, 0)  # refuses a fleet that is too small before any process starts
    total = len(policies) * len(seeds)
    with Progress(f"Simulating {total} x {days} days", total) as progress, RequestPool() as cores:
        runs = {p: [cores.submit(_run, scenario, wagons, p, days, seed, method) for seed in seeds] for p in policies}
        for run in cores.finished([run for of_policy in runs.values() for run in of_policy]):
            run.result()  # a failure ends the study at once
            progress.advance()
    records = {policy: [run.result() for run in of_policy] for policy, of_policy in runs.items()}
    return Comparison(scenario, len(wagons), fleet is None, days, tuple(seeds), records)


def _run(scenario: Scenario, fleet: Sequence[Wagon], policy: Policy, days: int, seed: int, method: Method) -> Record:
    return Simulation(scenario, fleet, policy, days, seed, method).run()

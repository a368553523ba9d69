// Locomotives that are somewhere, the crews that ride them, and what they do between moves.

/** The resources whose units are planned one by one. */
export function fleetsOf({ resources }) {
  const ridden = Object.values(resources).map(({ rides }) => rides);
  return Object.keys(resources).filter(
    (name) => ridden.includes(name) || resources[name].rides || resources[name].base || resources[name].breaks?.length,
  );
}

/** Where a resource's units can be; nowhere, if they do not run light. */
export function placesOf({ resources }, name) {
  const ways = Object.entries(resources[name]?.light_minutes ?? {});
  return [...new Set(ways.flatMap(([origin, ends]) => [origin, ...Object.keys(ends)]))];
}

/** The light runs and breaks that a resource takes part in: those of one unit, if one is given. */
export function betweenMoves(plan, resource, unit) {
  const its = ({ units }) => !resource || (unit ? units[resource] === unit : resource in units);
  return [...plan.light_runs, ...plan.breaks].filter(its);
}

/** As `progress` has it for a move. Unless it is reported, a light run or a break goes by the clock. */
export const hasBegun = (work, plan) => work.reported || (plan.present !== null && work.start < plan.present);

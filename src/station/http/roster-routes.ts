/** Who belongs to the network. */
import { z } from 'zod';
import { Refusal } from '../../http/refusal.ts';
import { count } from '../../report/incident.ts';
import { MAX_REVOKED } from '../roster.ts';
import * as fields from './fields.ts';
import { type Route, route } from './route.ts';

const params = z.object({ name: fields.agent });

export const rosterRoutes: Route[] = [
  route({
    name: 'revokeAgent',
    summary: "Shut an agent's identity out, and close its open incidents",
    method: 'PUT',
    path: '/agents/:name/revocation',
    params,
    answer: z.object({ revoked: z.boolean(), closed: count }),
    handle: async ({ params: { name } }, { store, directory, wallClock }) => {
      const identity = store.roster.identityOf(name);
      if (identity === undefined)
        throw new Refusal(404, `no identity is bound to ${name} here; see hpmm agents`);
      if (store.roster.revokedCount >= MAX_REVOKED)
        throw new Refusal(
          409,
          `the limit is ${MAX_REVOKED} revoked agents; rotate the key, and undo some`,
        );
      await store.roster.revoke(name, identity);
      directory.dismiss(name);
      const closed = await store.closeIncidentsOf(name, wallClock.now());
      for (const report of closed) directory.note(report);
      return { revoked: true, closed: closed.length };
    },
  }),
  route({
    name: 'admitAgent',
    summary: 'Withdraw a revocation',
    method: 'DELETE',
    path: '/agents/:name/revocation',
    params,
    answer: z.object({ revoked: z.boolean() }),
    handle: async ({ params: { name } }, { store }) => {
      if (!(await store.roster.pardon(name))) throw new Refusal(404, `${name} is not revoked here`);
      return { revoked: false };
    },
  }),
  route({
    name: 'forgetAgent',
    summary: 'Drop an agent that is gone for good, free its name, and close its open incidents',
    method: 'DELETE',
    path: '/agents/:name',
    params,
    answer: z.object({ closed: count }),
    handle: async ({ params: { name } }, { store, directory, clock, wallClock }) => {
      if (directory.isUp(name, clock.now()))
        throw new Refusal(409, `${name} is up; stop it first, and wait until it is listed as down`);
      if (!directory.contactOf(name) && !store.roster.identityOf(name))
        throw new Refusal(404, `there is no agent ${name} here`);
      const closed = await store.forget(name, wallClock.now());
      for (const report of closed) directory.note(report);
      directory.forget(name);
      return { closed: closed.length };
    },
  }),
];

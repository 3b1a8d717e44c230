import type { Clock } from '../../system/clock.ts';
import type { Log } from '../../system/log.ts';
import { messageOf } from '../../system/problem.ts';
import { Routine } from '../../system/routine.ts';
import type { Ask } from '../ask.ts';
import type { Cartographer } from './cartographer.ts';
import type { Order } from './orders.ts';

const TURN_MS = 1000;

/** Carries a cartographer's orders to the agents, until it is stopped. */
export function keepSurveying(
  cartographer: Cartographer,
  ask: Ask,
  clock: Pick<Clock, 'now'>,
  log: Log,
): Routine {
  const carry = async (order: Order): Promise<void> => {
    const reply = await ask(order.agent, order.request).catch((error: unknown) => {
      log.debug(`${order.agent} does not survey: ${messageOf(error)}`);
      return undefined;
    });
    cartographer.settle(order, reply, clock.now());
  };
  return new Routine(
    TURN_MS,
    async () => {
      for (const order of await cartographer.orders(clock.now())) void carry(order);
    },
    (error) => log.error(`cannot draw the map: ${messageOf(error)}`),
  );
}
